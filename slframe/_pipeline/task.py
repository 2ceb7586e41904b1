"""What a method is asked to do."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from slframe._analysis.analysis import Analysis
from slframe._analysis.domain import Domain
from slframe._arrays import Floats, Integers
from slframe._problem.conditions import Bracket

if TYPE_CHECKING:
    from slframe._problem.problem import Problem
    from slframe._shooting.spectrum import Spectrum


@attrs.frozen(eq=False, slots=False)
class Task:
    """A problem, its analysis, and the eigenvalues that are wanted.

    Attributes:
        indices: Ascending and not empty. All of them exist.
        options: The method's own options, converted, with defaults filled in.
        all_options: The options that the user gave for any method, as ``method.name``.
        thorough: The user asked for the costly checks as well.
    """

    problem: Problem
    analysis: Analysis
    indices: Integers
    tol: float
    options: Mapping[str, Any]
    all_options: Mapping[str, Any]
    thorough: bool
    _spectrum: Callable[[], Spectrum]

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """A range of lambda that holds the wanted eigenvalues, by the core's oscillation count."""
        return self._spectrum().bounds(int(self.indices[0]), int(self.indices[-1]))

    def domain(self, level: int = 0) -> Domain:
        """The problem made regular for lambda within ``bounds``. Cuts recede with ``level``."""
        return self.analysis.domain(*self.bounds, level)

    def count_below(self, energy: float) -> int:
        """The index of the first eigenvalue above a lambda that lies within ``bounds``."""
        return int(self._spectrum().counter(*self.bounds)(np.array([energy]))[0][0])

    def scale(self, values: Floats) -> Floats:
        """What ``tol`` is relative to: ``abs(value)``, or the level spacing near zero."""
        analysis = self.analysis
        spacing = np.minimum(analysis.energy_scale, np.abs(analysis._ceiling - values))
        return np.maximum(np.abs(values), spacing)

    def bands(self) -> list[Task]:
        """This task in parts whose eigenfunctions are alike in wavelength and reach."""
        # A bracket's series loses digits in proportion to the highest eigenvalue it serves.
        ratio = 3 if any(isinstance(end.condition, Bracket) for end in self.analysis.ends) else 8
        rank = np.abs(self.indices) + 2
        negative = int(np.searchsorted(self.indices, 0))
        cuts, first = [], negative
        while first < len(rank):
            cuts.append(first)
            first = negative + int(np.searchsorted(rank[negative:], ratio * rank[first], "right"))
        parts = [part for part in np.split(self.indices, cuts) if len(part)]
        if self.analysis.continuous_from is not None and self.analysis.bounded_below:
            parts = [piece for part in parts for piece in self._by_binding(part)]
        return [self] if len(parts) == 1 else [attrs.evolve(self, indices=part) for part in parts]

    def _by_binding(self, indices: Integers) -> list[Integers]:
        """Halves of halves, until their distances below the continuum are within a factor 1e4."""
        if len(indices) > 1:
            deep, shallow = (
                self.analysis._ceiling - self.analysis.estimate(i) for i in indices[[0, -1]]
            )
            if deep > 1e4 * shallow:
                return [
                    part for half in np.array_split(indices, 2) for part in self._by_binding(half)
                ]
        return [indices]
