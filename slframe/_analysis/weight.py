"""The signs that the weight takes."""

from __future__ import annotations

import numpy as np

from slframe._analysis.geography import Geography
from slframe._arrays import Floats
from slframe._errors import InputError


def weight_signs(geography: Geography, surveyed: Floats | None) -> tuple[bool, bool]:
    """Whether ``r`` is negative somewhere, and whether it is zero on a whole range.

    ``surveyed`` has its values across a finite interval.
    """
    problem = geography.problem
    vanishes = False
    if problem.r.constant is not None:
        least = most = problem.r.constant
    elif surveyed is not None:
        edges = np.concatenate([geography.breaks(*problem.interval), problem.interval])
        edges.sort()
        places = np.append((edges[1:] + edges[:-1]) / 2, [c for c, _ in geography.features])
        a, b = problem.interval
        places = np.append(places, [a + (b - a) * 1e-4, b - (b - a) * 1e-4])
        r = np.append(surveyed, problem.r(places))
        least, most = float(np.fmin.reduce(r)), float(np.fmax.reduce(r))
        vanishes = least == 0 and (len(edges) > 2 or not surveyed.all())
    else:
        weights = [profile.weight for profile in geography.profiles()]
        least, most = min(w.min() for w in weights), max(w.max() for w in weights)
        vanishes = any(
            ((np.minimum(w[1:], w[:-1]) == 0) & (w[1:] + w[:-1] > 1e-100)).any() for w in weights
        )
    if not most > 0:
        raise InputError(
            "r is nowhere positive; change its sign, which changes that of every eigenvalue"
        )
    return bool(least < 0), vanishes
