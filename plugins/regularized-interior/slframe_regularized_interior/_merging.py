"""Friedrichs points: the sides decouple, and the spectrum is the union of theirs."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

import slframe
from slframe import Problem, Refusal, Solution
from slframe.plugin import Eigenpairs, Floats, Numbers, Shape, Task
from slframe_regularized_interior._smoothing import solve_side


def merged(task: Task) -> Eigenpairs:
    """The wanted eigenvalues of all sides together, with multiplicity."""
    sides = _sides(task.problem)
    if len(sides) == 1:
        solutions, below = [solve_side(task, sides[0], task.indices.tolist())], 0
        indices = solutions[0].indices
    else:
        ranges = [_index_range(side, *task.bounds) for side in sides]
        solutions = [
            solve_side(task, side, list(r)) for side, r in zip(sides, ranges, strict=True) if r
        ]
        below = sum(r.start for r in ranges)
        indices = below + np.arange(sum(map(len, ranges)))
    members = [(solution, index) for solution in solutions for index in solution.indices.tolist()]
    if len(members) != len(indices) or not np.isin(task.indices, indices).all():
        raise Refusal("the inner method did not find every eigenvalue; choose another")
    values, errors = (
        np.concatenate([getattr(s, name) for s in solutions]) for name in ("values", "errors")
    )
    chosen = np.argsort(values, kind="stable")[np.searchsorted(indices, task.indices)]
    # An uncertain value may change places with any that it overlaps.
    overlaps = np.abs(values[chosen, None] - values) <= errors[chosen, None] + errors

    def function(position: int) -> Shape:
        solution, index = members[chosen[position]]
        return _on_its_side(solution, index)

    used = ", ".join(sorted({solution.method for solution in solutions}))
    notes = (f"The inner method was {used}.", *(note for s in solutions for note in s.notes))
    return Eigenpairs(
        values[chosen],
        errors=np.where(overlaps, errors, 0.0).max(axis=1),
        function=function,
        normalised=True,
        notes=notes,
    )


def _sides(problem: Problem) -> list[Problem]:
    """Each side keeps the declared points that lie inside it."""
    a, b = problem.interval
    cuts = [point.at for point in problem.interior if point.condition == "friedrichs"]
    if not cuts:
        return [problem]
    return [
        problem.replace(
            interval=(lo, hi),
            left=problem.left if lo == a else None,
            right=problem.right if hi == b else None,
        )
        for lo, hi in pairwise([a, *cuts, b])
    ]


def _index_range(side: Problem, lo: float, hi: float) -> range:
    """The indices of a side's eigenvalues in a window. If it has none, the count below it."""
    inside = slframe.solve(side, window=(lo, hi), tol=1e-8).indices
    if len(inside):
        return range(inside[0], inside[-1] + 1)
    below = len(slframe.solve(side, window=(-math.inf, lo), tol=1e-8))
    return range(below, below)


def _on_its_side(solution: Solution, index: int) -> Shape:
    u, (a, b) = solution.function(index), solution.problem.interval

    def evaluate(x: Floats) -> tuple[Numbers, Numbers]:
        inside = (x >= a) & (x <= b)
        values, slopes = u(x[inside]), u.derivative(x[inside])
        result = np.zeros((2, len(x)), values.dtype)
        result[:, inside] = values, slopes
        return result[0], result[1]

    return evaluate
