"""A bracket function ``f``, and how nearly it solves the equation."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from slframe._analysis import rule
from slframe._analysis.side import Side
from slframe._arrays import EPS, Floats
from slframe._errors import InputError
from slframe._problem.conditions import Robin

if TYPE_CHECKING:
    from slframe._problem.coefficients import Coefficient


@attrs.frozen(eq=False)
class GaugeValues:
    """``f``, ``f'``, the coefficients, ``L f = -(p f')' + q f``, and the rounding in ``L f``."""

    f: Floats
    slope: Floats
    p: Floats
    r: Floats
    image: Floats
    noise: Floats


@attrs.frozen(eq=False, slots=False)
class Gauge:
    """A bracket function along one side of a point."""

    side: Side
    function: Coefficient

    @cached_property
    def _f(self) -> Callable[[Floats], Floats]:
        return self.side.along(self.function)

    @cached_property
    def _derivatives(self) -> list[Callable[[Floats, Any], tuple[Floats, Floats]]]:
        return [self.side.derivatives(each) for each in (self.function, self.side.problem.p)]

    @property
    def opaque(self) -> bool:
        """Whether ``f`` or a coefficient is a callable."""
        return self.function.opaque or self.side.opaque

    def value(self, distance: Floats) -> Floats:
        """``f`` alone."""
        return self._f(distance)

    def __call__(self, distance: Floats) -> GaugeValues:
        p, q, r = self.side.sample(distance)
        with np.errstate(all="ignore"):
            f = self.value(distance)
            slope, bend = self._derivatives[0](distance, np.abs(q / p) ** 0.5)
            p_slope, _ = self._derivatives[1](distance, 0.0)
            terms = np.array([q * f, -p * bend, -p_slope * slope])
            size = np.abs(terms).sum(axis=0) + np.abs(p * slope / distance)
            size *= 1 + np.abs(np.log(distance)) / 8  # exponents are rounded too
            return GaugeValues(
                f, slope, p, r, terms.sum(axis=0), (2e-12 if self.opaque else 4 * EPS) * size
            )

    def robin_at_anchor(self, length: float) -> Robin:
        """The condition ``p f' u - f p u' = 0`` at an end where all is smooth."""
        if not self.function.opaque:
            at = np.array([1e-30 * length])
            f, slope = self.value(at)[0], self._derivatives[0](at, 0.0)[0][0]
        else:
            reach = length / 64
            values = self.value(reach * (rule.NODES + 1) / 2)
            f, slope = values[0], self.side.sign * (values @ rule.DERIVATIVE)[0] * 2 / reach
        flux = slope * self.side.sample(np.array([1e-30 * length]))[0, 0]
        size = abs(f) + abs(slope) * length
        if not 1e-20 * np.abs(self.value(length * np.array([0.01, 0.1]))).max() < size < np.inf:
            raise InputError(
                f"the bracket function and its slope both vanish, or are not finite, at the "
                f'regular end x = {self.side.anchor:g}; use "dirichlet", "neumann" or a Robin pair'
            )
        return Robin(flux, 0.0 if abs(f) < 1e-25 * size else -f)
