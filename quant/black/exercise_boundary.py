"""An American put under Black-Scholes, from the integral equation of its exercise boundary
(Andersen, Lake and Offengenden 2016).

The strike and the expiry are 1, so the vol is vol·√T and the rates are rate·T. The unknowns are the
depths y = ln(highest boundary / boundary) at a few times, between which y² is a polynomial in
√time. Newton's method makes delta -1 at each. Loops run across options, to be vectorised.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import inlined, kernel
from quant.numerics.compiling.vector_math import vector_exp, vector_log
from quant.numerics.normal import ROOT_TWO_PI, mills_ratio_right

_LANES = 64
_MOST_STEPS = 14


class Grid(NamedTuple):
    """The nodes and points of the integrals. A row of an integral's points has the root of the time
    since, the weight, and the share of each node's y² in that of the point."""

    roots: Floats
    """The root of each node's time to expiry."""
    inner: Floats
    """By node and point, for the boundary's equation."""
    outer: Floats
    """By point, for the price."""
    tolerance: float
    """The largest last step in a depth, as a share of it. What is left is about its square."""


@cache
def grid_of(nodes: int, points: int, price_points: int, tolerance: float) -> Grid:
    knots = 0.5 - 0.5 * np.cos(np.pi * np.arange(nodes + 1) / nodes)

    def integral(root: float, count: int) -> Floats:
        # With the time as sin², neither end of the integral is singular.
        places, weights = np.polynomial.legendre.leggauss(count)
        angles = 0.25 * np.pi * (places + 1)
        gaps = root * np.cos(angles)[:, None] - knots
        shares = [
            np.delete(gaps, j, 1).prod(1) / np.delete(knots[j] - knots, j).prod()
            for j in range(1, nodes + 1)
        ]
        sizes = 0.25 * np.pi * weights * root**2 * np.sin(2 * angles)
        return np.column_stack([root * np.sin(angles), sizes, *shares])

    inner = np.array([integral(root, points) for root in knots[1:]])
    return Grid(knots[1:].copy(), inner, integral(1.0, price_points), tolerance)


@inlined
def _bell(d: float) -> float:
    return vector_exp(max(-0.5 * d * d, -600.0)) * (1.0 / ROOT_TWO_PI)


@inlined
def _below(d: float, bell: float) -> float:
    tail = bell * mills_ratio_right(abs(d))
    return tail if d < 0.0 else 1.0 - tail


@inlined
def _depths_at(point: Floats, squares: Floats, depths: Floats, size: int) -> None:
    for i in range(size):
        depths[i] = 0.0
    for j in range(len(squares)):
        for i in range(size):
            depths[i] += point[2 + j] * squares[j, i]
    for i in range(size):
        depths[i] = math.sqrt(max(depths[i], 1e-300))


@kernel
def _guess(roots: Floats, terms: Floats, y: Floats, size: int) -> None:
    """Fill `y` with a first boundary. It starts as the true one does near the expiry, and levels
    off at the perpetual put's."""
    vol, rate, payout, top = terms[0], terms[1], terms[2], terms[3]
    for j in range(roots.size):
        for i in range(size):
            variance, carry = vol[i] * vol[i], rate[i] - payout[i]
            drift = carry - 0.5 * variance
            power = (drift + math.sqrt(drift * drift + 2.0 * variance * rate[i])) / variance
            deepest = min(vector_log(top[i] * (1.0 + 1.0 / max(power, 1e-30))), 1e3)
            deviation, time = vol[i] * roots[j], roots[j] * roots[j]
            gain = (abs(carry) + 1.5 * rate[i] * deviation) * time / deviation
            pace = math.sqrt(vector_log(3.0 + 0.16 / (gain * gain + 1e-30)))
            early = deviation * min(
                pace, 0.64 + pace * deviation / (deviation - vector_log(top[i]))
            )
            y[j, i] = early / (1.0 + early / max(deepest, 1e-9))


