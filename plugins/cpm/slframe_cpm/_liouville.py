"""Liouville's transformation of one sector, from samples of its coefficients.

With ``xi = int sqrt(R/P) dt``, ``m = (P R)^(1/4)`` and ``y = m u``, the equation becomes
``y'' = (V - lambda) y`` with ``V = Q/R + g' + g^2`` and ``g = m'/m``. The same interpolant of ``log
m`` gives ``V`` and the jumps at the sector's ends, so the noise of differentiation cancels between
them.
"""

from __future__ import annotations

import math
import sys

from slframe.plugin import Floats
from slframe_cpm import _tables as tables
from slframe_cpm._compiling import kernel, summing
from slframe_cpm._tables import BEND, INTEGRAL, NODES, POINTS, SLOPE, TO_LEGENDRE, VALUE

_EPS = sys.float_info.epsilon


@summing
def dot(row: Floats, values: Floats) -> float:
    """The product of two vectors of one sector."""
    total = 0.0
    for j in range(POINTS):
        total += row[j] * values[j]
    return total


@kernel
def transform(
    P: Floats, Q: Floats, R: Floats, record: Floats, potential: Floats, work: Floats
) -> None:
    """Fill in the record's length, scales and slopes, and ``V`` at the Gauss points in ``xi``."""
    level = True
    for j in range(POINTS):
        level = level and P[j] == P[0] and R[j] == R[0]
        potential[j] = Q[j] / R[j]
    scale, speed = math.sqrt(math.sqrt(P[0]) * math.sqrt(R[0])), math.sqrt(R[0]) / math.sqrt(P[0])
    record[tables.LENGTH], record[tables.BLUR] = 2 * speed, 0.0
    record[tables.LEFT_SCALE] = record[tables.RIGHT_SCALE] = scale
    record[tables.LEFT_SLOPE] = record[tables.RIGHT_SLOPE] = 0.0
    if level:
        return

    samples, log_m, log_speed, speeds, spots = work[0], work[1], work[2], work[3], work[4]
    for j in range(POINTS):
        p, r = math.log(P[j] / P[0]), math.log(R[j] / R[0])
        samples[j], speeds[j] = (p + r) / 4, (r - p) / 2
    blur = _chopped(samples, log_m) + _chopped(speeds, log_speed)
    for j in range(POINTS):
        speeds[j] = speed * math.exp(dot(VALUE[j], log_speed))
        slope = dot(SLOPE[j], log_m)
        bend = dot(BEND[j], log_m) + slope * (slope - dot(SLOPE[j], log_speed))
        samples[j] = potential[j] + bend / speeds[j] ** 2
    for k in range(POINTS):
        potential[k] = dot(TO_LEGENDRE[k], speeds)
    length = 2 * potential[0]
    for j in range(POINTS):
        spots[j] = 2 * dot(INTEGRAL[j], potential) / length - 1
    record[tables.LENGTH], record[tables.BLUR] = length, blur
    for end in range(2):
        at = POINTS + end
        record[tables.LEFT_SCALE + 2 * end] = scale * math.exp(dot(VALUE[at], log_m))
        record[tables.LEFT_SLOPE + 2 * end] = dot(SLOPE[at], log_m) / (
            speed * math.exp(dot(VALUE[at], log_speed))
        )
    _resample(spots, samples, potential, speeds)


@kernel
def _chopped(values: Floats, series: Floats) -> float:
    """The Legendre series without its terms of rounding noise. Returns the size of the last two."""
    size = 1.0 + abs(values[POINTS - 1])
    for k in range(POINTS):
        series[k] = dot(TO_LEGENDRE[k], values)
    for k in range(POINTS - 1, 0, -1):
        if abs(series[k]) > 4 * _EPS * size:
            break
        series[k] = 0.0
    return abs(series[POINTS - 1]) + abs(series[POINTS - 2]) / 4


@summing
def _resample(spots: Floats, values: Floats, result: Floats, weights: Floats) -> None:
    """Barycentric interpolation from the spots to the Gauss points."""
    for j in range(POINTS):
        product = 1.0
        for k in range(POINTS):
            product *= spots[j] - spots[k] if k != j else 1.0
        weights[j] = 1 / product
    for i in range(POINTS):
        above, below = 0.0, 0.0
        for j in range(POINTS):
            term = weights[j] / (NODES[i] - spots[j] + 1e-100)
            above += term * (values[j] - values[i])
            below += term
        result[i] = values[i] + above / below
