"""Pieces of the interval, each with a coordinate of its own."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from slframe._analysis.side import Side
from slframe._arrays import Flags, Floats, Integers


@attrs.frozen(eq=False)
class Panels:
    """Pieces of the interval from left to right, each the image of ``-1 <= t <= 1``.

    The map is linear or, near a singular point, linear in the logarithm of the distance from
    it. With ``J = dx/dt`` the equation on a panel is ``-(P u_t)_t + Q u = lambda R u``, where
    ``P = p/J``, ``Q = q J`` and ``R = r J``. Both ``u`` and the flux ``P u_t = p u'`` are
    continuous from one panel to the next.

    Points ``t`` are given once for all panels, or as one row for each. Results are indexed
    ``[panel, point]``.
    """

    _sides: tuple[Side, ...]
    _side: Integers  # of each panel, as a position in _sides
    logarithmic: Flags
    _near: Floats  # the least distance from the side's anchor, so that splitting keeps its digits
    _length: Floats  # the change in distance from t = -1 to 1, or in its logarithm

    @classmethod
    def _between(cls, side: Side, distances: Floats, logarithmic: bool = False) -> Panels:
        """The panels between successive ascending distances on one side."""
        edges = distances[:: side.sign]
        length = np.log(edges[1:] / edges[:-1]) if logarithmic else edges[1:] - edges[:-1]
        count, near = len(length), distances[:-1][:: side.sign]
        return cls((side,), np.zeros(count, np.int64), np.full(count, logarithmic), near, length)

    @classmethod
    def _joined(cls, runs: Sequence[Panels]) -> Panels:
        """Several runs of panels, one after another."""
        if len(runs) == 1:
            return runs[0]
        sides = tuple(dict.fromkeys(side for run in runs for side in run._sides))
        numbers = [np.array([sides.index(s) for s in run._sides])[run._side] for run in runs]
        return cls(
            sides,
            np.concatenate(numbers),
            np.concatenate([run.logarithmic for run in runs]),
            np.concatenate([run._near for run in runs]),
            np.concatenate([run._length for run in runs]),
        )

    def __len__(self) -> int:
        return len(self._near)

    def __getitem__(self, chosen: slice | Integers | Flags) -> Panels:
        return Panels(
            self._sides,
            self._side[chosen],
            self.logarithmic[chosen],
            self._near[chosen],
            self._length[chosen],
        )

    def sample(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """``P``, ``Q`` and ``R``, accurate however near a singular point."""
        distance = self._distance(t)
        if len(self._sides) == 1:
            values = self._sides[0].sample(distance)
        else:
            values = np.empty((3, *distance.shape))
            for number, side in enumerate(self._sides):
                rows = (self._side == number).nonzero()[0]
                if len(rows):
                    values[:, rows] = side.sample(distance[rows])
        jacobian = self._jacobian(distance)
        return values[0] / jacobian, values[1] * jacobian, values[2] * jacobian

    def position(self, t: Floats) -> Floats:
        """The points ``x``."""
        anchor, sign = self._frames()
        return anchor[:, None] + sign[:, None] * self._distance(t)

    def jacobian(self, t: Floats) -> Floats:
        """``dx/dt``, which is positive."""
        return self._jacobian(self._distance(t))

    def locate(self, x: Floats) -> tuple[Integers, Floats]:
        """The panel and the ``t`` of each point. Points outside go to the nearer end."""
        left_edges = self.position(np.array([-1.0]))[:, 0]
        index = np.searchsorted(left_edges[1:], x, side="right")
        anchor, sign = self._frames()
        distance = np.maximum(sign[index] * (x - anchor[index]), 0.0)
        near, length = self._near[index], self._length[index]
        with np.errstate(all="ignore"):
            change = np.where(self.logarithmic[index], np.log(distance / near), distance - near)
        return index, np.clip(2 * change / length - np.sign(length), -1.0, 1.0)

    def split(self, counts: int | Integers) -> Panels:
        """Each panel cut into that many parts, equal in ``t``."""
        counts = counts if isinstance(counts, np.ndarray) else np.full(len(self), counts)
        parent = np.arange(len(counts)).repeat(counts)
        rank = np.arange(len(parent)) - (counts.cumsum() - counts)[parent]
        parts, whole = counts[parent], self[parent]
        nearer = np.where(whole._length > 0, rank, parts - 1 - rank)
        return whole._portion(nearer / parts, 1 / parts)

    def _first_part(self, share: Floats) -> Panels:
        """Of each panel, that share of it which begins at ``t = -1``."""
        return self._portion(np.where(self._length > 0, 0.0, 1 - share), share)

    def _portion(self, nearer: Floats, share: Floats) -> Panels:
        """Of each panel, one share of it that leaves another share nearer to the anchor."""
        near = self._beyond_near((np.abs(self._length) * nearer)[:, None])[:, 0]
        return Panels(self._sides, self._side, self.logarithmic, near, self._length * share)

    def _frames(self) -> tuple[Floats, Floats]:
        frames = np.array([(side.anchor, side.sign) for side in self._sides])[self._side]
        return frames[:, 0], frames[:, 1]

    def _distance(self, t: Floats) -> Floats:
        half = self._length[:, None] / 2
        return self._beyond_near(np.abs(half) + half * t)

    def _beyond_near(self, change: Floats) -> Floats:
        near = self._near[:, None]
        distance = near + change
        if np.count_nonzero(self.logarithmic):
            rows = self.logarithmic[:, None]
            np.multiply(near, np.exp(change * rows), out=distance, where=rows)
        return distance

    def _jacobian(self, distance: Floats) -> Floats:
        half = np.abs(self._length[:, None]) / 2
        return half * np.where(self.logarithmic[:, None], distance, 1.0)
