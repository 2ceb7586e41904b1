"""What all pictures share."""

from __future__ import annotations

from matplotlib.axes import Axes

_MOST_LABELS = 12


def labelled(ax: Axes | None, title: str, x: str, y: str) -> Axes:
    """The axes given, or new ones, with a title and labels."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set_title(title, parse_math=False)
    ax.set_xlabel(x)
    ax.set_ylabel(y)
    return ax


def with_legend(ax: Axes) -> Axes:
    """The axes with a legend beside them, unless it would be empty or too long to read."""
    if 0 < len(ax.get_legend_handles_labels()[1]) <= _MOST_LABELS:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    return ax
