"""Collocation points of a random variable, from its moments."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from quant.numerics.arrays import Floats, floats


def points_from_moments(moments: ArrayLike) -> Floats:
    """Return the n zeros of a variable's orthogonal polynomial, from its moments E[X⁰] to E[X²ⁿ]
    (Golub and Welsch 1969)."""
    moments = floats(moments)
    count = moments.size // 2
    root = np.linalg.cholesky(scipy.linalg.hankel(moments[: count + 1], moments[count:])).T
    diagonal = np.diag(root)[:count]
    return scipy.linalg.eigvalsh_tridiagonal(
        np.diff(np.diag(root, 1) / diagonal, prepend=0.0), diagonal[1:] / diagonal[:-1]
    )


def normal_points(count: int) -> Floats:
    moments = np.zeros(2 * count + 1)
    moments[::2] = np.cumprod(np.append(1.0, np.arange(1, 2 * count, 2)))
    return points_from_moments(moments)
