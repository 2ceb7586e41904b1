"""How far the errors of the sectors can move each eigenvalue.

Near an eigenvalue, the product of the solutions from the two ends is the eigenfunction squared.
To first order, an error ``e`` in a sector's ``V h^2`` moves lambda by ``e <y^2> / (h int y^2)``.
"""

from __future__ import annotations

import math
import sys

import numpy as np

from slframe.plugin import Floats
from slframe_cpm import _tables as tables
from slframe_cpm._compiling import entry, kernel
from slframe_cpm._propagation import (
    ENERGY,
    ENTRY,
    FLUX,
    GAIN,
    LANES,
    ROWS,
    U,
    Z,
    advance,
    start,
    transfer,
)

_EPS = sys.float_info.epsilon


@entry
def bound(
    records: Floats, left: Floats, right: Floats, units: Floats, values: Floats, widths: Floats
) -> tuple[Floats, Floats]:
    """The errors from truncation, and those from rounding and the widths of the brackets."""
    errors, work = np.empty((2, len(values))), np.zeros((ROWS, LANES))
    width = LANES if len(records) < 2000 else 4
    path = np.empty((len(records), 8, min(width, len(values))))
    for first in range(0, len(values), width):
        lanes = min(width, len(values) - first)
        for i in range(lanes):
            work[ENERGY, i] = values[first + i]
            work[U, i], work[FLUX, i], _ = start(left, units[0], values[first + i], 1)
        for sector in range(len(records)):
            transfer(records[sector], work, lanes)
            for i in range(lanes):
                path[sector, 0, i], path[sector, 1, i], path[sector, 2, i] = (
                    work[U, i],
                    work[FLUX, i],
                    work[Z, i],
                )
                work[GAIN, i] = 1.0
                for e in range(4):
                    path[sector, 4 + e, i] = work[ENTRY + e, i]
            advance(records[sector], work, lanes)
            for i in range(lanes):
                path[sector, 3, i] = work[GAIN, i]
        for i in range(lanes):
            u, flux, _ = start(right, units[1], values[first + i], -1)
            errors[0, first + i], errors[1, first + i] = _weigh(
                records, path, i, work[U, i], work[FLUX, i], u, flux, values[first + i]
            )
            errors[1, first + i] += widths[first + i]
    return errors[0], errors[1]


@kernel
def _weigh(
    records: Floats,
    path: Floats,
    lane: int,
    u: float,
    flux: float,
    v: float,
    flow: float,
    energy: float,
) -> tuple[float, float]:
    """Carry ``(v, p v')`` back along the stored path of ``(u, p u')``, and sum the weights."""
    norm, defect, steady, random = 0.0, 0.0, 0.0, 0.0
    for sector in range(len(records) - 1, -1, -1):
        record, stored = records[sector], path[sector, :, lane]
        h, z, gain = record[tables.LENGTH], stored[2], stored[3]
        after = _density(
            record[tables.RIGHT_SCALE], record[tables.RIGHT_SLOPE], h, z, u, flux, v, flow
        )
        twist = abs(u * flow) + abs(flux * v)
        u, flux = stored[0], stored[1]
        v, flow = (
            (stored[7] * v - stored[5] * flow) / gain,
            (stored[4] * flow - stored[6] * v) / gain,
        )
        before = _density(
            record[tables.LEFT_SCALE], record[tables.LEFT_SLOPE], h, z, u, flux, v, flow
        )
        density = (before + after) / (4 * math.sqrt(max(z, 1.0)))
        norm += density * h
        defect += density * (record[tables.DEFECT] + record[tables.BLUR] * abs(z) / 4) / h
        steady += density * (record[tables.SIZE] / h + abs(energy) * h)
        random += twist * twist
        size = before + twist
        if size > 1e100 or norm < 1e-100:  # keep the sums within range
            shrink = 1 / (size + 1e-300)
            v, flow, norm, defect = v * shrink, flow * shrink, norm * shrink, defect * shrink
            steady, random = steady * shrink, random * shrink * shrink
    return 2 * defect / norm, _EPS * (6 * steady + 4 * math.sqrt(random)) / norm


@kernel
def _density(
    scale: float, slope: float, h: float, z: float, u: float, flux: float, v: float, flow: float
) -> float:
    """The product of two solutions ``y`` at a sector's end, or of their amplitudes."""
    rise, other_rise = flux / scale + slope * scale * u, flow / scale + slope * scale * v
    return abs(scale * u * scale * v) + abs(rise * h * other_rise * h) / (abs(z) + 6)
