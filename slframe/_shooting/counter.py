"""The eigenvalue count of a whole problem on one mesh."""

from __future__ import annotations

import attrs
import numpy as np

from slframe._arrays import Floats, Integers
from slframe._shooting.chain import Chain

_BATCH = 128
_MOST_TRACED = 1_000_000  # cells times energies


@attrs.frozen(eq=False)
class Counter:
    """One chain for each decoupled part. Eigenvalue ``k`` is where the count passes ``k``.

    Attributes:
        offset: The chains' count at the eigenvalue that is numbered 0.
        pivot: If ``r`` changes sign, a lambda at which the operator is positive. Below it the
            count runs backwards.
    """

    chains: tuple[Chain, ...]
    offset: int = 0
    pivot: float | None = None

    @property
    def size(self) -> int:
        """The number of cells."""
        return sum(len(chain.steps) for chain in self.chains)

    @property
    def uncertainty(self) -> float:
        """The relative error that the cuts leave."""
        return max(chain.domain.uncertainty for chain in self.chains)

    def __call__(self, energies: Floats) -> tuple[Integers, Floats]:
        """The count at each lambda, and ``log |f|`` for an ``f`` whose zeros are the spectrum."""
        counts, logs = np.full(len(energies), -self.offset), np.zeros(len(energies))
        for first in range(0, len(energies), _BATCH):
            batch = slice(first, first + _BATCH)
            for chain in self.chains:
                more_counts, more_logs = chain.count(energies[batch])
                counts[batch] += more_counts
                logs[batch] += more_logs
        if self.pivot is not None:
            counts[energies < self.pivot] *= -1
        return counts, logs

    def rounding(self, values: Floats) -> Floats:
        """The error that rounding causes in each of these eigenvalues."""
        step = min(max(_MOST_TRACED // self.size, 1), _BATCH)
        errors = []
        for first in range(0, len(values), step):
            parts = np.array(
                [chain.rounding(values[first : first + step]) for chain in self.chains]
            )
            owners = parts[:, 1] >= 1e-6 * parts[:, 1].max(axis=0)
            errors.append(np.where(owners, parts[:, 0], 0.0).max(axis=0))
        return np.concatenate(errors)
