"""Rough eigenvalues from the phase integral ``int sqrt((lambda r - q)/p) dx = (k + 1/2) pi``.

The integral is taken in the normal form of the rays, which includes Langer's correction.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence

import attrs
import numpy as np

from slframe._analysis.profile import Profile
from slframe._arrays import Floats


@attrs.frozen(eq=False)
class PhaseIntegral:
    """The Liouville potential at all samples, ascending, and the length that each stands for."""

    potential: Floats
    length: Floats
    _known: dict[float, float] = attrs.field(factory=dict, init=False)  # searches share their steps

    @classmethod
    def over(cls, profiles: Sequence[Profile], sign: int, floor: float) -> PhaseIntegral:
        """The integral over the places where ``sign * r > 0``, with the potential floored."""
        barrier = np.concatenate([profile.barrier for profile in profiles])
        weight = sign * np.concatenate([profile.weight for profile in profiles])
        steps = np.concatenate([np.convolve(profile.steps, (0.5, 0.5)) for profile in profiles])
        with np.errstate(all="ignore"):
            potential = np.maximum(barrier / weight, floor)
        kept = np.flatnonzero((weight > 0) & np.isfinite(potential))
        kept = kept[np.argsort(potential[kept], kind="stable")]  # quick on sorted runs
        return cls(potential[kept], np.sqrt(weight[kept]) * steps[kept])

    @classmethod
    def evenly(cls, samples: Floats, length: float) -> PhaseIntegral:
        """The integral over evenly spaced samples of ``p``, ``q`` and ``r``, with no correction."""
        p, q, r = samples[:, (samples[0] > 0) & (samples[2] > 0) & np.isfinite(samples[1])]
        potential = q / r
        order = potential.argsort()
        return cls(potential[order], np.sqrt(r / p)[order] * (length / samples.shape[1]))

    def phase(self, energy: float) -> float:
        """The phase at this lambda."""
        if (found := self._known.get(energy)) is None:
            below = self.potential.searchsorted(energy)
            found = float(np.sqrt(energy - self.potential[:below]).dot(self.length[:below]))
            self._known[energy] = found
        return found

    def energy(self, phase: float) -> float:
        """The lambda of this phase."""
        if not len(self.potential):
            return math.inf
        above = bisect_left(self.potential, phase, key=self.phase)
        lo = float(self.potential[max(above - 1, 0)])
        # The samples below lo alone give this phase by hi.
        hi = lo + (phase / float(self.length[: max(above, 1)].sum())) ** 2
        if above < len(self.potential):
            hi = min(hi, float(self.potential[above]))
        low, high = self.phase(lo) ** 2, min(self.phase(hi), 1e100) ** 2
        for _ in range(3):
            if not low < phase**2 < high:
                break
            middle = lo + (hi - lo) * (phase**2 - low) / (high - low)
            value = min(self.phase(middle), 1e100) ** 2
            if abs(value - phase**2) < 0.02 * phase:
                return middle
            lo, low, hi, high = (
                (middle, value, hi, high) if value < phase**2 else (lo, low, middle, value)
            )
        return lo + (hi - lo) * min((phase**2 - low) / (high - low), 1.0) if high > low else hi
