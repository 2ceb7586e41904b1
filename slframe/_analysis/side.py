"""The coefficients as functions of the distance from a point."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import attrs
import numpy as np

from slframe._arrays import EPS, Floats

if TYPE_CHECKING:
    from slframe._problem.coefficients import Coefficient
    from slframe._problem.problem import Problem


@attrs.frozen(eq=False, slots=False)
class Side:
    """The points ``x = anchor + sign * d`` for ``d >= 0``.

    A distance keeps its digits where ``x`` itself would round to the anchor.
    """

    problem: Problem
    anchor: float
    sign: int

    @cached_property
    def _functions(self) -> list[Callable[[Floats], Floats] | float]:
        return [
            self.along(c) if c.constant is None else c.constant
            for c in (self.problem.p, self.problem.q, self.problem.r)
        ]

    @property
    def opaque(self) -> bool:
        """Whether a coefficient is a callable, of which only samples are known."""
        return self.problem.p.opaque or self.problem.q.opaque or self.problem.r.opaque

    @property
    def rounding(self) -> float:
        """The relative error of a sample close to the anchor."""
        return 1e-12 if self.opaque else 4 * EPS

    def along(self, coefficient: Coefficient) -> Callable[[Floats], Floats]:
        """A coefficient as a function of the distance."""
        reach = abs(self.problem.interval[self.sign > 0] - self.anchor)
        return coefficient.near(self.anchor, self.sign, reach)

    def sample(self, distance: Floats) -> Floats:
        """``p``, ``q`` and ``r``, stacked along a new first axis."""
        values = np.empty((3, *distance.shape))
        for row, function in enumerate(self._functions):
            values[row] = function(distance) if callable(function) else function
        return values

    def position(self, distance: Floats) -> Floats:
        """The points at these distances."""
        return self.anchor + self.sign * distance

    def distance(self, x: Floats) -> Floats:
        """The distances of these points, negative on the other side of the anchor."""
        return self.sign * (x - self.anchor)
