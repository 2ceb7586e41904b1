"""The start where waves come too fast towards an end to be followed one by one.

The solution is ``Re exp(int eta)`` for the smooth solution of Riccati's equation
``eta' + eta^2 = barrier - lambda weight``. The bracket function ``f`` solves the equation for one
value ``G`` of lambda, so only the phase gained on ``f`` beyond the cut has to be found.
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from slframe._analysis import rule
from slframe._analysis.gauge import Gauge
from slframe._analysis.start import Cut, Start
from slframe._analysis.tail import Tail
from slframe._arrays import EPS, Floats, Integers, Numbers

_ITERATIONS = 9


@attrs.frozen(eq=False)
class _Riccati:
    """The tail beyond a cut, on panels in ``tau`` that run towards the end."""

    edges: Floats  # distances
    spans: Floats  # dtau/dt
    weight: Floats
    slope: Floats
    reference: float  # G
    eta: Numbers  # at lambda = G

    def shift(self, energies: Floats) -> Numbers:
        """``z = eta(lambda) - eta(G)`` from ``z' + (2 eta + z) z = (G - lambda) weight``."""
        source = (self.reference - energies)[..., None, None] * self.weight
        z = source / (2 * self.eta)
        for _ in range(_ITERATIONS):
            z = (source - z @ rule.DERIVATIVE / self.spans) / (2 * self.eta + z)
        return z

    def gain(self, z: Numbers) -> Floats:
        """``int Im z`` from the cut to the end, geometric past the last panel."""
        last = z.imag[..., -1, :]
        rate = np.log(np.abs(self.weight / self.eta)[-1, [0, -1]]) @ [1, -1] / self.spans[-1, 0] / 2
        return rule.running_integral(z.imag * self.spans)[..., -1, -1] + last[..., -1] / rate


@attrs.frozen(eq=False)
class _RiccatiStart(Start):
    """A start whose phase follows lambda."""

    tail: Tail
    riccati: _Riccati
    phase: float  # of f at the cut, in [0, pi]
    conductance: float  # p dtau/dx at the cut

    def __call__(self, energies: Floats) -> tuple[Floats, Floats, Integers]:
        z = self.riccati.shift(np.asarray(energies, float))
        phase = self.phase - self.riccati.gain(z)
        eta = self.riccati.eta[0, 0] + z[..., 0, 0]
        u = np.sin(phase)
        growth = (eta.real - self.riccati.slope[0, 0]) * u + eta.imag * np.cos(phase)
        return u, self.conductance * growth, self.turns - np.floor(phase / np.pi).astype(np.int64)


def riccati_cut(tail: Tail, gauge: Gauge, at: int, turns: int) -> Cut:
    """The cut at a sample of the tail, given the turns that ``f`` makes up to there."""
    side = tail.ray.side
    edges = _riccati_edges(tail, at)
    spans = np.abs(np.diff(np.log(edges)))[:, None] / 2
    distance = edges[:-1, None] * (edges[1:] / edges[:-1])[:, None] ** ((rule.NODES + 1) / 2)
    p, q, r = side.sample(distance)
    slope = np.log(p / p[:, :1]) @ rule.DERIVATIVE / spans / 2 - tail.outward / 2
    weight = r / p * distance**2
    barrier = q / p * distance**2 + slope**2 + (slope - slope[:, :1]) @ rule.DERIVATIVE / spans

    reference, doubt = _reference(gauge, distance[0])
    height = barrier - reference * weight
    eta = 1j * np.sqrt(-height + 0j)
    for _ in range(_ITERATIONS):
        eta = 1j * np.sqrt(eta @ rule.DERIVATIVE / spans - height)
    riccati = _Riccati(edges, spans, weight, slope, reference, eta)

    cut = float(edges[0])
    here = gauge(edges[:1])
    to_tau = -tail.direction / cut  # dtau/dx
    cosine = (here.slope[0] / to_tau - (eta[0, 0].real - slope[0, 0]) * here.f[0]) / eta[0, 0].imag
    phase = math.atan2(abs(here.f[0]), cosine * math.copysign(1.0, here.f[0]))

    def beyond(energy: float, x: Floats) -> tuple[Floats, Floats]:
        z = riccati.shift(np.array(energy))
        rate = eta + z - slope
        tau, marks = (tail.outward * np.log(d / cut) for d in (side.distance(x), edges))
        index = np.clip(np.searchsorted(marks, tau) - 1, 0, len(spans) - 1)
        t = np.clip((tau - marks[index]) / spans[index, 0] - 1, -1.0, 1.0)
        exponent = rule.interpolate(rule.running_integral(rate * spans)[index], t)
        wave = np.exp(exponent + 1j * (phase - riccati.gain(z)))
        to_x = -tail.direction / side.distance(x)
        return wave.imag, (wave * rule.interpolate(rate[index], t)).imag * to_x

    start = _RiccatiStart(
        np.empty(0),
        np.empty(0),
        tail,
        riccati,
        phase,
        float(here.p[0] * to_tau),
        unit=float(abs(eta[0, 0]) / weight[0, 0]),
        turns=turns,
        beyond=beyond,
    )
    slip = abs(float(riccati.gain(riccati.shift(np.array(reference + doubt)))))
    return Cut(cut, start, 16 * slip + 2 * EPS * float(abs(eta[0, 0])))


def _riccati_edges(tail: Tail, at: int) -> Floats:
    """Distances from a cut to where lambda has no more say, a factor e or so apart in all."""
    distance, barrier, weight = (
        np.abs(tail.ordered(values)[at:])
        for values in (tail.ray.distance, tail.ray.barrier, tail.ray.weight)
    )
    with np.errstate(all="ignore"):
        sway = weight / np.sqrt(barrier)
        count = min(int(np.sum(sway > 1e-18 * sway[0])) + 1, int(np.sum(sway > 0)))
        logs = np.log([distance, np.sqrt(barrier), sway])[:, :count]
    progress = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(logs)).max(axis=0))])
    marks = np.linspace(0, progress[-1], math.ceil(progress[-1]) + 1)
    return distance[0] * np.exp(np.interp(marks, progress, logs[0] - logs[0, 0]))


def _reference(gauge: Gauge, distance: Floats) -> tuple[float, float]:
    """The least-squares ``G`` in ``L f = G r f`` over a panel, and the scatter about it."""
    values = gauge(distance)
    basis = values.r * values.f / values.noise
    target = values.image / values.noise
    reference = float(basis @ target / (basis @ basis))
    # The noise of a callable is only an upper limit, under which a real misfit could hide.
    rounding = 2e-3 if gauge.opaque else 1.0
    misfit = max(float(np.linalg.norm(target - reference * basis)) - rounding, 0.0)
    scatter = misfit / np.linalg.norm(basis)
    return reference, 2 * float(scatter)
