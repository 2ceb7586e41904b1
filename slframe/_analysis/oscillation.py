"""The start at an oscillatory limit-circle end with a bracket condition.

Beyond the cut the bracket function ``f`` solves the equation for one value ``G`` of lambda, to
within the stated uncertainty. Where the waves come slowly the cut is so deep that lambda has no
say, and ``f`` itself is the start. Where they come fast, ``riccati`` takes over.
"""

from __future__ import annotations

import math

import numpy as np

from slframe._analysis.admissible import misfit_bracket
from slframe._analysis.gauge import Gauge
from slframe._analysis.profile import Band
from slframe._analysis.ray import STEP
from slframe._analysis.riccati import riccati_cut
from slframe._analysis.start import Cut, Start
from slframe._analysis.tail import Tail
from slframe._arrays import Floats, Numbers
from slframe._errors import Refusal

_MOST_PLAIN_PHASE = 1500.0
_FREQUENCIES = (60.0, 600.0, 5000.0)  # radians per e-fold of the wavelength, at the cut


def oscillatory_cut(tail: Tail, gauge: Gauge, band: Band, error: float) -> Cut:
    """Cut an oscillatory end. The turns count from one fixed zero of ``f``, whatever the band."""
    ray = tail.ray
    distance, weight = tail.ordered(ray.distance), np.abs(tail.ordered(ray.weight))
    frequency = np.sqrt(np.maximum(-tail.ordered(ray.barrier), 0.0))
    with np.errstate(all="ignore"):
        # the end governs from here on
        onset = _after_last((frequency < frequency[-1] / 2) & (frequency < 1) | (frequency == 0))
        sway = weight / np.maximum(frequency, 1e-3)
        onset = max(onset, _after_last(np.append(sway[1:] >= sway[:-1], False)), 8)
        if not tail.infinite and math.isinf(ray.reach):  # the far end may make waves of its own
            onset = max(onset, _after_last(frequency[:-1] > 1.05 * frequency[1:]))
        origin = onset if not ray.spans[1] or math.isfinite(ray.reach) else _near_one(tail, onset)
        phase = np.cumsum(np.where(np.arange(len(distance)) > origin, frequency, 0.0)) * STEP
        deep = max(_after_last(band.size * sway > error), origin + 1)
        if deep < len(distance) and phase[deep] < _MOST_PLAIN_PHASE:
            return _plain_cut(tail, gauge, band, origin, deep)
        pace = frequency / np.maximum(np.abs(np.gradient(np.log(frequency), STEP)), 0.5)
        mild = band.size * weight < 0.05 * frequency**2
    cuts = []
    for least in _FREQUENCIES:
        at = max(_after_last(~((pace >= least) & mild)), origin + 1)
        if at < len(distance) - 4 and phase[at] < 3e5:
            cuts.append(riccati_cut(tail, gauge, at, -_zeros(tail, gauge, origin, at)))
            if cuts[-1].uncertainty < 1e-12:
                break
    if not cuts:
        raise Refusal(f"the oscillation towards x = {tail.position:g} is out of numerical range")
    best = min(cuts, key=lambda cut: cut.uncertainty)
    if best.uncertainty > 1e-3:
        raise misfit_bracket(tail)
    return best


def _after_last(flags: Numbers) -> int:
    found = np.flatnonzero(flags)
    return int(found[-1]) + 1 if len(found) else 0


def _near_one(tail: Tail, onset: int) -> int:
    """The first sample with weight under 1e60, so that a scale-free ray starts within range."""
    return max(onset, _after_last(np.abs(tail.ordered(tail.ray.weight)) > 1e60))


def _plain_cut(tail: Tail, gauge: Gauge, band: Band, origin: int, at: int) -> Cut:
    distance = tail.ordered(tail.ray.distance)
    values = gauge(distance[at:][:64])
    frequency = np.sqrt(-tail.ordered(tail.ray.barrier)[at:][:64])
    amplitude = np.abs(values.f) + np.abs(values.slope) * distance[at:][:64] / (1 + frequency)
    stray = np.maximum(np.abs(values.image) - 300 * values.noise, 0.0)
    uncertainty = float((stray * distance[at:][:64] ** 2 / (values.p * amplitude)).max())
    if not uncertainty < 1e-3:
        raise misfit_bracket(tail)
    side = tail.ray.side

    def beyond(energy: float, x: Floats) -> tuple[Floats, Floats]:
        here = gauge(np.maximum(side.distance(x), 0.0))
        return here.f, here.slope

    turns = -_zeros(tail, gauge, origin, at)
    start = Start(values.f[:1], (values.p * values.slope)[:1], turns=turns, beyond=beyond)
    return Cut(float(distance[at]), start, uncertainty)


def _zeros(tail: Tail, gauge: Gauge, origin: int, at: int) -> int:
    """The sign changes of ``f`` between two samples of the tail."""
    distance = tail.ordered(tail.ray.distance)[origin : at + 1]
    frequency = np.sqrt(np.abs(tail.ordered(tail.ray.barrier)[origin : at + 1]))
    counts = np.ceil(2 * STEP * np.maximum(frequency[1:], frequency[:-1])).astype(int) + 1
    marks = np.concatenate([[0], np.cumsum(counts)])
    points = np.interp(np.arange(marks[-1] + 1), marks, distance)
    return int(np.count_nonzero(np.diff(np.signbit(gauge.value(points)))))
