"""Everything that is known of a problem before a method runs."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from slframe._analysis.admissible import admit, rough_end, smooth_end
from slframe._analysis.assembly import assemble
from slframe._analysis.domain import Domain
from slframe._analysis.end import Condition, End
from slframe._analysis.geography import Geography
from slframe._analysis.limits import Limit
from slframe._analysis.probing import blind_spot, pinpoint
from slframe._analysis.profile import Band
from slframe._analysis.resolution import resolve
from slframe._analysis.semiclassical import PhaseIntegral
from slframe._analysis.smoothness import Survey, survey
from slframe._analysis.tail import Tail
from slframe._analysis.weight import weight_signs
from slframe._analysis.well import well_depth
from slframe._arrays import Floats
from slframe._errors import InputError, Refusal
from slframe._problem.conditions import Bracket, Robin

if TYPE_CHECKING:
    from slframe._problem.problem import Problem

_INDEFINITE = "r is negative on a narrow range near x = {:.6g}; list that place in breakpoints"


class Analysis:
    """The ends of a problem, the places to look out for, and the outline of its spectrum.

    Making one raises ``InputError`` for a problem that is not a self-adjoint Sturm-Liouville
    problem, so a method never sees such a problem.

    Attributes:
        ends: The left and the right end.
        definite: ``r`` is positive inside the interval, but for isolated zeros.
        bounded_below: The spectrum has a lowest member.
    """

    def __init__(self, problem: Problem, lenient: bool = False) -> None:
        self._problem = problem
        self._lenient = lenient  # a condition that an end does not admit only gets a note
        self._admissible = True
        self._domains: dict[tuple[float, float, int], list[Domain]] = {}
        self._geography = Geography(problem)
        suspicious = self._describe()
        if (suspicious or self._geography.opaque) and self._admissible:
            self._search_by_samples()

    @property
    def features(self) -> tuple[tuple[float, float], ...]:
        """The centre and width of each place where the coefficients may vary quickly."""
        return self._geography.features

    @property
    def weak_points(self) -> tuple[float, ...]:
        """The interior points where a coefficient is singular but integrable."""
        return self._geography.weak_points

    @property
    def smooth(self) -> bool:
        """Whether both ends are smooth and no point inside is singular. There may be breaks."""
        return self.ends[0].smooth and self.ends[1].smooth and len(self._geography.points) == 2

    @property
    def continuous_from(self) -> float | None:
        """Where the continuous spectrum starts. ``None`` if there is none or it is not known."""
        known = self._threshold.doubt == 0 and self._threshold.value < math.inf
        return self._threshold.value if known else None

    @cached_property
    def energy_scale(self) -> float:
        """The rough spacing of the eigenvalues nearest to zero, or else of the lowest ones."""
        if any(tail.infinite and tail.kind == "lco" for tail in self._tails):
            return self._depth()
        at_zero = self._phase.phase(0.0) / math.pi - 0.5 if self._ceiling > 0 else 0.0
        index = max(at_zero - 0.5, 0.0)
        level = self.estimate(index)
        spacing = self.estimate(index + 1) - level
        if not 1e-13 * abs(level) < spacing < math.inf:
            return self._depth()
        return spacing

    def breaks(self, lo: float, hi: float) -> Floats:
        """All known jumps, kinks, knots and hints strictly inside a finite range, ascending."""
        return self._geography.breaks(lo, hi)

    def estimate(self, index: float) -> float:
        """A rough eigenvalue from the phase integral, at most the start of the continuum."""
        if self._indefinite and index < -0.5:
            mirrored = PhaseIntegral.over(self._geography.profiles(), -1, 0.0)
            return -mirrored.energy((-index - 0.5) * math.pi)
        whole_line = math.isinf(self.ends[0].position) and math.isinf(self.ends[1].position)
        lead = 0.0 if whole_line else 0.5 if self._plain_phase is None else 0.7
        phase = max(index + lead, 0.1 * 2 ** min(index, 0)) * math.pi
        return min(self._phase.energy(float(phase)), self._ceiling)

    def domain(self, lo: float, hi: float, level: int = 0) -> Domain:
        """The problem made regular for lambda from ``lo`` to ``hi``. Cuts recede with ``level``.

        Raises:
            Refusal: If interior points decouple the problem, or ``hi`` is too close to the
                continuous spectrum.
        """
        if len(self._parts) > 1:
            raise Refusal(
                "the problem falls apart at an interior Friedrichs point; "
                "the methods prufer and regularized solve the sides separately"
            )
        return self._domains_for(lo, hi, level)[0]

    def _domains_for(self, lo: float, hi: float, level: int = 0) -> list[Domain]:
        """A domain for each of the parts that interior Friedrichs points decouple."""
        if hi > self._ceiling:
            raise Refusal(f"lambda = {hi:g} may lie in the continuous spectrum")
        key = (lo, hi, 0 if self.smooth else level)
        while key not in self._domains:
            domains, suspects = self._build(*key)
            poles = [point for point, unbounded in self._pinpoint(suspects) if unbounded]
            if poles and len(self._geography.found) < 200:
                self._reconsider(poles)
            else:
                self._domains[key] = domains
        return self._domains[key]

    def _build(
        self, lo: float, hi: float, level: int
    ) -> tuple[list[Domain], list[tuple[float, float]]]:
        size = max(abs(lo), abs(hi))
        if not (self.smooth and size > 0):
            size = max(size, min(self.energy_scale, self._ceiling - lo or math.inf))
        domains, suspects, band = [], [], Band(lo, hi, size)
        for ends in self._parts:
            panels, left, right, error = assemble(self._geography, *ends, band, level)
            coupled = self._problem.coupled is not None
            binding = (coupled or left._binds(1), coupled or right._binds(-1))
            resolved = resolve(panels, band, binding)
            negative = (resolved.samples[2] < 0).any(axis=1)
            if negative.any() and not self._indefinite:
                raise Refusal(
                    _INDEFINITE.format(resolved.panels[negative].position(np.zeros(1))[0, 0])
                )
            domain = Domain(resolved.panels, left, right, error, resolved.samples, binding)
            domains.append(domain._trimmed(lo, hi, level))
            suspects += resolved.suspects
        return domains, suspects

    def _describe(self) -> bool:
        """Classify the ends and read the signs. True if ``p`` comes close to zero inside."""
        problem, geography = self._problem, self._geography
        a, b = problem.interval
        self._notes = [blind_spot(problem)] if geography.opaque else []
        self._tails: list[Tail] = []
        dips = False
        if math.isfinite(b - a):
            plain = geography.harmless and problem.p.constant is not None
            if plain or self._survey.left_smooth:
                geography.declare_smooth(a, 1)
            if plain or self._survey.right_smooth:
                geography.declare_smooth(b, -1)
            dips = problem.p.constant is None and _dips(self._survey.samples[0])
        elif problem.p.constant is None:
            dips = any(
                _dips(ray.p) for ray in (geography.tail(a, 1).ray, geography.tail(b, -1).ray)
            )

        cuts = [point.at for point in problem.interior if point.condition == "friedrichs"]
        ends = [self._end(a, 1, problem.left)]
        ends += [self._end(cut, sign, "friedrichs") for cut in cuts for sign in (-1, 1)]
        ends.append(self._end(b, -1, problem.right))
        self.ends: tuple[End, End] = (ends[0], ends[-1])
        self._parts = list(zip(ends[::2], ends[1::2], strict=True))
        if problem.coupled is not None:
            self._check_coupling()

        sampled = math.isfinite(b - a) and problem.r.constant is None
        surveyed = self._survey.samples[2] if sampled else None
        self._indefinite, vanishes = weight_signs(geography, surveyed)
        self.definite = not (self._indefinite or vanishes)
        self._threshold = min(
            (tail.threshold for tail in self._tails), key=_lower_bound, default=Limit(math.inf)
        )
        self._ceiling = _lower_bound(self._threshold)  # all below this is discrete
        self._oscillatory = any(end.kind == "lco" for end in ends)
        self.bounded_below = not (
            self._indefinite or self._oscillatory or self._threshold.value == -math.inf
        )
        return dips

    def _end(self, position: float, sign: int, condition: Condition) -> End:
        geography = self._geography
        if geography.smooth(position, sign):
            length = geography.room(position, sign) if isinstance(condition, Bracket) else 0.0
            return smooth_end(geography.side(position, sign), condition, length)
        self._tails.append(geography.tail(position, sign))
        try:
            condition, notes = admit(self._tails[-1], condition)
        except InputError as error:
            if not self._lenient:
                raise
            notes, self._admissible = [f"{str(error)[0].upper()}{str(error)[1:]}."], False
        self._notes += notes
        return rough_end(self._tails[-1], condition)

    def _check_coupling(self) -> None:
        """Coupled conditions need regular ends, where solutions are followed to the very end."""
        if len(self._parts) > 1:
            raise Refusal(
                "coupled conditions with an interior Friedrichs point are not supported; shift "
                "the interval to start at that point, and drop the coupling"
            )
        for end in self.ends:
            if end.kind != "regular":
                raise InputError(
                    f"coupled conditions need u and p u' at both ends, and x = {end.position:g} "
                    "is singular; leave coupled out to get the Friedrichs condition there"
                )
        left, right = (
            end if end.smooth else self._end(end.position, end.direction, Robin(0.0, 1.0))
            for end in self.ends
        )
        self._parts = [(left, right)]

    def _search_by_samples(self) -> None:
        """Resolve the bulk once, so that jumps and poles are known before any method runs."""
        if not self._ceiling > -math.inf:
            return
        lo, hi = self.estimate(0), self.estimate(10)
        if hi >= self._ceiling:
            lo = hi = self._ceiling - self.energy_scale / 16
        try:
            _, suspects = self._build(min(lo, hi), hi, 0)
        except Refusal:
            return  # a method that needs the panels gives this reason itself
        if points := [point for point, _ in self._pinpoint(suspects)]:
            self._reconsider(points)

    def _pinpoint(self, suspects: list[tuple[float, float]]) -> list[tuple[float, bool]]:
        found = [pinpoint(self._problem, *suspect) for suspect in suspects]
        (a, b), declared = self._problem.interval, (point.at for point in self._problem.interior)
        known = (*declared, *self.weak_points, *self._geography.found)
        return [
            (point, unbounded) for point, unbounded in found if a < point < b and point not in known
        ]

    def _reconsider(self, points: list[float]) -> None:
        self._geography = Geography(self._problem, (*self._geography.found, *points))
        self._domains.clear()
        for stale in ("_phase", "_plain_phase"):
            vars(self).pop(stale, None)
        self._describe()

    @cached_property
    def _survey(self) -> Survey:
        return survey(self._problem)

    @cached_property
    def _plain_phase(self) -> PhaseIntegral | None:
        """The quicker integral over the survey, if that shows the lowest well clearly."""
        a, b = self._problem.interval
        if not (self.smooth and self.definite) or any(w < (b - a) / 100 for _, w in self.features):
            return None
        plain = PhaseIntegral.evenly(self._survey.samples, b - a)
        clear = len(plain.potential) > 3 and plain.phase(plain.potential[3]) < math.pi
        return plain if clear and not self._geography.opaque else None

    @cached_property
    def _phase(self) -> PhaseIntegral:
        if self._plain_phase is not None:
            return self._plain_phase
        floor = -math.inf if self.bounded_below else min(0.0, self._ceiling)
        return PhaseIntegral.over(self._geography.profiles(), 1, floor)

    def _depth(self) -> float:
        return well_depth(self._geography, self.ends, self._ceiling, self._oscillatory)


def _lower_bound(limit: Limit) -> float:
    return -math.inf if math.isnan(limit.value) else limit.value - limit.doubt


def _dips(p: Floats) -> bool:
    """Whether ``p`` has a sharp local minimum, as next to a zero."""
    inner = p[2:-2]
    return bool(np.any((inner < 0.7 * p[:-4]) & (inner < 0.7 * p[4:])))
