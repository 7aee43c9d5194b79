"""Greeks of European options under Heston's model, from the same transform as the price."""

import math

import numpy as np

from quant.black.formulas import DAYS_PER_YEAR, POINT, BlackGreeks
from quant.models.heston import Heston
from quant.numerics.arrays import SAME_TIME, Floats
from quant.surfaces.fourier import Method, Rows, out_of_the_money
from quant.surfaces.from_prices import otm_sign


def heston_greeks(
    model: Heston,
    strikes: Floats,
    expiry: float,
    signs: Floats,
    method: Method = Method.AUTO,
    days_per_year: float = DAYS_PER_YEAR,
) -> BlackGreeks:
    """Return the price and Greeks of European options at one expiry. The parameters stay fixed, but
    for vega: that moves √v0 and √theta by a point together."""
    market, spot = model.market, model.market.spot
    if expiry <= SAME_TIME:
        excess = signs * (spot - strikes)
        zeros = np.zeros(strikes.size)
        return BlackGreeks(np.maximum(excess, 0), signs * np.heaviside(excess, 0.5), *[zeros] * 4)
    forward, discount = market.terms(expiry)
    k = np.log(strikes / forward)
    scale = discount * forward
    otm, slope, density, decay = out_of_the_money(model, k, expiry, Rows.SHAPE, method)
    _, by_v0, _, by_theta, *_ = out_of_the_money(model, k, expiry, Rows.GRADIENT, method)
    in_the_money = signs * (signs != otm_sign(k))
    price = scale * (otm - in_the_money * np.expm1(k))
    delta = scale / spot * (otm - slope + in_the_money)
    drift = market.rate(0.0) * price - market.carry(0.0) * spot * delta
    return BlackGreeks(
        price=price,
        delta=delta,
        gamma=scale / spot**2 * np.maximum(density, 0),
        vega=2 * scale * (math.sqrt(model.v0) * by_v0 + math.sqrt(model.theta) * by_theta) * POINT,
        theta=(drift - scale * decay) / days_per_year,
        rho=expiry * (spot * delta - price) * POINT,
    )
