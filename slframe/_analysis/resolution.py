"""Splitting panels until polynomials describe the coefficients on each."""

from __future__ import annotations

import attrs
import numpy as np

from slframe._analysis import rule
from slframe._analysis.decay import decay_depth
from slframe._analysis.panels import Panels
from slframe._analysis.profile import Band
from slframe._analysis.validity import require_valid
from slframe._arrays import EPS, Floats
from slframe._errors import InputError, Refusal

_TOLERANCE = 1e-9
_MOST_FOLDS = 60.0
_MOST_ADDED = 60_000
_ENDS = np.array([-1.0, 1.0])


@attrs.frozen(eq=False)
class Resolution:
    """Resolved panels, and what it took.

    Attributes:
        samples: ``1/P``, ``Q`` and ``R`` at the rule's nodes.
        suspects: Ranges of ``x`` in which splitting went deep, as at a jump or a pole.
    """

    panels: Panels
    samples: Floats
    suspects: list[tuple[float, float]]


def resolve(panels: Panels, band: Band, binding: tuple[bool, bool]) -> Resolution:
    """Resolve the coefficients, and then split the panels in which solutions die out."""
    found = _resolve_coefficients(panels, band.size)
    suspects = found.suspects
    for _ in range(30):
        depth, folds = decay_depth(found.samples, band.lo, band.hi, binding)
        steep = (depth < 20) & (folds > _MOST_FOLDS)
        if not steep.any():
            break
        if len(found.panels) > len(panels) + 2 * _MOST_ADDED:
            raise Refusal(f"solutions decay too fast to be followed at lambda = {band.lo:.6g}")
        found = _resolve_coefficients(found.panels.split(np.where(steep, 4, 1)), band.size)
        suspects = suspects + found.suspects
    return Resolution(found.panels, found.samples, suspects)


def _resolve_coefficients(panels: Panels, energy: float) -> Resolution:
    """Split until the last Chebyshev coefficients of ``1/P``, ``Q`` and ``R`` are negligible.

    They are judged against the function's own size, against ``energy R`` for ``Q``, and against
    the kinetic term. The nodes include both ends of a panel, so no jump can hide near an edge.
    """
    limit = len(panels) + _MOST_ADDED
    share = np.ones(len(panels))
    pending = np.ones(len(panels), bool)
    samples = np.empty((3, len(panels), rule.SIZE))
    while True:
        values, excess = _examine(panels[pending], share[pending], energy)
        samples[:, pending] = values
        counts = np.ones(len(panels), np.int64)
        # Halving gains about 1e4 where a function is smooth, and little where it is not.
        stubborn = (excess > 1e6) | (share[pending] < 0.2)
        parts = np.where(stubborn, 4, np.where(excess > 5e3, 3, 2))
        counts[pending] = np.where(excess > 1, parts, 1)
        counts[share < 1e-17] = 1
        if counts.max() == 1:
            return Resolution(panels, samples, _suspects(panels, share))
        if counts.sum() > limit:
            where = panels[counts > 1].position(np.zeros(1))
            raise Refusal(
                f"the coefficients are too rough or noisy near x = {np.median(where):.6g} to be "
                "resolved; give measured data as a table, and compute callables in double precision"
            )
        panels = panels.split(counts)
        share, pending = (share / counts).repeat(counts), (counts > 1).repeat(counts)
        samples = samples.repeat(counts, axis=1)


def _examine(panels: Panels, share: Floats, energy: float) -> tuple[Floats, Floats]:
    """The samples of each panel, and its error as a multiple of what is allowed."""
    grain = EPS * (2 + _remoteness(panels))
    nodes = rule.NODES * (1 - np.minimum(16 * grain, 0.01))[:, None]  # just inside any jump
    with np.errstate(all="ignore"):
        P, Q, R = panels.sample(nodes)
        values = np.array([1 / P, Q, R])
    if not (np.isfinite(values).all() and P.min() > 0):
        _reject(panels.position(nodes), P, Q, R, grain)
        values[~np.isfinite(values)] = 0.0
    high, low = values.max(axis=2), values.min(axis=2)
    size = np.maximum(high, -low)
    error = np.abs(values @ rule.TO_COEFFICIENTS[:, -3:]).max(axis=2)
    # What took several splits may be a kink, whose terms fall too slowly for the usual tolerance.
    tolerance = np.where(share < 0.02, _TOLERANCE / 1000, _TOLERANCE)
    allowed = tolerance * size + 64 * grain * (high - low)
    kinetic = 1e-16 * share / np.maximum(low[0], 1e-300)
    allowed[1] += tolerance * energy * size[2] + kinetic
    allowed[2] += kinetic / energy
    return values, (error / (allowed + 1e-300)).max(axis=0)


def _remoteness(panels: Panels) -> Floats:
    """How many widths of a linear panel its points have to count in. This costs them digits."""
    anchors = np.array([abs(side.anchor) for side in panels._sides])[panels._side]
    return (anchors + panels._near) * ~panels.logarithmic / np.abs(panels._length)


def _reject(x: Floats, P: Floats, Q: Floats, R: Floats, grain: Floats) -> None:
    """Raise for bad samples, other than single ones that have hit a singular point."""
    with np.errstate(all="ignore"):
        bad = ~np.isfinite(1 / P + Q + R) | (P < 0)
    wide = (bad.sum(axis=1) > 1) & (grain < 1e-3) | (P < 0).any(axis=1)
    require_valid(x[wide], P[wide], Q[wide], R[wide])
    if wide.any():
        raise InputError(
            f"p vanishes or a coefficient is infinite near x = {x[wide][bad[wide]][0]:.6g}; "
            "shorten the interval so that it ends there"
        )


def _suspects(panels: Panels, share: Floats) -> list[tuple[float, float]]:
    """The narrowest panel of each run of narrow ones, widened by its own width either way."""
    narrow = (((share < 1e-4) & ~panels.logarithmic) | (_remoteness(panels) > 1e10)).nonzero()[0]
    runs = np.split(narrow, np.flatnonzero(np.diff(narrow) > 1) + 1) if len(narrow) else []
    widths, ranges = np.abs(panels._length), []
    for run in runs:
        edges = panels[run[widths[run] <= 1.01 * widths[run].min()]].position(_ENDS)
        width = edges[0, 1] - edges[0, 0]
        ranges.append((float(edges.min() - width), float(edges.max() + width)))
    return ranges
