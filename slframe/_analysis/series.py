"""The start at a non-oscillatory limit-circle end with a bracket condition.

With ``u = f v`` the condition ``[u, f] -> 0`` becomes ``w -> 0`` in::

    v' = w / (p f^2),    w' = (G - lambda) r f^2 v,    G = L f / (r f)

(Niessen and Zettl, Proc. London Math. Soc. 64 (1992) 545-578). Nothing cancels in these
variables, so Picard's iteration gives ``v`` and ``w`` as series in lambda, from the end to a cut
well inside the interval.
"""

from __future__ import annotations

import math
from itertools import product

import numpy as np
from numpy.polynomial.polynomial import polyval

from slframe._analysis import rule
from slframe._analysis.admissible import misfit_bracket
from slframe._analysis.gauge import Gauge, GaugeValues
from slframe._analysis.panels import Panels
from slframe._analysis.profile import Band
from slframe._analysis.start import Cut, Start
from slframe._analysis.tail import Tail
from slframe._arrays import Floats
from slframe._errors import Refusal

_TERMS = 13


def series_cut(tail: Tail, gauge: Gauge, band: Band, inner: float) -> Cut:
    """Cut as far from the end as the series converges quickly, but not past ``inner``."""
    edges, rate = _edges(tail, gauge, inner)
    spans = np.abs(np.diff(np.log(edges)))[:, None] / 2
    distance = edges[:-1, None] * (edges[1:] / edges[:-1])[:, None] ** ((rule.NODES + 1) / 2)
    values = gauge(distance)
    mass = values.r * values.f * values.f * distance * spans
    resistance = distance * spans / (values.p * values.f * values.f)
    first_mass = mass[0, 0] / spans[0, 0] / rate  # between the end and the first edge
    total = first_mass + rule.running_integral(np.abs(mass))

    potential, doubt = _trusted_potential(values, total)
    drive = (np.abs(potential) + band.size) * np.abs(mass)
    reach = rule.running_integral(resistance * (drive[0, 0] / spans[0, 0] / rate))
    reach += rule.running_integral(resistance * rule.running_integral(drive))
    count = int(np.searchsorted(reach[:, -1], 1.0))
    if count < 2:
        raise Refusal(f"the bracket condition at x = {tail.position:g} is out of numerical range")
    total = total[:count]
    values = gauge(distance[:count])
    potential, doubt = min(
        _trusted_potential(values, total),
        _smooth_potential(values, (distance[:count] / edges[count]) ** -tail.outward, total),
        key=lambda candidate: candidate[1],
    )
    v, w = _picard(mass[:count], resistance[:count], potential, first_mass, band.size)

    cut = float(edges[count])
    at = gauge(np.array([cut]))
    v_cut, w_cut = v[:, -1, -1], tail.direction * w[:, -1, -1]
    side = tail.ray.side
    panels = Panels._between(side, np.sort(edges[: count + 1]), logarithmic=True)

    def beyond(energy: float, x: Floats) -> tuple[Floats, Floats]:
        index, t = panels.locate(x)
        if tail.direction < 0:
            index, t = count - 1 - index, -t
        factor, flow = (
            rule.interpolate(np.asarray(polyval(energy / band.size, s))[index], t) for s in (v, w)
        )
        here = gauge(np.maximum(side.distance(x), 0.0))
        with np.errstate(all="ignore"):
            return here.f * factor, here.slope * factor + tail.direction * flow / (here.p * here.f)

    u, flux = at.f * v_cut, at.p * at.slope * v_cut + w_cut / at.f
    start = Start(u, flux, unit=band.size, beyond=beyond, remainder=panels)
    return Cut(cut, start, doubt / total[-1, -1] / band.size)


