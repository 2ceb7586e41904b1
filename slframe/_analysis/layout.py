"""The first panels of a stretch between two special points, before any sampling."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import attrs
import numpy as np

from slframe._analysis.panels import Panels
from slframe._analysis.side import Side
from slframe._arrays import EPS, Floats

_LOGARITHMIC_WIDTH = 3.0


@attrs.frozen(eq=False)
class Terminus:
    """One end of a stretch: a distance along a side.

    Attributes:
        graded: The side's anchor is a singular point, towards which panels must shrink.
        infinite: The distance is that of a cut on the way to infinity.
        plain: The coefficients keep their digits here even when measured from elsewhere.
    """

    side: Side
    distance: float = 0.0
    graded: bool = False
    infinite: bool = False
    plain: bool = False

    @property
    def position(self) -> float:
        """Its ``x``."""
        return self.side.anchor + self.side.sign * self.distance


def lay_out(
    left: Terminus,
    right: Terminus,
    breaks: Floats,
    features: Sequence[tuple[float, float]],
    removable: Sequence[float],
    side_at: Callable[[float, int], Side],
) -> list[Panels]:
    """Runs of panels that meet at every break and shrink towards every feature."""
    length = right.position - left.position
    features = [(centre, min(width, length)) for centre, width in features]
    flanks = [c + side * w for c, w in features if w < length / 64 for side in (-2, 2)]
    zones = [_graded_zone(end, length, breaks, flanks, removable) for end in (left, right)]
    lo, hi = (
        end.position if zone is None else end.side.anchor + end.side.sign * zone[-1]
        for end, zone in zip((left, right), zones, strict=True)
    )
    features += [
        (end.side.anchor, abs(edge - end.side.anchor) / 4)
        for end, edge in ((left, lo), (right, hi))
        if end.graded
    ]
    anchors = _anchors(left, right, removable, features, lo, hi)
    handovers = [(a + b) / 2 for a, b in pairwise(anchors)]
    stops = sorted({lo, hi, *(x for x in (*anchors, *handovers) if lo < x < hi)})
    edges = np.array(stops)
    if len(breaks):
        edges = np.union1d(edges, breaks[(breaks > lo) & (breaks < hi)])
    edges = _shrink_towards(edges, features, (hi - lo) / 1.5)

    runs = []
    for a, b in pairwise(stops):
        middle = (a + b) / 2
        anchor = min(anchors, key=lambda candidate: abs(candidate - middle))
        side = side_at(anchor, 1 if middle > anchor else -1)
        within = edges[edges.searchsorted(a) : edges.searchsorted(b, "right")]
        if len(distances := sorted(set(side.distance(within).tolist()))) > 1:
            runs.append(Panels._between(side, np.array(distances)))
    before, after = (
        [] if zone is None else [Panels._between(end.side, zone, logarithmic=True)]
        for end, zone in zip((left, right), zones, strict=True)
    )
    return [*before, *runs, *after]


def _graded_zone(
    end: Terminus, length: float, breaks: Floats, flanks: list[float], removable: Sequence[float]
) -> Floats | None:
    """The edges of the logarithmic panels next to a singular point, as distances."""
    if not end.graded:
        return None
    side = end.side
    halfway = [(point + side.anchor) / 2 for point in removable]
    ahead = side.distance(np.concatenate([breaks, flanks, halfway]))
    ahead = ahead[ahead > max(1e3 * EPS * abs(side.anchor), 1e-9 * length)]
    outer = min(length / 16, float(ahead.min(initial=math.inf)))
    outer = side.sign * ((side.anchor + side.sign * outer) - side.anchor)  # so that x is exact
    if outer < 1.5 * end.distance:
        return None
    depth = math.log(outer / end.distance)
    count = math.ceil(depth / _LOGARITHMIC_WIDTH)
    zone = outer * np.exp(np.arange(-count, 1) * (depth / count))
    zone[0] = end.distance
    return zone


def _anchors(
    left: Terminus,
    right: Terminus,
    removable: Sequence[float],
    features: Sequence[tuple[float, float]],
    lo: float,
    hi: float,
) -> list[float]:
    """The points from which distances are measured, so that they keep their digits."""
    anchors = {left.side.anchor}
    if not right.plain:
        anchors.add(right.side.anchor)
    anchors.update(point for point in removable if lo < point < hi)
    for centre, width in features:
        if lo < centre < hi and min(abs(centre - anchor) for anchor in anchors) > 100 * width:
            anchors.add(centre)
    return sorted(anchors)


def _shrink_towards(
    edges: Floats, features: Sequence[tuple[float, float]], widest: float
) -> Floats:
    """Halve panels until none is much wider than its distance from a feature."""
    least = 1e-130 * widest
    slack = [(centre, 6 * max(width, 64 * EPS * abs(centre) + least)) for centre, width in features]

    def cuts(a: float, b: float, near: list[tuple[float, float]]) -> list[float]:
        near = [(c, room) for c, room in near if b - a > room + 3 * max(a - c, c - b, 0.0)]
        if not near and b - a <= widest:
            return []
        middle = (a + b) / 2
        return [*cuts(a, middle, near), middle, *cuts(middle, b, near)]

    narrowest = min([widest, *(room for _, room in slack)])
    wide = [(a, b) for a, b in pairwise(edges.tolist()) if b - a > narrowest]
    added = [cut for a, b in wide for cut in cuts(a, b, slack)]
    return np.sort(np.concatenate([edges, added])) if added else edges
