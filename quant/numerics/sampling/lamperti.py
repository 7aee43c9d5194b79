"""Long steps for dk = -½σ²·dt + σ(k)·dW that stay accurate where σ is rough.

A step is normal in y = ∫dk/σ. Its mean keeps exp(k) a martingale, and its deviation does the same
for q(k) - t, where ½σ²(q'' - q') = 1: so a path spends the right time in each region, which is
where Euler's step fails. Positions count cells of an even grid in y, and k is linear in each.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quant.numerics.arrays import SAME_TIME, Flags, Floats, Indices
from quant.numerics.compiling.kernels import in_threads, inlined, kernel
from quant.numerics.tables import interpolate, rank

CELLS = 768
EVERY_NODE = np.ones(CELLS + 1, bool)
_REACH = 9.0  # deviations of y; beyond its grid σ is flat
_POINTS = np.linspace(-4.8, 4.8, 17)
_SHARES = np.exp(-0.5 * _POINTS**2) / np.exp(-0.5 * _POINTS**2).sum()
_POINTS = _POINTS / np.sqrt(_SHARES @ _POINTS**2)
_ROUNDS = 7
_TABLES_PER_TASK = 8  # Handing over a single table costs about as much as making it.
LOG, SLOPE, MEAN, DEVIATION = range(4)
ROOT_LENGTH = CELLS, SLOPE
"""The last node has no rise, so its place in a law holds √(the step's length), in cells."""

Guide = NDArray[np.uint16]


class Steps(NamedTuple):
    laws: Floats
    """By table and node: k, its rise to the next node, and a step's mean and deviation in cells."""
    guides: Guide
    tables: Indices
    """The table of each step. Steps in a row with the same length and volatility share one."""

    def shifted(self, shift: float) -> "Steps":
        """Return the steps with the same volatility at each level, when ln(forward) is higher by
        `shift`."""
        laws = self.laws.copy()
        laws[..., LOG] -= shift
        return Steps(laws, np.array([guide_to(law) for law in laws]), self.tables)

    @classmethod
    def of(cls, times: Floats, nodes: Floats, variance: Floats, *, shared: bool = True) -> "Steps":
        """Build the steps between `times`, where `variance` is σ² by step and increasing node.
        Unless `shared`, each step has its own table."""
        lengths = np.maximum(np.diff(times), 1e-18)
        changes = np.abs(np.diff(lengths)) > 1e-3 * SAME_TIME
        fresh = np.append(True, changes | np.diff(variance, axis=0).any(axis=1) | (not shared))
        starts = np.flatnonzero(fresh)
        ends = np.maximum(times[np.append(starts, lengths.size)[1:]], 1e-18)
        laws = np.empty((starts.size, CELLS + 1, 4))
        steady = np.ones(nodes.size)

        def fill(first: int) -> None:
            for table in range(first, min(first + _TABLES_PER_TASK, starts.size)):
                n, law = starts[table], laws[table]
                step_law(nodes, variance[n], steady, lengths[n], ends[table], law, EVERY_NODE)

        in_threads(fill, range(0, starts.size, _TABLES_PER_TASK))
        return cls(laws, np.array([guide_to(law) for law in laws]), np.cumsum(fresh) - 1)


def law_of(nodes: Floats, variance: Floats, start: float, end: float, wanted: Flags) -> Floats:
    """Build the table of one step, as `Steps.of` makes it when none are shared. Only the `wanted`
    nodes get their mean and deviation, which take most of the time."""
    law = np.empty((CELLS + 1, 4))
    length = max(end - start, 1e-18)
    step_law(nodes, variance, np.ones(nodes.size), length, max(end, 1e-18), law, wanted)
    return law


@kernel
def _curved(a: float) -> float:
    """Return (exp(a) - 1 - a)/a²."""
    if abs(a) > 0.2:
        return (math.expm1(min(a, 100.0)) - a) / (a * a)
    return 0.5 + a * (1 / 6 + a * (1 / 24 + a * (1 / 120 + a * (1 / 720 + a / 5040))))


@kernel
def cell_of(position: float) -> np.uint32:
    return np.uint32(min(max(position, 0.0), CELLS - 1.0))


@kernel
def step_law(
    nodes: Floats,
    variance: Floats,
    clock: Floats,
    length: float,
    end: float,
    law: Floats,
    wanted: Flags,
) -> None:
    """Fill `law` for a step that ends at the time `end`, and lasts `length` times `clock`."""
    y, mass, a = np.zeros(nodes.size), np.zeros(nodes.size), max(variance[0], 1e-18) ** -0.5
    for j in range(1, nodes.size):
        b, gap = 1.0 / math.sqrt(max(variance[j], 1e-18)), nodes[j] - nodes[j - 1]
        y[j] = y[j - 1] + 0.5 * (a + b) * gap
        mass[j], a = mass[j - 1] + (a * a + a * b + b * b) / 3 * gap, b
    zero = rank(nodes, 0.0)
    reach = _REACH * math.sqrt(end * clock[zero])
    first, work = max(y[0], y[zero] - reach), np.zeros((7, CELLS + 1))
    width = (min(y[-1], y[zero] + reach) - first) / CELLS
    even, slopes, bends, bows = work[0], work[1], work[2], work[3]
    x, q, rises = work[4], work[5], work[6]
    for j in range(CELLS + 1):
        even[j] = first + j * width
    k, clocks = interpolate(even, y, nodes), interpolate(even, y, clock)
    masses = interpolate(even, y, mass)
    for j in range(CELLS + 1):
        x[j] = math.exp(k[j])
    # On each cell q'' - q' is constant. `bends` is that, per cell squared; `rises` is dq/dk.
    for j in range(CELLS):
        slopes[j] = k[j + 1] - k[j]
        bends[j] = 2.0 * (masses[j + 1] - masses[j]) * slopes[j]
    # Sums follow the curve of k. On its chords they would err alike at every node and step.
    for j in range(1, CELLS - 1):
        bows[j] = min(max(0.25 * (slopes[j + 1] - slopes[j - 1]) / slopes[j], -0.5), 0.5)
    middle = min(rank(k, 0.0), CELLS)
    for way in (1, -1):
        for j in range(middle, CELLS if way > 0 else 0, way):
            a, bend = way * slopes[min(j, j + way)], bends[min(j, j + way)]
            growth = a + a * a * _curved(a)
            q[j + way] = q[j] + rises[j] * growth + bend * _curved(a)
            rises[j + way] = rises[j] * (1.0 + growth) + bend * growth / (a * a)
    for j in range(CELLS + 1):
        slope, usual = slopes[min(j, CELLS - 1)], math.sqrt(length * clocks[j]) / width
        before = slopes[max(j - 1, 0)]
        mean, deviation = -0.25 * (slope + before) * usual * usual, usual
        mean += min(max((before - slope) / (before + slope) * usual * usual, -usual), usual)
        for turn in range(_ROUNDS if wanted[j] else 0):
            level = pace = time = 0.0
            for p in range(_POINTS.size):
                position = j + mean + deviation * _POINTS[p]
                cell = cell_of(position)
                u = position - cell
                u -= bows[cell] * max(u * (1.0 - u), 0.0)
                a = u * slopes[cell]
                curved = _curved(a)
                growth = a + a * a * curved
                level += _SHARES[p] * (x[cell] - x[j] + x[cell] * growth)
                pace += _SHARES[p] * x[cell] * (1.0 + growth) * slopes[cell]
                time += _SHARES[p] * (
                    q[cell] - q[j] + rises[cell] * growth + bends[cell] * u * u * curved
                )
            ratio = (time - rises[j] * level / x[j]) / (length * clocks[j])
            change = -math.log1p(max(level / x[j], -0.999999)) * (x[j] + level) / (pace + 1e-300)
            if turn < _ROUNDS - 2:
                wider = min(
                    max(deviation / math.sqrt(min(max(ratio, 0.2), 5.0)), 0.2 * usual), 3.0 * usual
                )
                change += mean * (min(max(wider / deviation, 0.8), 1.2) ** 2 - 1.0)
                deviation = wider
            mean += min(max(change, -3.0 * usual), 3.0 * usual)
            if abs(ratio - 1.0) < 1e-5 and abs(change) < 1e-5 * usual:
                break
        law[j, LOG], law[j, SLOPE], law[j, MEAN], law[j, DEVIATION] = k[j], slope, mean, deviation
    law[ROOT_LENGTH] = math.sqrt(length) / width


@kernel
def _guide_width(law: Floats) -> float:
    return 0.5 * (law[CELLS * 5 // 8, LOG] - law[CELLS * 3 // 8, LOG])


@kernel
def guide_to(law: Floats) -> Guide:
    """Return the cells at which to start the search for a k, at places that are even in k/(|k| + a
    width)."""
    width, count = _guide_width(law), 2 * CELLS
    guide, cell = np.empty(count + 1, np.uint16), 0
    for slot in range(count + 1):
        share = 2.0 * slot / count - 1.0
        while cell < CELLS - 1 and law[cell + 1, LOG] * (1.0 - abs(share)) <= width * share:
            cell += 1
        guide[slot] = cell
    return guide


@kernel
def locate(law: Floats, guide: Guide, k: Floats, positions: Floats) -> None:
    """Fill `positions` with where each `k` lies in the table `law`, in cells."""
    width, count = _guide_width(law), 2 * CELLS
    for i in range(k.size):
        positions[i] = 0.5 * count * (1.0 + k[i] / (abs(k[i]) + width))
    for i in range(k.size):
        cell = np.uint32(guide[np.uint32(positions[i])])
        if cell < CELLS - 1:  # the usual single move, with no branch to mispredict
            cell += np.uint32(law[cell + np.uint32(1), LOG] <= k[i])
        while cell < CELLS - 1 and law[cell + np.uint32(1), LOG] <= k[i]:
            cell += np.uint32(1)
        positions[i] = cell + (k[i] - law[cell, LOG]) / law[cell, SLOPE]


@inlined
def step_at(law: Floats, cell: np.uint32, position: float) -> tuple[float, float]:
    """Return the mean and deviation of a step from `position`, which lies in `cell`."""
    u, after = min(max(position - cell, 0.0), 1.0), cell + np.uint32(1)
    return (
        law[cell, MEAN] + u * (law[after, MEAN] - law[cell, MEAN]),
        law[cell, DEVIATION] + u * (law[after, DEVIATION] - law[cell, DEVIATION]),
    )


@kernel
def advance(law: Floats, normals: Floats, positions: Floats, k: Floats, variance: Floats) -> None:
    """Move `positions` by one step, and fill the new `k` and the step's variance."""
    for i in range(k.size):
        cell = cell_of(positions[i])
        mean, deviation = step_at(law, cell, positions[i])
        position = positions[i] + mean + deviation * normals[i]
        reached = cell_of(position)
        k[i] = max(law[reached, LOG] + (position - reached) * law[reached, SLOPE], -300.0)
        positions[i] = position
        variance[i] = law[cell, SLOPE] * law[reached, SLOPE] * deviation * deviation


@kernel
def walk(
    laws: Floats, guides: Guide, tables: Indices, noise: Floats, logs: Floats, variances: Floats
) -> None:
    positions = np.empty(logs.shape[1])
    for n in range(tables.size):
        if n == 0 or tables[n] != tables[n - 1]:
            locate(laws[tables[n]], guides[tables[n]], logs[n], positions)
        advance(laws[tables[n]], noise[n], positions, logs[n + 1], variances[n])
