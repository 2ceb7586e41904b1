"""Pictures of one solution."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from slframe._arrays import Floats
from slframe._errors import InputError
from slframe._solution.sampling import grid
from slframe._solution.solution import Solution
from slframe.plot._axes import labelled, with_legend

_DEFAULT_CURVES = 10


def eigenfunctions(
    solution: Solution, indices: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw eigenfunctions, by default the first ten. Of a complex one, the real part."""
    ax, x = labelled(ax, solution.problem.name, "$x$", "$u(x)$"), _points(solution)
    ax.axhline(0, color="0.8", linewidth=0.8)
    for index in _chosen(solution, indices):
        u = solution.function(index)
        ax.plot(x, u(x).real, label=rf"$\lambda_{{{index}}}$ = {u.value:.6g}")
    return with_legend(ax)


def levels(
    solution: Solution, indices: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the potential ``q/r``, and each eigenfunction at the height of its eigenvalue."""
    ax, x = labelled(ax, solution.problem.name, "$x$", r"$q/r$ and $\lambda$"), _points(solution)
    functions = [solution.function(index) for index in _chosen(solution, indices)]
    with np.errstate(all="ignore"):
        potential = solution.problem.q(x) / solution.problem.r(x)
    ax.plot(x, potential, color="black", linewidth=1.2)
    if functions:
        low, high = functions[0].value, functions[-1].value
        step = (high - low) / max(len(functions) - 1, 1) or float(solution.scale.max())
        for u in functions:
            curve = u(x).real
            ax.axhline(u.value, color="0.85", linewidth=0.8, zorder=0)
            ax.plot(
                x,
                u.value + 0.4 * step * curve / np.abs(curve).max(),
                label=rf"$\lambda_{{{u.index}}}$ = {u.value:.6g}",
            )
        bottom = np.min(potential, where=np.isfinite(potential), initial=low)
        ax.set_ylim(max(bottom, low - 1.5 * step) - 0.5 * step, high + step)
    return with_legend(ax)


def coefficients(
    solution: Solution, indices: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the decay of the expansion coefficients, relative to the largest."""
    ax = labelled(
        ax, f"{solution.problem.name} ({solution.method})".strip(), "coefficient", "relative size"
    )
    for index in _chosen(solution, indices):
        series = solution.coefficients(index)
        if series is None:
            raise InputError(
                f"this solution by {solution.method} has no "
                "coefficients; solve with a spectral method"
            )
        size = np.abs(series) / np.abs(series).max()
        ax.semilogy(np.maximum(size, 1e-18), ".", markersize=3, label=f"index {index}")
    return with_legend(ax)


def _chosen(solution: Solution, indices: Iterable[int] | None) -> list[int]:
    return solution.indices[:_DEFAULT_CURVES].tolist() if indices is None else sorted(indices)


def _points(solution: Solution) -> Floats:
    """Enough for every wave, and short of the ends, where a solution may be infinite."""
    waves = int(np.abs(solution.indices).max(initial=0))
    return grid(solution, min(1000 + 20 * waves, 20_000), 1e-5)[1:-1]
