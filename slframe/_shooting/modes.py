"""Eigenfunctions from eigenvalues, by inverse iteration on the shooting equations."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from slframe._analysis.analysis import Analysis
from slframe._analysis.domain import Domain
from slframe._analysis.panels import Panels
from slframe._arrays import Floats, Numbers
from slframe._problem.conditions import Coupled
from slframe._shooting.magnus import Steps
from slframe._shooting.mesh import cell_counts, cells_of, wave_counts

Shape: TypeAlias = Callable[[Floats], tuple[Numbers, Numbers]]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_ITERATIONS = 3


def cluster_shapes(analysis: Analysis, values: Sequence[float]) -> list[Shape]:
    """Orthonormal eigenfunctions for eigenvalues that lie close together, or for a single one."""
    unit = max(abs(values[0]), abs(values[-1]), 1e-3 * analysis.energy_scale)
    parts = [
        _Part(domain, values[0], unit, analysis._problem.coupled)
        for domain in analysis._domains_for(values[0], values[-1])
    ]
    random = np.random.default_rng(0)
    found: list[list[Numbers]] = []
    for value in values:
        solvers = [part.solver(value + 1e-14 * unit) for part in parts]
        state: list[Numbers] = [
            random.standard_normal((len(part.cells) + 1, 2)) * [1, 0] for part in parts
        ]
        for _ in range(_ITERATIONS):
            state = [solve(y) for solve, y in zip(solvers, state, strict=True)]
            state = _scaled(state, 1 / max(np.abs(y[:, 0]).max() for y in state))
            for other in found:
                overlap = _inner(parts, other, state) / _inner(parts, other, other)
                state = [y - overlap * z for y, z in zip(state, other, strict=True)]
            state = _scaled(state, abs(_inner(parts, state, state)) ** -0.5)
        found.append(state)
    return [_shape(parts, state, value) for state, value in zip(found, values, strict=True)]


class _Part:
    """The equations ``y[i+1] = T[i] y[i]`` of one domain, with its two conditions."""

    def __init__(self, domain: Domain, energy: float, unit: float, coupled: Coupled | None) -> None:
        self.domain, self.energy, self.unit, self.coupled = domain, energy, unit, coupled
        counts = cell_counts(domain, energy, energy) * 4
        coarse, fine = (wave_counts(domain, energy, energy, 0.4, folds) for folds in (6.0, 0.5))
        counts = np.max([counts, coarse, np.minimum(fine, 128)], axis=0)
        self.cells = cells_of(domain, counts, 0)
        self.steps = Steps.over(self.cells, energy - 1e-6 * unit, energy + 1e-6 * unit)
        self.mass = self.cells.sample(_NODES)[2] * _WEIGHTS
        shares = [np.full(len(self.cells), (node + 1) / 2) for node in _NODES]
        rows = [self._partial(self.cells, share, energy)[0] for share in shares]
        self.to_nodes = np.stack(rows, axis=1)  # [cell, node, (u, p u')]

    def solver(self, energy: float) -> Callable[[Numbers], Numbers]:
        """The map from ``u`` to the solution with source ``r u``."""
        count = len(self.cells)
        t11, t12, t21, t22, growth = (entry[0] for entry in self.steps.transfer(np.array([energy])))
        # u / root and p u' root are alike in size, which partial pivoting needs
        inertia = self.unit * np.abs(self.mass).sum(axis=1)
        impedance = np.sqrt(t12) / np.sqrt(np.abs(t21) + inertia + 1e-300)
        bulk = impedance[np.argmax(np.minimum(t12 * inertia, 1.0))]
        impedance = np.minimum(impedance, np.maximum(t12, bulk))
        root = np.sqrt(np.append(impedance, impedance[-1]))
        blocks = np.array([[t11, t12], [t21, t22]]) * np.exp(growth)
        units = np.array([root, 1 / root])
        blocks *= units[None, :, :-1] / units[:, None, 1:]
        pairs = sparse.bsr_array(
            (blocks.transpose(2, 0, 1), np.arange(count), np.arange(count + 1)),
            shape=(2 * count, 2 * count + 2),
        )
        conditions = self._conditions(energy) * np.append(units[:, 0], units[:, -1])
        conditions /= np.abs(conditions).max(axis=1, keepdims=True)
        columns = np.tile([0, 1, 2 * count, 2 * count + 1], 2)
        ends = sparse.coo_array((conditions.ravel(), (np.repeat([0, 1], 4), columns)))
        system = sparse.vstack([sparse.eye(2 * count, 2 * count + 2, 2) - pairs, ends])
        factors = splu(sparse.csc_matrix(system))
        lumped = self.mass.sum(axis=1) * root[1:] * self.unit

        def solve(y: Numbers) -> Numbers:
            source = np.zeros((count + 1, 2), conditions.dtype)
            source[:-1, 1] = lumped * y[1:, 0]
            return factors.solve(source.ravel()).reshape(-1, 2) * units.T

        return solve

    def inner(self, y: Numbers, z: Numbers) -> complex:
        """The inner product in L2(r), with what lies beyond the cuts."""
        u, v = (np.einsum("cnk,ck->cn", self.to_nodes, state[:-1]) for state in (y, z))
        total = np.sum(self.mass * u.conj() * v)
        for start, at in ((self.domain.left, 0), (self.domain.right, -1)):
            if mass := start._mass(self.energy):
                total += mass * np.conj(self._amplitude(y, at)) * self._amplitude(z, at)
        return total

    def evaluate(self, y: Numbers, energy: float, x: Floats) -> tuple[Numbers, Numbers]:
        """``u`` and ``u'`` by a partial step from the node before each point."""
        index, t = self.cells.locate(x)
        cells = self.cells[index]
        transfer = self._partial(cells, np.maximum((t + 1) / 2, 1e-30), energy)
        u, flux = (np.sum(row * y[index], axis=1) for row in transfer)
        inside = np.clip(t, -1 + 1e-13, 1 - 1e-13)[:, None]
        slope = flux / (cells.sample(inside)[0] * cells.jacobian(inside))[:, 0]
        lo, hi = self.domain.interval
        for start, at, outside in ((self.domain.left, 0, x < lo), (self.domain.right, -1, x > hi)):
            if start._beyond is not None and self.coupled is None and outside.any():
                beyond = np.array(start._beyond(energy, x[outside]))
                u[outside], slope[outside] = beyond * self._amplitude(y, at)
            elif not np.any(start.u) and self.coupled is None:
                u[outside] = 0.0
        return u, slope

    def _amplitude(self, y: Numbers, at: int) -> complex:
        """The solution at a cut, as a multiple of the start there."""
        u, flux, _ = (self.domain.right if at else self.domain.left)(np.array(self.energy))
        resistance = self.steps.exponent[0, 1, at]
        return y[at, 0] / u if abs(u) > abs(flux) * resistance else y[at, 1] / flux

    def _partial(self, cells: Panels, share: Floats, energy: float) -> Floats:
        """The transfer matrices over the first share of each cell, as ``[row, cell, column]``."""
        steps = Steps.over(cells._first_part(share), energy, energy)
        *entries, growth = (entry[0] for entry in steps.transfer(np.array([energy])))
        return (np.reshape(entries, (2, 2, -1)) * np.exp(growth)).transpose(0, 2, 1)

    def _conditions(self, energy: float) -> Numbers:
        """Two rows that act on ``(u, p u')`` at the left cut and at the right one."""
        if self.coupled is not None:
            turn = cmath.exp(1j * self.coupled.phase)
            factor = turn if abs(turn.imag) > 1e-15 else turn.real
            return np.hstack([factor * np.array(self.coupled.matrix), -np.eye(2)])
        (u, flux, _), (v, flow, _) = (
            s(np.array(energy)) for s in (self.domain.left, self.domain.right)
        )
        return np.array([[flux, -u, 0.0, 0.0], [0.0, 0.0, flow, -v]])


def _scaled(state: list[Numbers], factor: float) -> list[Numbers]:
    return [y * factor for y in state]


def _inner(parts: list[_Part], first: list[Numbers], second: list[Numbers]) -> complex:
    return sum(part.inner(y, z) for part, y, z in zip(parts, first, second, strict=True))


def _shape(parts: list[_Part], state: list[Numbers], energy: float) -> Shape:
    borders = [(a.domain.interval[1] + b.domain.interval[0]) / 2 for a, b in pairwise(parts)]

    def shape(x: Floats) -> tuple[Numbers, Numbers]:
        result = np.zeros((2, len(x)), state[0].dtype)
        owner = np.searchsorted(borders, x)
        for number, (part, y) in enumerate(zip(parts, state, strict=True)):
            if (mine := owner == number).any():
                result[:, mine] = part.evaluate(y, energy, x[mine])
        return result[0], result[1]

    return shape
