"""The constant matrices of the method, and the layout of a sector's record."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import legendre

from slframe.plugin import Floats

POINTS = 16  # samples of a sector, and Legendre terms of its potential
TERMS = 12  # eta_0 ... eta_11
DEGREE = 44  # the total order at which the perturbation series is cut
SMALL = 25.0  # up to this |Z| the Taylor series in Z is used
TAYLOR = 17
INVERSE = TERMS + 1

# A sector's record. Lengths are in Liouville's variable.
LENGTH, MEAN, DEFECT, SIZE, LEFT_SCALE, LEFT_SLOPE, RIGHT_SCALE, RIGHT_SLOPE, BLUR = range(9)
NEAR = 9  # for each of the four entries, TAYLOR powers of Z
FAR = NEAR + 4 * TAYLOR  # and INVERSE powers of 1/Z beside xi, then as many beside Z eta_0
RECORD = FAR + 8 * INVERSE

NODES, WEIGHTS = legendre.leggauss(POINTS)
_IDENTITY = np.eye(POINTS)
TO_LEGENDRE = np.ascontiguousarray(np.linalg.inv(legendre.legvander(NODES, POINTS - 1)))


def _at_nodes_and_ends(series: Floats) -> Floats:
    return np.ascontiguousarray(legendre.legval(np.append(NODES, [-1, 1]), series).T)


# [point, Legendre term], for the nodes and then t = -1 and t = 1
VALUE = _at_nodes_and_ends(_IDENTITY)
SLOPE = _at_nodes_and_ends(legendre.legder(_IDENTITY))
BEND = _at_nodes_and_ends(legendre.legder(_IDENTITY, 2))
INTEGRAL = _at_nodes_and_ends(legendre.legint(_IDENTITY, lbnd=-1))
# [power, Legendre term] on 0 <= s <= 1
TO_POWERS = np.array(
    [
        [(-1) ** (n + k) * math.comb(n, k) * math.comb(n + k, k) for n in range(POINTS)]
        for k in range(POINTS)
    ],
    float,
)


def _eta_taylor() -> Floats:
    """Row ``m + 1`` has ``eta_m = sum Z^j / (2^j j! (2m + 2j + 1)!!)``. The last is ``Z eta_0``."""
    rows = [
        [
            1 / (2**j * math.factorial(j) * math.prod(range(2 * m + 2 * j + 1, 0, -2)))
            for j in range(TAYLOR)
        ]
        for m in range(-1, TERMS)
    ]
    return np.array([*rows, [0.0, *rows[1][:-1]]])


def _eta_inverse() -> Floats:
    """The same by ``eta_m = (eta_(m-2) - (2m - 1) eta_(m-1)) / Z``, in powers of ``1/Z``."""
    rows = np.zeros((TERMS + 2, 2, INVERSE))
    rows[0, 0, 0] = rows[1, 1, 1] = rows[-1, 1, 0] = 1.0
    for m in range(1, TERMS):
        rows[m + 1, :, 1:] = (rows[m - 1] - (2 * m - 1) * rows[m])[:, :-1]
    return rows.reshape(TERMS + 2, -1)


ETA_TAYLOR = _eta_taylor()
ETA_INVERSE = _eta_inverse()
