"""Conformal maps from the whole line, in ``t``, onto the interval.

Each is exponential towards a finite end, so that a power of the distance decays exponentially
in ``t``, and nearly linear elsewhere, so that waves are sampled evenly. They are built from
``softplus(t) = log(1 + e^t)``, a relative of the map ``asinh(e^t)`` in Stenger, Numerical Methods
Based on Sinc and Analytic Functions (1993).
"""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import attrs
import numpy as np
from scipy.special import expit

from slframe.numerics.sampling import sample_between, sample_from
from slframe.plugin import Floats

if TYPE_CHECKING:
    from slframe import Problem


@attrs.frozen
class Line:
    """``x = centre + t``."""

    centre: float

    def position(self, t: Floats) -> Floats:
        return self.centre + t

    def inverse(self, x: Floats) -> Floats:
        return x - self.centre

    def stretch(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """``dx/dt``, and the first two derivatives of its logarithm."""
        return np.ones_like(t), np.zeros_like(t), np.zeros_like(t)

    def sample(self, problem: Problem, t: Floats) -> Floats:
        return sample_from(problem, self.centre, t)


@attrs.frozen
class HalfLine:
    """The distance from the end is ``unit softplus(direction t)^power``."""

    end: float
    direction: int
    unit: float
    power: int

    def position(self, t: Floats) -> Floats:
        return self.end + self._offset(t)

    def inverse(self, x: Floats) -> Floats:
        distance = np.maximum(self.direction * (x - self.end) / self.unit, 1e-300)
        return self.direction * _softplus_inverse(distance ** (1 / self.power))

    def stretch(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """``dx/dt``, and the first two derivatives of its logarithm."""
        s = self.direction * t
        value, rise, fall = np.logaddexp(0, s), expit(s), expit(-s)
        ratio, extra = rise / value, self.power - 1
        jacobian = self.unit * self.power * value**extra * rise
        return (
            jacobian,
            self.direction * (fall + extra * ratio),
            extra * ratio * (fall - ratio) - rise * fall,
        )

    def sample(self, problem: Problem, t: Floats) -> Floats:
        return sample_from(problem, self.end, self._offset(t))

    def _offset(self, t: Floats) -> Floats:
        return self.direction * self.unit * np.logaddexp(0, self.direction * t) ** self.power


@attrs.frozen
class Finite:
    """``x - a = unit (softplus(t + plateau) - softplus(t - plateau))``."""

    a: float
    b: float
    plateau: float

    @property
    def unit(self) -> float:
        return (self.b - self.a) / (2 * self.plateau)

    def position(self, t: Floats) -> Floats:
        return self.a + self._from_a(t)

    def inverse(self, x: Floats) -> Floats:
        from_a, to_b = (np.maximum(d / self.unit, 1e-300) for d in (x - self.a, self.b - x))
        return _softplus_inverse(from_a) - self.plateau - np.log(-np.expm1(-to_b))

    def stretch(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """``dx/dt``, and the first two derivatives of its logarithm."""
        c = self.plateau
        jacobian = -self.unit * np.expm1(-2 * c) * expit(c + t) * expit(c - t)
        bend = -expit(c + t) * expit(-c - t) - expit(c - t) * expit(t - c)
        return jacobian, expit(-c - t) - expit(t - c), bend

    def sample(self, problem: Problem, t: Floats) -> Floats:
        return sample_between(problem, self.a, self.b, self._from_a(t), self._from_a(-t))

    def _from_a(self, t: Floats) -> Floats:
        c = self.plateau
        return self.unit * np.logaddexp(
            0, t + c + np.log(-np.expm1(-2 * c)) - np.logaddexp(0, t - c)
        )


Map: TypeAlias = Line | HalfLine | Finite


def _softplus_inverse(value: Floats) -> Floats:
    return value + np.log(-np.expm1(-value))
