"""The band diagram of the Kronig-Penney lattice, checked against its dispersion relation.

This writes bloch-bands.png.
"""

import numpy as np

import slframe
from slframe import plot

HEIGHT, WIDTH = 30.0, 0.2
lattice = slframe.Problem(
    q=f"where(x < {WIDTH}, {HEIGHT}, 0)",
    interval=(0, 1),
    coupled={"matrix": [[1, 0], [0, 1]], "phase": "k"},
    parameters={"k": 0},
)
phases = np.linspace(-np.pi, np.pi, 41)
bands = slframe.sweep(lattice, {"k": phases}, count=4)

outer, inner = np.sqrt(bands.values + 0j), np.sqrt(bands.values - HEIGHT + 0j)
free, barrier = outer * (1 - WIDTH), inner * WIDTH
mixing = (outer / inner + inner / outer) / 2
computed = (np.cos(free) * np.cos(barrier) - mixing * np.sin(free) * np.sin(barrier)).real
exact = np.broadcast_to(np.cos(phases)[:, None], computed.shape)
print(f"largest misfit in the dispersion relation: {np.abs(computed - exact).max():.0e}")
plot.sweep(bands).figure.savefig("bloch-bands.png", dpi=85)
