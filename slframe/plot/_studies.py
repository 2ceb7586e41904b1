"""Pictures of drifts, comparisons and sweeps."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from slframe._studies.comparison import Comparison
from slframe._studies.drift import Drift
from slframe._studies.sweep_result import Sweep
from slframe.plot._axes import labelled, with_legend

_SMALLEST = 1e-17


def drift(result: Drift, *, ax: Axes | None = None) -> Axes:
    """Draw the relative drift of each eigenvalue, and the threshold of the good ones."""
    ax = labelled(ax, result.solutions[0].problem.name, "index", "relative drift")
    for row, before, after in zip(result.drift, result.settings, result.settings[1:], strict=False):
        ax.semilogy(
            result.indices,
            np.maximum(row, _SMALLEST),
            "o",
            markersize=4,
            label=f"{result.name}: {before}, {after}",
        )
    ax.axhline(result.threshold, color="0.5", linestyle="--", label="threshold")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return with_legend(ax)


def comparison(result: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw each method's relative error, and its difference from the first method."""
    ax = labelled(ax, f"{result.problem.name} ({result.verdict})".strip(), "index", "relative size")
    named = list(result.solutions.items())
    for number, (name, solution) in enumerate(named):
        ax.semilogy(
            solution.indices,
            solution.errors / solution.scale,
            "_",
            markersize=12,
            color=f"C{number}",
            label=f"error of {name}",
        )
        if number:
            first_name, first = named[0]
            common, here, there = np.intersect1d(
                solution.indices, first.indices, return_indices=True
            )
            change = np.abs(solution.values[here] - first.values[there]) / first.scale[there]
            ax.semilogy(
                common,
                np.maximum(change, _SMALLEST),
                "o",
                color=f"C{number}",
                label=f"{name} less {first_name}",
            )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return with_legend(ax)


def sweep(result: Sweep, *, ax: Axes | None = None) -> Axes:
    """Draw the eigenvalues against the first parameter, and mark crossings and near-crossings.

    There is one curve for each index and each combination of any other parameters.
    """
    name, values = next(iter(result.axes.items()))
    ax = labelled(ax, "", name, r"$\lambda$")
    for rank, index in enumerate(result.indices):
        curves = result.values[..., rank].reshape(len(values), -1)
        ax.plot(values, curves, color=f"C{rank}", linewidth=1.3)[0].set_label(f"index {index}")
    for kind, marker in (("crossing", "x"), ("near-crossing", "o")):
        marks = [c for c in result.crossings if c.kind == kind and c.along == name]
        places = [
            [axis.index(c.parameters[key]) for key, axis in result.axes.items()] for c in marks
        ]
        heights = [
            result.values[*place, np.searchsorted(result.indices, c.index)] + c.gap / 2
            for place, c in zip(places, marks, strict=True)
        ]
        if marks:
            ax.plot(
                [c.parameters[name] for c in marks],
                heights,
                marker,
                color="black",
                fillstyle="none",
                label=kind,
            )
    return with_legend(ax)
