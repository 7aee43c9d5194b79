"""Time steps for u_t = ½σ²y²·u_yy on an uneven grid, with fixed values at both ends.

With y the level over the forward, this one equation is the pricing equation run backwards and
Dupire's equation run forwards. Three-point differences in y are exact on straight lines, so
forwards and put-call parity carry no grid error, and no weight is ever negative. A drift enters
through `tilts`, as a variance that differs towards the lower and the upper neighbour.
"""

import math
from typing import NamedTuple

import numpy as np

from quant.numerics.arrays import Floats, Indices
from quant.numerics.compiling.kernels import inlined, kernel
from quant.numerics.pde.tridiagonal import solve
from quant.numerics.tables import rank

STAGE = 1.0 - math.sqrt(0.5)
"""The implicitness that stands for a step of two stages."""


class Constraints(NamedTuple):
    """What holds at every moment of a run of steps. Arrays by time include both ends."""

    sides: Indices
    """For each barrier: +1 if it lies below, and -1 if above."""
    barriers: Floats
    """In y, by barrier and time."""
    discounts: Floats
    into: Indices
    """By barrier and layer: the earlier layer that it turns into; itself to stay; -1 to end."""
    rebates: Floats
    """What each layer pays if it ends there."""
    floors: Floats
    """By time, layer and node, what exercise gives. It is empty if there is none."""
    axes: Indices
    """For each barrier, the asset that it watches."""


FREE = Constraints(
    np.empty(0, np.intp),
    np.empty((0, 0)),
    np.empty(0),
    np.empty((0, 0), np.intp),
    np.empty((0, 0)),
    np.empty((0, 0, 0)),
    np.empty(0, np.intp),
)


@kernel
def stencil(y: Floats) -> Floats:
    """Return the weights on the lower and upper neighbour (two rows) in ½y²·u_yy; 0 at both
    ends."""
    weights = np.zeros((2, y.size))
    for i in range(1, y.size - 1):
        scale = y[i] * y[i] / (y[i + 1] - y[i - 1])
        weights[0, i], weights[1, i] = scale / (y[i] - y[i - 1]), scale / (y[i + 1] - y[i])
    return weights


@kernel
def tilts(y: Floats, drift: float) -> Floats:
    """Return what the term drift·σ·y·u_y adds to σ², per unit of σ, towards each neighbour (two
    rows).

    It has no columns if there is no drift.
    """
    gains = np.zeros((2, y.size if drift else 0))
    for i in range(1, gains.shape[1] - 1):
        gains[0, i], gains[1, i] = drift * (1 - y[i + 1] / y[i]), drift * (1 - y[i - 1] / y[i])
    return gains


@kernel
def tilted(variance: Floats, tilt: Floats, sides: Floats) -> tuple[Floats, Floats]:
    if not tilt.size:
        return variance, variance
    for side in range(2):
        for i in range(variance.size):
            sides[side, i] = max(variance[i] + tilt[side, i] * math.sqrt(variance[i]), 0.0)
    return sides[0], sides[1]


@inlined
def _between(start: float, end: float, share: float) -> float:
    return end + (1.0 - share) * (start - end)


@kernel
def _raise_to(values: Floats, floor: Floats) -> None:
    for i in range(values.size):
        values[i] = max(values[i], floor[i])


@kernel
def knock_edge(y: Floats, rules: Constraints, k: int, n: int, share: float) -> tuple[int, float]:
    """Return the nearest node past barrier k, and the barrier, at this share of the way through
    step n."""
    side, barrier = rules.sides[k], _between(rules.barriers[k, n], rules.barriers[k, n + 1], share)
    return rank(y, barrier + side * 1e-13 * barrier) - (side > 0), barrier


