"""The condition at a cut, as the values that start a solution there."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np
from numpy.polynomial.polynomial import polyval

from slframe._analysis.panels import Panels
from slframe._arrays import Floats, Integers
from slframe._problem.conditions import Robin

Continuation: TypeAlias = Callable[[float, Floats], tuple[Floats, Floats]]


@attrs.frozen(eq=False)
class Start:
    """The condition that ``(u, p u')`` is parallel to a pair of polynomials in lambda.

    Attributes:
        u: The coefficients of ascending powers of ``lambda / unit``.
        flux: The same for ``p u'``.
        turns: What the count of eigenvalues gains from zeros beyond the cut.
    """

    u: Floats
    flux: Floats
    unit: float = attrs.field(default=1.0, kw_only=True)
    turns: int = attrs.field(default=0, kw_only=True)
    # (u, u') beyond the cut, given lambda and x; without it the solution is negligible there
    _beyond: Continuation | None = attrs.field(default=None, kw_only=True)
    # the panels beyond the cut, if eigenfunctions have weight there
    _remainder: Panels | None = attrs.field(default=None, kw_only=True)

    @classmethod
    def _of(cls, robin: Robin, beyond: Continuation | None = None) -> Start:
        terms = 2 if robin.a_slope or robin.b_slope else 1
        u, flux = np.array([[robin.b, robin.b_slope], [-robin.a, -robin.a_slope]])[:, :terms]
        return cls(u, flux, beyond=beyond)

    @property
    def polynomial(self) -> bool:
        """False at a strongly oscillatory end, where only calling the start gives its values."""
        return len(self.u) > 0

    @property
    def robin(self) -> Robin | None:
        """The same condition as a ``Robin``, if it is constant or affine in lambda."""
        if not 1 <= len(self.u) <= 2:
            return None
        slopes = (-self.flux[1] / self.unit, self.u[1] / self.unit) if len(self.u) == 2 else ()
        return Robin(-self.flux[0], self.u[0], *slopes)

    def __call__(self, energies: Floats) -> tuple[Floats, Floats, Integers]:
        """``u``, ``p u'`` and the turns at each lambda.

        The number of eigenvalues below lambda is the turns of both ends, plus the zeros between
        the cuts, plus 1 if the solution has passed the condition at the right cut.
        """
        scaled = np.asarray(energies, float) / self.unit
        if len(self.u) == 1:
            ones = np.ones(scaled.shape, np.int64)
            return self.u[0] * ones, self.flux[0] * ones, self.turns * ones
        u = polyval(scaled, self.u)
        turns = np.full(scaled.shape, self.turns)
        if len(self.u) == 2 and self.u[1]:
            turns += u * self.u[1] >= 0
        return u, polyval(scaled, self.flux), turns

    def _binds(self, direction: int) -> bool:
        """Whether the condition by itself may hold an eigenfunction close to the cut."""
        return len(self.u) != 1 or bool(direction * self.u[0] * self.flux[0] < 0)

    def _mass(self, energy: float) -> float:
        """The integral of ``r u^2`` beyond the cut, ``|u dw/dlambda - w du/dlambda|``."""
        if 1 <= len(self.u) <= 2:
            return 0.0
        step = 1e-3 * self.unit
        u, flux, _ = self(energy + step * np.arange(-2, 3))
        stencil = np.array([1, -8, 0, 8, -1]) / (12 * step)
        return abs(float(u[2] * (stencil @ flux) - flux[2] * (stencil @ u)))


@attrs.frozen(eq=False)
class Cut:
    """Where a tail is cut, the start there, and the relative error that this leaves."""

    distance: float
    start: Start
    uncertainty: float = 0.0
