"""An energy scale for a problem whose phase integral holds no level."""

from __future__ import annotations

import math

import numpy as np

from slframe._analysis.end import End
from slframe._analysis.geography import Geography
from slframe._problem.conditions import Robin


def well_depth(
    geography: Geography, ends: tuple[End, End], ceiling: float, oscillatory: bool
) -> float:
    """The energy at which the potential, an oscillation or a condition first makes itself felt."""
    profiles = geography.profiles()
    edge = ceiling if math.isfinite(ceiling) else 0.0
    weight = np.concatenate([profile.weight for profile in profiles])
    barrier = np.concatenate([profile.barrier for profile in profiles])
    if oscillatory:  # where the oscillation sets in, if it does not go on for ever
        calm = weight[(weight > 0) & (np.abs(barrier) < 1 + 2 * np.abs(barrier).min())]
        inner = [float(w) for w in (calm.min(), calm.max()) if weight.min() < w < weight.max()]
        return 1 / inner[0] if inner else 1 / float(np.median(calm))
    with np.errstate(all="ignore"):
        change = np.abs(barrier - edge * weight - barrier[0])
    change[~((weight > 0) & (np.abs(edge * weight) < 1e6))] = 0.0
    if change.max() > 1e-6:
        return 1 / float(weight[np.argmax(change >= min(1.0, change.max() / 2))])
    for end in ends:
        robin = end.condition
        if isinstance(robin, Robin) and robin.a and robin.b and end.smooth:
            p, _, r = geography.side(end.position, end.direction).sample(np.zeros(1))
            return float((robin.a / robin.b) ** 2 / (p[0] * r[0]))
    return abs(edge) or 1 / float(np.median(weight[weight > 0]))
