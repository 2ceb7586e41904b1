"""The speeds of an ocean's vertical modes, from a table with uneven spacing.

-w'' = N(z)^2 w / c^2, with w = 0 at the floor and the surface. The data is synthetic:
N = N0 exp(z/b), sampled more densely near the surface, for which Bessel functions give c.
"""

import numpy as np
from scipy import optimize, special

import slframe

N0, B, DEPTH = 5.2e-3, 1300.0, 4000.0  # 1/s, m, m
z = -DEPTH * np.linspace(0, 1, 300) ** 1.6
rows = np.column_stack([z, (N0 * np.exp(z / B)) ** 2])
np.savetxt("stratification.csv", rows, delimiter=",", header="z (m),N2 (1/s2)", comments="")

table = slframe.Table.read("stratification.csv", x="z", y="N2")
computed = slframe.solve(slframe.Problem(r=table, interval=(-DEPTH, 0)), count=4).values ** -0.5


def cross_product(c):
    top, bottom = N0 * B / c, N0 * B / c * np.exp(-DEPTH / B)
    return special.j0(top) * special.y0(bottom) - special.j0(bottom) * special.y0(top)


wkb = N0 * B * (1 - np.exp(-DEPTH / B)) / (np.pi * np.arange(1, 5))
exact = np.array([optimize.brentq(cross_product, c, 1.15 * c) for c in wkb])
for mode, (speed, known) in enumerate(zip(computed, exact, strict=True), 1):
    print(f"mode {mode}: {speed:.8f} m/s (Bessel functions: {known:.8f})")
