"""Wells beyond a cut, which the samples of a ray step over, as in a tilted lattice."""

from __future__ import annotations

import math

import numpy as np

from slframe._analysis.profile import Band, Profile
from slframe._analysis.ray import Ray
from slframe._arrays import Flags, Floats
from slframe._errors import Refusal

_CLOSELY = np.geomspace(0.5, 8, 400)
_CLOSELY_AND_FAR = np.geomspace(0.5, 1024, 3000)
_FARTHEST = 1e6
_FRACTIONS = np.linspace(0, 1, 33)


def past_wells(ray: Ray, profile: Profile, band: Band, cut: float, error: float) -> float:
    """Move a wall towards infinity until the solution has decayed past the last well."""
    if cut >= ray.distance[-1]:  # beyond this, p is out of the range of numbers
        return cut
    ladder = _CLOSELY_AND_FAR if profile.repeating else _CLOSELY
    for _ in range(40):
        near = cut * ladder
        near = near[near < ray.distance[-1]]
        far = slice(*profile.distance.searchsorted([1.01 * ladder[-1] * cut, _FARTHEST * cut]))
        distance = np.concatenate([near, profile.distance[far]])
        with np.errstate(all="ignore"):
            beyond = band.height(profile.barrier[far], profile.weight[far])
            height = np.concatenate([_height(ray, band, near), beyond])
            if not np.count_nonzero(height[1:] < height[:-1] - 1e-6 * np.abs(height[:-1])):
                return cut
            last = _last_well(ray, band, distance, height)
            if last >= len(near) - 1:
                cut = 1.5 * float(distance[last])
                continue
            rates = np.sqrt(np.fmax(height[last : len(near)], 0.0))
        folds = rates.cumsum() * math.log(ladder[1] / ladder[0])
        damped = min(last + int(folds.searchsorted(-math.log(error) / 2)), len(near) - 1)
        if near[damped] <= cut:
            return cut
        cut = 1.05 * float(near[damped])
    raise Refusal("the wells of the potential go on for too long; solve on a finite interval")


def _height(ray: Ray, band: Band, distance: Floats) -> Floats:
    return band.height(*ray.normal_form(distance))


def _last_well(ray: Ray, band: Band, distance: Floats, height: Floats) -> int:
    """The last sample at a well that may hold a state, or 0."""
    broad = int(np.flatnonzero(_three_in_a_row(height < 0)).max(initial=-2)) + 2
    before, here, after = height[:-2], height[1:-1], height[2:]
    dips = np.flatnonzero((here < before) & (here <= after))
    dips = dips[dips >= broad]
    walls = np.sqrt(np.fmax(np.maximum(before, after)[dips], 0.0))
    holding = _may_bind(ray, band, distance[dips], distance[dips + 2], walls)
    return int((dips[holding] + 1).max(initial=broad))


def _may_bind(ray: Ray, band: Band, lo: Floats, hi: Floats, walls: Floats) -> Flags:
    """Close in on the lowest point of each range, and weigh the well there.

    A state needs a phase ``int k`` of about ``pi/2`` or, in a deep and narrow well, ``int k^2`` of
    about twice the rate of decay in its walls. A third of either counts.
    """
    rows, binds = np.arange(len(lo)), np.zeros(len(lo), bool)
    for _ in range(8 if len(lo) else 0):
        distance = lo[:, None] + (hi - lo)[:, None] * _FRACTIONS
        height = np.fmin(_height(ray, band, distance), np.inf)
        depth, step = np.maximum(-height, 0.0), np.log(hi / lo) * _FRACTIONS[1]
        phase, strength = np.sqrt(depth).sum(axis=1) * step, depth.sum(axis=1) * step
        resolved = _three_in_a_row(height < 0).any(axis=1)
        binds |= resolved & ((phase > 0.5) | (strength > 0.6 * walls))
        at = height.argmin(axis=1).clip(1, len(_FRACTIONS) - 2)
        lo, hi = distance[rows, at - 1], distance[rows, at + 1]
    return binds


def _three_in_a_row(flags: Flags) -> Flags:
    return flags[..., :-2] & flags[..., 1:-1] & flags[..., 2:]
