"""Carrying solutions across the sectors. Every inner loop runs over a batch of energies.

These loops have no calls and no branches, and use polynomials for the sine and the exponential,
so that they compile to vector instructions.
"""

from __future__ import annotations

import math

import numpy as np

from slframe.plugin import Floats
from slframe_cpm import _tables as tables
from slframe_cpm._compiling import inlined, kernel
from slframe_cpm._tables import INVERSE, SMALL, TAYLOR

LANES = 64
# The rows of the work array.
ENERGY, U, FLUX, ZEROS, LOG, GAIN, Z, RECIPROCAL, EVEN, ODD, ENTRY = range(11)
ROWS = ENTRY + 4

_SINE = np.array(
    [(-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(11)]
)
_COSINE = np.array([(-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(12)])
_EXPONENTIAL = np.array([(-1) ** k / math.factorial(k) for k in range(15)])
_EDGE = math.sqrt(SMALL)


@inlined
def _horner(coefficients: Floats, first: int, count: int, x: float) -> float:
    total = coefficients[first + count - 1]
    for k in range(count - 2, -1, -1):
        total = total * x + coefficients[first + k]
    return total


@kernel
def transfer(record: Floats, work: Floats, lanes: int) -> None:
    """The four entries for each energy. Growth beyond ``e^sqrt(SMALL)`` is left out."""
    energy, z, reciprocal, even, odd = (
        work[ENERGY],
        work[Z],
        work[RECIPROCAL],
        work[EVEN],
        work[ODD],
    )
    mean, square = record[tables.MEAN], record[tables.LENGTH] ** 2
    waving, growing = 0, 0
    for i in range(lanes):
        z[i] = (mean - energy[i]) * square
        waving += z[i] < -SMALL
        growing += z[i] > SMALL
    if waving:
        for i in range(lanes):
            omega = math.sqrt(abs(z[i]))
            turns = np.rint(omega / math.pi)
            rest, sign = omega / math.pi - turns, 1 - 2 * abs(turns - 2 * np.rint(turns / 2))
            even[i] = sign * _horner(_COSINE, 0, 12, rest * rest)
            odd[i] = -sign * omega * rest * _horner(_SINE, 0, 11, rest * rest)
    if growing:
        for i in range(lanes):
            omega = math.sqrt(abs(z[i]))
            small = _horner(_EXPONENTIAL, 0, 15, min(omega, 20.0) / 32)
            for _ in range(6):
                small *= small
            even[i] = math.exp(_EDGE) / 2 * (1 + small) if z[i] > 0 else even[i]
            odd[i] = math.exp(_EDGE) / 2 * (1 - small) * omega if z[i] > 0 else odd[i]
    if waving + growing:
        for i in range(lanes):
            reciprocal[i] = 1 / z[i]
    for e in range(4):
        entry = work[ENTRY + e]
        near, far = record[tables.NEAR + e * TAYLOR :], record[tables.FAR + 2 * e * INVERSE :]
        if waving + growing < lanes:
            for i in range(lanes):
                entry[i] = _horner(near, 0, TAYLOR, z[i])
        if waving + growing:
            for i in range(lanes):
                value = even[i] * _horner(far, 0, INVERSE, reciprocal[i])
                value += odd[i] * _horner(far, INVERSE, INVERSE, reciprocal[i])
                entry[i] = value if abs(z[i]) > SMALL else entry[i]


@kernel
def advance(record: Floats, work: Floats, lanes: int) -> None:
    """Step across a sector, count the zeros in it, and bring the state back to size 1.

    The sign change gives the parity of the zeros. The phase ``sqrt(-Z)`` and the quadrant of the
    start give their number to better than 1, as the perturbation is small.
    """
    u, flux, zeros, log, gain, z = work[U], work[FLUX], work[ZEROS], work[LOG], work[GAIN], work[Z]
    t11, t12, t21, t22 = work[ENTRY], work[ENTRY + 1], work[ENTRY + 2], work[ENTRY + 3]
    bias = record[tables.LEFT_SLOPE] * record[tables.LEFT_SCALE] ** 2
    scale, h = record[tables.RIGHT_SCALE], record[tables.LENGTH]
    before, after = work[EVEN], work[ODD]
    for i in range(lanes):
        before[i] = 0.25 if (u[i] < 0) == (flux[i] + bias * u[i] < 0) else 0.75
        after[i] = t11[i] * u[i] + t12[i] * flux[i]
    for i in range(lanes):
        flux[i] = t21[i] * u[i] + t22[i] * flux[i]
    for i in range(lanes):
        omega = math.sqrt(abs(z[i]))
        flip = 1.0 if (u[i] < 0) != (after[i] < 0) else 0.0
        turns = before[i] - 0.5 + (omega / math.pi if z[i] < 0 else 0.0)
        zeros[i] += max(2 * np.rint((turns - flip) / 2) + flip, flip)
        log[i] -= min(omega, _EDGE) if z[i] > 0 else 0.0
    for i in range(lanes):
        size = abs(after[i]) * scale + abs(flux[i]) * (h / scale) + 1e-300
        gain[i] *= size
        u[i], flux[i] = after[i] / size, flux[i] / size


@inlined
def start(
    polynomials: Floats, unit: float, energy: float, direction: int
) -> tuple[float, float, int]:
    """``u`` and ``p u'`` at a cut, with ``u`` positive just inside, and its turn."""
    count = polynomials.shape[1]
    u, flux = (
        _horner(polynomials[0], 0, count, energy / unit),
        _horner(polynomials[1], 0, count, energy / unit),
    )
    turned = count == 2 and polynomials[0, 1] != 0 and u * polynomials[0, 1] >= 0
    sign = -1.0 if u < 0 or (u == 0 and direction * flux < 0) else 1.0
    return sign * u, sign * flux, int(turned)


@kernel
def shoot(
    records: Floats, left: Floats, right: Floats, units: Floats, work: Floats, lanes: int
) -> None:
    """Leave the count below each energy in ``ZEROS``, and ``log |mismatch|`` in ``LOG``."""
    for i in range(lanes):
        work[U, i], work[FLUX, i], work[ZEROS, i] = start(left, units[0], work[ENERGY, i], 1)
        work[LOG, i], work[GAIN, i] = 0.0, 1.0
    for sector in range(len(records)):
        transfer(records[sector], work, lanes)
        advance(records[sector], work, lanes)
        if sector % 12 == 11:
            for i in range(lanes):
                work[LOG, i] += math.log(work[GAIN, i])
                work[GAIN, i] = 1.0
    for i in range(lanes):
        u, flux, turned = start(right, units[1], work[ENERGY, i], -1)
        mismatch = (work[U, i] * flux - work[FLUX, i] * u) * (-1.0 if work[U, i] < 0 else 1.0)
        work[ZEROS, i] += turned + (mismatch > 0)
        work[LOG, i] += math.log(abs(mismatch * work[GAIN, i]) + 5e-324)
