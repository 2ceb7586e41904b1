"""The quick test of whether the coefficients are smooth up to an end."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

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
_HUGE = 1e300
_BULK = (np.arange(4 * _SIZE) + 0.47) / (4 * _SIZE)
_FRACTIONS = np.concatenate([_SHARE * _NODES, 1 - _SHARE * _NODES, _BULK]).reshape(-1, _SIZE)


class Survey(NamedTuple):
    """Whether each end is plainly smooth, and ``p``, ``q`` and ``r`` at evenly spaced points."""

    left_smooth: bool
    right_smooth: bool
    samples: Floats


def survey(problem: Problem) -> Survey:
    """One look at a finite interval."""
    a, b = problem.interval
    x = a + (b - a) * _FRACTIONS
    left = right = True
    samples = np.empty((3, *x.shape))
    for row, coefficient in enumerate((problem.p, problem.q, problem.r)):
        if (constant := coefficient.constant) is not None:
            samples[row] = constant
        else:
            samples[row] = coefficient(x)
            smooth = _fits(samples[row, :2], row == 0, 0.0)
            left, right = left and smooth[0], right and smooth[1]
    bulk = samples.reshape(3, -1)[:, 2 * _SIZE :]
    if math.isnan(bulk.max()) or (problem.p.constant is None and bulk[0].min() < 0):
        require_valid(x[2:].ravel(), *bulk)
    return Survey(left, right, bulk)


def is_smooth(side: Side, length: float) -> bool:
    """Whether polynomials fit the coefficients next to the anchor, at some modest length."""
    reaches = length * np.array([_SHARE, _SHARE**2])
    samples = side.sample(reaches[:, None] * _NODES).swapaxes(0, 1)
    for reach, rows in zip(reaches.tolist(), samples, strict=True):
        grain = min(16 * EPS * abs(side.anchor) / reach, 1e-6) if side.opaque else 0.0
        if all(_fits(rows[1:], False, grain)) and _fits(rows[:1], True, grain)[0]:
            return True
    return False


def is_smooth_across(before: Side, after: Side, length: float) -> bool:
    """Whether one polynomial fits on both sides of a point, as at a removable singularity."""
    distance = length * _SHARE * (2 * _NODES[_SIZE // 2 :] - 1)
    values = np.hstack([before.sample(distance[::-1]), after.sample(distance)])
    return all(_fits(values, False, 0.0))


def _fits(rows: Floats, positive: bool, grain: float) -> list[bool]:
    listed = rows.tolist()
    if not sum(sum(map(abs, row)) for row in listed) < _HUGE:
        return [
            sum(map(abs, row)) < _HUGE / 4 and _fits(np.array([row]), positive, grain)[0]
            for row in listed
        ]
    verdicts = []
    for row, (at_end, second_last, last) in zip(listed, rows.dot(_PROBE).tolist(), strict=True):
        high, low = max(row), min(row)
        size = max(high, -low)
        resolved = abs(second_last) + abs(last) <= 1e-13 * size + grain * (high - low)
        verdicts.append(resolved and (not positive or at_end > 1e-3 * size))
    return verdicts