@kernel
def half_knocked(y: Floats, rules: Constraints, k: int, n: int) -> tuple[int, float]:
    """Return the cell that a barrier leaves on an ex-date, and its live share, or else -1 for that.

    The barrier jumps away and leaves a step in the values, which is averaged over its cell as the
    steps of a payoff are.
    """
    side, barrier = rules.sides[k], rules.barriers[k, n]
    above = min(max(rank(y, barrier), 2), y.size - 2)
    i = above - int(barrier < 0.5 * (y[above - 1] + y[above]))
    low, high = 0.5 * (y[i - 1] + y[i]), 0.5 * (y[i] + y[i + 1])
    if low < barrier < high and side * (barrier - rules.barriers[k, n + 1]) > 0.5 * (high - low):
        return i, (high - barrier if side > 0 else barrier - low) / (high - low)
    return i, -1.0


@kernel
def _knock(
    values: Floats, layer: int, y: Floats, rules: Constraints, k: int, n: int, share: float
) -> tuple[int, float, float]:
    """Fill the nodes past barrier k, at this share of the way through step n.

    Gives the nearest of those nodes, the barrier, and the value on it.
    """
    side, into = rules.sides[k], rules.into[k, layer]
    edge, barrier = knock_edge(y, rules, k, n, share)
    rebate = rules.rebates[k, layer] * _between(rules.discounts[n], rules.discounts[n + 1], share)
    for i in range(edge + 1) if side > 0 else range(edge, y.size):
        values[layer, i] = rebate if into < 0 else values[into, i]
    if not 0 <= min(edge, edge + side) < y.size - 1:
        return edge, barrier, rebate
    place = (barrier - y[edge]) / (y[edge + side] - y[edge])
    value = rebate if into < 0 else _between(values[into, edge], values[into, edge + side], place)
    if rules.floors.size:  # The trade can be exercised the moment before it is knocked.
        floors = rules.floors[n : n + 2, layer]
        before = _between(floors[0, edge], floors[0, edge + side], place)
        after = _between(floors[1, edge], floors[1, edge + side], place)
        value = max(value, _between(before, after, share) if share else before)
    return edge, barrier, value


@kernel
def _impose(values: Floats, y: Floats, rules: Constraints, n: int) -> None:
    """Impose the floor and the barrier on the values that an event has left before step n."""
    for layer in range(values.shape[0]):
        u = values[layer]
        if rules.floors.size:
            _raise_to(u, rules.floors[n, layer])
        for k in range(rules.sides.size):
            into = rules.into[k, layer]
            if into == layer:
                continue
            i, alive = half_knocked(y, rules, k, n)
            unknocked = u[i]
            _knock(values, layer, y, rules, k, n, 0.0)
            if alive >= 0.0:
                rebate = rules.rebates[k, layer] * rules.discounts[n]
                u[i] = _between(rebate if into < 0 else values[into, i], unknocked, alive)


@kernel
def floor_at(floors: Floats, layer: int, n: int, share: float, floor: Floats) -> None:
    for i in range(floor.size):
        floor[i] = _between(floors[n, layer, i], floors[n + 1, layer, i], share)


@kernel
def _most_exercised(floor: Floats, u: Floats) -> int:
    """Return the middle of the stretch in which exercise gains most on the later values.

    The region of exercise shrinks from its ends, so if the floor binds at all, it binds there.
    """
    best, most = 0, -np.inf
    for i in range(u.size):
        if floor[i] - u[i] > most:
            best, most = i, floor[i] - u[i]
    low = high = best
    while low > 0 and floor[low - 1] > u[low - 1]:
        low -= 1
    while high < u.size - 1 and floor[high + 1] > u[high + 1]:
        high += 1
    return (low + high) // 2


@inlined
def fill_matrix(
    span: float,
    falling: Floats,
    rising: Floats,
    down: Floats,
    up: Floats,
    lower: Floats,
    diagonal: Floats,
    upper: Floats,
) -> None:
    for i in range(lower.size):
        lower[i] = span * falling[i] * down[i]
    for i in range(lower.size):
        upper[i] = span * rising[i] * up[i]
    for i in range(lower.size):
        diagonal[i] = 1.0 + lower[i] + upper[i]


