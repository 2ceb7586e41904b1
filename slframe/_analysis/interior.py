"""Singular points inside the interval."""

from __future__ import annotations

import math

from slframe._analysis.tail import Tail
from slframe._errors import InputError


def is_simple_pole(before: Tail, after: Tail) -> bool:
    """Whether ``q`` goes as ``c/(x - x0)`` on both sides of a point where ``p`` is positive."""
    return all(
        tail.powers[:2] == (0, -1) and tail.rates[2].sign == -1 for tail in (before, after)
    ) and math.isclose(before.densities[1][0], -after.densities[1][0], rel_tol=1e-9)


def principal_value_gap(before: Tail, after: Tail, bulk: float) -> tuple[float, float]:
    """The half-width ``d`` of a gap that stands in for a simple pole, and the error it leaves.

    Across a symmetric gap the logarithms in ``p u'`` cancel, and ``u`` and ``p u'`` match to
    order ``d log(d)^2`` (Everitt, Gunson and Zettl, Z. Angew. Math. Phys. 38 (1987) 813-838).
    """
    if not is_simple_pole(before, after):
        raise InputError(
            f"the principal value needs a simple pole of q, c/(x - x0) with p positive, and "
            f'x = {after.position:g} is none; use condition = "friedrichs" there'
        )
    length = min(bulk, float(after.ray.p[0] / abs(after.densities[1][0])))
    gap = max(1e-20 * length, float(before.ray.distance[0]), float(after.ray.distance[0]))
    error = gap / length * math.log(gap / length) ** 2
    return gap, error if error > 1e-16 else 0.0
