"""Compiled steps of k = ln(level/forward) over a block of paths. Each keeps exp(k) a martingale.

Arrays have a row for each time and a column for each path.
"""

import math
from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import kernel
from quant.numerics.compiling.vector_math import vector_log
from quant.numerics.normal import ROOT_TWO_PI, mills_ratio_right
from quant.numerics.sampling import lamperti

_NODES = 768
_WIDEST = 30.0
_PSI = 1.5  # Andersen's switch from the quadratic law to the exponential one


class PathScheme(StrEnum):
    BEST = "best"
    EULER = "euler"


class Walk(NamedTuple):
    logs: Floats
    variances: Floats
    """The variance of each step of `logs`, for what happens between the times."""
    states: Floats
    """The second factor, where there is one."""


PathGenerator = Callable[[Floats, Walk, int], None]
"""Fills the rows of a walk after its first, from factors × steps × paths of normals and a key."""


def walking(steps: lamperti.Steps, drifts: Floats | None = None) -> PathGenerator:
    """Return a generator of paths that take `steps`, with `drifts` added to each step's normals."""

    def fill(noise: Floats, walk: Walk, key: int) -> None:
        normals = noise[0]
        if drifts is not None and drifts.any():
            normals = normals[:-1] + drifts[:, None]
        lamperti.walk(*steps, normals, walk.logs, walk.variances)

    return fill


def table_nodes(width: float, count: int = _NODES) -> Floats:
    """Return nodes that are even in k/(|k| + width), which covers the whole line and costs one
    division to invert."""
    shares = np.linspace(-1.0, 1.0, count + 1)
    nodes = width * shares / np.maximum(1 - np.abs(shares), 0.5 / count)
    return np.where(np.abs(nodes) < _WIDEST - 1, nodes, np.sign(shares) * (_WIDEST - 1) + shares)


@kernel
def place(k: float, width: float, count: int) -> float:
    """Return the position of k among `table_nodes`: at least 0, and under `count`."""
    position = 0.5 * count * (1.0 + k / (abs(k) + width))
    return position if 0.0 <= position < count else (count - 1e-9 if k > 0.0 else 0.0)


@kernel
def look_up(row: Floats, k: float, width: float) -> float:
    position = place(k, width, row.size - 1)
    cell = np.uint32(position)
    return row[cell] + (position - cell) * (row[cell + np.uint32(1)] - row[cell])


@kernel
def walk_euler(
    noise: Floats, totals: Floats, width: float, logs: Floats, variances: Floats
) -> None:
    """Fill paths by Euler's scheme. `totals` is each step's variance at `table_nodes`."""
    for n in range(totals.shape[0]):
        for i in range(logs.shape[1]):
            total = variances[n, i] = look_up(totals[n], logs[n, i], width)
            logs[n + 1, i] = logs[n, i] + math.sqrt(total) * noise[n, i] - 0.5 * total


@kernel
def walk_flat(noise: Floats, totals: Floats, logs: Floats, variances: Floats) -> None:
    for n in range(totals.size):
        total, deviation = totals[n], math.sqrt(totals[n])
        for i in range(logs.shape[1]):
            logs[n + 1, i] = logs[n, i] + deviation * noise[n, i] - 0.5 * total
        variances[n] = total


@kernel
def memory_of(kappa: float, time: float) -> float:
    """Return ∫ exp(-κt) dt from 0 to `time`."""
    return -math.expm1(-kappa * time) / kappa if kappa * time > 1e-14 else time


