"""Where an end can be cut off at no cost, and which condition then stands in for it."""

from __future__ import annotations

import math

import numpy as np

from slframe._analysis.limits import Limit
from slframe._analysis.outlying import past_wells
from slframe._analysis.profile import Band, Profile
from slframe._analysis.ray import STEP
from slframe._analysis.start import Continuation, Cut, Start
from slframe._analysis.tail import Tail
from slframe._arrays import Floats
from slframe._errors import Refusal
from slframe._problem.conditions import Robin

DIRICHLET = Start._of(Robin(1.0, 0.0))


def negligible(level: int) -> float:
    """The relative error that a cut may cause."""
    return 1e-16 * 0.05 ** min(level, 8)


def principal_cut(tail: Tail, profile: Profile, band: Band, error: float) -> Cut:
    """Cut where decay alone, or else the limiting exponent, picks out the principal solution.

    An error ``e`` in ``y'/y`` at the cut reaches the bulk as ``e exp(-2 int kappa dtau)``, with
    ``kappa^2 = barrier - lambda weight``.
    """
    ray = tail.ray
    at_threshold = band.hi == tail.threshold.value
    # Towards infinity a free solution's y decays as well, which says nothing about u.
    discount = 0.5 if tail.infinite and tail.weight_rate.value > 0 and not at_threshold else 0.0
    folds = profile.damping(band, tail.infinite, discount)
    damped = profile.first_damped(folds, tail.infinite, error)

    if at_threshold:
        barrier, noise, limit = tail.at_threshold()
        excess = np.zeros_like(noise)
    else:
        barrier, noise, limit = ray.barrier, ray.noise, tail.barrier
        with np.errstate(over="ignore"):
            excess = band.size * np.abs(ray.weight)
    if not (limit.sharp and limit.value >= 0 and (at_threshold or tail.weight_rate.sign == -1)):
        if damped is not None:
            return _wall(tail, profile, band, damped, error)
        left_over = math.exp(-2 * float(folds.max()))
        return _checked(tail, Cut(float(tail.ordered(ray.distance)[-1]), DIRICHLET, left_over))

    misfit = _envelope(tail.ordered(excess))
    misfit += _approach(tail, barrier - limit.value, noise + limit.doubt)
    if tail.slope.sharp:
        bend = tail.outward * ray.slope - tail.slope.value
        misfit += _approach(tail, bend, noise + tail.slope.doubt)
    folds = np.interp(np.log(ray.distance), np.log(profile.distance), folds)
    felt = np.exp(-2 * tail.ordered(folds))
    inner = profile.inner_limit(band, tail.infinite)
    at, left_over = _first_within(tail, 5 * misfit * felt, inner, error)
    if not tail.infinite:  # a bias in the barrier adds up all the way to the cut
        span = STEP * felt[:at][tail.ordered(ray.distance)[:at] < inner].sum()
        left_over += 4 * ray.side.bias * abs(tail.ordered(ray.potential)[at]) * span
    cut = float(tail.ordered(ray.distance)[at])
    if damped is not None and not at_threshold and tail.outward * (cut - damped) > 0:
        return _wall(tail, profile, band, damped, error)
    slope = tail.slope.value if tail.slope.sharp else tail.outward * tail.ordered(ray.slope)[at]
    exponent = tail.outward * (-slope - math.sqrt(limit.value))
    flux = float(tail.ordered(ray.p)[at]) * ray.side.sign * exponent / cut
    start = Start._of(Robin(-flux, 1.0), _power_law(tail, cut, exponent))
    return _checked(tail, Cut(cut, start, left_over))


def _wall(tail: Tail, profile: Profile, band: Band, damped: float, error: float) -> Cut:
    distance = past_wells(tail.ray, profile, band, damped, error) if tail.infinite else damped
    return Cut(distance, DIRICHLET)


def _envelope(values: Floats) -> Floats:
    """The largest value from each sample on, up to 1."""
    return np.minimum(np.maximum.accumulate(values[::-1])[::-1], 1.0)


