"""The implicit steps of `finite_differences`, transposed.

They carry the derivatives of a price in the values from today towards the expiry, and gather on the
way its derivatives in the terms of the equation (Capriotti, Jiang and Macrina 2015).
"""

import math

import numpy as np

from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import kernel
from quant.numerics.pde.finite_differences import (
    STAGE,
    Constraints,
    cut,
    fill_matrix,
    floor_at,
    half_knocked,
    knock_edge,
    tilted,
    uncut,
)
from quant.numerics.pde.tridiagonal import solve


@kernel
def _hand_over(slopes: Floats, layer: int, into: int, i: int, share: float) -> None:
    """Pass `share` of a node's derivative to the layer `into`, from which that share of its value
    came. If `into` is negative, it came from a rebate."""
    if into >= 0:
        slopes[into, i] += share * slopes[layer, i]
    slopes[layer, i] *= 1.0 - share


@kernel
def _unknock(slopes: Floats, layer: int, into: int, side: int, edge: int) -> None:
    for i in range(edge + 1) if side > 0 else range(edge, slopes.shape[1]):
        _hand_over(slopes, layer, into, i, 1.0)


@kernel
def _drop_exercised(slopes: Floats, u: Floats, floor: Floats) -> None:
    for i in range(u.size):
        slopes[i] = slopes[i] if u[i] > floor[i] else 0.0


@kernel
def _unimpose(slopes: Floats, values: Floats, y: Floats, rules: Constraints, n: int) -> None:
    for layer in range(len(slopes) - 1, -1, -1):
        for k in range(rules.sides.size - 1, -1, -1):
            into = rules.into[k, layer]
            if into != layer:
                i, alive = half_knocked(y, rules, k, n)
                unknocked, slopes[layer, i] = slopes[layer, i], slopes[layer, i] * (alive < 0.0)
                _unknock(slopes, layer, into, rules.sides[k], knock_edge(y, rules, k, n, 0.0)[0])
                if alive >= 0.0:
                    slopes[layer, i] = unknocked
                    _hand_over(slopes, layer, into, i, 1.0 - alive)
        if rules.floors.size:
            _drop_exercised(slopes[layer], values[layer], rules.floors[n, layer])


