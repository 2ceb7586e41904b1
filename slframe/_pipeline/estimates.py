"""Values and error bounds from a sequence of levels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slframe._arrays import Floats

_SAFETY = 3.0
_NOISE = 1e-10  # relative changes below this that fail to shrink are taken for rounding


def estimate(levels: Sequence[Floats], floor: Floats, order: int | None) -> tuple[Floats, Floats]:
    """The best values, and bounds on their errors.

    With an order, Romberg's table ``T[k] = T'[k] + (T'[k] - T'[k-1]) / (2^order - 1)`` gains
    two orders a column. A column is trusted only while the one before shows the order claimed.
    """
    values, errors = levels[-1], _remaining_change(levels, floor)
    column, trusted = np.array(levels), np.ones(len(values), bool)
    while order is not None and len(column) >= 3:
        gain, changes = 2.0**order, np.diff(column, axis=0)
        with np.errstate(all="ignore"):
            trusted &= np.abs(np.log2(changes[-2] / changes[-1] / gain)) < 0.6
        column = column[1:] + changes / (gain - 1)
        bound = 1.5 * np.abs(changes[-1]) / (gain - 1) + 1.5 * floor
        bound = np.minimum(bound, _remaining_change(list(column), 1.5 * floor))
        better = trusted & (bound < errors)
        values, errors = np.where(better, column[-1], values), np.where(better, bound, errors)
        order += 2
    return values, errors


def _remaining_change(levels: Sequence[Floats], floor: Floats) -> Floats:
    """A bound on all further change, at the rate of the last three levels.

    Changes that shrink by ``rho`` a level sum to ``change * rho / (1 - rho)``, which is far more
    than the last one when convergence is slow. Two levels suffice only if they agree to the floor.
    """
    if len(levels) < 2:
        return np.full(len(floor), np.inf)
    last = np.abs(levels[-1] - levels[-2])
    bound = np.full(len(floor), np.inf)
    if len(levels) > 2:
        before = np.abs(levels[-2] - levels[-3])
        with np.errstate(all="ignore"):
            rate, larger = last / before, np.maximum(last, before)
            noise = np.where(larger <= _NOISE * np.abs(levels[-1]), 100 * larger, np.inf)
            noise = np.where(larger <= 30 * floor, _SAFETY * larger, noise)
            steady = _SAFETY * last * np.maximum(1.0, rate / (1 - rate))
        bound = np.where(rate < 0.95, np.minimum(steady, noise), noise)
    return np.where(last <= floor, last, bound) + floor
