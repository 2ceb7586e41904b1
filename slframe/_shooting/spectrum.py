"""Which eigenvalues exist, and between which bounds they lie."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Literal

import numpy as np

from slframe._analysis.analysis import Analysis
from slframe._arrays import EPS, Integers
from slframe._errors import Refusal
from slframe._shooting.chain import Chain
from slframe._shooting.counter import Counter
from slframe._shooting.magnus import Steps
from slframe._shooting.mesh import cell_counts, cells_of

_MOST_SEARCHES = 80
_RESONANCE = 1e-9


class Spectrum:
    """Answers about the spectrum of an analysed problem, from the oscillation count.

    A spectrum with no lowest member is numbered both ways from a reference. At an oscillatory
    end, index 0 is the first eigenvalue from 0 upward, or from one energy scale below the
    continuum if that starts at or below 0. If ``r`` changes sign, the branch that tends to plus
    infinity starts at 0 and the other at -1.
    """

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self._meshes: dict[tuple[float, float], list[Integers]] = {}
        self._chains: dict[tuple[float, float], tuple[Chain, ...]] = {}
        self._seen: list[tuple[float, int]] = []

    def counter(self, lo: float, hi: float, level: int = 0) -> Counter:
        """The count for lambda from ``lo`` to ``hi``. Each level halves the steps."""
        offset, pivot = self._numbering
        return Counter(self._chains_for(lo, hi, level), offset, pivot)

    def count(self, energy: float, level: int = 0) -> int:
        """The index of the first eigenvalue above a lambda."""
        found = int(self.counter(energy, energy, level)(np.array([energy]))[0][0])
        self._seen.append((energy, found))
        return found

    def bounds(self, first: int, last: int) -> tuple[float, float]:
        """A range of lambda that holds the eigenvalues from one index to another."""
        ceiling = self.analysis._ceiling
        (lo, hi), rise = self._guess(first, last), 0.0
        for _ in range(_MOST_SEARCHES):
            if not lo < hi < ceiling - 8 * EPS * abs(hi):
                break
            width = hi - lo
            margin = 1e-4 * min(
                width, ceiling - hi, abs(hi) + 1e-3 * width
            )  # finer meshes move the eigenvalues a little
            below, above = self.counter(lo, hi)(np.array([lo + margin, hi - margin]))[0]
            if below <= first and above > last:
                return lo, hi
            rise = min(2 * width, 4 * rise or self._spacing(last))
            higher = min(hi + rise, hi + (ceiling - hi) * 15 / 16)
            if below > last:
                lo, hi = lo - 4 * width, lo + 3 * margin
            elif above <= first:
                lo, hi = hi - 3 * margin, higher
            else:
                lo, hi = lo - 2 * width * (below > first), higher if above <= last else hi
        raise Refusal(
            f"eigenvalue {last} cannot be located in double precision: it is too close to the "
            "continuous spectrum, or too large"
        )

    @cached_property
    def total(self) -> int | Literal["infinite"] | None:
        """The number of eigenvalues below the continuous spectrum, if that can be told."""
        analysis = self.analysis
        threshold = analysis._threshold
        if threshold.value == -math.inf:
            return 0
        if threshold.value == math.inf or not analysis.bounded_below:
            return "infinite"
        return "infinite" if self.accumulates else self.end_index

    @cached_property
    def end_index(self) -> int | None:
        """The first index with no eigenvalue, if there is one and it can be told."""
        if self._accumulation is not False:
            return None
        edge = self.analysis._threshold.value
        try:
            domains = self.analysis._domains_for(edge, edge)
            # A solution at the very threshold is no eigenvalue: a stiffer p lifts it clear.
            stiffening = max(_RESONANCE, *(100 * domain.uncertainty for domain in domains))
            offset, pivot = self._numbering
            counter = Counter(self._chains_for(edge, edge, 3, stiffening), offset, pivot)
        except Refusal:
            return None
        return int(counter(np.array([edge - 8 * EPS * abs(edge)]))[0][0])

    @cached_property
    def frontier(self) -> tuple[float, int]:
        """Where the count is unknown: the highest lambda within reach, and the count there."""
        analysis = self.analysis
        if analysis._ceiling > -math.inf:
            for closeness in (1e-4, 1e-2):
                energy = analysis._ceiling - closeness * analysis.energy_scale
                try:
                    return energy, self.count(energy, 1)
                except Refusal:
                    continue
        raise Refusal(
            "the coefficients have no clear trend towards an end, so eigenvalues cannot be told "
            "from continuous spectrum; solve on a shorter interval"
        )

    @property
    def accumulates(self) -> bool:
        """Whether infinitely many eigenvalues lie just below the continuous spectrum."""
        return self._accumulation == "infinite"

    @cached_property
    def _accumulation(self) -> Literal["infinite", False] | None:
        """Kneser's test at each end whose continuum starts lowest."""
        edge = self.analysis.continuous_from
        if edge is None or edge == -math.inf:
            return None
        tails = [tail for tail in self.analysis._tails if tail.threshold.value == edge]
        signs = [tail.at_threshold()[2].sign for tail in tails]
        return "infinite" if -1 in signs else None if None in signs else False

    def _chains_for(
        self, lo: float, hi: float, level: int, stiffening: float = 0.0
    ) -> tuple[Chain, ...]:
        key, analysis = (lo, hi), self.analysis
        if level == 0 and key in self._chains:
            return self._chains[key]
        domains = analysis._domains_for(lo, hi)
        if key not in self._meshes:
            self._meshes[key] = [cell_counts(domain, lo, hi) for domain in domains]
        coupled = analysis._problem.coupled
        chains = tuple(
            Chain(domain, Steps.over(cells_of(domain, counts, level), lo, hi, stiffening), coupled)
            for domain, counts in zip(domains, self._meshes[key], strict=True)
        )
        if level == 0:
            self._chains = {key: chains}
        return chains

    @cached_property
    def _numbering(self) -> tuple[int, float | None]:
        """The offset and the pivot of every counter."""
        analysis = self.analysis
        if analysis._oscillatory and analysis._indefinite:
            raise Refusal(
                "an oscillatory end together with an r that changes sign is not supported"
            )
        if analysis._oscillatory:
            return self._raw_count(self._reference, 2), None
        if not analysis._indefinite:
            return 0, None
        if analysis._ceiling < math.inf:
            raise Refusal(
                "a continuous spectrum together with an r that changes sign is not supported"
            )
        return 0, self._pivot()

    def _pivot(self) -> float:
        """A lambda at which the operator is positive. The count rises on both sides of it."""
        scale = self.analysis.energy_scale
        sizes = scale * 2.0 ** np.arange(-12, 12)
        trials, counts = [0.0, *np.ravel([-sizes, sizes], order="F").tolist()], {}
        for _ in range(4):
            for trial in trials:
                pair = (trial - 1e-5 * scale, trial + 1e-5 * scale)
                counts[trial] = int(Counter(self._chains_for(*pair, 1))(np.array(pair))[0].max())
                if not counts[trial]:
                    return trial
            tried = sorted(counts)
            best = [at for at, trial in enumerate(tried) if counts[trial] == min(counts.values())]
            lo, hi = tried[max(best[0] - 1, 0)], tried[min(best[-1] + 1, len(tried) - 1)]
            trials = np.linspace(lo, hi, 13)[1:-1].tolist()
        raise Refusal(
            "r changes sign and -(p u')' + (q - lambda r) u is positive for no lambda, so "
            "eigenvalues may be complex and cannot be counted"
        )

    @property
    def _reference(self) -> float:
        ceiling, scale = self.analysis._ceiling, self.analysis.energy_scale
        return -1e-7 * scale if ceiling > 0 else ceiling - scale

    def _raw_count(self, energy: float, level: int) -> int:
        return int(Counter(self._chains_for(energy, energy, level))(np.array([energy]))[0][0])

    def _spacing(self, index: int) -> float:
        """The rough gap above an eigenvalue, or infinity if the phase integral shows none."""
        gap = self.analysis.estimate(index + 2) - self.analysis.estimate(index + 1)
        return gap if gap > 0 and self.analysis.bounded_below else math.inf

    def _guess(self, first: int, last: int) -> tuple[float, float]:
        analysis = self.analysis
        ceiling = analysis._ceiling
        if analysis._oscillatory:
            seen = [*self._seen, (self._reference, 0)]
            below = [energy for energy, count in seen if count <= first]
            above = [energy for energy, count in seen if count > last]
            step = analysis.energy_scale
            lo = max(below) if below else min(above, default=self._reference) - step
            hi = min(above) if above else min(lo + step, lo + (ceiling - lo) / 2)
            slack = 1e-3 * min(hi - lo, ceiling - hi)
            return lo - slack, hi + slack
        lo, hi = analysis.estimate(first - 0.8), analysis.estimate(last + 0.8)
        if first == 0 and not analysis.smooth:  # the phase integral overshoots in a deep funnel
            ground = analysis.estimate(0)
            lo = max(lo, ground - 2 * (hi - ground))
        if math.isfinite(ceiling):
            if not self.accumulates and ceiling - lo < 1e-6 * analysis.energy_scale:
                lo = ceiling - analysis.energy_scale
            hi = min(hi, ceiling - (ceiling - analysis.estimate(last)) / 6)
            if ceiling - hi < 1e-7 * (ceiling - lo):
                hi = ceiling - (ceiling - lo) / 64
        if not math.isfinite(hi - lo):
            lo, hi = 0.0, 0.0
        return (lo, hi) if lo < hi else (lo - analysis.energy_scale, hi)
