"""Black and Black-Scholes prices and Greeks. All arguments broadcast.

`sign` is +1 for a call and -1 for a put. Rates and vols are decimals, and expiries are years.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quant.black.normalised import time_value
from quant.numerics.arrays import Floats, floats, require, require_positive
from quant.numerics.compiling.kernels import elementwise, kernel
from quant.numerics.normal import cdf, pdf

POINT = 0.01
DAYS_PER_YEAR = 365.25


@dataclass(frozen=True, slots=True)
class BlackGreeks:
    """Present value and sensitivities: vega and rho per point (0.01), theta per calendar day."""

    price: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    rho: Floats


@kernel
def _price(forward: float, strike: float, deviation: float, sign: float) -> float:
    return max(sign * (forward - strike), 0.0) + time_value(forward, strike, deviation)


@kernel
def _probabilities(
    forward: float, strike: float, deviation: float, sign: float
) -> tuple[float, float, float]:
    moneyness = math.log(forward / strike)
    centre, half = moneyness / deviation if moneyness != 0.0 else 0.0, 0.5 * deviation
    return cdf(sign * (centre + half)), cdf(sign * (centre - half)), pdf(centre + half)


@kernel
def _price_loop(
    forward: Floats, strike: Floats, deviation: Floats, sign: Floats, price: Floats
) -> None:
    for i in range(price.size):
        price[i] = _price(forward[i], strike[i], deviation[i], sign[i])


@kernel
def _probability_loop(
    forward: Floats,
    strike: Floats,
    deviation: Floats,
    sign: Floats,
    asset: Floats,
    cash: Floats,
    density: Floats,
) -> None:
    for i in range(asset.size):
        asset[i], cash[i], density[i] = _probabilities(forward[i], strike[i], deviation[i], sign[i])


@kernel
def _present_value_loop(*columns: Floats) -> None:
    vol, spot, strike, expiry, rate, dividend_yield, sign, price = columns
    for i in range(price.size):
        forward = spot[i] * math.exp((rate[i] - dividend_yield[i]) * expiry[i])
        value = _price(forward, strike[i], vol[i] * math.sqrt(expiry[i]), sign[i])
        price[i] = math.exp(-rate[i] * expiry[i]) * value


@kernel
def _greeks_loop(*columns: Floats) -> None:
    vol, spot, strike, expiry, rate, dividend_yield, sign, days_per_year = columns[:8]
    price, delta, gamma, vega, theta, rho = columns[8:]
    _present_value_loop(vol, spot, strike, expiry, rate, dividend_yield, sign, price)
    for i in range(price.size):
        root, retained = math.sqrt(expiry[i]), math.exp(-dividend_yield[i] * expiry[i])
        forward = spot[i] * math.exp((rate[i] - dividend_yield[i]) * expiry[i])
        asset, cash, density = _probabilities(forward, strike[i], vol[i] * root, sign[i])
        bond, peak = sign[i] * math.exp(-rate[i] * expiry[i]) * strike[i] * cash, retained * density
        decay = 0.5 * spot[i] * peak * vol[i] / root if peak * vol[i] > 0.0 else 0.0
        delta[i] = sign[i] * retained * asset
        gamma[i] = peak / (spot[i] * vol[i] * root) if peak > 0.0 else 0.0
        vega[i] = spot[i] * peak * root * POINT
        carry = dividend_yield[i] * spot[i] * delta[i] - rate[i] * bond
        theta[i] = (carry - decay) / days_per_year[i]
        rho[i] = bond * expiry[i] * POINT


def require_contract(forward: ArrayLike, strike: ArrayLike, sign: ArrayLike) -> None:
    require_positive(forward, "The forward")
    require_positive(strike, "The strike")
    require(np.abs(sign) == 1, sign, "The sign must be 1 (call) or -1 (put)")


def _require_variance(vol: ArrayLike, expiry: ArrayLike) -> None:
    require(floats(vol) >= 0, vol, "The volatility must be 0 or more")
    require(floats(expiry) >= 0, expiry, "The expiry must be 0 or more")


def black_price(
    forward: ArrayLike, strike: ArrayLike, vol: ArrayLike, expiry: ArrayLike, sign: ArrayLike = 1
) -> Floats:
    """Return the undiscounted price of a European option on a forward (Black 1976).

    Levels share one unit, `vol` is a decimal, `expiry` is in years, and `sign` is +1 for a call and
    -1 for a put. Arguments broadcast.

    >>> round(float(black_price(100.0, 100.0, 0.2, 1.0)), 4)
    7.9656
    """
    require_contract(forward, strike, sign)
    _require_variance(vol, expiry)
    return elementwise(_price_loop, forward, strike, floats(vol) * np.sqrt(expiry), sign)[0]


def black_probabilities(
    forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike, sign: ArrayLike = 1
) -> Floats:
    """Return N(±d1), N(±d2) and n(d1), stacked on the first axis; `deviation` is vol·√T."""
    return elementwise(_probability_loop, forward, strike, deviation, sign, outputs=3)


def black_scholes(
    vol: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    dividend_yield: ArrayLike = 0.0,
    sign: ArrayLike = 1,
    *,
    days_per_year: float = DAYS_PER_YEAR,
) -> BlackGreeks:
    """Return the price and Greeks under Black-Scholes-Merton (1973), in the units of `BlackGreeks`.

    The vol, rate and yield are decimals, continuously compounded, and `expiry` is in years. With no
    variance left the Greeks take their limits, so at the money gamma is infinite.

    >>> round(float(black_scholes(0.2, 100.0, 100.0, 1.0, 0.05, 0.0).delta), 4)
    0.6368
    """
    require_positive(spot, "The spot")
    growth = np.exp((floats(rate) - floats(dividend_yield)) * floats(expiry))
    require_contract(floats(spot) * growth, strike, sign)
    _require_variance(vol, expiry)
    return unchecked_greeks(vol, spot, strike, expiry, rate, dividend_yield, sign, days_per_year)


def unchecked_greeks(*terms: ArrayLike) -> BlackGreeks:
    """Return the price and Greeks from all eight terms of `black_scholes`, which the caller has
    checked."""
    return BlackGreeks(*elementwise(_greeks_loop, *terms, outputs=6))


def unchecked_price(*terms: ArrayLike) -> Floats:
    """Return the present value from the first seven terms of `black_scholes`, without checking
    them."""
    return elementwise(_present_value_loop, *terms)[0]
