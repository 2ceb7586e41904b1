"""The built-in method ``prufer``: Magnus shooting, with indices fixed by the Prüfer count."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs

from slframe._pipeline.hookspecs import hookimpl
from slframe._pipeline.method import Method
from slframe._pipeline.stages import Discretization, Eigenpairs

if TYPE_CHECKING:
    from slframe._arrays import Floats
    from slframe._pipeline.task import Task
    from slframe._shooting.counter import Counter


@attrs.frozen(eq=False, kw_only=True)
class _Mesh(Discretization):
    counter: Counter


def _assess(task: Task) -> float:
    indices = abs(task.indices)
    return 5e-3 + 2e-4 * len(indices) + 5e-6 * float(indices.sum())


@hookimpl
def slframe_methods() -> list[Method]:
    """Offer ``prufer``."""
    summary = "sixth-order shooting with a Prüfer count; takes every kind of problem"
    return [
        Method("prufer", summary, _assess, order=6, split=lambda task: task.bands(), counted=True)
    ]


@hookimpl
def slframe_discretize(task: Task, level: int) -> Discretization:
    """Halve the steps at each level. The cuts stay, and their error is part of the floor."""
    counter = task._spectrum().counter(*task.bounds, level)
    return _Mesh(size=counter.size, counter=counter)


@hookimpl
def slframe_enforce_boundary(discretization: _Mesh) -> Discretization:
    """The conditions are already in the starts of the shots."""
    return discretization


@hookimpl
def slframe_solve(task: Task, discretization: _Mesh, previous: Floats | None) -> Eigenpairs:
    """Bracket each eigenvalue, starting from the level before."""
    import numpy as np

    from slframe._shooting.roots import find_eigenvalues

    counter, (lo, hi) = discretization.counter, task.bounds
    if previous is None or np.isnan(previous).any():
        seeds = np.linspace(lo, hi, 2 * len(task.indices) + 6)
    else:
        reach = 1e-6 * np.minimum(task.scale(previous), hi - lo)
        seeds = np.clip([previous - reach, previous, previous + reach], lo, hi).ravel()
    closeness = min(max(1e-4 * task.tol, 4e-16), 1e-13)
    values, widths = find_eigenvalues(
        counter, task.indices, seeds, (lo, hi), lambda guess: closeness * task.scale(guess)
    )
    floor = widths + counter.uncertainty * task.scale(values)
    if previous is not None:
        floor += counter.rounding(np.nan_to_num(values, nan=lo))
    return Eigenpairs(values, floor=floor)
