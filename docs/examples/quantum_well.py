"""An electron in a 10 nm GaAs well, in SI units, with another effective mass in the barriers.

The known answer is the root of the textbook matching condition. This writes quantum-well.png.
"""

import numpy as np
from scipy import constants, optimize

import slframe
from slframe import plot

INSIDE, OUTSIDE = (constants.hbar**2 / (2 * mass * constants.m_e) for mass in (0.067, 0.092))
BARRIER, HALF = 0.3 * constants.e, 5e-9

well = slframe.Problem(
    name="A GaAs well, in joules and metres",
    p="where(abs(x) < half, inside, outside)",
    q="where(abs(x) < half, 0, barrier)",
    interval=("-inf", "inf"),
    parameters={"half": HALF, "inside": INSIDE, "outside": OUTSIDE, "barrier": BARRIER},
)
solution = slframe.solve(well)


def matching(share, n):
    k, kappa = np.sqrt(share * BARRIER / INSIDE), np.sqrt((1 - share) * BARRIER / OUTSIDE)
    return k * HALF - n * np.pi / 2 - np.arctan2(OUTSIDE * kappa, INSIDE * k)


computed = solution.values / constants.e
exact = 0.3 * np.array([optimize.brentq(matching, 0, 1, args=(n,), xtol=1e-15) for n in range(3)])
print(solution, computed, "eV", sep="\n")
plot.levels(solution).figure.savefig("quantum-well.png", dpi=85)
