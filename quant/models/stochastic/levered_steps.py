"""Steps of a level whose volatility is a leverage times the root of a random variance."""

import math

import numpy as np

from quant.models.local_vol import LocalVolModel
from quant.models.variance_factors import step_factor
from quant.models.walks import table_nodes
from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import kernel
from quant.numerics.sampling.lamperti import (
    CELLS,
    DEVIATION,
    EVERY_NODE,
    LOG,
    MEAN,
    SLOPE,
    Guide,
    cell_of,
    locate,
    step_at,
    step_law,
)
from quant.surfaces.surface import FIRST_INSTANT


def step_variances(local: LocalVolModel, times: Floats) -> tuple[Floats, Floats]:
    """Return a grid of k, and the local variance on it in the middle of each step."""
    k = table_nodes(0.5 * local.deviation(max(times[-1], 1e-4)))
    return k, local.variance_table(np.maximum(0.5 * (times[1:] + times[:-1]), FIRST_INSTANT), k)


def levered_law(
    k: Floats, variance: Floats, nodes: Floats, means: Floats, start: float, end: float
) -> Floats:
    """Build the law of a step under the leverage, as `lamperti.step_law` does, but per unit of
    ∫V·dt. The leverage is flat outside `nodes`."""
    clock = np.exp(np.interp(k, nodes, np.log(means)))
    law = np.empty((CELLS + 1, 4))
    inside = np.interp(np.minimum(np.maximum(k, nodes[0]), nodes[-1]), k, variance)
    length = max(end - start, 1e-18)
    reach = math.sqrt(clock.max() / clock[k.size // 2])
    step_law(k, inside / clock, clock, length, reach * (start + length), law, EVERY_NODE)
    spans = length * np.interp(law[:, LOG], k, clock)
    law[:, MEAN] /= spans
    law[:, DEVIATION] /= np.sqrt(spans)
    return law


@kernel
def advance(
    law: Floats,
    guide: Guide,
    length: float,
    terms: Floats,
    euler: bool,
    level_noise: Floats,
    free_noise: Floats,
    k: Floats,
    v: Floats,
    k_after: Floats,
    v_after: Floats,
    variance: Floats,
) -> None:
    """Take one step of k and V. The factor's step at a fixed leverage gives a shock, which is then
    taken in ∫dk/L."""
    work = np.empty((4, k.size))
    positions, leverage, drifts, slopes = work[0], work[1], work[2], work[3]
    locate(law, guide, k, positions)
    for i in range(k.size):
        cell = cell_of(positions[i])
        drifts[i], deviation = step_at(law, cell, positions[i])
        slopes[i] = law[cell, SLOPE]
        leverage[i] = slopes[i] * deviation
    step_factor(
        terms, euler, length, level_noise, free_noise, leverage, k, v, k_after, v_after, variance
    )
    if euler:
        return
    for i in range(k.size):  # the divisions, in a loop with no look-up, which is vectorised
        drifts[i] *= variance[i] / (leverage[i] * leverage[i])
    for i in range(k.size):
        slopes[i] = 1.0 / slopes[i]
        positions[i] += (k_after[i] - k[i] + 0.5 * variance[i]) * slopes[i] + drifts[i]
    for i in range(k.size):
        reached = cell_of(positions[i])
        k_after[i] = max(law[reached, LOG] + (positions[i] - reached) * law[reached, SLOPE], -300.0)
        variance[i] *= law[reached, SLOPE] * slopes[i]


@kernel
def walk_levered(
    laws: Floats,
    guides: Guide,
    lengths: Floats,
    terms: Floats,
    euler: bool,
    noise: Floats,
    logs: Floats,
    variances: Floats,
    states: Floats,
) -> None:
    states[0] = terms[0]
    for n in range(lengths.size):
        rows = logs[n], states[n], logs[n + 1], states[n + 1], variances[n]
        advance(laws[n], guides[n], lengths[n], terms, euler, noise[0, n], noise[1, n], *rows)
