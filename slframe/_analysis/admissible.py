"""Whether a condition makes a self-adjoint problem at an end, and what it amounts to."""

from __future__ import annotations

import math

import numpy as np

from slframe._analysis.end import Condition, End
from slframe._analysis.gauge import Gauge
from slframe._analysis.side import Side
from slframe._analysis.tail import Tail
from slframe._errors import InputError
from slframe._problem.conditions import Bracket, Robin

_DIRICHLET = Robin(1.0, 0.0)
_FLAT = 1e-9  # an exponent this small is zero


def smooth_end(side: Side, condition: Condition, length: float) -> End:
    """The end at the anchor, where the coefficients are smooth."""
    if isinstance(condition, Bracket):
        robin = Gauge(side, condition.function).robin_at_anchor(length)
    else:
        robin = condition if isinstance(condition, Robin) else _DIRICHLET
    _require_definite(robin, side.sign)
    return End(side.anchor, side.sign, "regular", robin, True, (1.0, 0.0), (0.0, 0.0, 0.0))


def rough_end(tail: Tail, condition: Condition) -> End:
    """Any other end."""
    threshold = tail.threshold
    continuous = threshold.value if threshold.doubt == 0 and threshold.value < math.inf else None
    description = (tail.exponents, tail.powers, tail.hard, continuous)
    return End(tail.position, tail.direction, tail.kind, condition, False, *description)


def admit(tail: Tail, condition: Condition) -> tuple[Condition, list[str]]:
    """What a condition amounts to at an end that is not smooth, and what the user should know."""
    notes: list[str] = []
    name = _name(tail.direction)
    where = f"the {name} end, x = {tail.position:g},"
    if tail.kind == "lco":
        if not isinstance(condition, Bracket):
            raise InputError(
                f"{where} is oscillatory: solutions have infinitely many zeros there and none is "
                "principal, so it has no Friedrichs, Dirichlet, Neumann or Robin condition. "
                f'Choose one with {name} = {{bracket = "f"}}, where f oscillates as the solutions '
                f"do{_oscillating_example(tail)}"
            )
    elif isinstance(condition, Bracket):
        if tail.kind == "lp":
            raise InputError(
                f"{where} is limit-point: only one solution is square-integrable there, so it "
                f'takes no condition. Leave {name} out, or write {name} = "friedrichs"'
            )
    elif isinstance(condition, Robin):
        if tail.integrable and (condition.b or condition.b_slope):
            _require_definite(condition, tail.direction)
        else:
            notes += _as_friedrichs(tail, condition, where)
            condition = "friedrichs"
    return condition, notes


def misfit_bracket(tail: Tail) -> InputError:
    """The error for a bracket function that behaves like no solution."""
    name = _name(tail.direction)
    if tail.exponents is None:
        example = _oscillating_example(tail) if tail.kind == "lco" else ""
    else:
        principal, other = (f"{_distance(tail)}^({power:.15g})" for power in tail.exponents)
        if principal == other:
            other += f"*log({_distance(tail)})"
        example = f', which go as {principal} (that is {name} = "friedrichs") and {other}'
    return InputError(
        f"the {name} bracket function defines no condition at x = {tail.position:g}: it must "
        f"follow the solutions closely there{example}"
    )


def _as_friedrichs(tail: Tail, robin: Robin, where: str) -> list[str]:
    """Accept ``u -> 0`` or ``p u' -> 0`` where the principal solution meets it."""
    name = _name(tail.direction)
    neumann = not (robin.a or robin.a_slope or robin.b_slope)
    dirichlet = not (robin.b or robin.b_slope or robin.a_slope)
    remedy = f'You probably mean {name} = "friedrichs", the smallest solution there'
    if tail.kind != "lp":
        remedy += f'; any other condition is written {name} = {{bracket = "f"}}'
    if not (neumann or dirichlet):
        raise InputError(
            f"{where} is singular, so a u + b p u' = 0 defines no self-adjoint problem. {remedy}"
        )
    _, q_rate, r_rate = tail.rates
    if tail.integrable or (neumann and q_rate.sign == r_rate.sign == -1):
        return []
    if tail.exponents is None:
        if neumann and tail.kind == "lcno":
            raise InputError(f"{where} is singular, and p u' has no limit there. {remedy}")
        return []
    quantity = "p u'" if neumann else "u"
    power_of_p = tail.powers[0] or 0.0
    # The rates at which the quantity dies out. A constant's flux comes from the next term.
    principal, other = (
        -tail.outward * (power + neumann * (power_of_p - 1)) for power in tail.exponents
    )
    if neumann and abs(tail.exponents[0]) < _FLAT:
        principal = -max(q_rate.value, r_rate.value)
    if principal < _FLAT:
        raise InputError(
            f"{where} is singular and no solution has {quantity} -> 0 there, so that defines no "
            f"self-adjoint problem. {remedy}"
        )
    if other > _FLAT and tail.kind != "lp":
        return [
            f"At {where} every solution has {quantity} -> 0, so that selects none. "
            f'The Friedrichs condition was used instead; write {name} = "friedrichs" to say so.'
        ]
    return []


def _require_definite(robin: Robin, direction: int) -> None:
    """Walter's sign condition for a condition that contains lambda, Math. Z. 133 (1973) 301-312."""
    if not (robin.a_slope or robin.b_slope):
        return
    determinant = direction * (robin.a_slope * robin.b - robin.a * robin.b_slope)
    name = _name(direction)
    if determinant == 0:
        raise InputError(
            f"the two entries of the {name} Robin condition share a factor in lambda, which "
            "defines no self-adjoint problem; divide it out"
        )
    if determinant < 0:
        a, b = _affine(robin.a, robin.a_slope), _affine(-robin.b, -robin.b_slope)
        raise InputError(
            f"lambda enters the {name} Robin condition with the sign of a negative mass, so the "
            "problem is not self-adjoint and eigenvalues may be complex. You probably mean "
            f'{name} = {{robin = ["{a}", "{b}"]}}'
        )


def _affine(constant: float, slope: float) -> str:
    if not slope:
        return f"{constant + 0.0:.15g}"
    return f"{constant:.15g} {slope:+.15g}*lambda" if constant else f"{slope:.15g}*lambda"


def _name(direction: int) -> str:
    return "left" if direction > 0 else "right"


def _distance(tail: Tail) -> str:
    side = tail.ray.side
    if side.anchor == 0:
        return "x" if side.sign > 0 else "(-x)"
    return f"(x {-side.anchor:+.15g})" if side.sign > 0 else f"({side.anchor:.15g} - x)"


def _oscillating_example(tail: Tail) -> str:
    if not (tail.barrier.sharp and tail.slope.sharp):
        return ", such as a WKB solution"
    power, frequency = -tail.outward * tail.slope.value + 0.0, np.sqrt(-tail.barrier.value)
    d = _distance(tail)
    return f", such as {d}^({power:.15g})*sin({frequency:.16g}*log({d}))"