@kernel
def _equations(
    grid: Grid,
    terms: Floats,
    decays: Floats,
    y: Floats,
    squares: Floats,
    rows: Floats,
    work: Floats,
    size: int,
) -> None:
    """Fill for each node the slopes in each ln y, and last the miss. Delta plus 1 is a difference
    of two positive parts, and the miss is the logarithm of their ratio, which is nearly linear."""
    rate, payout, top, drift, inverse = terms[1], terms[2], terms[3], terms[4], terms[5]
    depths, held, earned, held_slope, earned_slope = work[0], work[1], work[2], work[3], work[4]
    nodes, points = grid.inner.shape[:2]
    by_held, by_earned = work[5 : 5 + points], work[5 + points :]
    for n in range(nodes):
        root, node_depth, row = grid.roots[n], y[n], rows[n]
        for i in range(size):
            steep = inverse[i] / root
            d = (terms[6, i] - node_depth[i]) * steep + drift[i] * root
            bell = _bell(d)
            held[i] = decays[n, points, i] * _below(d, bell)
            held_slope[i], earned[i], earned_slope[i] = (
                -decays[n, points, i] * bell * steep,
                0.0,
                0.0,
            )
        for k in range(points):
            point, decay, first, second = grid.inner[n, k], decays[n, k], by_held[k], by_earned[k]
            _depths_at(point, squares, depths, size)
            since, weight = point[0], point[1]
            for i in range(size):
                second[i] = rate[i] / top[i] * vector_exp(min(depths[i], 600.0))
            for i in range(size):
                steep = inverse[i] * (1.0 / since)
                d = (depths[i] - node_depth[i]) * steep + drift[i] * since
                bell = _bell(d)
                mass, density = (
                    weight * decay[i] * _below(d, bell),
                    weight * decay[i] * bell * steep,
                )
                paid, cost = max(payout[i], 0.0), max(-payout[i], 0.0)
                flow = (second[i] - payout[i]) * density
                held[i] += paid * mass
                earned[i] += flow + cost * mass
                bend = cost * density - flow * d * steep
                held_slope[i] -= paid * density
                earned_slope[i] -= bend
                # Close to the expiry the polynomial may dip under 0, and then moves nothing.
                reciprocal = 1.0 / depths[i] if depths[i] > 1e-100 else 0.0
                first[i], second[i] = (
                    paid * density * reciprocal,
                    (bend + second[i] * density) * reciprocal,
                )
        for i in range(size):
            held[i], earned[i] = 1.0 / (held[i] + 1e-300), 1.0 / (earned[i] + 1e-300)
            row[nodes, i] = vector_log(earned[i] / held[i])
        for j in range(nodes):
            for i in range(size):
                row[j, i] = 0.0
        for k in range(points):
            for i in range(size):
                depths[i] = by_held[k, i] * held[i] - by_earned[k, i] * earned[i]
            for j in range(nodes):
                share = grid.inner[n, k, 2 + j]
                for i in range(size):
                    row[j, i] += share * depths[i] * squares[j, i]
        for i in range(size):
            row[n, i] += (held_slope[i] * held[i] - earned_slope[i] * earned[i]) * node_depth[i]


@kernel
def _solve(rows: Floats, size: int) -> None:
    """Solve each option's system by Gauss's elimination. The last column becomes the solution."""
    nodes = len(rows)
    for n in range(nodes):
        pivot = rows[n, n]
        for i in range(size):
            pivot[i] = 1.0 / pivot[i]
        for j in range(n + 1, nodes + 1):
            scaled = rows[n, j]
            for i in range(size):
                scaled[i] *= pivot[i]
            for other in range(nodes):
                changed, factor = rows[other, j], rows[other, n]
                for i in range(size if other != n else 0):
                    changed[i] -= factor[i] * scaled[i]


