"""The quick test of whether the coefficients are smooth up to an end."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import chebyshev

from slframe._analysis.side import Side
from slframe._analysis.validity import require_valid
from slframe._arrays import EPS, Floats

if TYPE_CHECKING:
    from slframe._problem.problem import Problem

_SIZE = 14
_NODES = (chebyshev.chebpts1(_SIZE) + 1) / 2
_FIT = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _SIZE - 1)).T
# From values at the nodes: the interpolant at the end, and its last two coefficients.
_PROBE = np.column_stack([_FIT @ (-1.0) ** np.arange(_SIZE), _FIT[:, -2:]])
_SHARE = 1 / 256
_BULK = (np.arange(4 * _SIZE) + 0.47) / (4 * _SIZE)
_FRACTIONS = np.concatenate([_SHARE * _NODES, 1 - _SHARE * _NODES, _BULK]).reshape(-1, _SIZE)


def survey(problem: Problem) -> tuple[bool, bool, Floats, Floats]:
    """One look at a finite interval: whether each end is plainly smooth, and ``p`` and ``r``."""
    a, b = problem.interval
    x = a + (b - a) * _FRACTIONS
    left = right = True
    rows = []
    for coefficient in (problem.p, problem.q, problem.r):
        if coefficient.constant is not None:
            rows.append(np.array(coefficient.constant))
            continue
        values = coefficient(x)
        rows.append(values)
        smooth = _fits(values[:2], coefficient is problem.p, 0.0)
        left, right = left and smooth[0], right and smooth[1]
    p, q, r = rows
    if not (left and right and p.min() > 0 and np.isfinite(q.sum() + r.sum())):
        require_valid(*(v[2:] for v in np.broadcast_arrays(x, p, q, r)))
    return left, right, p, r


def is_smooth(side: Side, length: float) -> bool:
    """Whether polynomials fit the coefficients next to the anchor, at some modest length."""
    for reach in (length * _SHARE, length * _SHARE**2):
        grain = 16 * EPS * abs(side.anchor) / reach if side.opaque else 0.0
        p, q, r = side.sample(reach * _NODES)
        if all(_fits(p[None], True, grain) + _fits(np.array([q, r]), False, grain)):
            return True
    return False


def is_smooth_across(before: Side, after: Side, length: float) -> bool:
    """Whether one polynomial fits on both sides of a point, as at a removable singularity."""
    distance = length * _SHARE * (2 * _NODES[_SIZE // 2 :] - 1)
    values = np.hstack([before.sample(distance[::-1]), after.sample(distance)])
    return all(_fits(values, False, 0.0))


def _fits(rows: Floats, positive: bool, grain: float) -> list[bool]:
    with np.errstate(invalid="ignore"):
        probes = (rows @ _PROBE).tolist()
    verdicts = []
    for row, (at_end, second_last, last) in zip(rows.tolist(), probes, strict=True):
        high, low = max(row), min(row)
        size = max(high, -low)
        resolved = abs(second_last) + abs(last) <= 1e-13 * size + grain * (high - low)
        verdicts.append(resolved and size < np.inf and (not positive or at_end > 1e-3 * size))
    return verdicts
