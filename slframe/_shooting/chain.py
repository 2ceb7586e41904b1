"""Counting the eigenvalues of one domain below a given lambda."""

from __future__ import annotations

import math

import attrs
import numpy as np

from slframe._analysis.domain import Domain
from slframe._arrays import EPS, Floats, Integers
from slframe._problem.conditions import Coupled
from slframe._shooting.magnus import Steps
from slframe._shooting.sweep import sweep


@attrs.frozen(eq=False)
class Chain:
    """A domain with its steps.

    The count is Prüfer's: the angle of ``(p u', u)`` passes a multiple of pi at each zero of
    ``u``, and no cell holds two zeros, so the sign changes at the nodes give its whole turns.
    """

    domain: Domain
    steps: Steps
    coupled: Coupled | None

    def count(self, energies: Floats) -> tuple[Integers, Floats]:
        """The eigenvalues below each lambda, and ``log |f|`` for an ``f`` that vanishes at them."""
        if self.coupled is not None:
            return self._count_coupled(self.coupled, energies)
        u, flux, turns = self.domain.left(energies)
        zeros, end, scale, _ = self._shoot(energies, *_upright(u, flux, 1))
        u, flux, more_turns = self.domain.right(energies)
        passed, mismatch = _passed(end, u, flux)
        return zeros + passed + turns + more_turns, scale + _log(mismatch)

    def rounding(self, energies: Floats) -> tuple[Floats, Floats]:
        """The error that rounding causes in eigenvalues near these, and this chain's share in them.

        The product of the solutions from the two ends is the diagonal of Green's function, which
        near an eigenvalue is the eigenfunction squared. It weighs the rounding of ``q``, of
        ``lambda r`` and of each step.
        """
        exponent = self.steps.exponent
        load, mass = exponent[0, 2], -exponent[1, 2] / self.steps.unit
        load = np.abs(load + self.steps.centre * mass)
        if self.coupled is not None:
            size = load.sum() / np.abs(mass).sum() + np.abs(energies)
            kinetic = np.sqrt(size / (np.abs(mass).sum() * exponent[0, 1].sum()))
            return 4 * EPS * (size + kinetic * math.sqrt(len(mass))), np.ones(len(energies))
        (left, left_scale), (right, right_scale) = (self._trace(energies, end) for end in (0, 1))
        scale = left_scale + right_scale
        weight = np.exp(scale - scale.max(axis=1, keepdims=True))
        square = np.abs(left[..., 0] * right[..., 0]) * weight
        square = (square[:, 1:] + square[:, :-1]) / 2
        twist = np.abs(left * right[..., ::-1]).sum(axis=2) * weight
        norm = np.abs(square @ mass) + 1e-300
        steady = square @ load + np.abs(energies) * (square @ np.abs(mass))
        random = np.linalg.norm(twist / norm[:, None], axis=1)
        mismatch = np.abs(left[..., 0] * right[..., 1] - left[..., 1] * right[..., 0]) * weight
        return 2 * EPS * (steady / norm + random), norm / (
            np.median(mismatch, axis=1) + EPS * norm * np.abs(energies) + 1e-300
        )

    def _shoot(
        self, energies: Floats, u: Floats, flux: Floats
    ) -> tuple[Integers, Floats, Floats, Floats]:
        """The zeros, the end state, its logarithmic scale, and the growth taken out."""
        zeros, total = np.zeros(len(energies), np.int64), np.zeros(len(energies))
        for y, scale, growth in sweep(self.steps, energies, u, flux):  # noqa: B007
            negative = y[:, :, 0] < 0
            zeros += (negative[:, 1:] != negative[:, :-1]).sum(axis=1)
            total += growth
        return zeros, y[:, -1], scale, total

    def _trace(self, energies: Floats, end: int) -> tuple[Floats, Floats]:
        """The solution from one end at all nodes, and its logarithmic scale there."""
        u, flux, _ = (self.domain.left, self.domain.right)[end](energies)
        blocks = list(sweep(self.steps, energies, u, flux, backward=bool(end)))
        values = np.concatenate([blocks[0][0][:, :1], *(y[:, 1:] for y, _, _ in blocks)], axis=1)
        lengths = [y.shape[1] - 1 for y, _, _ in blocks]
        lengths[0] += 1
        scales = np.repeat(np.column_stack([scale for _, scale, _ in blocks]), lengths, axis=1)
        order = -1 if end else 1
        return values[:, ::order], scales[:, ::order]

    def _count_coupled(self, coupled: Coupled, energies: Floats) -> tuple[Integers, Floats]:
        """Count by interlacing with the separated problem that has ``u(a) = 0``.

        That problem has as many eigenvalues below lambda, or one fewer, and the sign of
        ``D = trace(K^-1 M) - 2 cos(phase)`` tells which (Eastham, Kong, Wu and Zettl,
        J. Inequal. Appl. 3 (1999) 25-43). ``M`` is the transfer matrix of the whole interval.
        """
        (k11, k12), (k21, k22) = coupled.matrix
        size = len(energies)
        basis = np.repeat(np.eye(2), size, axis=1)
        zeros, end, scale, growth = self._shoot(np.tile(energies, 2), *basis)
        separated = zeros[size:] + _passed(end[size:], np.array(k12), np.array(k22))[0]

        common = np.maximum(scale[:size], scale[size:])
        taken = np.minimum(common + growth[:size], 200.0)
        end = end * np.exp(scale - np.tile(common - taken, 2))[:, None]
        (n11, n21), (n12, n22) = np.split(np.array([[k22, -k12], [-k21, k11]]) @ end.T, 2, axis=1)
        cosine = math.cos(coupled.phase)
        sign = math.copysign(1.0, cosine)
        # Near a double eigenvalue K^-1 M is almost +-I, and only this form keeps its digits.
        determinant = (n11 - sign) * (n22 - sign) - n12 * n21
        near = sign * (2 * math.sin(coupled.phase) ** 2 / (1 + abs(cosine)) - determinant)
        close = np.abs(n11 - sign) + np.abs(n22 - sign) + np.sqrt(np.abs(n12 * n21)) < 1
        discriminant = np.where(close, near, n11 + n22 - 2 * cosine)
        odd = discriminant * (-k12 or k11) < 0
        return separated + (separated + odd) % 2, _log(discriminant) + common - taken


def _upright(u: Floats, flux: Floats, direction: int) -> tuple[Floats, Floats]:
    """The same line, with ``u`` positive at the cut or just inside it."""
    sign = np.sign(np.where(u == 0, direction * flux, u))
    return sign * u, sign * flux


def _passed(end: Floats, u: Floats, flux: Floats) -> tuple[Integers, Floats]:
    """Whether the angle at the right cut has passed that of its condition, and the Wronskian."""
    u, flux = _upright(u, flux, -1)
    wronskian = (end[:, 0] * flux - end[:, 1] * u) * np.where(end[:, 0] < 0, -1.0, 1.0)
    return (wronskian > 0).astype(np.int64), wronskian


def _log(values: Floats) -> Floats:
    return np.log(np.abs(values) + 5e-324)
