"""Time steps on a plane, by the modified Craig-Sneyd scheme (in 't Hout and Welfert 2009).

The first axis is y = level/forward, with dy = α(t, y)·β(z)·(dW + drift·dt). The second is a
variance factor or another asset, with dz = b(t, z)·dt + s(t, z)·dZ. Values are by layer, y and z.
The outermost nodes of each axis take no part, except to hold the value on a barrier.
"""

from typing import NamedTuple

import numpy as np

from quant.numerics.arrays import Floats, Indices
from quant.numerics.compiling.kernels import kernel
from quant.numerics.pde.finite_differences import Constraints
from quant.numerics.pde.tridiagonal import solve_columns, solve_each_column
from quant.numerics.tables import rank

_BEND, _SLOPE, _CROSS, _SKEW, _PULL = range(5)
_ONE = np.uint64(1)
_TOUCHING = 1e-9  # of a cell: a node that is nearer than this to a barrier counts as past it


class Diffusion(NamedTuple):
    """The terms of the module's equation. Those that change with time have a row for each step."""

    y: Floats
    z: Floats
    alpha: Floats
    beta: Floats
    drift: float
    s: Floats
    b: Floats
    correlation: float
    is_level: bool
    """Whether z is an asset's level, which a barrier may cut."""
    pull: float
    """The drift of y per unit of y, which makes up for its jumps."""


@kernel
def _weights(x: Floats, low: float, high: float, pull: float, weights: Floats) -> tuple[int, int]:
    """Fill the difference weights of the nodes between two barriers, which take their neighbours'
    places.

    `weights` gets, by kind and side, the weight of the difference to that neighbour. Return the
    indices of the two nodes that the barriers replace.
    """
    top = x.size - 1
    first = max(rank(x, low + _TOUCHING * abs(low)) - 1, 0)
    last = min(rank(x, high - _TOUCHING * abs(high)), top)
    for i in range(first + 1, last):
        down, up = x[i] - max(x[i - 1], low), min(x[i + 1], high) - x[i]
        is_cut, span = low > x[i - 1] or high < x[i + 1], 1.0 / (down + up)
        weights[_BEND, 0, i], weights[_BEND, 1, i] = span / down, span / up
        weights[_SLOPE, 0, i], weights[_SLOPE, 1, i] = -span * up / down, span * down / up
        # The mixed derivative is explicit, so it must not divide by a cut cell's width.
        weights[_CROSS, 0, i] = -span if is_cut else weights[_SLOPE, 0, i]
        weights[_CROSS, 1, i] = span if is_cut else weights[_SLOPE, 1, i]
        weights[_SKEW, 0, i] = 0.0 if is_cut else 0.5 / down
        weights[_SKEW, 1, i] = 0.0 if is_cut else 0.5 / up
        weights[_PULL, 0, i], weights[_PULL, 1, i] = weights[_SLOPE, 0, i], weights[_SLOPE, 1, i]
        if is_cut:  # With no variance, a central difference is unstable beside a barrier.
            weights[_PULL, 0, i] = 0.0 if pull > 0.0 else -1.0 / down
            weights[_PULL, 1, i] = 1.0 / up if pull > 0.0 else 0.0
        for side in range(2):
            # At the grid's edge nothing diffuses, and only a drift towards the inside counts.
            if (i == top - 1 and high > x[top]) if side else (i == 1 and low < x[0]):
                weights[:, :, i] = 0.0
                weights[_SLOPE, 1 - side, i] = -1.0 / down if side else 1.0 / up
    return first, last


