"""Finding each eigenvalue by its index, many at a time."""

from __future__ import annotations

import math
import sys

import numpy as np

from slframe.plugin import Floats, Numbers
from slframe_cpm import _tables as tables
from slframe_cpm._compiling import entry, kernel
from slframe_cpm._propagation import ENERGY, LANES, LOG, ROWS, ZEROS, shoot

_EPS = sys.float_info.epsilon
_MOST_SHOTS = 400
# What is known of the eigenvalue in one lane.
(
    _TRIAL,
    _GAP,
    _LO,
    _HI,
    _BELOW,
    _ABOVE,
    _LAST,
    _LAST_LOG,
    _LAST_SIGN,
    _STEP,
    _OLD_STEP,
    _ISOLATED,
    _SHOTS,
) = range(13)


@entry
def find(
    records: Floats,
    left: Floats,
    right: Floats,
    units: Floats,
    indices: Numbers,
    bounds: Floats,
    goal: float,
) -> tuple[Floats, Floats]:
    """The eigenvalues, and what is left of their brackets. NaN for any outside the bounds."""
    found = np.empty((2, len(indices)))
    work, state, owner = (
        np.zeros((ROWS, LANES)),
        np.empty((LANES, _SHOTS + 1)),
        np.empty(LANES, np.int64),
    )
    active, taken, guess = 0, 0, -np.inf
    while active or taken < len(indices):
        while active < LANES and taken < len(indices):
            lane = state[active]
            turns = indices[taken] + 0.5
            if guess == -np.inf:
                guess, _ = _semiclassical(records, max(turns, 0.1) * math.pi, guess)
            turns += _lead(records[0], left, guess) + _lead(records[-1], right, guess)
            guess, gap = _semiclassical(records, max(turns, 0.1) * math.pi, guess)
            lane[:] = 0.0
            lane[_TRIAL], lane[_GAP] = (
                min(max(guess, bounds[0]), bounds[1]),
                min(gap, bounds[1] - bounds[0]),
            )
            lane[_LO], lane[_HI], lane[_STEP], lane[_OLD_STEP] = -np.inf, np.inf, np.inf, np.inf
            owner[active] = taken
            active, taken = active + 1, taken + 1
        lanes = min((active + 3) // 4 * 4, LANES)  # whole vectors
        for i in range(lanes):
            work[ENERGY, i] = state[min(i, active - 1), _TRIAL]
        shoot(records, left, right, units, work, lanes)
        kept = 0
        for i in range(active):
            width = _narrow(state[i], indices[owner[i]], work[ZEROS, i], work[LOG, i], bounds, goal)
            if width < 0:
                for column in range((_SHOTS + 1) * (kept < i)):
                    state[kept, column] = state[i, column]
                owner[kept] = owner[i]
                kept += 1
            else:
                found[0, owner[i]], found[1, owner[i]] = state[i, _TRIAL], width
        active = kept
    return found[0], found[1]


@entry
def counts(records: Floats, left: Floats, right: Floats, units: Floats, energies: Floats) -> Floats:
    """The count below each of a few energies."""
    work = np.zeros((ROWS, LANES))
    for i in range(len(energies)):
        work[ENERGY, i] = energies[i]
    shoot(records, left, right, units, work, len(energies))
    return work[ZEROS, : len(energies)]


@kernel
def _narrow(
    lane: Floats, index: int, count: float, log: float, bounds: Floats, goal: float
) -> float:
    """Take in a shot and choose the next. Returns the error once it is done, and else -1.

    Only the count moves the bracket. Secant steps are taken while it holds a single eigenvalue
    and they keep shrinking; otherwise it is halved.
    """
    x, sign = lane[_TRIAL], 1 - 2 * (count - 2 * math.floor(count / 2))
    if count > index:
        lane[_HI], lane[_ABOVE] = x, count
    else:
        lane[_LO], lane[_BELOW] = x, count
    lo, hi, last = lane[_LO], lane[_HI], lane[_LAST]
    ratio = sign * lane[_LAST_SIGN] * math.exp(min(lane[_LAST_LOG] - log, 600.0))
    lane[_LAST], lane[_LAST_LOG], lane[_LAST_SIGN] = x, log, sign
    lane[_SHOTS] += 1
    if lane[_SHOTS] > _MOST_SHOTS or not math.isfinite(count + log):
        lane[_TRIAL] = np.nan
        return np.inf
    if math.isinf(hi - lo):
        reach = lane[_GAP] * (0.1 if lane[_SHOTS] == 1 else 2 ** (lane[_SHOTS] - 3))
        reach *= index - count + 1 if math.isinf(hi) else index - count
        lane[_TRIAL] = min(max(x + reach, bounds[0]), bounds[1])
        if lane[_TRIAL] == x and (x <= bounds[0] or x >= bounds[1]):
            lane[_TRIAL] = np.nan
            return np.inf
        return -1.0

    single = lane[_ABOVE] - lane[_BELOW] == 1
    if single and not lane[_ISOLATED]:  # now the spacing is known
        lane[_ISOLATED], lane[_GAP] = 1.0, min(lane[_GAP], 10 * (hi - lo))
    wanted = max(goal, 2 * _EPS) * max(abs(x), 0.01 * lane[_GAP])
    step = (x - last) / (ratio - 1)
    # While secant steps shrink, what is left after one is less than the next term of their ratio.
    left_over = 3 * abs(step) * min(abs(step / (x - last)), 1.0)
    close = abs(x - last) <= 1e-5 * (hi - lo + lane[_GAP]) and abs(step) <= 1e4 * wanted
    if single and close and left_over <= wanted and lo <= x + step <= hi:
        lane[_TRIAL] = x + step
        return left_over
    if not (single and lo < x + step < hi and abs(step) < lane[_OLD_STEP] / 2):
        step = (lo / 2 + hi / 2) - x
    lane[_TRIAL], lane[_OLD_STEP], lane[_STEP] = x + step, lane[_STEP], abs(step)
    return hi - lo if hi - lo <= 2 * wanted else -1.0


@kernel
def _lead(record: Floats, start: Floats, energy: float) -> float:
    """What an end adds to the phase, in half turns, compared with a turning point."""
    return 0.0 if record[tables.MEAN] > energy else 0.25 if start[0, 0] == 0 else -0.25


@kernel
def _semiclassical(records: Floats, phase: float, guess: float) -> tuple[float, float]:
    """The lambda at which ``sum h sqrt(lambda - V0)`` is roughly this phase, and the spacing."""
    lo, hi, total = -np.inf, np.inf, 0.0
    if guess == -np.inf:
        for sector in range(len(records)):  # any one sector gives an upper limit
            hi = min(
                hi, records[sector, tables.MEAN] + (phase / records[sector, tables.LENGTH]) ** 2
            )
        guess = hi
    rate = 0.0
    for _ in range(60):
        total, rate = 0.0, 0.0
        for sector in range(len(records)):
            h, excess = records[sector, tables.LENGTH], guess - records[sector, tables.MEAN]
            if excess > 0:
                total += h * math.sqrt(excess)
                rate += h / (2 * math.sqrt(excess))
        if abs(total - phase) < 0.01:
            break
        lo, hi = (guess, hi) if total < phase else (lo, guess)
        newton = guess + (phase**2 - total**2) / (2 * total * rate)
        guess = newton if lo < newton < hi else lo / 2 + hi / 2
    return guess, math.pi / rate * (1 + math.pi / (2 * phase)) if rate > 0 else abs(guess)
