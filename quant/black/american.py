"""American options under Black-Scholes, for arrays of contracts.

Arguments are in the order of `black_scholes`, and are not checked. A call is the put with spot and
strike, and rate and yield, swapped (McDonald and Schroder 1998). A result is NaN where the method
does not reach: with two boundaries, as negative rates can give, or with next to no volatility.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from quant.black.exercise_boundary import grid_of, put_premiums
from quant.black.formulas import POINT, BlackGreeks, unchecked_greeks, unchecked_price
from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import in_threads, kernel

# Up to each hardness, a grid whose worst error is about a millionth of the strike. Hardness is the
# largest of vol·√T, 4·rate·T, 4·yield·T and the carry over the vol, times √T.
_HARDNESS = np.array([0.2, 0.7, 3.0, 8.0, 30.0, 100.0])
_GRIDS = (
    (6, 6, 20, 4e-3),
    (7, 7, 24, 4e-3),
    (8, 10, 32, 4e-3),
    (12, 16, 64, 1e-3),
    (16, 28, 128, 1e-4),
    (28, 56, 256, 1e-5),
)
_FINE = 4  # the least grid for a Greek, which needs a smooth price close to the boundary too
_NEVER_EARLY, _UNKNOWN = -1, len(_GRIDS)
_BLOCK = 1024
_VOL_MOVE, _RATE_MOVE = 1e-4, 1e-5


def american_price(*contracts: ArrayLike, fine: bool = False) -> Floats:
    """Price Americans from their vol, spot, strike, expiry, rate, dividend yield and sign. `fine`
    gives eight digits."""
    prices = _values(_columns(contracts), _FINE if fine else 0)[0]
    return prices.reshape(np.broadcast(*contracts).shape)


def american_greeks(*contracts: ArrayLike, days_per_year: float) -> BlackGreeks:
    """Return the price and Greeks of Americans, in the units of `black_scholes`."""
    columns = _columns(contracts)
    shape = np.broadcast(*contracts).shape
    vol, spot, _, _, rate, payout, sign = columns
    european = unchecked_greeks(*columns, 1.0)
    price, delta, gamma, grids, exercised = _values(columns, _FINE)
    delta = np.where(exercised, sign, european.delta + delta)
    gamma = np.where(exercised, 0.0, european.gamma + gamma)

    def slope(row: int, size: float) -> Floats:
        """Differentiate the price in one row of terms, upwards only, as lower rates may be ones
        with two boundaries."""
        moved = [columns + n * size * (np.arange(7) == row)[:, None] for n in (1, 2)]
        near, far = (_values(terms, np.maximum(grids, _FINE))[0] for terms in moved)
        return POINT * (4 * near - far - 3 * price) / (2 * size)

    with np.errstate(invalid="ignore"):  # Gamma is infinite at the money at the expiry.
        theta = rate * price - (rate - payout) * spot * delta - 0.5 * (vol * spot) ** 2 * gamma
    theta = np.where(grids == _NEVER_EARLY, european.theta, np.where(exercised, 0.0, theta))
    greeks = (price, delta, gamma, slope(0, _VOL_MOVE), theta / days_per_year, slope(4, _RATE_MOVE))
    return BlackGreeks(*(greek.reshape(shape) for greek in greeks))


def without_vol(
    spot: Floats, strike: Floats, expiry: Floats, rate: Floats, payout: Floats, sign: Floats
) -> Floats:
    """Return the least that an American can be worth: exercise at the best time, on the forward."""
    with np.errstate(all="ignore"):
        turn = np.nan_to_num(np.log(rate * strike / (payout * spot)) / (rate - payout))
    times = np.array([0 * expiry, expiry, np.clip(turn, 0, expiry)])
    gains = sign * (spot * np.exp(-payout * times) - strike * np.exp(-rate * times))
    return np.maximum(gains.max(axis=0), 0.0)


def _columns(contracts: tuple[ArrayLike, ...]) -> Floats:
    columns = np.empty((len(contracts), *np.broadcast(*contracts).shape))
    for n, term in enumerate(contracts):
        columns[n] = term
    return columns.reshape(len(contracts), -1)


def _values(columns: Floats, least: ArrayLike) -> Floats:
    """Return five rows: the price, what early exercise adds to delta and to gamma, the grid, and 1
    if it is exercised now."""
    rows = np.zeros((5, columns.shape[1]))
    least = np.broadcast_to(least, columns.shape[1:])

    def fill(start: int) -> None:
        block = slice(start, start + _BLOCK)
        rows[:, block] = _block(np.ascontiguousarray(columns[:, block]), least[block])

    in_threads(fill, range(0, columns.shape[1], _BLOCK))
    return rows


def _block(columns: Floats, least: Floats) -> Floats:
    puts, grids = _as_puts(columns, _HARDNESS)
    grids = np.where(grids == _NEVER_EARLY, grids, np.maximum(grids, least))
    parts = np.zeros((4, grids.size))
    parts[:, grids == _UNKNOWN] = np.nan
    for number in set(grids.tolist()) - {_NEVER_EARLY, _UNKNOWN}:
        chosen = np.flatnonzero(grids == number)
        premiums = np.empty((4, chosen.size))
        put_premiums(grid_of(*_GRIDS[int(number)]), *puts.take(chosen, axis=1), *premiums)
        parts[:, chosen] = premiums
    return _as_given(columns, puts[0], parts, grids, unchecked_price(*columns))


@kernel
def _as_puts(columns: Floats, hardness: Floats) -> tuple[Floats, Floats]:
    """Restate contracts as the terms of `put_premiums`, and return the grid that each needs too."""
    puts, grids = np.empty((4, columns.shape[1])), np.empty(columns.shape[1])
    for i in range(grids.size):
        time, is_call = columns[3, i], columns[6, i] > 0
        spot, strike = columns[1 + is_call, i], columns[2 - is_call, i]
        rate, payout = columns[4 + is_call, i] * time, columns[5 - is_call, i] * time
        vol = columns[0, i] * math.sqrt(time)
        puts[0, i], puts[1, i], puts[2, i], puts[3, i] = spot / strike, vol, rate, payout
        hard = max(vol, 4.0 * max(rate, abs(payout)), abs(rate - payout) / (vol + 1e-300))
        grids[i] = 0.0
        for limit in hardness:
            grids[i] += hard > limit
        if rate <= min(payout, 0.0):
            grids[i] = _NEVER_EARLY
        elif rate < 0.0 or not vol > 1e-7:
            grids[i] = _UNKNOWN
    return puts, grids


@kernel
def _as_given(
    columns: Floats, spots: Floats, parts: Floats, grids: Floats, european: Floats
) -> Floats:
    rows = np.empty((5, grids.size))
    for i in range(grids.size):
        spot, strike, sign, x = columns[1, i], columns[2, i], columns[6, i], spots[i]
        premium, delta, gamma, now = parts[0, i], parts[1, i], parts[2, i], sign * (spot - strike)
        is_exercised = x <= parts[3, i] and premium == premium
        price = european[i] + premium * (spot if sign > 0 else strike)
        rows[0, i] = now if is_exercised or (price < now and grids[i] != _NEVER_EARLY) else price
        rows[1, i] = premium - x * delta if sign > 0 else delta
        rows[2, i] = gamma * x * x / spot if sign > 0 else gamma / strike
        rows[3, i], rows[4, i] = grids[i], is_exercised
    return rows