@kernel
def step_quadratic_exponential(
    heston: Floats,
    length: float,
    level_noise: Floats,
    free_noise: Floats,
    leverage: Floats,
    k: Floats,
    v: Floats,
    k_after: Floats,
    v_after: Floats,
    variance: Floats,
) -> None:
    """Take Andersen's step (2008) with its martingale correction, never dividing by ξ.

    `level_noise` drives the level, so that it can be correlated with other assets.
    """
    kappa, theta, xi, rho = heston[1], heston[2], heston[3], heston[4]
    rest, decay = math.sqrt(1.0 - rho * rho), math.exp(-kappa * length)
    memory = memory_of(kappa, length)
    pulled, lag = theta * kappa * memory, memory / (1.0 + decay)
    base = theta * max(length - memory, 0.0)
    # Each law has a loop with no branch, which is vectorised. The few paths that need the
    # exponential one are packed for it.
    work, places, count = np.empty((5, k.size)), np.empty(k.size, np.uint32), 0
    normals, means, ratios, pulls, moves = work[0], work[1], work[2], work[3], work[4]
    for i in range(k.size):
        normals[i], means[i] = (
            rho * level_noise[i] + rest * free_noise[i],
            v[i] * decay + pulled + 1e-100,
        )
    for i in range(k.size):
        spread, tie = math.sqrt(memory * (v[i] * decay + 0.5 * pulled)), rho * leverage[i]
        ratios[i] = xi * spread / (v[i] * decay + pulled + 1e-30)
        # Per deviation of v.
        pulls[i] = tie * math.sqrt(base + v[i] * memory) - 0.5 * tie * tie * lag * xi * spread
    for i in range(k.size):
        z, damping = normals[i], math.sqrt(1.0 - 0.5 * min(ratios[i] * ratios[i], _PSI))
        root = 1.0 / math.sqrt(2.0 * damping * (1.0 + damping))
        q, half = ratios[i] * root, pulls[i] * root * damping
        c = min(half * q, 0.45)
        moves[i] = (
            z * (2.0 * half + c * z) - half * half / (0.5 - c) + 0.5 * vector_log(1.0 - 2.0 * c)
        )
        v_after[i] = means[i] * (1.0 + q * z) ** 2 * damping
    for i in range(k.size):
        places[count] = i
        count += ratios[i] * ratios[i] > _PSI
    for j in range(count):
        i = places[j]
        normals[j], ratios[j], pulls[j] = normals[i], ratios[i], pulls[i]
    _exponential_law(normals[:count], ratios[:count], pulls[:count])
    for j in range(count):
        moves[places[j]], v_after[places[j]] = pulls[j], means[places[j]] * ratios[j]
    for i in range(k.size):
        total = max(base + v[i] * memory + lag * (v_after[i] - means[i]), 0.0)
        variance[i] = total * leverage[i] * leverage[i]
    for i in range(k.size):
        free = rest * rest * variance[i]
        k_after[i] = (
            k[i]
            + moves[i]
            + math.sqrt(free) * (rest * level_noise[i] - rho * free_noise[i])
            - 0.5 * free
        )


@kernel
def _exponential_law(normals: Floats, ratios: Floats, pulls: Floats) -> None:
    """Draw from Andersen's exponential law in place: `ratios` become the variance over its mean,
    and `pulls` the move of k."""
    for j in range(normals.size):
        z, ratio = normals[j], ratios[j]
        alive = 2.0 / (1.0 + ratio * ratio)
        draw = 0.5 * z * z + vector_log(alive * ROOT_TWO_PI / mills_ratio_right(max(z, -0.9)))
        draw = max(draw, 0.0) if z > -0.9 else 0.0
        reach = min(pulls[j] / (ratio * alive + 1e-300), 0.9)  # from 1, the mean level is infinite
        pulls[j] = reach * draw - vector_log(1.0 + alive * reach / (1.0 - reach))
        ratios[j] = 0.5 * draw * (1.0 + ratio * ratio)


@kernel
def step_truncated_euler(
    heston: Floats,
    length: float,
    level_noise: Floats,
    free_noise: Floats,
    leverage: Floats,
    k: Floats,
    v: Floats,
    k_after: Floats,
    v_after: Floats,
    variance: Floats,
) -> None:
    """Take Euler's step of Heston's model. The variance may go below 0, and counts as 0 there."""
    kappa, theta, xi, rho = heston[1], heston[2], heston[3], heston[4]
    rest = math.sqrt(1.0 - rho * rho)
    for i in range(k.size):
        total = max(v[i], 0.0) * length
        deviation = math.sqrt(total)
        v_after[i] = (
            v[i]
            + kappa * (theta * length - total)
            + xi * deviation * (rho * level_noise[i] + rest * free_noise[i])
        )
        variance[i] = total * leverage[i] * leverage[i]
        k_after[i] = k[i] + leverage[i] * deviation * level_noise[i] - 0.5 * variance[i]


@kernel
def walk_heston(
    noise: Floats,
    heston: Floats,
    lengths: Floats,
    euler: bool,
    logs: Floats,
    variances: Floats,
    states: Floats,
) -> None:
    states[0], ones = heston[0], np.ones(logs.shape[1])
    for n in range(lengths.size):
        rows = logs[n], states[n], logs[n + 1], states[n + 1], variances[n]
        if euler:
            step_truncated_euler(heston, lengths[n], noise[0, n], noise[1, n], ones, *rows)
        else:
            step_quadratic_exponential(heston, lengths[n], noise[0, n], noise[1, n], ones, *rows)
