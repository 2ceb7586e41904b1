"""How many cells each panel needs."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from slframe._analysis import rule
from slframe._analysis.decay import decay_depth
from slframe._analysis.domain import Domain
from slframe._analysis.panels import Panels
from slframe._arrays import Floats, Integers
from slframe._errors import Refusal

MOST_CELLS = 2_200_000

_DEGREES = np.arange(rule.SIZE, dtype=float)


def cell_counts(domain: Domain, lo: float, hi: float) -> Integers:
    """Cells per panel for an error of about 1e-8, with at most one zero in each.

    A Chebyshev term ``c T_m`` of the coefficients costs about ``|c| m^2 (phase + m)^4 / n^6``
    on ``n`` cells, and less where the solution has decayed.
    """
    counts, phase = _counts_between(domain, lo, hi)
    if phase > 200 and lo < hi:  # a low lambda decays fast, but then does not reach far
        rungs = hi - (hi - lo) * np.array([1, 16.0**-1, 16.0**-2, 16.0**-3, 16.0**-4, 0])
        counts = np.max([_counts_between(domain, *pair)[0] for pair in pairwise(rungs)], axis=0)
    if not counts.sum() <= MOST_CELLS:
        raise _too_many()
    return counts.astype(np.int64)


def _counts_between(domain: Domain, lo: float, hi: float) -> tuple[Floats, float]:
    """The counts, and the most e-folds in any panel."""
    inverse_p, Q, R = domain._samples
    log_p = np.log(inverse_p)
    squares = np.array([(Q - energy * R) * inverse_p for energy in (lo, hi)])
    size = np.abs(squares).max(axis=2)
    shapes = np.array([log_p, *(squares / np.maximum(size, 0.25)[..., None])])
    terms = np.abs(shapes @ rule.TO_COEFFICIENTS)
    terms[0, :, 1] = 0.0  # the steps take out a straight line
    terms = terms.max(axis=0) * _DEGREES**2
    phase = 2 * np.sqrt(size.max(axis=0)) + np.abs(log_p[:, -1] - log_p[:, 0]) / 2

    depth, _ = decay_depth(domain._samples, lo, hi, domain._binding)
    cost = (terms * (np.minimum(phase, 1e30)[:, None] + _DEGREES) ** 4).sum(axis=1)
    accurate = 4.0 * (cost * np.exp(-depth)) ** (1 / 6)
    stable = 0.5 * np.cbrt(phase**2 * terms.sum(axis=1)) * (depth < 25)
    countable = np.sqrt(np.maximum(-squares.min(axis=(0, 2)), 1.0))
    return np.ceil(np.max([accurate, stable, countable], axis=0)), 2 * max(squares.max(), 0) ** 0.5


def wave_counts(domain: Domain, lo: float, hi: float, radians: float, folds: float) -> Integers:
    """Parts per panel, so that each holds at most so many radians, or e-folds of decay."""
    inverse_p, Q, R = domain._samples
    squares = np.array([(Q - energy * R) * inverse_p for energy in (lo, hi)])
    waves, decay = (2 * np.sqrt(np.maximum(s * squares, 0).max(axis=(0, 2))) for s in (-1, 1))
    return np.ceil(np.maximum(waves / radians, decay / folds) + 1e-9).astype(np.int64)


def cells_of(domain: Domain, counts: Integers, level: int) -> Panels:
    """The cells at a level. Each level halves all of them."""
    if int(counts.sum()) << level > MOST_CELLS:
        raise _too_many()
    return domain.panels.split(counts << level)


def _too_many() -> Refusal:
    return Refusal(
        f"shooting would need over {MOST_CELLS:,} steps; ask for lower indices, or use the "
        "method cpm (package slframe-cpm), whose cost does not grow with the index"
    )
