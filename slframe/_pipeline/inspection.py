"""What can be said of a problem without solving it."""

from __future__ import annotations

import math
from typing import Literal

import attrs

from slframe._analysis.analysis import Analysis
from slframe._analysis.end import End
from slframe._pipeline.solve import require_problem
from slframe._problem.problem import Problem
from slframe._shooting.spectrum import Spectrum


@attrs.frozen
class Inspection:
    """The ends of a problem and the outline of its spectrum.

    Attributes:
        continuous_from: Where the continuous spectrum starts. ``None`` if there is none, or if
            that is not known; ``discrete`` tells which.
        discrete: There is no continuous spectrum. ``None`` if that is not known.
        count: The number of eigenvalues below the continuous spectrum, ``"infinite"``, or
            ``None`` if it is not known.
    """

    problem: Problem
    ends: tuple[End, End]
    continuous_from: float | None
    discrete: bool | None
    count: int | Literal["infinite"] | None
    notes: tuple[str, ...]


def inspect(problem: Problem) -> Inspection:
    """Classify the ends of a problem, and find its continuous spectrum and the count below that.

    A condition that an end does not admit is explained in the notes.

    Raises:
        InputError: If the coefficients are not valid, or an interior pole is not declared.
    """
    require_problem(problem)
    analysis = Analysis(problem, lenient=True)
    edge = analysis.continuous_from
    discrete = True if analysis._ceiling == math.inf else None if edge is None else False
    notes = list(analysis._notes)
    if edge is None and math.isfinite(analysis._ceiling):
        notes.append(f"Any continuous spectrum lies above {analysis._ceiling:.6g}.")
    if not analysis.bounded_below and edge != -math.inf:
        notes.append("The spectrum has no lowest member, so ask for eigenvalues by window.")
    count = Spectrum(analysis).total if analysis._admissible or discrete else None
    return Inspection(problem, analysis.ends, edge, discrete, count, tuple(notes))
