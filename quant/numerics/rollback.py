"""Backward steps for layers of values under u_t + ½σ²y²·u_yy = 0, with a barrier and exercise.

`terms` has a row for each time, from the latest: the barrier in y, the present value of its rebate,
and the slope and the constant of exercise's present value in y. `side` is +1 for a barrier below,
-1 for one above and 0 for none; `into` is as in `quant.products.product.Knock`. `way` is +1 if
exercise pays at low levels, -1 at high ones, 2 if it may be in between, and 0 if there is none.
"""

import math

import numpy as np

from quant.numerics.arrays import Floats, Indices
from quant.numerics.compiled import kernel
from quant.numerics.tables import rank

_STAGE = 1.0 - math.sqrt(0.5)


@kernel
def _between(terms: Floats, n: int, share: float) -> tuple[float, float, float, float]:
    """The terms at this share of the way through step n."""
    start, end, rest = terms[n], terms[n + 1], 1.0 - share
    return (
        end[0] + rest * (start[0] - end[0]),
        end[1] + rest * (start[1] - end[1]),
        end[2] + rest * (start[2] - end[2]),
        end[3] + rest * (start[3] - end[3]),
    )


@kernel
def _knock(
    values: Floats, layer: int, y: Floats, barrier: float, rebate: float, side: int, into: int
) -> tuple[int, float]:
    """Fill the nodes past the barrier. Gives the last of them, and the value on the barrier."""
    edge = rank(y, barrier + side * 1e-13 * barrier) - (side > 0)
    for i in range(edge + 1) if side > 0 else range(edge, y.size):
        values[layer, i] = rebate if into < 0 else values[into, i]
    if into < 0 or not 0 <= min(edge, edge + side) < y.size - 1:
        return edge, rebate
    share = (barrier - y[edge]) / (y[edge + side] - y[edge])
    return edge, values[into, edge] + share * (values[into, edge + side] - values[into, edge])


@kernel
def _solve(
    u: Floats,
    given: Floats,
    outer: Floats,
    inner: Floats,
    floor: Floats,
    near: int,
    far: int,
    way: int,
    work: Floats,
) -> None:
    """One implicit step between two known nodes, finished from `near` so that `floor` can hold.

    That is Brennan and Schwartz's order. `outer` weighs the neighbour towards `far`.
    """
    carry, value = 0.0, u[far]
    for step in range(1, abs(far - near)):
        i = np.uint32(far - way * step)
        pivot = 1.0 / (1.0 + outer[i] + inner[i] - outer[i] * carry)
        carry, value = inner[i] * pivot, (given[i] + outer[i] * value) * pivot
        work[i], u[i] = carry, value
    value = u[near]
    for step in range(1, abs(far - near)):
        i = np.uint32(near + way * step)
        u[i] = value = max(u[i] + work[i] * value, floor[i])


@kernel
def implicit_steps(
    values: Floats,
    y: Floats,
    weights: Floats,
    variance: Floats,
    lengths: Floats,
    terms: Floats,
    side: int,
    into: Indices,
    way: int,
) -> None:
    """Two implicit stages a step (Alexander 1977): of second order, and no kink makes it ring."""
    last, given = y.size - 1, np.empty(values.shape)
    lower = np.empty(y.size)
    upper = np.empty(y.size)
    work = np.empty(y.size)
    other = np.empty(y.size)
    floor = np.full(y.size, -np.inf)
    for n in range(lengths.size):
        span = _STAGE * lengths[n]
        for i in range(y.size):
            lower[i] = span * variance[n, i] * weights[0, i]
            upper[i] = span * variance[n, i] * weights[1, i]
        for stage in range(2):
            barrier, rebate, slope, cash = _between(terms, n, 1.0 if stage else _STAGE)
            for i in range(y.size if way else 0):
                floor[i] = slope * y[i] + cash
            for layer in range(values.shape[0]):
                u, source, first, end = values[layer], given[layer], 0, last
                for i in range(y.size):
                    source[i] = (
                        u[i]
                        if stage == 0
                        else source[i] + (1.0 / _STAGE - 1.0) * (u[i] - source[i])
                    )
                u[0], u[last] = max(u[0], floor[0]), max(u[last], floor[last])
                edge, kept = -1, (0.0, 0.0, 0.0)
                if side and into[layer] != layer:
                    edge, on_barrier = _knock(values, layer, y, barrier, rebate, side, into[layer])
                    if not 0 < edge + side < last:
                        if (edge + side > 0) == (side > 0):
                            continue
                        edge = -1
                    else:  # the barrier takes its neighbour's place (Shortley and Weller 1938)
                        j = edge + side
                        kept, u[edge] = (u[edge], lower[j], upper[j]), on_barrier
                        below, above = (barrier, y[j + 1]) if side > 0 else (y[j - 1], barrier)
                        scale = span * variance[n, j] * y[j] * y[j] / (above - below)
                        lower[j], upper[j] = scale / (y[j] - below), scale / (above - y[j])
                        first, end = (edge, last) if side > 0 else (0, edge)
                if way >= 0:
                    _solve(u, source, upper, lower, floor, first, end, 1, work)
                for i in range(y.size if way == 2 else 0):
                    other[i] = u[i]
                if way == 2 or way < 0:
                    _solve(u, source, lower, upper, floor, end, first, -1, work)
                for i in range(y.size if way == 2 else 0):
                    u[i] = max(u[i], other[i])
                if edge >= 0:
                    u[edge], lower[edge + side], upper[edge + side] = kept


@kernel
def explicit_steps(
    values: Floats,
    y: Floats,
    weights: Floats,
    variance: Floats,
    lengths: Floats,
    terms: Floats,
    side: int,
    into: Indices,
    way: int,
    longest: float,
) -> None:
    """A trinomial tree: each step is cut into equal parts of at most `longest`."""
    old, down, up = np.empty(y.size), np.empty(y.size), np.empty(y.size)
    for n in range(lengths.size):
        parts = max(math.ceil(lengths[n] / longest), 1)
        for i in range(y.size):
            span = lengths[n] / parts * variance[n, i]
            down[i], up[i] = span * weights[0, i], span * weights[1, i]
        for part in range(1, parts + 1):
            barrier, rebate, slope, cash = _between(terms, n, part / parts)
            for layer in range(values.shape[0]):
                u = values[layer]
                for i in range(y.size):
                    old[i] = u[i]
                for i in range(1, y.size - 1):
                    u[i] = old[i] + down[i] * (old[i - 1] - old[i]) + up[i] * (old[i + 1] - old[i])
                for i in range(y.size if way else 0):
                    u[i] = max(u[i], slope * y[i] + cash)
                if side and into[layer] != layer:
                    edge, on_barrier = _knock(values, layer, y, barrier, rebate, side, into[layer])
                    j = edge + side
                    if 1 < j < y.size - 2:  # its own branches would cross it
                        near, far = y[j + side] - barrier, y[j + 2 * side] - barrier
                        slope, gap = (u[j + side] - on_barrier) / near, y[j] - barrier
                        bend = ((u[j + 2 * side] - on_barrier) / far - slope) / (far - near)
                        u[j] = on_barrier + gap * (slope + bend * (gap - near))
