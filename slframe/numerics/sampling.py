"""The coefficients, and the derivatives of ``p``, at distances from a point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from slframe._analysis.side import Side
from slframe._arrays import Floats

if TYPE_CHECKING:
    from slframe._problem.problem import Problem

__all__ = ["sample_between", "sample_from"]


def sample_from(problem: Problem, anchor: float, offset: Floats) -> Floats:
    """The rows ``p, q, r, p', p''`` at ``x = anchor + offset``, however small the offsets.

    The derivatives of a callable are numerical, and good to about 1e-12.
    """
    rows = np.empty((5, len(offset)))
    for sign, chosen in ((1, offset >= 0), (-1, offset < 0)):
        if chosen.any():
            side, distance = Side(problem, anchor, sign), np.abs(offset[chosen])
            rows[:3, chosen] = side.sample(distance)
            rows[3:, chosen] = side.derivatives(problem.p)(distance, 0.0)
    return rows


def sample_between(problem: Problem, a: float, b: float, from_a: Floats, to_b: Floats) -> Floats:
    """The same between two points, given both distances. The smaller of the two is used."""
    rows, first = np.empty((5, len(from_a))), from_a <= to_b
    rows[:, first] = sample_from(problem, a, from_a[first])
    rows[:, ~first] = sample_from(problem, b, -to_b[~first])
    return rows
