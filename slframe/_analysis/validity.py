"""Errors for coefficients that define no Sturm-Liouville problem."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from slframe._errors import InputError

if TYPE_CHECKING:
    from slframe._analysis.side import Side
    from slframe._arrays import Floats


def require_valid(x: Floats, p: Floats, q: Floats, r: Floats) -> None:
    """Raise unless all samples are real and ``p`` is nowhere negative."""
    for name, values in (("p", p), ("q", q), ("r", r)):
        unreal = np.isnan(values)
        if unreal.any():
            raise InputError(
                f"{name} is not a real number at x = {_middle(x[unreal]):.6g}, inside the "
                f"interval; correct {name} or shorten the interval"
            )
    if (p < 0).any():
        remedy = (
            "p must keep one sign, so end the interval where p vanishes"
            if (p > 0).any()
            else "multiply p, q and r by -1, as the equation is -(p u')' + q u = lambda r u"
        )
        raise InputError(f"p is negative at x = {_middle(x[p < 0]):.6g}; {remedy}")


def require_usable(
    side: Side, distance: Floats, p: Floats, q: Floats, r: Floats, enough: bool
) -> None:
    """Raise for a ray with bad samples, unless overflow explains them and enough are left."""
    x = side.position(distance)
    if side.opaque and enough:  # a callable may give NaN for inf/inf or 0/0
        p, q, r = (np.where(np.isnan(values), 1.0, values) for values in (p, q, r))
    require_valid(x, p, q, r)
    if not enough:
        raise InputError(
            f"p vanishes, or a coefficient overflows, all around x = {side.anchor:.6g}; "
            "p must be positive and p, q and r finite inside the interval"
        )


def undeclared_pole(at: float, simple: bool) -> InputError:
    """The error for a singular point inside the interval that the problem does not list."""
    entry = f"interior = [{{at = {at!r}, condition = "
    caveat = "" if simple else " (only for a simple pole of q, which this is not)"
    return InputError(
        f"the coefficients are singular at x = {at:.12g}, inside the interval; "
        "choose what holds there:\n"
        f'  {entry}"friedrichs"}}]       the two sides decouple\n'
        f'  {entry}"principal-value"}}]  the limit of symmetric smoothing{caveat}'
    )


def _middle(points: Floats) -> float:
    """The first of the bad points that is not merely at the edge of their range."""
    ordered = np.sort(points, axis=None)
    return float(ordered[len(ordered) // 2])
