"""A rule for integrals of products of eigenfunctions."""

from __future__ import annotations

import math
from typing import ClassVar

import attrs
import numpy as np

from slframe._analysis.analysis import Analysis
from slframe._analysis.domain import Domain
from slframe._analysis.panels import Panels
from slframe._arrays import Floats
from slframe._shooting.mesh import wave_counts

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


@attrs.frozen(eq=False)
class Quadrature:
    """Gauss's rule on the domain's panels, which are graded towards singular points.

    Attributes:
        dx: The weights for ``dx``.
        mass: The weights for ``r dx``.
        load: The weights for ``q dx``.
        resistance: The weights for ``dx / p``.
        edges: The two ends of each panel, which has ``points`` points.
        complete: False if it stops short of a strongly oscillatory end.
    """

    x: Floats
    dx: Floats
    mass: Floats
    load: Floats
    resistance: Floats
    edges: Floats
    complete: bool

    points: ClassVar[int] = len(_NODES)

    @classmethod
    def between(cls, analysis: Analysis, lo: float, hi: float) -> Quadrature:
        """The rule for the eigenfunctions of all eigenvalues from ``lo`` to ``hi``."""
        domains = analysis._domains_for(lo, hi)
        runs = []
        for domain in domains:
            runs += [domain.left._remainder, _refined(domain, lo, hi), domain.right._remainder]
        panels = Panels._joined([run for run in runs if run is not None])
        x, dx = panels.position(_NODES), panels.jacobian(_NODES) * _WEIGHTS
        P, Q, R = panels.sample(_NODES)
        weights = ((values * _WEIGHTS).ravel() for values in (R, Q, 1 / P))
        # A point that rounds onto a singular one moves to the next number.
        for point in analysis._geography.points:
            onto = x == point
            x[onto] = np.nextafter(point, panels._frames()[1][np.nonzero(onto)[0]] * np.inf)
        complete = all(domain.left.polynomial and domain.right.polynomial for domain in domains)
        mass, load, resistance = weights
        edges = panels.position(np.array([-1.0, 1.0]))
        return cls(x.ravel(), dx.ravel(), mass, load, resistance, edges, complete)


def _refined(domain: Domain, lo: float, hi: float) -> Panels:
    """Panels of about one wave, which shrink into the thin layer where an end may bind a state."""
    waves, layers = (wave_counts(domain, lo, hi, 6.0, folds) for folds in (np.inf, 8.0))
    counts = np.maximum(waves, np.minimum(layers, 64))
    panels = domain.panels.split(counts)
    for end, binds in zip((0, -1), domain._binding, strict=True):
        for _ in range(binds * math.ceil(math.log2(layers[end] / counts[end]))):
            halving = np.ones(len(panels), np.int64)
            halving[end] = 2
            panels = panels.split(halving)
    return panels