@inlined
def _extrapolate(values: Floats, other: Floats, share: float) -> None:
    for i in range(values.size):
        values[i] += share * (other[i] - values[i])


@kernel
def _copy(values: Floats, out: Floats) -> None:
    for layer in range(len(values)):
        for i in range(values.shape[1]):
            out[layer, i] = values[layer, i]


@inlined
def cut(
    values: Floats,
    layer: int,
    y: Floats,
    rules: Constraints,
    n: int,
    share: float,
    span: float,
    falling: Floats,
    rising: Floats,
    bands: Floats,
    places: Indices,
    kept: Floats,
) -> tuple[int, int, int]:
    """Let each of a layer's barriers take its neighbour's place (Shortley and Weller 1938), in the
    values and in the lower, middle and upper `bands` of the matrix.

    Gives the nodes between which to solve, and the count of cuts. For each, `places` gets the node
    replaced, the one beside it and the barrier's number; `kept` gets what `uncut` puts back, and
    the barrier.
    """
    first, last, count = 0, y.size - 1, 0
    for k in range(rules.sides.size):
        if rules.into[k, layer] == layer:
            continue
        edge, barrier, on_barrier = _knock(values, layer, y, rules, k, n, share)
        side = rules.sides[k]
        j = edge + side
        if not 0 < j < y.size - 1:
            if (j > 0) == (side > 0):  # Every node is past the barrier.
                last = -1
            continue
        places[count, 0], places[count, 1], places[count, 2] = edge, j, k
        kept[count, 0], kept[count, 1] = values[layer, edge], bands[0, j]
        kept[count, 2], kept[count, 3] = bands[2, j], barrier
        values[layer, edge], count = on_barrier, count + 1
        below, above = (barrier, y[j + 1]) if side > 0 else (y[j - 1], barrier)
        scale = span * y[j] * y[j] / (above - below)
        bands[0, j] = scale * falling[j] / (y[j] - below)
        bands[2, j] = scale * rising[j] / (above - y[j])
        bands[1, j] = 1.0 + bands[0, j] + bands[2, j]
        first, last = (edge, last) if side > 0 else (first, min(edge, last))
    return first, last, count


@inlined
def uncut(u: Floats, bands: Floats, places: Indices, kept: Floats, count: int) -> None:
    for k in range(count - 1, -1, -1):
        edge, j = places[k, 0], places[k, 1]
        u[edge], bands[0, j], bands[2, j] = kept[k, 0], kept[k, 1], kept[k, 2]
        bands[1, j] = 1.0 + bands[0, j] + bands[2, j]


