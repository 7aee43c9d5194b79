"""The walk of `lamperti`, in reverse."""

import numpy as np

from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import kernel
from quant.numerics.sampling.lamperti import (
    CELLS,
    DEVIATION,
    LOG,
    MEAN,
    SLOPE,
    Guide,
    cell_of,
    locate,
)

# A step whose mean and deviation change by more than `_GENTLE` for each cell that it starts further
# on is steep. The likelihood ratio takes `_DAMPING` times the excess, as a share of its derivative.
_GENTLE, _DAMPING = 0.05, 0.8


@kernel
def walk_back(
    laws: Floats,
    guides: Guide,
    noise: Floats,
    drifts: Floats,
    scores: Floats,
    surprises: Floats,
    may_damp: bool,
    logs: Floats,
    by_logs: Floats,
    by_variances: Floats,
    by_laws: Floats,
) -> None:
    """Add to `by_laws` the derivatives of a value in each step's own law.

    `by_logs` and `by_variances` are its direct derivatives in the walk. Each step's normal is its
    `noise` plus its drift, and `scores` is minus the derivative of the log density in it.
    `surprises` is what each path pays from each step on, less the mean.
    """
    paths, one = logs.shape[1], np.uint32(1)
    positions, carried, bends = np.empty(paths), np.zeros(paths), np.zeros(CELLS)
    for n in range(len(laws) - 1, -1, -1):
        law, table = laws[n], by_laws[n]
        locate(law, guides[n], logs[n], positions)
        # A step's variance jumps from cell to cell. On average it follows this slope.
        for j in range(1, CELLS - 1):
            bends[j] = 0.5 * (law[j + 1, SLOPE] - law[j - 1, SLOPE]) / law[j, SLOPE]
        for i in range(paths):
            by_end, by_variance = carried[i] + by_logs[n + 1, i], by_variances[n, i]
            if by_end == 0.0 and by_variance == 0.0 and surprises[n, i] == 0.0:
                carried[i] = 0.0
                continue
            position, z = positions[i], noise[n, i] + drifts[n]
            cell = cell_of(position)
            after, u = cell + one, min(max(position - cell, 0.0), 1.0)
            pull, widening = (
                law[after, MEAN] - law[cell, MEAN],
                law[after, DEVIATION] - law[cell, DEVIATION],
            )
            deviation = law[cell, DEVIATION] + u * widening
            end = position + law[cell, MEAN] + u * pull + deviation * z
            reached, inverse = cell_of(end), 1.0 / law[cell, SLOPE]
            if u != position - cell:
                pull = widening = 0.0
            by_end *= logs[n + 1, i] > -300.0
            spread = by_variance * law[cell, SLOPE] * deviation * deviation
            by_size = spread * law[reached, SLOPE]
            by_mean = by_end * law[reached, SLOPE] + by_size * bends[reached]
            by_width = 2.0 * by_variance * law[cell, SLOPE] * law[reached, SLOPE] * deviation
            by_deviation = by_mean * z + by_width
            direct = by_width * widening + by_size * bends[cell]
            through = by_mean * (1.0 + pull + widening * z)
            by_start = (through + direct) * inverse
            table[reached, LOG] += by_end
            table[reached, SLOPE] += by_end * (end - reached) + spread
            table[cell, LOG] -= by_start
            table[cell, SLOPE] += by_size * inverse - by_start * (position - cell)
            table[cell, MEAN] += by_mean * (1.0 - u)
            table[cell, DEVIATION] += by_deviation * (1.0 - u)
            table[after, MEAN] += by_mean * u
            table[after, DEVIATION] += by_deviation * u
            share = min(_DAMPING * (abs(pull) + abs(widening) - _GENTLE), 1.0)
            if share > 0.0 and may_damp:
                ratio = scores[n, i] * (1.0 + pull + widening * z) - widening
                by_start += share * (surprises[n, i] * ratio / deviation - through) * inverse
            carried[i] = by_start