def _edges(tail: Tail, gauge: Gauge, inner: float) -> tuple[Floats, float]:
    """Distances from deep in the tail inward to the first zero of ``f``, or to ``inner``.

    Also the rate at which ``r f^2`` dies out. Between edges no factor changes by more than e^2.
    """
    distance = tail.ordered(tail.ray.distance)[::-1]
    distance = np.append(distance[tail.outward * (distance - inner) > 0], inner)
    values = gauge(distance)
    with np.errstate(all="ignore"):
        logs = np.log(np.abs([values.r * distance, values.p / distance]) * values.f * values.f)
        stray = np.maximum(np.abs(values.image) - values.noise, 0.0) * np.abs(values.f) * distance
    finite = np.isfinite(logs).all(axis=0) & np.isfinite(stray) & (np.abs(logs).max(axis=0) < 650)
    finite &= (np.abs(values.r) > 1e-290) & (np.abs(values.f) > 1e-150)
    first = int(np.argmax(finite))
    same_sign = finite[first:] & (np.sign(values.f[first:]) == np.sign(values.f[first]))
    last = first + (len(same_sign) if same_sign.all() else int(np.argmin(same_sign)) - 3)
    if last - first < 16:
        raise misfit_bracket(tail)
    distance, logs, stray = distance[first:last], logs[:, first:last], stray[first:last]
    tau = np.abs(np.log(distance / distance[0]))
    rate = float(logs[0, 8] - logs[0, 0]) / float(tau[8])
    half = len(tau) // 2
    deep, shallow = stray[: half // 2].max(), stray[half // 2 : half].max()
    if rate < 1e-6 or deep > 0.99 * shallow > 0 or _too_small(logs[1], tau, tail):
        raise misfit_bracket(tail)
    change = np.maximum(np.abs(np.diff(logs)).max(axis=0), np.diff(tau))
    progress = np.concatenate([[0.0], np.cumsum(change)])
    marks = np.linspace(0, progress[-1], math.ceil(progress[-1] / 1.5) + 1)
    edges = distance[0] * np.exp(-tail.outward * np.interp(marks, progress, tau))
    edges[-1] = distance[-1]
    return edges, rate


def _too_small(log_conductance: Floats, tau: Floats, tail: Tail) -> bool:
    """Whether ``f`` vanishes faster than the principal solution, so that any ``u`` passes."""
    if tail.exponents is None:
        return False
    decay = float(log_conductance[8] - log_conductance[0]) / float(tau[8])
    return decay > 2 * math.sqrt(tail.barrier.value) + 0.05


def _trusted_potential(values: GaugeValues, total: Floats) -> tuple[Floats, float]:
    """``G``, held constant where rounding would swamp it, and the error in ``int G r f^2``.

    ``L f`` is a difference of terms that grow without bound towards the end. The panel from
    which it is trusted balances the rounding inward of it against the change hidden beyond it.
    """
    potential = values.image / (values.r * values.f)
    noise = values.noise / np.abs(values.r * values.f)
    level, blur, mass = potential[:, -1], noise[:, -1], total[:, -1]
    gains = np.diff(mass, prepend=0.0)
    kept_noise = np.cumsum((noise.mean(axis=1) * gains)[::-1])[::-1] - noise.mean(axis=1) * gains
    visible = np.maximum(np.abs(level[:, None] - level) - blur[:, None] - blur, 0.0)
    hidden = (blur + np.abs(np.append(np.diff(level), 0.0))) * mass
    errors = kept_noise + hidden + np.tril(visible) @ gains
    frozen = int(np.argmin(errors))
    potential[: frozen + 1] = level[frozen] if abs(level[frozen]) > blur[frozen] else 0.0
    return potential, float(errors[frozen])


def _smooth_potential(values: GaugeValues, fraction: Floats, total: Floats) -> tuple[Floats, float]:
    """``G`` as a polynomial in the distance near the end, if one fits to within rounding."""
    potential = values.image / (values.r * values.f)
    noise = values.noise / np.abs(values.r * values.f)
    if not np.all((noise > 1e-150) & (noise < 1e300)):
        return potential, math.inf
    gains = np.diff(total.ravel(), prepend=0.0).reshape(total.shape)
    for reach, degree in product((1.0, 0.1, 0.01), (2, 4, 7)):
        near = fraction <= reach
        basis = np.vander(fraction[near] / reach, degree + 1)
        fit = np.linalg.pinv(basis / noise[near, None])
        model = basis @ (fit @ (potential / noise)[near])
        if np.all(np.abs(model - potential[near]) <= noise[near]):
            potential[near] = model
            doubt = np.linalg.norm(gains[near] @ basis @ fit) + noise[~near] @ gains[~near]
            return potential, float(doubt)
    return potential, math.inf


def _picard(
    mass: Floats, resistance: Floats, potential: Floats, first_mass: float, unit: float
) -> tuple[Floats, Floats]:
    """``v`` and ``w`` as ``[power of lambda/unit, panel, node]``, with ``w`` measured inward."""
    v = np.zeros((_TERMS, *mass.shape))
    v[0] = 1.0
    for _ in range(_TERMS):
        source = potential * v
        source[1:] -= unit * v[:-1]
        w = rule.running_integral(source * mass) + first_mass * source[:, :1, :1]
        v = rule.running_integral(w * resistance)
        v[0] += 1.0
    return v, w