def _approach(tail: Tail, difference: Floats, noise: Floats) -> Floats:
    """How far a sequence is from its limit. Below a steady noise it falls on at the same rate."""
    difference, noise = np.abs(tail.ordered(difference)), tail.ordered(noise)
    visible = difference > 2 * noise
    if not np.count_nonzero(visible):
        return np.zeros(len(visible))
    misfit = _envelope(np.where(visible, difference, 0.0))
    hidden = int(np.count_nonzero(misfit))
    if 1 < hidden < len(misfit) and noise[-1] <= 10 * noise[hidden]:
        last = misfit[hidden - 1]
        earlier = max(int(np.count_nonzero(misfit > 1e3 * last)) - 1, hidden - 200, 0)
        rate = max(math.log(misfit[earlier] / last) / (hidden - earlier), 0.03)
        misfit[hidden:] = 2 * noise[hidden] * np.exp(-rate * np.arange(len(misfit) - hidden))
    return misfit


def integrable_gap(tail: Tail, profile: Profile, band: Band, error: float) -> tuple[int, float]:
    """The first sample beyond which ``u`` and ``p u'`` hardly change, and any error left over."""
    resistance, load, mass = _tail_integrals(tail)
    inner = profile.inner_limit(band, tail.infinite)
    first = int(np.argmax(tail.outward * (tail.ordered(tail.ray.distance) - inner) >= 0))
    # |u / p u'| of an eigenfunction lies between these two
    high = resistance[max(first - 8, 0)]
    low = min(resistance[first], math.sqrt(resistance[first] / (band.size * mass[first] + 1e-300)))
    with np.errstate(over="ignore"):
        pull = band.size * np.abs(mass) + np.maximum.accumulate(np.abs(load[::-1]))[::-1]
        return _first_within(tail, resistance / low + pull * high, inner, error)


def integrable_cut(tail: Tail, profile: Profile, robin: Robin, band: Band, error: float) -> Cut:
    """Carry a condition from a weakly regular end to a cut close by.

    The first-order changes are ``p u' int 1/p`` in ``u`` and ``u int q`` in ``p u'``.
    """
    at, left_over = integrable_gap(tail, profile, band, error)
    resistance, load, _ = _tail_integrals(tail)
    plain, side = Start._of(robin), tail.ray.side
    u = plain.u + tail.direction * resistance[at] * plain.flux
    flux = plain.flux + tail.direction * load[at] * plain.u

    def beyond(energy: float, x: Floats) -> tuple[Floats, Floats]:
        value, flow, _ = plain(np.array(energy))
        with np.errstate(all="ignore"):
            return np.full(x.shape, value), flow / side.problem.p(x)

    doubt = max(rate.doubt / -rate.value for rate in tail.rates)
    start = Start(u, flux, beyond=beyond)
    cut = Cut(float(tail.ordered(tail.ray.distance)[at]), start, left_over * (left_over + doubt))
    return _checked(tail, cut)


def _first_within(tail: Tail, errors: Floats, inner: float, error: float) -> tuple[int, float]:
    """The first sample past ``inner`` that is good enough. Failing that, the last and its error."""
    outside = tail.outward * (tail.ordered(tail.ray.distance) - inner) >= 0
    good = np.flatnonzero(outside & (errors <= error))
    return (int(good[0]), 0.0) if len(good) else (len(errors) - 1, float(errors[-1]))


def _checked(tail: Tail, cut: Cut) -> Cut:
    if not cut.uncertainty <= 1e-4:
        raise Refusal(
            f"the coefficients cannot be followed far enough towards x = {tail.position:g} "
            "in double precision to impose the condition there"
        )
    return cut


def _tail_integrals(tail: Tail) -> tuple[Floats, Floats, Floats]:
    """The integrals of ``1/p``, ``q`` and ``r`` from each sample to the end."""
    inverse_p, q, r = (
        remaining(tail.ordered(density), rate)
        for density, rate in zip(tail.densities, tail.rates, strict=True)
    )
    return inverse_p, q, r


def remaining(density: Floats, rate: Limit) -> Floats:
    """The integral in ``tau`` from each sample to the end: geometric past the last one."""
    past_last = density[-1] / -rate.value
    pieces = np.append((density[1:] + density[:-1]) * STEP / 2, past_last)
    return np.cumsum(pieces[::-1])[::-1]


def _power_law(tail: Tail, cut: float, exponent: float) -> Continuation:
    side = tail.ray.side

    def beyond(energy: float, x: Floats) -> tuple[Floats, Floats]:
        ratio = np.maximum(side.distance(x), 0.0) / cut
        with np.errstate(all="ignore"):
            slope = exponent * ratio ** (exponent - 1) if exponent else np.zeros_like(ratio)
            return ratio**exponent, side.sign * slope / cut

    return beyond