@kernel
def implicit_steps(
    values: Floats,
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
) -> None:
    """Take steps `start` to `end` in place, for each layer of `values`.

    An implicitness of 1 is Euler's scheme. With ½ it is Crank-Nicolson: half an implicit step,
    extrapolated to the whole. `STAGE` takes two implicit stages (Alexander 1977), which is of
    second order too, and which no kink makes ring.

    Unless `trace` is empty, it keeps the values before each step and after each of its stages.
    """
    top, barriers, exercised = y.size - 1, rules.sides.size, rules.floors.size > 0
    sources, rows = np.empty(values.shape), np.full((7, y.size), -np.inf)
    lower, diagonal, upper, floor, work = rows[0], rows[1], rows[2], rows[3], rows[4:]
    sides = np.empty(tilt.shape)
    places, kept = np.empty((barriers, 3), np.intp), np.empty((barriers, 4))
    for n in range(start, end):
        if trace.size:
            _copy(values, trace[n - start, 0])
        if n == start:
            _impose(values, y, rules, n)
        theta = implicitness[n]
        span = theta * lengths[n]
        falling, rising = tilted(variance[n], tilt, sides)
        fill_matrix(span, falling, rising, weights[0], weights[1], lower, diagonal, upper)
        factored_at = -1  # The stages and layers that no barrier cuts share one matrix.
        for stage in range(2 if theta == STAGE else 1):
            share = 1.0 if stage else theta
            for layer in range(values.shape[0]):
                u, given = values[layer], sources[layer]
                if stage:
                    _extrapolate(given, u, 1.0 / STAGE - 1.0)
                else:
                    if exercised:  # A floor that has just risen must not be taken for a trend.
                        _raise_to(u, rules.floors[n, layer])
                    for i in range(y.size):
                        given[i] = u[i]
                if exercised:
                    floor_at(rules.floors, layer, n, share, floor)
                    u[0], u[top] = max(u[0], floor[0]), max(u[top], floor[top])
                first, last, count = cut(
                    values, layer, y, rules, n, share, span, falling, rising, rows, places, kept
                )
                if last > first + 1:
                    meet = (first + last) // 2
                    if exercised:
                        inner = slice(first + 1, last)
                        meet = first + 1 + _most_exercised(floor[inner], u[inner])
                    known = meet == factored_at and not count
                    solve(u, given, lower, diagonal, upper, floor, first, last, meet, work, known)
                    factored_at = -1 if count else meet
                uncut(u, rows, places, kept, count)
            if trace.size:
                _copy(values, trace[n - start, 1 + stage])
        for layer in range(values.shape[0] if theta == 0.5 else 0):
            _extrapolate(values[layer], sources[layer], -1.0)
            if barriers or exercised:
                _constrain(values, layer, y, rules, n, 1.0, floor)


@kernel
def _constrain(
    values: Floats, layer: int, y: Floats, rules: Constraints, n: int, share: float, floor: Floats
) -> None:
    """Impose the floor and the barrier on values that were stepped without them."""
    u = values[layer]
    if rules.floors.size:
        floor_at(rules.floors, layer, n, share, floor)
        _raise_to(u, floor)
    for k in range(rules.sides.size):
        if rules.into[k, layer] == layer:
            continue
        edge, barrier, on_barrier = _knock(values, layer, y, rules, k, n, share)
        side = rules.sides[k]
        j = edge + side
        if 1 < j < y.size - 2:  # Its own step crossed the barrier, so a parabola gives its value.
            near, far = y[j + side] - barrier, y[j + 2 * side] - barrier
            slope, gap = (u[j + side] - on_barrier) / near, y[j] - barrier
            bend = ((u[j + 2 * side] - on_barrier) / far - slope) / (far - near)
            u[j] = on_barrier + gap * (slope + bend * (gap - near))


@kernel
def explicit_steps(
    values: Floats,
    y: Floats,
    weights: Floats,
    tilt: Floats,
    variance: Floats,
    lengths: Floats,
    parts: Indices,
    rules: Constraints,
    start: int,
    end: int,
) -> None:
    """Take explicit steps `start` to `end` in place, with step n cut into `parts[n]` equal ones. On
    an even grid in ln y it is a trinomial tree."""
    old, down, up = np.empty(y.size), np.empty(y.size), np.empty(y.size)
    constrained = rules.sides.size > 0 or rules.floors.size > 0
    sides = np.empty(tilt.shape)
    _impose(values, y, rules, start)
    for n in range(start, end):
        (falling, rising), span = tilted(variance[n], tilt, sides), lengths[n] / parts[n]
        for i in range(y.size):
            down[i], up[i] = span * falling[i] * weights[0, i], span * rising[i] * weights[1, i]
        for part in range(1, parts[n] + 1):
            for layer in range(values.shape[0]):
                u = values[layer]
                for i in range(y.size):
                    old[i] = u[i]
                for i in range(1, y.size - 1):
                    u[i] = old[i] + down[i] * (old[i - 1] - old[i]) + up[i] * (old[i + 1] - old[i])
                if constrained:
                    _constrain(values, layer, y, rules, n, part / parts[n], old)
