"""Arrays of Americans under Black-Scholes: prices, Greeks and implied vols.

The few that `quant.black.american` does not reach go to the PDE, one by one.
"""

from dataclasses import astuple

import numpy as np

from quant.black.american import american_greeks, american_price, without_vol
from quant.black.formulas import POINT, BlackGreeks, unchecked_greeks
from quant.black.implied import implied_vol_or_nan
from quant.engines.engine import Estimate, Settings
from quant.engines.grid.backward_engines import Pde
from quant.market.curves import Market
from quant.models.black_scholes import BlackScholes
from quant.models.moves import Move
from quant.numerics.arrays import Floats
from quant.products.american import American

HIGHEST_VOL = 10.0
_SETTINGS = Settings(space_steps=1500, time_steps=300)
_MOVE, _MOST_STEPS, _CLOSE = 1e-5, 60, 1e-9


def _engine(contract: Floats) -> Pde:
    vol, spot, strike, expiry, rate, payout, sign = contract.tolist()
    model = BlackScholes(Market.from_rates(spot, rate, payout), vol)
    return Pde([American(strike, expiry, int(sign))], model, _SETTINGS)


def prices(*contracts: Floats) -> Floats:
    """Price Americans given as flat arrays of one length: vol, spot, strike, expiry, rate, payout
    and sign."""
    values = american_price(*contracts)
    for n in np.flatnonzero(np.isnan(values)).tolist():
        contract = np.array([column[n] for column in contracts])
        values[n] = (
            _engine(contract).estimates()[0].price if contract[0] else without_vol(*contract[1:])
        )
    return values


def greeks(*contracts: Floats, days_per_year: float) -> BlackGreeks:
    rows = np.array(astuple(american_greeks(*contracts, days_per_year=days_per_year)))
    for n in np.flatnonzero(np.isnan(rows).any(axis=0) & (contracts[3] > 0)).tolist():
        engine = _engine(np.array([column[n] for column in contracts]))
        estimate: Estimate = engine.estimates()[0]
        vega, rho = (
            POINT * (engine.revalue(engine.model.moved(move))[0, 0] - estimate.price) / _MOVE
            for move in (Move(vol=_MOVE), Move(rate=_MOVE))
        )
        delta, gamma, theta = (estimate.greeks[name] for name in ("delta", "gamma", "theta"))
        rows[:, n] = estimate.price, delta, gamma, vega, theta / days_per_year, rho
    return BlackGreeks(*rows)


def implied_vols(price: Floats, *terms: Floats) -> Floats:
    """Return the vol of each American's price: 0 for a price at the least that it can be, and NaN
    where no volatility gives it.

    Secant steps start from the European's volatility, which is too high, and a bracket guards them.
    """
    spot, strike, expiry, rate, payout, sign = terms
    least = without_vol(*terms)
    forward = spot * np.exp((rate - payout) * expiry)
    vols = implied_vol_or_nan(price * np.exp(rate * expiry), forward, strike, expiry, sign)
    implied = np.where((np.abs(price - least) <= 1e-12 * strike) & (expiry > 0), 0.0, np.nan)
    left = np.flatnonzero((price > least + 1e-12 * strike) & (expiry > 0))
    vol = np.clip(np.nan_to_num(vols[left], nan=1.0), 1e-4, HIGHEST_VOL)
    low = 0 * vol
    high = np.full(vol.size, HIGHEST_VOL)
    before = np.empty((0, vol.size))
    for _ in range(_MOST_STEPS):
        if not left.size:
            break
        open_terms = [column[left] for column in terms]
        miss = prices(vol, *open_terms) - price[left]
        low, high = np.where(miss < 0, vol, low), np.where(miss < 0, high, vol)
        with np.errstate(all="ignore"):
            if before.size:
                step = miss * (vol - before[0]) / (miss - before[1])
            else:
                step = POINT * miss / unchecked_greeks(vol, *open_terms, 1.0).vega
        step = np.where(miss == 0, 0.0, step)
        is_close = np.abs(step) < _CLOSE
        is_inside = is_close | ((low < vol - step) & (vol - step < high))
        after = np.where(is_inside, vol - step, np.minimum(0.5 * (low + high), 2 * vol))
        done = is_close | (high - low < _CLOSE)
        implied[left[done]] = np.where(low < HIGHEST_VOL - 2 * _CLOSE, after, np.nan)[done]
        before = np.array([vol, miss])[:, ~done]
        left, vol, low, high = (x[~done] for x in (left, after, low, high))
    return implied
