"""Weyl's classification of an end, from the trend of the equation towards it.

Zettl, Sturm-Liouville Theory (AMS, 2005), chapters 7 and 10.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Literal, TypeAlias

import attrs
import numpy as np

from slframe._analysis.limits import UNKNOWN, Limit, growth_of, limit_of, shortest_decimal
from slframe._analysis.ray import PER_OCTAVE, STEP, Ray
from slframe._arrays import EPS, Floats, Numbers

Kind: TypeAlias = Literal["regular", "lcno", "lco", "lp", "unknown"]

_WIDE_STRIDE = 16 * PER_OCTAVE
_NARROW_STRIDE = 2


@attrs.frozen(eq=False, slots=False)
class Tail:
    """A ray, read towards its anchor or towards infinity.

    ``tau = +-log d`` grows towards the end, and all rates are per unit of ``tau``.
    """

    ray: Ray
    infinite: bool

    @property
    def outward(self) -> int:
        """``d log d / d tau``."""
        return 1 if self.infinite else -1

    @property
    def direction(self) -> int:
        """1 at a left end and -1 at a right end."""
        return -self.outward * self.ray.side.sign

    @property
    def position(self) -> float:
        """The end's ``x``."""
        return self.ray.side.sign * math.inf if self.infinite else self.ray.side.anchor

    def ordered(self, values: Numbers) -> Numbers:
        """Values along the ray, with the end last."""
        return values[:: self.outward]

    @cached_property
    def _stride(self) -> int:
        """Wide blocks see through slow powers. Before an early overflow only narrow ones fit."""
        ray = self.ray
        extent = self.ordered(ray.distance)[-1] / (ray.reach if math.isfinite(ray.reach) else 1.0)
        far = extent**self.outward > 1e45 and len(ray.distance) > 5 * _WIDE_STRIDE
        return _WIDE_STRIDE if far or ray.spans[self.infinite] else _NARROW_STRIDE

    def limit(self, values: Floats, noise: float = 0.0) -> Limit:
        """The limit of values along the ray."""
        values = self.ordered(values)
        rounding = self.ray.side.rounding * abs(values[-1])
        found = limit_of(values, noise + rounding, self._stride)
        # Exponents that should cancel may differ in the last bit, which drifts as log d.
        return found if found.sharp else limit_of(values, noise + 100 * rounding, self._stride)

    def growth(self, values: Floats) -> Limit:
        """The limiting rate at which values along the ray grow."""
        values, side = self.ordered(values), self.ray.side
        rate = growth_of(values, STEP, side.rounding, self._stride)
        if rate.sign is None and side.opaque and not self.infinite:
            # The singular point may lie between two numbers, which spoils the last samples.
            rate = growth_of(values[: -8 * PER_OCTAVE], STEP, 1e-3, 4 * self._stride)
        return rate.simplified()

    @cached_property
    def densities(self) -> tuple[Floats, Floats, Floats]:
        """``d/p``, ``q d`` and ``r d``: the coefficients per unit of ``tau``."""
        ray = self.ray
        with np.errstate(all="ignore"):
            conductance = ray.p / ray.distance
            return 1 / conductance, ray.potential * conductance, ray.weight * conductance

    @cached_property
    def rates(self) -> tuple[Limit, Limit, Limit]:
        """The growth of the densities. Negative means integrable."""
        inverse_p, q, r = map(self.growth, self.densities)
        return inverse_p, q, r

    @cached_property
    def integrable(self) -> bool:
        """Whether ``1/p``, ``q`` and ``r`` all are."""
        return all(rate.sign == -1 for rate in self.rates)

    @cached_property
    def slope(self) -> Limit:
        """The limit of ``d log sqrt(p/d) / d tau``."""
        return Limit(-self.rates[0].value / 2, self.rates[0].doubt / 2)

    @cached_property
    def weight_rate(self) -> Limit:
        """The growth of the weight. If negative, lambda has no say at the end."""
        return self.growth(self.ray.weight)

    @cached_property
    def barrier(self) -> Limit:
        """The limit ``nu^2`` of the barrier: solutions go as ``y = exp(+-nu tau)``."""
        if not self.slope.sharp:
            return self.limit(self.ray.barrier, self.ordered(self.ray.noise)[-1])
        potential = self.limit(self.ray.potential)
        if abs(potential.value) <= potential.doubt and potential.sharp:
            potential = Limit(0.0)
        square = self.slope.value**2
        doubt = potential.doubt + 2 * self.ray.side.rounding * square
        doubt += 2 * abs(self.slope.value) * self.slope.doubt
        return _zero_if_doubtful(Limit(potential.value + square, doubt))

    @cached_property
    def kind(self) -> Kind:
        """Regular, limit-circle (oscillatory or not), limit-point, or unknown."""
        if self.integrable:
            return "lcno" if self.infinite else "regular"
        if not self.infinite and all(rate.sign in (-1, None) for rate in self.rates):
            return "unknown"
        barrier, rate = self.barrier, self.weight_rate
        ray = self.ray
        if barrier.value == -math.inf:  # WKB: y^2 ~ 1/sqrt(-barrier)
            return _by_sign(self.growth(ray.weight / np.sqrt(1 + np.abs(ray.barrier))), "lco")
        if barrier.value == math.inf:
            weight, height = self.ordered(ray.weight), self.ordered(ray.barrier)
            shrinks = 0 <= weight[-1] < weight[-2] * math.exp(-2.02 * STEP * abs(height[-1]) ** 0.5)
            return "lcno" if shrinks or not weight[-2:].any() else "lp"
        if rate.sign in (0, 1):
            known = barrier.sharp or math.isfinite(self._edge.doubt)
            return "lp" if known and not self._wild else "unknown"
        if barrier.sign == -1:
            return _by_sign(rate, "lco")
        if barrier.sign is None:
            return "unknown"
        nu = math.sqrt(barrier.value)
        doubt = rate.doubt + (barrier.doubt / nu if nu else 0.0)
        return _by_sign(Limit(rate.value + 2 * nu, doubt), "lcno")

    @cached_property
    def exponents(self) -> tuple[float, float] | None:
        """The powers of ``d`` in the principal solution and in the other, if they are powers."""
        if not (self.weight_rate.sign == -1 and self.barrier.sharp and self.slope.sharp):
            return None
        if self.barrier.value < 0:
            return None
        nu, slope = math.sqrt(self.barrier.value), self.slope.value
        return self.outward * (-slope - nu) + 0.0, self.outward * (nu - slope) + 0.0

    @cached_property
    def powers(self) -> tuple[float | None, float | None, float | None]:
        """The powers of ``d`` that ``p``, ``q`` and ``r`` go as."""
        p, q, r = (
            sign * (self.outward * rate.value - 1) + 0.0 if rate.sharp else None
            for sign, rate in zip((-1, 1, 1), self.rates, strict=True)
        )
        return p, q, r

    @cached_property
    def hard(self) -> bool:
        """Finite, not oscillatory, and ``(lambda r - q)/p -> +inf`` for large lambda.

        Pruess, Fulton and Xie, SIAM J. Numer. Anal. 32 (1995) 1658-1676.
        """
        if self.infinite or self.kind == "lco" or self.threshold.value == -math.inf:
            return False
        ray = self.ray
        with np.errstate(all="ignore"):
            pull, drive = -ray.potential / ray.distance**2, ray.weight / ray.distance**2
            leading = drive if abs(self.limit(pull / drive).value) < math.inf else pull
        return bool(leading[0] > 0 and self.limit(np.minimum(leading, 1e300)).value == math.inf)

    @cached_property
    def _edge(self) -> Limit:
        """The limit of ``barrier / weight``, which is that of the Liouville potential."""
        ray = self.ray
        if not np.all(self.ordered(ray.weight)[-4 * self._stride :] > 0):
            return UNKNOWN
        with np.errstate(all="ignore"):
            noise = self.ordered(ray.noise / ray.weight)[-1]
            return self.limit(np.clip(ray.barrier / ray.weight, -1e300, 1e300), noise)

    @cached_property
    def _wild(self) -> bool:
        """Whether the Liouville potential swings ever lower."""
        with np.errstate(all="ignore"):
            depth = np.minimum(self.ray.barrier / self.ray.weight, 0.0)
        return not self._edge.sharp and self.growth(depth).value > 0.1

    @cached_property
    def threshold(self) -> Limit:
        """Where the continuous spectrum of this end starts: infinite if it has none."""
        if self.kind in ("regular", "lcno", "lco"):
            return Limit(math.inf)
        if self.weight_rate.sign == -1 and self.barrier.sign in (0, 1):
            return Limit(math.inf)
        if self.kind == "unknown":
            return UNKNOWN
        edge = self._edge
        if not math.isfinite(edge.value):
            return edge
        with np.errstate(all="ignore"):
            offset = self.ray.barrier / self.ray.weight - edge.value
        settled = edge.doubt <= 1e-6 * abs(edge.value) or self.growth(offset).value < -0.01
        if settled or self.growth(offset + edge.value).value < -0.01:
            return Limit(shortest_decimal(edge.value, edge.doubt))
        return edge

    def at_threshold(self) -> tuple[Floats, Floats, Limit]:
        """The barrier at the threshold, its noise, and its limit.

        By Kneser's test, eigenvalues accumulate at the threshold if that limit is negative.
        """
        ray, energy = self.ray, self.threshold.value
        barrier = ray.barrier - energy * ray.weight
        noise = ray.noise + ray.side.rounding * np.abs(energy * ray.weight)
        clear = self.ordered(noise < 1e-6 * (1 + np.abs(barrier)))
        count = len(clear) - int(np.argmax(clear[::-1]))
        stride = self._stride if count == len(clear) else _NARROW_STRIDE

        def limit_up_to(end: int) -> Limit:
            return limit_of(self.ordered(barrier)[:end], self.ordered(noise)[end - 1], stride)

        limit = limit_up_to(count)
        # A few samples of a fast oscillation may show a trend by chance, but not again and again.
        earlier = (limit_up_to(max(count - back, 1)) for back in (3, 7, 12))
        if not limit.sharp and any(other.sign != limit.sign for other in earlier):
            limit = UNKNOWN
        return barrier, noise + EPS, _zero_if_doubtful(limit.simplified())


def _zero_if_doubtful(limit: Limit) -> Limit:
    return Limit(0.0, limit.doubt) if limit.sign == 0 else limit


def _by_sign(rate: Limit, limit_circle: Kind) -> Kind:
    """The class of an end at which the larger solution's ``r u^2 d`` grows at this rate."""
    if rate.sign is None:
        return "unknown"
    return limit_circle if rate.sign < 0 else "lp"
