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
    """

    side: Side
    distance: float = 0.0
    graded: bool = False
    infinite: bool = False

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
    obstacles = np.append(breaks, [(c - 2 * w, c + 2 * w) for c, w in features if w < length / 64])
    zones = [
        _graded_zone(end, length, np.append(obstacles, np.add(removable, end.side.anchor) / 2))
        for end in (left, right)
    ]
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
    edges = np.union1d(stops, breaks[(breaks > lo) & (breaks < hi)])
    edges = _shrink_towards(edges, features, (hi - lo) / 1.5)

    runs = []
    for a, b in pairwise(stops):
        middle = (a + b) / 2
        anchor = min(anchors, key=lambda candidate: abs(candidate - middle))
        side = side_at(anchor, 1 if middle > anchor else -1)
        within = edges[(edges >= a) & (edges <= b)]
        if len(distances := np.unique(side.distance(within))) > 1:
            runs.append(Panels._between(side, distances))
    before, after = (
        [] if zone is None else [Panels._between(end.side, zone, logarithmic=True)]
        for end, zone in zip((left, right), zones, strict=True)
    )
    return [*before, *runs, *after]


def _graded_zone(end: Terminus, length: float, obstacles: Floats) -> Floats | None:
    """The edges of the logarithmic panels next to a singular point, as distances."""
    if not end.graded:
        return None
    side = end.side
    ahead = side.distance(obstacles)
    ahead = ahead[ahead > max(1e3 * EPS * abs(side.anchor), 1e-9 * length)]
    outer = min(length / 16, float(ahead.min(initial=math.inf)))
    outer = side.sign * ((side.anchor + side.sign * outer) - side.anchor)  # so that x is exact
    if outer < 1.5 * end.distance:
        return None
    depth = math.log(outer / end.distance)
    zone = outer * np.exp(np.linspace(-depth, 0, math.ceil(depth / _LOGARITHMIC_WIDTH) + 1))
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
    if right.graded or right.infinite or right.side.anchor in removable:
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
    centres, widths = np.array([*features, (0.0, math.inf)]).T
    widths = np.maximum(widths, 64 * EPS * np.abs(centres) + 1e-30 * widest)
    while True:
        gaps = np.maximum(np.maximum(edges[:-1, None] - centres, centres - edges[1:, None]), 0.0)
        allowed = np.minimum((6 * widths + 3 * gaps).min(axis=1), widest)
        wide = np.flatnonzero(np.diff(edges) > allowed)
        if not len(wide):
            return edges
        edges = np.insert(edges, wide + 1, (edges[wide] + edges[wide + 1]) / 2)
