"""Where along a ray a solution oscillates, and how fast it decays elsewhere."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from slframe._analysis.ray import PER_OCTAVE, Ray
from slframe._arrays import Floats

_CLOSING = np.exp2(-np.arange(PER_OCTAVE, 36 * PER_OCTAVE) / PER_OCTAVE)
_AROUND = np.concatenate([1 - _CLOSING, [1.0], 1 + _CLOSING])
_EVENLY = np.arange(1.3, 32) / 64


@attrs.frozen
class Band:
    """A range of lambda, and the largest energy that matters in it."""

    lo: float
    hi: float
    size: float

    def height(self, barrier: Floats, weight: Floats) -> Floats:
        """The least of ``barrier - lambda weight``. Where it is negative, solutions oscillate."""
        return barrier - np.maximum(self.lo * weight, self.hi * weight)


@attrs.frozen(eq=False)
class Profile:
    """A ray's normal form, with extra samples closing in on the places of narrow features."""

    distance: Floats
    barrier: Floats
    weight: Floats
    steps: Floats  # the gaps between samples, in log d
    farthest: float  # the distance of the farthest feature
    endless: bool
    repeating: bool  # there may be more features than are known

    @classmethod
    def along(cls, ray: Ray, places: Sequence[float], repeating: bool) -> Profile:
        """The profile of a ray, given the ``x`` of the features."""
        spots = ray.side.distance(np.array(places, float))
        spots = spots[(spots > 0) & (spots < ray.reach)]
        endless = math.isinf(ray.reach)
        extra = np.append(spots[:, None] * _AROUND, [] if endless else ray.reach * _EVENLY)
        extra = extra[(extra > ray.distance[0]) & (extra < ray.reach / 2)]
        rows = np.array([ray.distance, ray.barrier, ray.weight])
        if len(extra):
            more = np.array([extra, *ray.normal_form(extra)])
            rows = np.concatenate(
                [rows, more.compress(np.isfinite(more).all(axis=0), axis=1)], axis=1
            )
            rows = rows.take(rows[0].argsort(kind="stable"), axis=1)  # quick on sorted runs
        if endless and not ray.spans[1] and ray.side.problem.p.constant is None:
            rows = np.concatenate([rows, _last_octave(ray, float(rows[0, -1]))], axis=1)
        steps = np.log(rows[0, 1:] / rows[0, :-1])
        farthest = float(spots.max(initial=0.0))
        return cls(rows[0], rows[1], rows[2], steps, farthest, endless, repeating)

    def damping(self, band: Band, infinite: bool, discount: float) -> Floats:
        """The e-folds of decay at each sample, counted towards an end from the last oscillation.

        A gap counts with the lower of its two rates, less ``discount``.
        """
        outward = 1 if infinite else -1
        with np.errstate(over="ignore"):
            height = band.height(self.barrier, self.weight)
        height = height[::outward]
        rate = np.maximum(np.sqrt(np.maximum(height, 0.0)) - discount, 0.0)
        gains = np.minimum(np.minimum(rate[1:], rate[:-1]), 1e15) * self.steps[::outward]
        alive = np.flatnonzero(height < -1e-9)
        if len(alive):
            gains[: alive[-1]] = 0.0
        else:
            gains[outward * (self.distance[::outward][:-1] - self.bulk(band)) < 0] = 0.0
        return np.concatenate([[0.0], np.cumsum(np.minimum(gains, 1e3))])[::outward]

    def first_damped(self, folds: Floats, infinite: bool, error: float) -> float | None:
        """The distance of the first sample towards an end where ``u^2`` has fallen to ``error``."""
        damped = self.distance[folds >= -math.log(error) / 2]
        return float(damped[0 if infinite else -1]) if len(damped) else None

    def inner_limit(self, band: Band, infinite: bool) -> float:
        """A distance that a cut must pass, so that the bulk of the interval is kept."""
        return 4 * max(self.bulk(band), self.farthest) if infinite else self.bulk(band) / 4

    def bulk(self, band: Band) -> float:
        """A distance at which a solution feels lambda."""
        if not self.endless:
            return float(self.distance[-1])
        strength = np.abs(self.weight)
        felt = int(np.argmax(strength >= min(1 / band.size, strength.max())))
        return float(self.distance[felt or len(strength) // 2])


def _last_octave(ray: Ray, start: float) -> Floats:
    """The normal form up to where ``p`` leaves the range of numbers, which a ray stops short of."""
    distance = start * np.exp2(np.arange(1, 20) / 16)
    p, q, r = ray.side.sample(distance)
    with np.errstate(all="ignore"):
        slope, bend = ray.side.derivatives(ray.side.problem.p)(distance, 300 / distance)
        power = ray.side.sign * distance * (slope / p)
        geometry = (1 - power**2) / 4 + distance**2 * (bend / p) / 2
        rows = np.array([distance, q / p * distance**2 + geometry, r / p * distance**2])
    usable = np.isfinite(rows).all(axis=0) & (p > 1e-290) & (p < 1e290)
    return rows[:, np.logical_and.accumulate(usable)]
