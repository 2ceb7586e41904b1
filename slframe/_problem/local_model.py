"""A function close to a point at which evaluating it loses digits."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from slframe._arrays import EPS, Floats

Function = Callable[[Floats], Floats]

_DEGREE = 11
_NODES = (chebyshev.chebpts1(48)[2:] + 1) / 2
_BASIS = chebyshev.chebvander(2 * _NODES - 1, _DEGREE)
_CHECKS = 4.0 ** -np.arange(3, 22)
_CROSSOVER = 0.25


def near_callable(function: Function, anchor: float, direction: int, reach: float) -> Function:
    """``function(anchor + direction * d)``, as accurately as its samples allow."""
    grain = float(np.spacing(abs(anchor)))

    def plain(distance: Floats) -> Floats:
        return function(anchor + direction * np.maximum(distance, grain))

    probes = plain(grain * np.array([4, 64, 1024]) if anchor else np.array([1e-60, 1e-45, 1e-30]))
    if np.isfinite(probes).all():
        level = bool(np.ptp(probes) <= 1e-6 * abs(probes[0]))
        if probes.all() and (level or not anchor):
            return plain

    def between_numbers(distance: Floats) -> Floats:
        """A power law through the two nearest points that ``x`` can take."""
        x = anchor + direction * np.maximum(distance, grain)
        actual, values = direction * (x - anchor), function(x)
        with np.errstate(all="ignore"):
            further = anchor + direction * actual * (1 + 1 / 64) + direction * grain
            power = np.log(function(further) / values) / np.log(
                direction * (further - anchor) / actual
            )
            power = np.where(
                np.isfinite(power) & (actual < 1e-2 * min(abs(anchor), reach)), power, 0.0
            )
            return np.where(distance < 16 * grain, np.nan, values * (distance / actual) ** power)

    direct = between_numbers if anchor else plain
    vanishes = not probes.any()
    model = with_model(direct, reach, max(abs(anchor), grain), 1 + vanishes)
    return model or (plain if vanishes else direct)


def with_model(function: Function, reach: float, size: float, order: int) -> Function | None:
    """The function, replaced close to 0 by ``d^power * polynomial(d)`` if such a model fits.

    The model is fitted at moderate distances, and must match the samples further in to within
    their rounding, which is taken to grow as ``(size / d)^order``.
    """
    top = reach / 4 if math.isfinite(reach) else max(size, 1.0) * 2.0**20
    lengths = top * 3.0 ** -np.arange(12 if math.isfinite(reach) else 40)
    for length, values in zip(lengths, function(lengths[:, None] * _NODES), strict=True):
        model = _fit(values, length, order) if np.isfinite(values).all() and values.all() else None
        if model is None:
            continue
        distance = length * _CHECKS
        rounding = 1e3 * EPS * (max(size, length) / distance) ** order
        with np.errstate(all="ignore"):
            misses = np.abs(function(distance) / model(distance) - 1) > 1e-9 + rounding
        if not (misses & (rounding < 0.1)).any():
            return _joined(model, function, _CROSSOVER * length)
    return None


def _joined(inner: Function, outer: Function, crossover: float) -> Function:
    def joined(distance: Floats) -> Floats:
        close = distance < crossover
        values = np.empty(distance.shape)
        values[close], values[~close] = inner(distance[close]), outer(distance[~close])
        return values

    return joined


def _fit(values: Floats, length: float, order: int) -> Function | None:
    weights = _NODES ** max(order, 1.5)  # the nearest samples are the noisiest
    design = np.column_stack([_BASIS, np.log(_NODES)]) * weights[:, None]
    estimate = np.linalg.lstsq(design, np.log(np.abs(values / values[-1])) * weights, rcond=None)[
        0
    ][-1]
    power = round(60 * estimate) / 60
    if abs(power - estimate) > 1e-4:
        return None
    smooth = values / _NODES**power
    series = np.linalg.lstsq(_BASIS * weights[:, None], smooth * weights, rcond=None)[0]
    leading = abs(chebyshev.chebval(-1.0, series))
    if (
        max(np.abs((_BASIS @ series - smooth) * weights).max(), abs(series[-1]) / 30)
        > 2e-14 * leading
    ):
        return None

    def model(distance: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return (distance / length) ** power * chebyshev.chebval(
                2 * distance / length - 1, series
            )

    return model
