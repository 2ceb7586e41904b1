"""From a count, indices or a window to the indices of eigenvalues that exist."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import islice
from numbers import Real
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from slframe._analysis.analysis import Analysis
from slframe._arrays import Integers
from slframe._errors import InputError, Refusal

if TYPE_CHECKING:
    from slframe._shooting.spectrum import Spectrum

DEFAULT_COUNT = 10
MOST_EIGENVALUES = 1_000_000
HIGHEST_INDEX = 1_000_000_000


@attrs.frozen(eq=False)
class Selection:
    """Indices to solve for, whether they are all that was asked, and what to tell the user."""

    indices: Integers
    complete: bool = True
    notes: tuple[str, ...] = ()


def wanted_indices(count: Any, indices: Iterable[Any] | None) -> Integers:
    """The checked indices of a request by count or by index."""
    if indices is None:
        count = DEFAULT_COUNT if count is None else _whole(count, "the count")
        if not 1 <= count <= MOST_EIGENVALUES:
            raise InputError(f"the count must be from 1 to {MOST_EIGENVALUES:,}, not {count:,}")
        return np.arange(count)
    listed = [indices] if isinstance(indices, Real) else islice(indices, MOST_EIGENVALUES + 1)
    whole = sorted({_whole(index, "an index") for index in listed})
    if not 1 <= len(whole) <= MOST_EIGENVALUES:
        raise InputError(f"give from 1 to {MOST_EIGENVALUES:,} indices")
    if max(-whole[0], whole[-1]) > HIGHEST_INDEX:
        raise InputError(f"an index may be at most {HIGHEST_INDEX:,}")
    return np.array(whole)


def checked_window(window: Any) -> tuple[float, float]:
    """The two limits of a window."""
    try:
        lo, hi = map(float, window)
    except (TypeError, ValueError):
        raise InputError(f"a window is two numbers (lo, hi), not {window!r}") from None
    if not lo < hi:
        raise InputError(f"the window [{lo:g}, {hi:g}] is empty; give the lower limit first")
    return lo, hi


def existing(
    indices: Integers, analysis: Analysis, spectrum: Callable[[], Spectrum], asked: bool
) -> Selection:
    """Leave out the indices past the last eigenvalue. If asked for, they are a shortfall."""
    if indices[0] < 0 and analysis.bounded_below:
        raise InputError(f"there is no index {indices[0]}: this spectrum starts at index 0")
    if analysis._ceiling == math.inf or spectrum().accumulates:
        return Selection(indices)
    end, note = _end_of_spectrum(analysis, spectrum())
    if end is None:
        return Selection(indices[:0], False, (note,))
    if indices[-1] < end:
        return Selection(indices)
    return Selection(indices[indices < end], not asked and end > 0, (note,))


def in_window(lo: float, hi: float, analysis: Analysis, spectrum: Spectrum) -> Selection:
    """The indices of all eigenvalues in a window, and of any that are very nearly in it."""
    ceiling, complete = analysis._ceiling, True
    notes: tuple[str, ...] = ()
    if (hi >= ceiling and (ceiling == math.inf or spectrum.accumulates) and lo < ceiling) or (
        lo == -math.inf and not analysis.bounded_below and ceiling > -math.inf
    ):
        limit = (
            f"below {ceiling:g}, where they accumulate" if hi >= ceiling < math.inf else "finite"
        )
        raise InputError(f"the window holds infinitely many eigenvalues; keep its limits {limit}")
    if lo >= ceiling:
        note = (
            f"The window lies above {ceiling:g}, where no eigenvalues "
            "are sought: the spectrum may be continuous."
        )
        return Selection(np.arange(0), False, (note,))
    if hi >= ceiling:
        end, note = _end_of_spectrum(analysis, spectrum)
        notes, complete = (note,), spectrum.end_index is not None
    elif analysis._phase.phase(hi) > math.pi * HIGHEST_INDEX and analysis.bounded_below:
        raise InputError(f"the window reaches past index {HIGHEST_INDEX:,}; lower it")
    elif (
        analysis.bounded_below
        and analysis._phase.phase(hi) - analysis._phase.phase(lo) > 4 * MOST_EIGENVALUES
    ):
        raise _crowded()
    else:
        end = _count_near(hi, 1, analysis, spectrum)
    first = _count_near(lo, -1, analysis, spectrum) if end or not analysis.bounded_below else 0
    if (end or 0) - first > MOST_EIGENVALUES:
        raise _crowded()
    return Selection(np.arange(first, end or 0), complete, notes)


def _count_near(limit: float, outward: int, analysis: Analysis, spectrum: Spectrum) -> int:
    """The count just outside a window's limit, so that a coarse mesh loses nothing."""
    deep = analysis.bounded_below and limit < analysis.estimate(0) - 100 * analysis.energy_scale
    if deep and (spectrum.total == 0 or limit <= spectrum.bounds(0, 0)[0]):
        return 0
    size = max(abs(limit), analysis.energy_scale)
    margin = min(1e-7 * size, 1e-3 * (analysis._ceiling - limit))
    try:
        return spectrum.count(limit + outward * margin, 1)
    except Refusal as refusal:
        raise Refusal(f"the eigenvalues below {limit:g} cannot be counted: {refusal}") from None


def _end_of_spectrum(analysis: Analysis, spectrum: Spectrum) -> tuple[int | None, str]:
    """The first index that cannot be given, and a sentence that says why."""
    edge = analysis.continuous_from
    if edge == -math.inf:
        return (
            None,
            "The continuous spectrum covers the whole real line, so no eigenvalue lies below it.",
        )
    end = spectrum.end_index
    if end is not None and not analysis.bounded_below:
        return (
            end,
            (
                f"The last eigenvalue has index {end - 1}; the "
                f"continuous spectrum starts at {edge:.12g}."
            ),
        )
    if end is not None:
        return end, f"{_there_are(end)} below the continuous spectrum, which starts at {edge:.12g}."
    energy, end = spectrum.frontier
    above = "may start anywhere above" if edge is None else f"starts at {edge:.12g}"
    return end, (
        f"{_there_are(end)} below {energy:.6g}. The continuous spectrum {above}, "
        "and whether more lie before or within it is not known."
    )


def _there_are(count: int) -> str:
    return {0: "There is no eigenvalue", 1: "There is only 1 eigenvalue"}.get(
        count, f"There are only {count} eigenvalues"
    )


def _crowded() -> InputError:
    return InputError(f"the window holds over {MOST_EIGENVALUES:,} eigenvalues; narrow it")


def _whole(value: Any, name: str) -> int:
    if type(value) is int:
        return value
    if isinstance(value, bool) or not (isinstance(value, Real) and float(value).is_integer()):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    return int(float(value))
