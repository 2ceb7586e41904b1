"""Samples of the coefficients at geometrically spaced distances from a point."""

from __future__ import annotations

import math
from functools import cache

import attrs
import numpy as np

from slframe._analysis.side import Side
from slframe._analysis.validity import require_usable
from slframe._arrays import Flags, Floats

PER_OCTAVE = 4
STEP = math.log(2) / PER_OCTAVE
FULL_DEPTH = 320  # octaves: about 1e96

_MARGIN = 4
_FIRST = np.array([1 / 280, -4 / 105, 1 / 5, -4 / 5, 0, 4 / 5, -1 / 5, 4 / 105, -1 / 280])
_SECOND = np.array([-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9]) / 5040


@attrs.frozen(eq=False)
class Ray:
    """The equation in normal form, ``y'' = (barrier - lambda weight) y``, against ``log d``.

    Here ``u = y / sqrt(p/d)``, and with ``slope = (log(p/d))' / 2``::

        barrier = q d^2/p + slope^2 + slope',    weight = r d^2/p

    A power of the distance becomes an exponential, so a regular singular point becomes an
    equation with constant coefficients.

    Attributes:
        distance: Ascending, ``PER_OCTAVE`` to a factor of 2.
        noise: A bound on the error in ``barrier``.
        spans: Whether the samples reach as near, and as far, as was asked. Overflow and
            underflow may end them sooner.
    """

    side: Side
    distance: Floats
    p: Floats
    potential: Floats  # q d^2/p
    slope: Floats
    barrier: Floats
    weight: Floats
    noise: Floats
    spans: tuple[bool, bool]
    reach: float

    def normal_form(self, distance: Floats) -> tuple[Floats, Floats]:
        """The barrier and the weight between the samples. What ``p`` adds is interpolated."""
        p, q, r = self.side.sample(distance)
        geometry: Floats | float = 0.25
        if self.side.problem.p.constant is None:
            geometry = np.interp(distance, self.distance, self.barrier - self.potential)
        with np.errstate(all="ignore"):
            return q / p * distance**2 + geometry, r / p * distance**2


def sample_ray(side: Side, reach: float, depth: int = FULL_DEPTH) -> Ray:
    """Sample from ``depth`` octaves below ``reach`` up to it, or as far both ways if infinite."""
    finite = math.isfinite(reach)
    # The margin ends just short of the reach. No sample is a round number, where 0/0 may lurk.
    top = 0.4750137 * reach if finite else 0.9873121
    distance = top * _ladder(depth, 0 if finite else depth)
    p, q, r = side.sample(distance)
    with np.errstate(all="ignore"):
        potential, weight = q / p * distance * distance, r / p * distance * distance
        usable = (p > 1e-290) & (p < 1e290) & (np.abs(potential) + np.abs(weight) < 1e290)
    first, last = _longest_run(usable)
    if last - first < len(usable):
        plain = (distance > 1e-30 * top) & (distance < 1e30 * top)
        require_usable(side, distance[plain], p[plain], q[plain], r[plain], last - first > 22)
    kept = slice(first + _MARGIN, last - _MARGIN)
    if side.problem.p.constant is None:
        slope, curvature, blur = _log_derivatives(p[first:last])
        noise = side.rounding * (np.abs(potential[kept]) + slope**2)
        noise += (1 + np.abs(slope)) * (50 * side.rounding + blur)
        barrier = potential[kept] + slope**2 + curvature
    else:
        slope = np.full(len(p[kept]), -0.5)
        noise = side.rounding * (np.abs(potential[kept]) + 0.25)
        barrier = potential[kept] + 0.25
    spans = (first == 0, last == len(usable))
    distance, p, potential, weight = (v[kept] for v in (distance, p, potential, weight))
    return Ray(side, distance, p, potential, slope, barrier, weight, noise, spans, reach)


@cache
def _ladder(below: int, above: int) -> Floats:
    ranks = np.arange(-below * PER_OCTAVE, above * PER_OCTAVE + _MARGIN + 1)
    octaves, quarters = np.divmod(ranks, PER_OCTAVE)
    return np.ldexp(np.exp2(quarters / PER_OCTAVE), octaves)


def _longest_run(flags: Flags) -> tuple[int, int]:
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    changes = (padded[1:] != padded[:-1]).nonzero()[0]
    if not len(changes):
        return 0, 0
    best = int(np.argmax(changes[1::2] - changes[::2]))
    return int(changes[2 * best]), int(changes[2 * best + 1])


def _log_derivatives(p: Floats) -> tuple[Floats, Floats, Floats]:
    """Half the first and second derivatives of ``log(p/d)`` in ``log d``, and their blur.

    Central differences of order 8 (Fornberg, Math. Comp. 51 (1988) 699-706), applied to the
    logarithms of ratios, which keep their digits where ``log p`` is large.
    """
    with np.errstate(all="ignore"):
        rises = np.log(p[1:] / p[:-1]) / 2
    slope, curvature = (
        np.correlate(rises, -np.cumsum(stencil)[:-1]) for stencil in (_FIRST, _SECOND)
    )
    blur = np.abs(np.diff(rises, 7)) / (500 * STEP**2)
    return slope / STEP - 0.5, curvature / STEP**2, blur