@kernel
def transposed_steps(
    slopes: Floats,
    y: Floats,
    weights: Floats,
    tilt: Floats,
    variance: Floats,
    lengths: Floats,
    implicitness: Floats,
    rules: Constraints,
    start: int,
    end: int,
    trace: Floats,
    by_variance: Floats,
    by_rates: Floats,
) -> None:
    """Undo steps `start` to `end` in `slopes`, given the `trace` that they left. Crank-Nicolson's
    may have no constraints.

    Each step adds to its row of `by_variance`, per relative change of σ² at each node, and to its
    row of `by_rates`: per unit of growth in y, and of growth in the values, within the step.
    """
    top, barriers, exercised = y.size - 1, rules.sides.size, rules.floors.size > 0
    sources, rows = np.empty(slopes.shape), np.full((13, y.size), -np.inf)
    lower, diagonal, upper, floor, work = rows[0], rows[1], rows[2], rows[3], rows[4:7]
    left, right, given, solved, no_floor, gaps = (
        rows[7],
        rows[8],
        rows[9],
        rows[10],
        rows[11],
        rows[12],
    )
    sides, places, kept = (
        np.empty(tilt.shape),
        np.empty((barriers, 3), np.intp),
        np.empty((barriers, 4)),
    )
    for i in range(1, top):
        gaps[i] = y[i] / (y[i + 1] - y[i - 1])
    for n in range(end - 1, start - 1, -1):
        theta, record, gained = implicitness[n], trace[n - start], by_variance[n]
        span = theta * lengths[n]
        falling, rising = tilted(variance[n], tilt, sides)
        fill_matrix(span, falling, rising, weights[0], weights[1], lower, diagonal, upper)
        for layer in range(len(slopes)):
            for i in range(y.size):
                sources[layer, i] = -slopes[layer, i] if theta == 0.5 else 0.0
                slopes[layer, i] -= sources[layer, i]
        is_factored = False
        for stage in range(1 if theta == STAGE else 0, -1, -1):
            share, values = 1.0 if stage else theta, record[1 + stage]
            for layer in range(len(slopes) - 1, -1, -1):
                u, layer_slopes, source = values[layer], slopes[layer], sources[layer]
                if exercised:
                    floor_at(rules.floors, layer, n, share, floor)
                first, last, count = cut(
                    values, layer, y, rules, n, share, span, falling, rising, rows, places, kept
                )
                if last > first + 1:
                    for i in range(first + 1, last):
                        is_held = u[i] > floor[i]
                        left[i], right[i] = upper[i - 1] * is_held, lower[i + 1] * is_held
                        given[i], layer_slopes[i] = layer_slopes[i] * is_held, 0.0
                    solved[first] = solved[last] = 0.0
                    meet, reuses_factors = (first + last) // 2, is_factored and not count
                    solve(
                        solved,
                        given,
                        left,
                        diagonal,
                        right,
                        no_floor,
                        first,
                        last,
                        meet,
                        work,
                        reuses_factors,
                    )
                    is_factored = not (count or exercised)
                    growth = value = 0.0
                    for i in range(np.uint64(first + 1), np.uint64(last)):
                        below, above = u[i - np.uint64(1)], u[i + np.uint64(1)]
                        down, up = lower[i] * (below - u[i]), upper[i] * (above - u[i])
                        if tilt.size:  # The drift follows σ, and not σ².
                            down *= 0.5 + 0.5 * variance[n, i] / max(falling[i], 1e-300)
                            up *= 0.5 + 0.5 * variance[n, i] / max(rising[i], 1e-300)
                        gained[i] += solved[i] * (down + up)
                        source[i] += solved[i]
                        growth += solved[i] * (above - below) * gaps[i]
                        value += solved[i] * u[i]
                    layer_slopes[0] += lower[1] * solved[1] if first == 0 else 0.0
                    layer_slopes[top] += upper[top - 1] * solved[top - 1] if last == top else 0.0
                    for m in range(count):
                        edge, j, k = places[m, 0], places[m, 1], places[m, 2]
                        barrier, into, beyond = kept[m, 3], rules.into[k, layer], 2 * j - edge
                        flow = solved[j] * (lower[j] if j > edge else upper[j])
                        layer_slopes[edge] -= flow if edge in (0, top) else 0.0
                        steeper = y[j] / abs(y[beyond] - barrier) - gaps[j]
                        growth += solved[j] * (u[j + 1] - u[j - 1]) * steeper
                        place = (barrier - y[edge]) / (y[j] - y[edge])
                        if into >= 0:
                            target = (1.0 - place) * values[into, edge] + place * values[into, j]
                            if u[edge] <= target + 1e-13 * math.fabs(target):  # or it is exercised
                                slopes[into, edge] += (1.0 - place) * flow
                                slopes[into, j] += place * flow
                    by_rates[n, 0] += theta * growth
                    by_rates[n, 1] += theta * value
                uncut(u, rows, places, kept, count)
                for k in range(barriers - 1, -1, -1):
                    into = rules.into[k, layer]
                    if into != layer:
                        edge = knock_edge(y, rules, k, n, share)[0]
                        _unknock(slopes, layer, into, rules.sides[k], edge)
                layer_slopes[0], layer_slopes[top] = (
                    layer_slopes[0] * (u[0] > floor[0]),
                    layer_slopes[top] * (u[top] > floor[top]),
                )
                ahead = 1.0 / STAGE - 1.0 if stage else 1.0
                for i in range(y.size):
                    layer_slopes[i] += ahead * source[i]
                    source[i] *= 1.0 - ahead
                if exercised and not stage and n > start:
                    _drop_exercised(layer_slopes, record[0, layer], rules.floors[n, layer])
    _unimpose(slopes, trace[0, 0], y, rules, start)