@kernel
def put_premiums(
    grid: Grid,
    spot: Floats,
    vol: Floats,
    rate: Floats,
    payout: Floats,
    premium: Floats,
    delta: Floats,
    gamma: Floats,
    boundary: Floats,
) -> None:
    """Fill what early exercise adds, with two derivatives in the spot, and today's boundary. They
    hold above the boundary, and are NaN where it was not found. There must be just one boundary."""
    nodes, points = grid.inner.shape[:2]
    terms, y, squares = np.empty((8, _LANES)), np.empty((nodes, _LANES)), np.empty((nodes, _LANES))
    decays, rows = np.empty((nodes, points + 1, _LANES)), np.empty((nodes, nodes + 1, _LANES))
    work, moving = np.empty((5 + 2 * points, _LANES)), terms[7]
    for start in range(0, spot.size, _LANES):
        size = min(_LANES, spot.size - start)
        for i in range(size):
            sigma, r, q = vol[start + i], rate[start + i], payout[start + i]
            top = r / q if q > r else 1.0
            terms[0, i], terms[1, i], terms[2, i], terms[3, i] = sigma, r, q, top
            terms[4, i], terms[5, i] = (r - q) / sigma + 0.5 * sigma, 1.0 / sigma
            terms[6, i], moving[i] = vector_log(top), 1.0
        for n in range(nodes):
            for k in range(points + 1):
                root = grid.inner[n, k, 0] if k < points else grid.roots[n]
                for i in range(size):
                    decays[n, k, i] = vector_exp(-terms[2, i] * root * root)
        _guess(grid.roots, terms, y, size)
        for _ in range(_MOST_STEPS):
            for n in range(nodes):
                for i in range(size):
                    squares[n, i] = y[n, i] * y[n, i]
            _equations(grid, terms, decays, y, squares, rows, work, size)
            _solve(rows, size)
            if not _step(rows, y, moving, work[0], grid.tolerance, size):
                break
        for n in range(nodes):
            for i in range(size):
                squares[n, i] = math.nan if moving[i] else y[n, i] * y[n, i]
        lanes = slice(start, start + size)
        _integrate(
            grid.outer,
            terms,
            squares,
            spot[lanes],
            premium[lanes],
            delta[lanes],
            gamma[lanes],
            work,
        )
        for i in range(size):
            boundary[start + i] = terms[3, i] * vector_exp(-y[nodes - 1, i])
            premium[start + i] += 0.0 * squares[0, i]


@kernel
def _step(
    rows: Floats, y: Floats, moving: Floats, largest: Floats, tolerance: float, size: int
) -> bool:
    """Take Newton's step, and tell whether any option still moves. One that has settled moves no
    more, so its price does not depend on its neighbours."""
    nodes, left = len(y), 0.0
    for i in range(size):
        largest[i] = 0.0
    for n in range(nodes):
        for i in range(size):
            change = rows[n, nodes, i]
            largest[i] = max(largest[i], abs(change)) if change == change else 1.0
            y[n, i] *= 1.0 - moving[i] * min(max(change, -0.6), 0.4)
    for i in range(size):
        moving[i] *= largest[i] > tolerance
        left += moving[i]
    return left > 0.0


@kernel
def _integrate(
    outer: Floats,
    terms: Floats,
    squares: Floats,
    spot: Floats,
    premium: Floats,
    delta: Floats,
    gamma: Floats,
    work: Floats,
) -> None:
    """Integrate the interest on the strike less the dividends, while the level is under the
    boundary."""
    size, depths, height, cash, asset = spot.size, work[0], work[1], work[2], work[3]
    vol, rate, payout, top, drift, inverse = (
        terms[0],
        terms[1],
        terms[2],
        terms[3],
        terms[4],
        terms[5],
    )
    for i in range(size):
        premium[i] = delta[i] = gamma[i] = 0.0
        height[i] = vector_log(spot[i] / top[i])
    for point in outer:
        since, weight = point[0], point[1]
        _depths_at(point, squares, depths, size)
        for i in range(size):
            cash[i] = weight * rate[i] * vector_exp(-rate[i] * since * since)
            asset[i] = weight * payout[i] * vector_exp(-payout[i] * since * since)
        for i in range(size):
            steep = inverse[i] * (1.0 / since)
            high = (height[i] + depths[i]) * steep + drift[i] * since
            low = high - vol[i] * since
            high_bell, low_bell = _bell(high), _bell(low)
            shares = asset[i] * _below(-high, high_bell)
            given, taken = asset[i] * high_bell * steep, cash[i] * low_bell * steep / spot[i]
            premium[i] += cash[i] * _below(-low, low_bell) - spot[i] * shares
            delta[i] += given - taken - shares
            gamma[i] += (taken * high - given * low) * steep / spot[i]
