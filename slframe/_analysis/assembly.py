"""Putting a domain together from cuts and panels."""

from __future__ import annotations

import math
from itertools import pairwise

import attrs

from slframe._analysis.cuts import (
    DIRICHLET,
    integrable_cut,
    integrable_gap,
    negligible,
    principal_cut,
)
from slframe._analysis.end import End
from slframe._analysis.gauge import Gauge
from slframe._analysis.geography import Geography
from slframe._analysis.interior import principal_value_gap
from slframe._analysis.layout import Terminus, lay_out
from slframe._analysis.oscillation import oscillatory_cut
from slframe._analysis.panels import Panels
from slframe._analysis.profile import Band
from slframe._analysis.series import series_cut
from slframe._analysis.start import Cut, Start
from slframe._errors import Refusal
from slframe._problem.conditions import Bracket, Robin


def assemble(
    geography: Geography, left: End, right: End, band: Band, level: int
) -> tuple[Panels, Start, Start, float]:
    """The unresolved panels between two ends, the two starts, and the error that cuts leave."""
    error = negligible(level)
    points = [point for point in geography.points if left.position <= point <= right.position]
    cuts = {
        (end.position, end.direction): _cut_end(geography, end, band, error)
        for end in (left, right)
    }
    for point in points[1:-1]:
        cuts[point, -1], cuts[point, 1] = _cut_joint(geography, point, band, error)

    runs = []
    for a, b in pairwise(points):
        lo, hi = (_terminus(geography, *key, cuts[key]) for key in ((a, 1), (b, -1)))
        lo, hi = _uncrossed(lo, hi)
        breaks = geography.breaks(lo.position, hi.position)
        features = list(geography.features)
        for end in (end for end in (lo, hi) if end.infinite):  # panels grow towards infinity
            profile = geography.profile(geography.ray(end.side.anchor, end.side.sign))
            features.append((end.side.anchor, profile.bulk(band)))
        runs += lay_out(lo, hi, breaks, features, geography.removable, geography.side)
    uncertainty = sum(cut.uncertainty for cut in cuts.values())
    if not runs:
        raise Refusal(f"x has too few digits to follow the coefficients near {points[0]:.6g}")
    panels = Panels._joined(runs)
    uncertainty += max(side.bias for side in panels._sides)
    return panels, cuts[points[0], 1].start, cuts[points[-1], -1].start, uncertainty


def _cut_end(geography: Geography, end: End, band: Band, error: float) -> Cut:
    condition = end.condition
    if end.smooth and isinstance(condition, Robin):
        return Cut(0.0, Start._of(condition))
    tail = geography.tail(end.position, end.direction)
    profile = geography.profile(tail.ray)
    if isinstance(condition, Robin):
        return integrable_cut(tail, profile, condition, band, error)
    if not isinstance(condition, Bracket):
        return principal_cut(tail, profile, band, error)
    gauge = Gauge(tail.ray.side, condition.function)
    if end.kind == "lco":
        return oscillatory_cut(tail, gauge, band, error)
    inner = profile.inner_limit(band, tail.infinite)
    if math.isfinite(tail.ray.reach):
        far = geography.neighbour(end.position, end.direction)
        inner = tail.ray.reach * (0.9 if geography.smooth(far, -end.direction) else 0.4)
    if not tail.infinite:
        side = tail.ray.side
        obstacles = [*geography.breaks(*sorted((side.anchor, side.anchor + side.sign * inner)))]
        obstacles += [centre for centre, width in geography.features if width < inner / 4]
        ahead = (side.sign * (obstacle - side.anchor) / 2 for obstacle in obstacles)
        inner = min([inner, *(distance for distance in ahead if distance > 0)])
    return series_cut(tail, gauge, band, inner)


def _cut_joint(geography: Geography, point: float, band: Band, error: float) -> tuple[Cut, Cut]:
    """The gaps on the two sides of an interior point across which solutions continue."""
    rough = [sign for sign in (-1, 1) if not geography.smooth(point, sign)]
    tails = {sign: geography.tail(point, sign) for sign in rough}
    profiles = {sign: geography.profile(tail.ray) for sign, tail in tails.items()}
    if not all(tail.integrable for tail in tails.values()):
        bulk = min(profile.inner_limit(band, False) for profile in profiles.values())
        before, after = geography.tail(point, -1), geography.tail(point, 1)
        gap, uncertainty = principal_value_gap(before, after, bulk)
        return Cut(gap, DIRICHLET, uncertainty), Cut(gap, DIRICHLET)
    cuts = dict.fromkeys((-1, 1), Cut(0.0, DIRICHLET))
    for sign, tail in tails.items():
        at, uncertainty = integrable_gap(tail, profiles[sign], band, error)
        cuts[sign] = Cut(float(tail.ordered(tail.ray.distance)[at]), DIRICHLET, uncertainty)
    return cuts[-1], cuts[1]


def _terminus(geography: Geography, point: float, sign: int, cut: Cut) -> Terminus:
    if math.isinf(point):
        return Terminus(geography.tail(point, sign).ray.side, cut.distance, infinite=True)
    graded, plain = not geography.smooth(point, sign), (point, sign) in geography.plain
    return Terminus(geography.side(point, sign), cut.distance, graded, plain=plain)


def _uncrossed(lo: Terminus, hi: Terminus) -> tuple[Terminus, Terminus]:
    """On a half line, keep the far cut beyond the near one. Moving it outward does no harm."""
    if hi.infinite and hi.distance < 1.000001 * lo.distance:
        return lo, attrs.evolve(hi, distance=2 * lo.distance)
    if lo.infinite and lo.distance < 1.000001 * hi.distance:
        return attrs.evolve(lo, distance=2 * hi.distance), hi
    return lo, hi
