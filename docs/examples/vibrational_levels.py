"""The vibrational levels of a molecule, from a tabulated potential curve.

The data is synthetic: a Morse curve with constants close to those of HCl, in 1/cm against
angstroms, so that the levels are known exactly.
"""

import numpy as np

import slframe

DEPTH, RANGE, BOND = 37_250.0, 1.87, 1.275
KINETIC = 16.8576 / 0.9796  # hbar^2 / (2 mu)

distance = np.geomspace(0.5, 6, 600)
curve = slframe.Table(distance, DEPTH * (1 - np.exp(-RANGE * (distance - BOND))) ** 2)
solution = slframe.solve(slframe.Problem(p=KINETIC, q=curve, interval=(0.5, 6)), count=8)

computed, half = solution.values, solution.indices + 0.5
exact = 2 * RANGE * np.sqrt(DEPTH * KINETIC) * half - KINETIC * (RANGE * half) ** 2
for v in solution.indices:
    length = solution.expectation("x", v)
    print(f"v = {v}: {computed[v]:.4f} 1/cm (Morse: {exact[v]:.4f}), mean length {length:.4f}")
