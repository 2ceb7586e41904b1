"""Polynomial interpolation at Chebyshev points."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from slframe._arrays import Floats, Numbers

__all__ = ["coefficients", "lobatto_points"]


@lru_cache(maxsize=64)
def lobatto_points(count: int) -> Floats:
    """The extrema ``-cos(j pi / (count - 1))`` of a Chebyshev polynomial, exactly symmetric.

    >>> lobatto_points(3).tolist()
    [-1.0, 0.0, 1.0]
    """
    points = np.sin(np.pi * np.arange(1 - count, count, 2) / (2 * count - 2))
    points.flags.writeable = False
    return points


def coefficients(values: Numbers) -> Numbers:
    """The Chebyshev coefficients of the interpolant through values at the Lobatto points.

    They are a cosine transform along the last axis: Trefethen, Approximation Theory and
    Approximation Practice, chapter 3.

    >>> coefficients(lobatto_points(3) ** 2).tolist()
    [0.5, 0.0, 0.5]
    """
    degree = values.shape[-1] - 1
    mirrored = np.concatenate([values[..., ::-1], values[..., 1:-1]], axis=-1)
    series = np.fft.fft(mirrored)[..., : degree + 1] / degree
    series[..., [0, -1]] /= 2
    return series if np.iscomplexobj(values) else series.real
