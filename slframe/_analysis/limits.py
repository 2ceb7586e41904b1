"""The limit of a sampled sequence, with its uncertainty."""

import math
from fractions import Fraction
from itertools import pairwise

import attrs
import numpy as np

from slframe._arrays import EPS, Floats

_SHARP = 1e-5


@attrs.frozen
class Limit:
    """A limit, which may be infinite, or NaN if the samples tell nothing."""

    value: float
    doubt: float = 0.0

    @property
    def sharp(self) -> bool:
        """Whether the limit is finite and known well enough to decide a borderline case."""
        return math.isfinite(self.value) and self.doubt <= _SHARP * max(1.0, abs(self.value))

    @property
    def sign(self) -> int | None:
        """-1, 0 or 1, or ``None`` if the doubt leaves that open."""
        if abs(self.value) > self.doubt:
            return 1 if self.value > 0 else -1
        return 0 if self.sharp else None

    def simplified(self) -> "Limit":
        """The same, moved to a simple fraction if one lies within a small doubt."""
        if self.sharp:
            simple = round(4 * self.value) / 4
            if abs(simple - self.value) > self.doubt:
                simple = float(Fraction(self.value).limit_denominator(64))
            if abs(simple - self.value) <= self.doubt:
                return Limit(simple, self.doubt)
        return self


UNKNOWN = Limit(math.nan, math.inf)


def shortest_decimal(value: float, doubt: float) -> float:
    """The number with the fewest digits within ``doubt`` of ``value``."""
    if abs(value) <= doubt:
        return 0.0
    candidates = (float(f"{value:.{digits}e}") for digits in range(17))
    return next(short for short in candidates if abs(short - value) <= doubt)


def limit_of(values: Floats, noise: float, stride: int) -> Limit:
    """The limit of a sequence, judged from its last four blocks of ``stride`` terms.

    A monotone sequence is extrapolated. Otherwise its envelope decides: it gives an infinite
    limit, or the middle of the range with half of the range as the doubt.
    """
    if len(values) < 4 * stride:
        return UNKNOWN
    last = values[-4 * stride :]
    steps = last[1:] - last[:-1]
    if steps.min() >= -2 * noise or steps.max() <= 2 * noise:
        return _extrapolate(last[stride - 1 :: stride].tolist(), noise)
    blocks = last.reshape(4, stride)
    lows, highs = blocks.min(axis=1), blocks.max(axis=1)
    if lows[0] > 0 and np.all(lows[1:] > 1.2 * lows[:-1]):
        return Limit(math.inf)
    if highs[0] < 0 and np.all(highs[1:] < 1.2 * highs[:-1]):
        return Limit(-math.inf)
    low, high = float(lows[2:].min()), float(highs[2:].max())
    return Limit(low / 2 + high / 2, 0.55 * (high - low) + noise)


def growth_of(values: Floats, step: float, noise: float, stride: int) -> Limit:
    """The limit of ``d log|value| / d tau``, for samples ``step`` apart in ``tau``.

    Block maxima stand for the values, so that oscillation does not matter. ``noise`` is the
    relative error of a sample.
    """
    if len(values) < 5 * stride:
        return UNKNOWN
    peaks = np.abs(values[-5 * stride :]).reshape(5, stride).max(axis=1).tolist()
    if peaks[-1] < 1e-300:
        return Limit(-math.inf)
    if not all(0 < peak < math.inf for peak in peaks):
        return Limit(math.inf)
    slopes = [_log_ratio(a, b) / (step * stride) for a, b in pairwise(peaks)]
    return _extrapolate(slopes, 2 * noise / (step * stride) + 4 * EPS * abs(slopes[-1]))


def _log_ratio(a: float, b: float) -> float:
    return math.log(b / a) if 0 < b / a < math.inf else math.log(b) - math.log(a)


def _extrapolate(terms: list[float], noise: float) -> Limit:
    """Aitken's ``s - (ds)^2 / d^2 s`` on the first and on the last three of four terms.

    It is exact for geometric convergence. On ``1/n`` it only halves the error, and the two
    results then differ by about a twentieth of it, hence the factor 40 in the doubt.
    """
    first, second, third = (b - a for a, b in pairwise(terms))
    if abs(third) <= 2 * noise:
        return Limit(terms[3], abs(third) + noise)
    if not (first * second > 0 and second * third > 0) and min(map(abs, (first, second))) < 1e150:
        return Limit(terms[3], 2 * (abs(second) + abs(third)))
    early, late = second / first, third / second
    if min(early, late) > 1 - 1e-7:
        return Limit(math.copysign(math.inf, third))
    if max(early, late) > 1 - 1e-7:
        return Limit(terms[3], 2 * (abs(second) + abs(third)))
    before = terms[2] + second * early / (1 - early)
    after = terms[3] + third * late / (1 - late)
    rounding = (noise + 4 * EPS * abs(terms[2])) * 4 / (1 - late) ** 2
    return Limit(after, min(40, 2 / (1 - late)) * abs(after - before) + rounding)