@kernel
def _add_rates(
    u: Floats,
    plain: float,
    cross: float,
    box: Indices,
    bands: Floats,
    along: Floats,
    mixed: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Add the operator on `u`: its terms in one direction times `plain`, and its mixed one times
    `cross`. That takes the seven-point stencil that leans the way of the correlation.

    `bands` has each node's weights in y, and `along` those in z.
    """
    left, right = np.uint64(box[2] + 1), np.uint64(box[3])
    slopes, skews, lower, upper = work[0], work[1], bands[0], bands[1]
    for i in range(np.uint64(box[0]), np.uint64(box[1] + 1)):
        inside = plain if box[0] < np.intp(i) < box[1] else 0.0
        for j in range(left, right):
            down, up = u[i, j - _ONE] - u[i, j], u[i, j + _ONE] - u[i, j]
            out[i, j] += inside * (along[0, j] * down + along[1, j] * up)
            slopes[i, j] = along[2, j] * down + along[3, j] * up
            skews[i, j] = along[4, j] * down + along[5, j] * up
    for i in range(np.uint64(box[0] + 1), np.uint64(box[1])):
        below, above = i - _ONE, i + _ONE
        a, b, c, d = (
            cross * mixed[0, i],
            cross * mixed[1, i],
            cross * mixed[2, i],
            cross * mixed[3, i],
        )
        for j in range(left, right):
            out[i, j] += (
                plain * lower[i, j] * (u[below, j] - u[i, j])
                + plain * upper[i, j] * (u[above, j] - u[i, j])
                + a * (slopes[below, j] - slopes[i, j])
                + b * (slopes[above, j] - slopes[i, j])
                + c * (skews[below, j] - skews[i, j])
                + d * (skews[above, j] - skews[i, j])
            )


@kernel
def _operator(
    terms: Diffusion,
    n: int,
    span: float,
    weights: Floats,
    box: Indices,
    bands: Floats,
    along: Floats,
    mixed: Floats,
) -> None:
    """Fill what `_add_rates` reads, times `span`."""
    first, second, beta, rho = weights[0], weights[1], terms.beta, terms.correlation
    for side in range(2):
        for i in range(box[0] + 1, box[1]):
            alpha = terms.alpha[n, i]
            bend = span * alpha * alpha * first[_BEND, side, i]
            slope = span * alpha * terms.drift * first[_SLOPE, side, i]
            pull = span * terms.pull * terms.y[i] * first[_PULL, side, i]
            for j in range(beta.size):
                bands[side, i, j] = max(beta[j] * (beta[j] * bend + slope), 0.0) + pull
            mixed[side, i] = span * rho * alpha * first[_CROSS, side, i]
            mixed[2 + side, i] = span * rho * rho * alpha * first[_SKEW, side, i]
        for j in range(box[2] + 1, box[3]):
            s, bend = terms.s[n, j], second[_BEND, side, j]
            weight = span * (s * s * bend + terms.b[n, j] * second[_SLOPE, side, j])
            along[side, j] = max(weight, 0.0) if terms.is_level or bend == 0.0 else weight
            along[2 + side, j] = beta[j] * s * second[_CROSS, side, j]
            along[4 + side, j] = beta[j] * s * second[_SKEW, side, j]


@kernel
def _solve(x: Floats, box: Indices, bands: Floats, along: Floats, is_factored: bool) -> None:
    """Make one implicit correction in each direction."""
    solve_each_column(x, bands[0], bands[1], bands[2], box, is_factored)
    lines = slice(box[2], box[3] + 1)
    solve_columns(x[box[0] + 1 : box[1], lines].T, along[0, lines], along[1, lines], along[6])


@kernel
def _knocked(
    values: Floats, layer: int, rules: Constraints, k: int, n: int, i: int, j: int
) -> float:
    into = rules.into[k, layer]
    return rules.rebates[k, layer] * rules.discounts[n] if into < 0 else values[into, i, j]


@kernel
def _floor(floors: Floats, n: int, layer: int, i: int, j: int, width: int) -> float:
    """Return what exercise gives at a node. Where that does not depend on z, the floors have one
    number for each y."""
    return floors[n, layer, i * width + j] if width else floors[n, layer, i]


@kernel
def _on_barrier(
    values: Floats,
    layer: int,
    terms: Diffusion,
    rules: Constraints,
    k: int,
    n: int,
    barrier: float,
    box: Indices,
    out: Floats,
) -> None:
    """Write the values on barrier k at time n into the line of `out` that stands for it."""
    axis, side = rules.axes[k], rules.sides[k]
    x, edge = terms.z if axis else terms.y, box[2 * axis + (side < 0)]
    share, width = (barrier - x[edge]) / (x[edge + side] - x[edge]), terms.z.size * terms.is_level
    for m in range(out.shape[1 - axis] if share >= 0.0 else 0):
        i, j, p, q = (m, edge, m, edge + side) if axis else (edge, m, edge + side, m)
        value = _knocked(values, layer, rules, k, n, i, j)
        value += share * (_knocked(values, layer, rules, k, n, p, q) - value)
        if rules.floors.size:  # The trade can be exercised the moment before it is knocked.
            floor = _floor(rules.floors, n, layer, i, j, width)
            value = max(
                value, floor + share * (_floor(rules.floors, n, layer, p, q, width) - floor)
            )
        out[i, j] = value


@kernel
def _knock(
    values: Floats,
    layer: int,
    terms: Diffusion,
    rules: Constraints,
    k: int,
    n: int,
    barrier: float,
    averaged: bool,
) -> None:
    """Fill the nodes past barrier k. If `averaged`, the cell that holds it is knocked in part."""
    axis, side, u = rules.axes[k], rules.sides[k], values[layer]
    x = terms.z if axis else terms.y
    for place in range(x.size):
        share = 1.0 if side * (barrier - x[place]) >= -_TOUCHING * barrier else 0.0
        if averaged and 0 < place < x.size - 1:
            inner, outer = 0.5 * (x[place] + x[place + side]), 0.5 * (x[place] + x[place - side])
            share = min((barrier - outer) / (inner - outer), 1.0)
        for m in range(u.shape[1 - axis] if share > 0.0 else 0):
            i, j = (m, place) if axis else (place, m)
            u[i, j] = share * _knocked(values, layer, rules, k, n, i, j) + (1.0 - share) * u[i, j]


@kernel
def _exercise(u: Floats, push: Floats, floors: Floats, n: int, layer: int, width: int) -> None:
    """Raise `u` to its floor, and record in `push` what that adds.

    On entry `push` is what exercise added in the last step. It was a source in this one, and is
    taken out again before the floor is imposed (Ikonen and Toivanen 2004).
    """
    for i in range(u.shape[0]):
        for j in range(u.shape[1]):
            held = u[i, j] - push[i, j]
            u[i, j] = max(held, _floor(floors, n, layer, i, j, width))
            push[i, j] = u[i, j] - held


@kernel
def _combine(out: Floats, kept: float, factor: float, other: Floats) -> None:
    out, other = out.reshape(-1), other.reshape(-1)
    for i in range(out.size):
        out[i] = kept * out[i] + factor * other[i]


@kernel
def _impose(values: Floats, terms: Diffusion, rules: Constraints, n: int, idle: Floats) -> None:
    """Impose the floors and the barriers of time n."""
    for layer in range(len(values)):
        if rules.floors.size:
            idle[:] = 0.0
            _exercise(values[layer], idle, rules.floors, n, layer, terms.z.size * terms.is_level)
        for k in range(rules.sides.size):
            if rules.into[k, layer] != layer:
                # On an ex-date the barrier jumps away, and leaves a step in the values.
                barrier, after = rules.barriers[k, n], rules.barriers[k, n + 1]
                has_jumped = rules.sides[k] * (barrier - after) > 2e-3 * barrier
                has_jumped &= abs(rules.discounts[n + 1] / rules.discounts[n] - 1.0) < 1e-7
                _knock(values, layer, terms, rules, k, n, barrier, has_jumped)


@kernel
def adi_steps(
    values: Floats,
    pushes: Floats,
    sources: Floats,
    terms: Diffusion,
    lengths: Floats,
    growths: Floats,
    rules: Constraints,
    start: int,
    end: int,
) -> None:
    """Take steps `start` to `end` in place. A barrier stays where it is in the middle of a step.

    `pushes` carries what exercise adds from step to step, and each of `growths` scales it.
    `sources` is what jumps add in a step. Either may be empty.
    """
    # A third damps kinks best, but a strong drift at a correlation near ±1 needs 5/12 to be stable.
    theta = 1 / 3 if terms.is_level else 1 / 3 + terms.correlation**16 / 12
    rows, columns = values.shape[1:]
    weights, box = np.zeros((2, 5, 2, max(rows, columns))), np.empty(4, np.intp)
    bands, along, mixed = np.zeros((3, rows, columns)), np.zeros((7, columns)), np.zeros((4, rows))
    work, limits = np.zeros((5, rows, columns)), np.empty((2, 2))
    cuts, middles = np.empty(rules.sides.size, np.intp), np.empty(rules.sides.size)
    rate, change, none = work[2], work[3], work[4]
    _impose(values, terms, rules, start, rate)
    before = values.copy() if rules.sides.size else values
    for n in range(start, end):
        for layer in range(len(values) if rules.sides.size else 0):
            _combine(before[layer], 0.0, 1.0, values[layer])
        for layer in range(len(values)):
            u, count = values[layer], 0
            limits[:, 0], limits[:, 1] = -1e300, 1e300
            for k in range(rules.sides.size):
                if rules.into[k, layer] != layer:
                    middles[k] = 0.5 * (rules.barriers[k, n] + rules.barriers[k, n + 1])
                    limits[rules.axes[k], (1 - rules.sides[k]) // 2] = middles[k]
                    cuts[count], count = k, count + 1
            box[0], box[1] = _weights(terms.y, limits[0, 0], limits[0, 1], terms.pull, weights[0])
            box[2], box[3] = _weights(terms.z, limits[1, 0], limits[1, 1], 0.0, weights[1])
            if box[1] - box[0] > 1 and box[3] - box[2] > 1:
                _operator(terms, n, theta * lengths[n], weights, box, bands, along, mixed)
                for k in cuts[:count]:
                    _on_barrier(before, layer, terms, rules, k, n, middles[k], box, u)
                if pushes.size:
                    _keep_inside(pushes[layer], box, growths[n])
                _combine(rate, 0.0, 1.0, pushes[layer] if pushes.size else none)
                if sources.size:
                    _keep_inside(sources[layer], box, 1.0)
                    _combine(rate, 1.0, 1.0, sources[layer])
                if count:  # The outer lines of `rate` hold the change on the barriers.
                    _combine(rate, 1.0, 1.0, u)
                    for k in cuts[:count]:
                        _on_barrier(values, layer, terms, rules, k, n + 1, middles[k], box, rate)
                    _combine(rate, 1.0, -1.0, u)
                _add_rates(u, 1.0 / theta, 1.0 / theta, box, bands, along, mixed, work, rate)
                _combine(change, 0.0, 1.0, rate)
                _solve(change, box, bands, along, False)
                _add_rates(
                    change, 0.5 / theta - 1.0, 0.5 / theta, box, bands, along, mixed, work, rate
                )
                _solve(rate, box, bands, along, True)
                _combine(u, 1.0, 1.0, rate)
            if pushes.size:
                _exercise(u, pushes[layer], rules.floors, n + 1, layer, columns * terms.is_level)
            for k in cuts[:count]:
                _knock(values, layer, terms, rules, k, n + 1, middles[k], False)


@kernel
def _keep_inside(x: Floats, box: Indices, factor: float) -> None:
    """Scale the nodes that are solved for, and clear the others."""
    for i in range(x.shape[0]):
        row_factor = factor if box[0] < i < box[1] else 0.0
        for j in range(x.shape[1] if row_factor != 1.0 else 0):
            x[i, j] *= row_factor
        for j in range(box[2] + 1):
            x[i, j] = 0.0
        for j in range(box[3], x.shape[1]):
            x[i, j] = 0.0
