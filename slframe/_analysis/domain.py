"""A problem made regular."""

from __future__ import annotations

import attrs
import numpy as np

from slframe._analysis.cuts import DIRICHLET
from slframe._analysis.decay import decay_depth
from slframe._analysis.panels import Panels
from slframe._analysis.start import Start
from slframe._arrays import Floats

_DEAD = 30.0


@attrs.frozen(eq=False)
class Domain:
    """The problem on resolved panels between two cuts, for a range of lambda.

    An end is cut where that costs less than rounding, and a start stands in for it. At an
    interior weak singularity or principal-value point two panels leave a tiny gap, across which
    ``u`` and ``p u'`` are continuous. With coupled conditions the starts mean nothing.

    Attributes:
        uncertainty: The relative error in eigenvalues that the cuts leave, normally 0. A
            method adds it to its floor.
    """

    panels: Panels
    left: Start
    right: Start
    uncertainty: float
    _samples: Floats  # 1/P, Q and R at the nodes of the analysis' rule
    _binding: tuple[bool, bool]  # whether each end may hold an eigenfunction

    @property
    def interval(self) -> tuple[float, float]:
        """The ``x`` of the two cuts."""
        edges = self.panels[np.array([0, -1])].position(np.array([-1.0, 1.0]))
        return float(edges[0, 0]), float(edges[1, 1])

    def _trimmed(self, lo: float, hi: float, level: int) -> Domain:
        """Without the outer panels that no solution reaches."""
        depth, _ = decay_depth(self._samples, lo, hi, self._binding)
        reached = np.flatnonzero(depth < _DEAD + 2 * level)
        first, last = int(reached[0]), int(reached[-1]) + 1
        if last - first == len(self.panels):
            return self
        return Domain(
            self.panels[first:last],
            DIRICHLET if first else self.left,
            DIRICHLET if last < len(self.panels) else self.right,
            self.uncertainty,
            self._samples[:, first:last],
            self._binding,
        )
