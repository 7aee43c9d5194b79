"""The jump term of a pricing equation, as a matrix on a grid of levels."""

from collections.abc import Callable

import numpy as np

from quant.numerics.arrays import Floats


def jump_matrix(y: Floats, calls: Callable[[Floats], Floats]) -> Floats:
    """Return the matrix that takes values at `y` to their mean change in one jump.

    A jump multiplies the level by a factor, and `calls` gives the mean excess of that factor over
    each strike. The values are joined by straight lines, which go on past both ends. They are then
    a line plus a call at each node, so the matrix is exact for cash and for the asset.
    """
    slopes = np.diff(np.eye(y.size), axis=0) / np.diff(y)[:, None]
    growth = float(calls(np.zeros(1))[0]) - 1
    strikes = y[1:-1] / y[:, None]
    gains = y[:, None] * (calls(strikes) - np.maximum(1 - strikes, 0))
    return np.outer(growth * y, slopes[0]) + gains @ np.diff(slopes, axis=0)
