"""Carrying solutions across all cells, for many lambda at once."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg.blas import dtbsv

from slframe._arrays import Floats
from slframe._shooting.magnus import Steps

_BLOCK = 16384  # cells times energies: keeps the work in cache
_SAFE_FOLDS = 300.0


def sweep(
    steps: Steps, energies: Floats, u: Floats, flux: Floats, backward: bool = False
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield the solution at the nodes of one block of cells after another.

    Each item is ``(y, scale, growth)``. ``y`` is indexed ``[lambda, node, (u, p u')]`` and starts
    with the last node of the block before. The solution is ``y e^scale``, with the exponential
    growth taken out, of which ``growth`` is this block's share.

    The recurrence ``y[i+1] = T[i] y[i]`` is a banded triangular system, which BLAS solves for
    all lambda in one call.
    """
    width = max(_BLOCK // len(energies), 64)
    blocks = [slice(first, first + width) for first in range(0, len(steps), width)]
    state, scale = np.column_stack([u, flux]), np.zeros(len(energies))
    for block in reversed(blocks) if backward else blocks:
        entries = steps.transfer(energies, block)
        if backward:
            t11, t12, t21, t22, growth = (entry[:, ::-1] for entry in entries)
            entries = t22, -t12, -t21, t11, growth
        for piece in _safe_pieces(entries[4]):
            t11, t12, t21, t22, growth = (entry[:, piece] for entry in entries)
            root = np.sqrt(np.abs(t12[:, 0])) + 1e-150
            size = np.abs(state[:, 0]) / root + np.abs(state[:, 1]) * root + 1e-300
            scale = scale + np.log(size)
            band = np.zeros((len(energies), t11.shape[1] + 1, 2, 4))
            for entry, column, offset in ((t11, 0, 2), (t21, 0, 3), (t12, 1, 1), (t22, 1, 2)):
                np.negative(entry, out=band[:, :-1, column, offset])
            y = np.zeros(band.shape[:3])
            y[:, 0] = state / size[:, None]
            y = dtbsv(3, band.reshape(-1, 4).T, y.ravel(), lower=1, diag=1, overwrite_x=1)
            y = y.reshape(band.shape[:3])
            state = y[:, -1]
            yield y, scale, growth.sum(axis=1)


def _safe_pieces(growth: Floats) -> list[slice]:
    """Runs of cells over which a solution that fails to grow cannot underflow."""
    folds = np.minimum(growth.max(axis=0), 40.0)
    if folds.sum() < _SAFE_FOLDS:
        return [slice(None)]
    cuts = np.flatnonzero(np.diff(np.cumsum(folds) // _SAFE_FOLDS)) + 1
    return [slice(a, b) for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
