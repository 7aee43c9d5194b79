"""What a path of `lamperti` does between two of its times: its touches and its extremes.

In y = ∫dk/σ the path is nearly a Brownian bridge, however steep σ is there. In k it is not.
"""

import math

import numpy as np

from quant.numerics.arrays import Floats, Indices
from quant.numerics.compiling.kernels import kernel
from quant.numerics.compiling.vector_math import vector_exp, vector_log
from quant.numerics.sampling.lamperti import LOG, ROOT_LENGTH, SLOPE, Guide, cell_of, locate
from quant.numerics.sampling.random import uniform

_FAR = 3.5  # deviations of a step: a bridge with both ends further away has no chance to speak of
_ON = 1e-14


@kernel
def _near(
    law: Floats,
    guide: Guide,
    logs: Floats,
    barriers: Floats,
    side: float,
    paths: Indices,
    work: Floats,
) -> int:
    """List in `paths` the live paths that come near the barrier in one step, and return their
    count.

    `logs` has the step's two rows. The first two rows of `work` get the positions of those paths'
    ends, and after them the barrier's.
    """
    locate(law, guide, barriers, work[0, :2])
    place = side * max(side * work[0, 0], side * work[0, 1]) + side * _FAR * law[ROOT_LENGTH]
    far, count = law[cell_of(place), LOG] + (place - cell_of(place)) * law[cell_of(place), SLOPE], 0
    for i in range(logs.shape[1]):
        start, end = logs[0, i], logs[1, i]
        paths[count], work[2, count], work[3, count] = i, start, end
        is_live = (side * (start - barriers[0]) > _ON) & (side * (end - barriers[1]) > _ON)
        count += is_live & (min(side * start, side * end) < side * far)
    for row in range(2):
        work[2 + row, count] = barriers[row]
        locate(law, guide, work[2 + row, : count + 1], work[row, : count + 1])
    return count


@kernel
def touches(
    laws: Floats, guides: Guide, tables: Indices, logs: Floats, barriers: Floats, side: float
) -> Floats:
    """Return by time and path the chance of a touch in the step to that time. `side` is +1 for
    `barriers` that lie below."""
    chances, paths = np.empty(logs.shape), np.empty(logs.shape[1] + 1, np.intp)
    work = np.empty((4, paths.size))
    for n in range(len(logs)):
        before, row_chances = max(n - 1, 0), chances[n]
        earlier, later, first, second = logs[before], logs[n], barriers[before], barriers[n]
        for i in range(row_chances.size):
            row_chances[i] = (side * (earlier[i] - first) <= _ON) | (
                side * (later[i] - second) <= _ON
            )
        if n == 0:
            continue
        law, step = laws[tables[before]], slice(before, n + 1)
        count = _near(law, guides[tables[before]], logs[step], barriers[step], side, paths, work)
        starts, ends, crossings = work[0], work[1], work[2]
        first, second, scale = starts[count], ends[count], -2.0 / law[ROOT_LENGTH] ** 2
        for j in range(count):
            crossings[j] = vector_exp(max(scale * (starts[j] - first) * (ends[j] - second), -600.0))
        for j in range(count):
            row_chances[paths[j]] = crossings[j]
    return chances


@kernel
def _unlocate(law: Floats, position: float, by_position: float, by_law: Floats) -> float:
    """Turn the derivative in a position into that in k, and add those in the law to `by_law`."""
    cell = cell_of(position)
    by_log = by_position / law[cell, SLOPE]
    by_law[cell, LOG] -= by_log
    by_law[cell, SLOPE] -= by_log * (position - cell)
    return by_log


@kernel
def touches_back(
    laws: Floats,
    guides: Guide,
    logs: Floats,
    barriers: Floats,
    side: float,
    weights: Floats,
    by_logs: Floats,
    by_laws: Floats,
    by_forwards: Floats,
) -> None:
    """Add the derivatives that pass back through `touches`, where each step has its own law.
    `weights` is the derivative of a value in each chance, times that chance."""
    paths = np.empty(logs.shape[1] + 1, np.intp)
    work = np.empty((4, paths.size))
    for n in range(len(logs) - 1):
        law, by_law = laws[n], by_laws[n]
        count = _near(law, guides[n], logs[n : n + 2], barriers[n : n + 2], side, paths, work)
        for row in range(2):
            total, root = 0.0, law[ROOT_LENGTH]
            for j in range(count):
                by_gap = -2.0 * weights[n + 1, paths[j]] * (work[1 - row, j] - work[1 - row, count])
                by_gap /= root * root
                by_logs[n + row, paths[j]] += _unlocate(law, work[row, j], by_gap, by_law)
                by_law[ROOT_LENGTH] -= by_gap * (work[row, j] - work[row, count]) / root
                total += by_gap
            by_forwards[n + row] -= _unlocate(law, work[row, count], -total, by_law)


