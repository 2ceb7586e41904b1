"""From the unknowns to the coefficients on each piece.

The unknowns run from left to right: a vertex, the bubbles of a piece, the next vertex. A piece
far stiffer than its surroundings, such as a tiny one at a narrow feature, has nearly equal values
at its vertices, and its energy would be lost in their difference. Along a run of such pieces the
unknowns are therefore the differences themselves.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from slframe.plugin import Floats, Numbers

_ALWAYS_DENSE = 260
_LONGEST_RUN = 400


def coefficient_maps(
    degrees: Numbers, width: int, conductance: Floats, load: Floats
) -> tuple[Any, Any]:
    """The matrices that give each piece's ``width`` coefficients of ``u``, and of its slope."""
    pieces = len(degrees)
    vertices = np.append(0, np.cumsum(degrees))
    owner, source = _vertex_sums(conductance, load)
    source = vertices[source]
    as_left, as_right = owner < pieces, owner > 0
    piece, bubble = np.nonzero(np.arange(2, width) <= degrees[:, None])
    columns = np.concatenate([source[as_left], source[as_right], vertices[piece] + bubble + 1])

    def matrix(stride: int, right: int, first_sign: float) -> Any:
        rows = [
            stride * owner[as_left],
            stride * (owner[as_right] - 1) + right,
            stride * piece + bubble + right + 1,
        ]
        signs = np.ones(len(columns))
        signs[: len(rows[0])] = first_sign
        shape = (stride * pieces, vertices[-1] + 1)
        if shape[1] > _ALWAYS_DENSE:
            return sparse.csr_array((signs, (np.concatenate(rows), columns)), shape=shape)
        flat = np.concatenate(rows) * shape[1] + columns
        return np.bincount(flat, signs, shape[0] * shape[1]).reshape(shape)

    return matrix(width, 1, 1.0), matrix(width - 1, 0, -1.0)


def assemble(blocks: Floats, to_pieces: Any) -> Any:
    """The global matrix of one block for each piece."""
    count, width, _ = blocks.shape
    if sparse.issparse(to_pieces):
        diagonal = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1)))
        return to_pieces.T @ (diagonal.tocsr() @ to_pieces)
    matrix = np.zeros((to_pieces.shape[1],) * 2)
    maps = to_pieces.reshape(count, width, -1)
    touched = maps.any(axis=1)
    spans = zip(
        touched.argmax(axis=1).tolist(),
        (len(matrix) - touched[:, ::-1].argmax(axis=1)).tolist(),
        strict=True,
    )
    for block, rows, (first, last) in zip(blocks, maps, spans, strict=True):
        matrix[first:last, first:last] += rows[:, first:last].T @ block @ rows[:, first:last]
    return matrix


def _vertex_sums(conductance: Floats, load: Floats) -> tuple[Numbers, Numbers]:
    """Pairs of a vertex and a vertex unknown that adds to its value."""
    pieces = len(conductance)
    stiff = load < 1e-3 * conductance
    pairs = [np.tile(np.arange(pieces + 1), (2, 1))]
    if stiff.any():
        for first, last in _runs(stiff):
            surroundings = conductance[max(first - 1, 0) : last + 1]
            stiff[first:last] = conductance[first:last] > 100 * surroundings[[0, -1]].min()
        for first, last in _runs(stiff):
            if last - first <= _LONGEST_RUN:
                later, earlier = np.tril_indices(last - first + 1, -1)
                # The values at the two ends of the interval stay unknowns in their own right.
                pairs.append(
                    np.array([earlier, later] if last == pieces else [later, earlier]) + first
                )
    owner, source = np.hstack(pairs)
    return owner, source


def _runs(flags: Numbers) -> list[list[int]]:
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
