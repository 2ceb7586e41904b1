"""How far a solution has decayed by each panel."""

from __future__ import annotations

import numpy as np

from slframe._analysis import rule
from slframe._arrays import Floats

_WEIGHTS = rule.INTEGRAL[:, -1]


def decay_depth(
    samples: Floats, lo: float, hi: float, binding: tuple[bool, bool]
) -> tuple[Floats, Floats]:
    """The e-folds from each panel to the nearest oscillation or binding end, and within it.

    They are the least for any lambda from ``lo`` to ``hi``.
    """
    inverse_p, Q, R = samples
    squares = (Q - np.maximum(lo * R, hi * R)) * inverse_p
    folds = np.sqrt(np.maximum(squares, 0.0)) @ _WEIGHTS
    # A narrow well may dip below zero between nodes, where one is far lower than those beside it.
    dips = 4 * squares[:, 1:-1] - np.abs(squares[:, :-2] + squares[:, 2:])
    alive = np.minimum(squares.min(axis=1), dips.min(axis=1)) <= 0
    if not np.count_nonzero(alive):
        with np.errstate(all="ignore"):
            alive[np.argmin(np.where(R > 0, Q / R, np.inf).min(axis=1))] = True
    crossed = np.where(alive, 0.0, folds)
    depth = []
    for order, binds in zip((1, -1), binding, strict=True):
        total = crossed[::order].cumsum() - crossed[::order]
        mark = np.maximum.accumulate(np.where(alive[::order], total, 0.0 if binds else -np.inf))
        depth.append((total - mark)[::order])
    return np.minimum(*depth), folds