@kernel
def _ends(law: Floats, guide: Guide, logs: Floats, offsets: Floats, work: Floats) -> None:
    """Fill `work` with the positions of a step's two ends, as levels over the forward of its
    middle."""
    for row in range(2):
        for i in range(logs.shape[1]):
            work[2, i] = logs[row, i] + 0.5 * (offsets[row] - offsets[1 - row])
        locate(law, guide, work[2], work[row])


@kernel
def extremes(
    laws: Floats,
    guides: Guide,
    tables: Indices,
    logs: Floats,
    offsets: Floats,
    side: float,
    key: int,
) -> Floats:
    """Draw by time and path the highest (+1) or lowest (-1) level in the step to that time.
    `offsets` is ln(forward)."""
    drawn, paths = np.empty(logs.shape), logs.shape[1]
    work = np.empty((3, paths))
    starts, ends, places = work[0], work[1], work[2]
    drawn[0] = math.exp(offsets[0])
    for n in range(1, len(logs)):
        law, levels = laws[tables[n - 1]], drawn[n]
        _ends(law, guides[tables[n - 1]], logs[n - 1 : n + 1], offsets[n - 1 : n + 1], work)
        scale, middle = -2.0 * law[ROOT_LENGTH] ** 2, 0.5 * (offsets[n - 1] + offsets[n])
        for i in range(paths):
            square = (ends[i] - starts[i]) ** 2 + scale * vector_log(uniform(key, n * paths + i))
            places[i] = 0.5 * (starts[i] + ends[i] + side * math.sqrt(square))
        for i in range(paths):
            cell = cell_of(places[i])
            levels[i] = max(law[cell, LOG] + (places[i] - cell) * law[cell, SLOPE], -300.0)
        for i in range(paths):
            levels[i] = vector_exp(levels[i] + middle)
    return drawn


@kernel
def extremes_back(
    laws: Floats,
    guides: Guide,
    logs: Floats,
    offsets: Floats,
    drawn: Floats,
    weights: Floats,
    by_logs: Floats,
    by_laws: Floats,
    by_forwards: Floats,
) -> None:
    """Add the derivatives that pass back through `extremes`. `weights` is the derivative of a value
    in each extreme that was `drawn`, times that extreme."""
    work = np.empty((4, logs.shape[1]))
    for n in range(len(logs) - 1):
        law, by_law, middle = laws[n], by_laws[n], 0.5 * (offsets[n] + offsets[n + 1])
        _ends(law, guides[n], logs[n : n + 2], offsets[n : n + 2], work)
        for i in range(logs.shape[1]):
            work[2, i] = vector_log(drawn[n + 1, i]) - middle
        locate(law, guides[n], work[2], work[3])
        for i in range(logs.shape[1]):
            weight = weights[n + 1, i]
            if weight == 0.0:
                continue
            start, end, place, cell = work[0, i], work[1, i], work[3, i], cell_of(work[3, i])
            by_law[cell, LOG] += weight
            by_law[cell, SLOPE] += weight * (place - cell)
            half, reach = 0.5 * weight * law[cell, SLOPE], 2.0 * place - start - end
            share = min(max((end - start) / (reach + 1e-300), -1.0), 1.0)
            by_law[ROOT_LENGTH] += half * (reach - (end - start) * share) / law[ROOT_LENGTH]
            by_start = _unlocate(law, start, half * (1.0 - share), by_law)
            by_end = _unlocate(law, end, half * (1.0 + share), by_law)
            by_logs[n, i] += by_start
            by_logs[n + 1, i] += by_end
            by_forwards[n] += 0.5 * (weight + by_start - by_end)
            by_forwards[n + 1] += 0.5 * (weight - by_start + by_end)
