"""Finding by samples alone what a formula's tree would tell: narrow features, jumps and poles."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from slframe._analysis.limits import shortest_decimal
from slframe._arrays import EPS, Floats

if TYPE_CHECKING:
    from slframe._problem.problem import Problem

_EVEN_SAMPLES = 4096
_PER_OCTAVE = 128
_OCTAVES = (-45, 30)
_MOST_FEATURES = 12
_FRACTIONS = np.linspace(0, 1, 33)
_FINE_FRACTIONS = np.linspace(0, 1, 513)


def blind_spot(problem: Problem) -> str:
    """A sentence on what samples of a callable can miss."""
    a, b = problem.interval
    narrow = (
        f"{(b - a) / _EVEN_SAMPLES:.1g}"
        if math.isfinite(b - a)
        else f"{math.log(2) / _PER_OCTAVE:.1%} of its distance from x = {_origin(a, b):g}"
    )
    return (
        f"A callable is known only by its samples, so a feature narrower than {narrow} may go "
        "unseen. List any such place in breakpoints, or give a formula."
    )


def sampled_features(
    function: Callable[[Floats], Floats], a: float, b: float, dense: bool
) -> list[tuple[float, float]]:
    """The centres and widths of the most prominent peaks and dips."""
    if math.isfinite(b - a):
        x = a + (b - a) * (np.arange(_EVEN_SAMPLES) + 0.5) / _EVEN_SAMPLES
    else:
        distance = np.exp2(np.arange(*_OCTAVES, 1 / _PER_OCTAVE if dense else 1 / 6))
        x = _origin(a, b) + np.concatenate([-distance[::-1], distance])
        x = np.unique(x[(x > a) & (x < b)])
    values = function(x)
    x, values = x[np.isfinite(values)], values[np.isfinite(values)]
    moving = np.flatnonzero(np.abs(np.diff(values)) > 1e-11 * np.abs(values[1:]))
    rising = values[moving + 1] > values[moving]
    turns = np.flatnonzero(rising[1:] != rising[:-1])
    # Each turn lies between two monotone runs, whose far ends are its neighbours in this list.
    levels = values[np.concatenate([moving[:1], moving[turns] + 1, moving[-1:] + 1])]
    prominence = np.minimum(np.abs(np.diff(levels))[1:], np.abs(np.diff(levels))[:-1])
    features = []
    for rank in np.argsort(-prominence, kind="stable")[: _MOST_FEATURES if dense else 3]:
        before, after = moving[turns[rank]], moving[turns[rank] + 1] + 1
        sign = 1 if rising[turns[rank]] else -1
        centre, width = _close_in(function, x[before], x[after], sign, dense)
        if not dense:
            features.append((centre, math.inf))
            continue
        flanks = x[np.abs(values - values[before + 1]) > prominence[rank] / 2]
        half_width = float(np.abs(flanks - centre).min(initial=math.inf))
        broad = half_width > 2 * (x[after] - x[before])
        features.append((centre, half_width / 2 if broad else width))
    return features


def undefined_points(
    function: Callable[[Floats], Floats], a: float, b: float, near: list[float]
) -> list[float]:
    """The round numbers close to 0, the middle or these points at which a function has no value."""
    rounded = {float(f"{x:.{digits}e}") for x in near for digits in range(8)}
    x = np.array([point for point in {0.0, a / 2 + b / 2, *rounded} if a < point < b])
    if not len(x):
        return []
    step = 1e-3 * np.where(x == 0, min(b - a, 1.0), np.minimum(np.abs(x), b - a))
    before, at, after = np.isfinite(function(np.array([x - step, x, x + step])))
    return x[before & after & ~at].tolist()


def pinpoint(problem: Problem, lo: float, hi: float) -> tuple[float, bool]:
    """The point in a range where the coefficients bend most, and whether one is unbounded there."""
    a, b = problem.interval
    lo, hi = max(lo, a), min(hi, b)
    blur = 1e-12 * (hi - lo)
    for _ in range(14):
        x = lo + (hi - lo) * _FRACTIONS
        values = _coefficients(problem, x)
        if not np.isfinite(values[:, 1:-1]).all():
            lo = hi = x[1:-1][~np.isfinite(values[:, 1:-1]).all(axis=0)][0]
            break
        with np.errstate(all="ignore"):
            bends = np.abs(np.diff(values, 2)) / np.abs(values).max(axis=1, keepdims=True)
        at = int(np.argmax(np.nan_to_num(bends).max(axis=0)))
        lo, hi = x[at], x[at + 2]
    point = shortest_decimal(float(lo), max(4 * EPS * abs(lo), blur * (abs(lo) < blur)))
    return point, is_unbounded(problem, point, blur)


def is_unbounded(problem: Problem, point: float, blur: float) -> bool:
    """Whether a coefficient still grows right next to a point that is known to within a blur."""
    near = max(16 * EPS * abs(point), blur)
    sizes = np.abs(_coefficients(problem, point + near * np.array([-1, 1, -4e3, 4e3])))
    sizes = np.where(np.isnan(sizes), 0.0, sizes)
    return bool(np.any(sizes[:, :2].max(axis=1) > 1.1 * sizes[:, 2:].max(axis=1)))


def _origin(a: float, b: float) -> float:
    return a if math.isfinite(a) else b if math.isfinite(b) else 0.0


def _coefficients(problem: Problem, x: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.array([1 / problem.p(x), problem.q(x), problem.r(x)])


def _close_in(
    function: Callable[[Floats], Floats], lo: float, hi: float, sign: int, gently: bool
) -> tuple[float, float]:
    """Narrow down a maximum of ``sign * function``. Its width is where it first looks round.

    That width is only good if the narrowing goes ``gently``.
    """
    width = None
    fractions, rounds = (_FRACTIONS, 12) if gently else (_FINE_FRACTIONS, 4)
    for _ in range(rounds):
        x = lo + (hi - lo) * fractions
        values = np.minimum(np.fmax(sign * function(x), -1e300), 1e300)
        top = (values == values.max()).nonzero()[0]
        at = int(top[len(top) // 2])
        if width is None and np.sum(values >= values.max() / 2 + values.min() / 2) >= 4:
            width = (hi - lo) / 4
        if len(top) > 2:
            break
        lo, hi = x[max(at - 1, 0)], x[min(at + 1, len(x) - 1)]
    centre = shortest_decimal(float(x[at]), float(x[top[-1]] - x[top[0]] + x[1] - x[0]) / 2)
    return centre, float(width or max(hi - lo, 64 * EPS * abs(centre)))
