"""Dividends that drop the level by their cash, as a change of variable.

The level is scale(t)·x + shift(t), where x is a martingale from 1 that does not jump. The shift is
a reserve, which grows with the forward and pays each cash amount. With a reserve that covers them
all, this is Buehler's model (2010), and the level can never reach 0.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from quant import notices
from quant.black.formulas import black_price
from quant.black.implied import implied_vol_or_nan
from quant.errors import InputError, NumericalError
from quant.market.curves import NOT_DROPPED, Market
from quant.market.quotes import Quotes
from quant.numerics.arrays import Floats, floats

_A_WEEK = 0.02


def blended(market: Market, start: float = math.inf, end: float = math.inf) -> Market:
    """Return the market whose dividends are all cash up to `start`, all in proportion to the level
    from `end`, and a mix that is linear in time between."""

    def share(time: float) -> float:
        return 1.0 if time <= start else 0.0 if time >= end else (end - time) / (end - start)

    return replace(market, cash=tuple(amount * share(time) for time, amount in market.dividends))


def dropping(market: Market, end: float = math.inf) -> Market:
    """Return the market as it is by default: its dividends up to `end` drop the spot by cash."""
    return replace(blended(market, end, end), cash_by_default=True) if market.dividends else market


def dropping_under(quotes: Quotes) -> Market:
    """Return the quotes' market as it is by default, with as much cash as their smiles allow.

    A fit keeps the level above the cash that is still to be paid, which a long list may forbid.
    """
    for end in (math.inf, float(quotes.pillars[-1])):
        with suppress(InputError):
            market = dropping(quotes.market, end)
            CashSplit(market).risky_quotes(replace(quotes, market=market))
            return market
    text = "The quotes let the level fall under its cash dividends, so these are proportional."
    notices.warn(NOT_DROPPED(text))
    return quotes.market


def proportions(market: Market) -> tuple[Floats, Floats, Floats]:
    """Return for each dividend its time, its cash, and the share of the level that it pays
    beside."""
    times, amounts = np.reshape(market.dividends, (-1, 2)).T
    cash = floats(market.cash or ())
    growth = market.growth(times)
    before = market.spot - np.cumsum(amounts / growth) + amounts / growth
    return times, cash, (amounts - cash) / (before * growth)


def with_spot(market: Market, factor: float) -> Market:
    """Multiply the spot by `factor`. Cash amounts stay, and the rest of each dividend follows the
    level."""
    level, dividends = factor * market.spot, []
    for time, cash, share in np.transpose(proportions(market)).tolist():
        growth = float(market.growth(time))
        dividends.append((time, cash + share * level * growth))
        level -= dividends[-1][1] / growth
    spot = factor * market.spot
    forwards = factor * market.forwards
    return replace(market, spot=spot, forwards=forwards, dividends=tuple(dividends))


class CashSplit:
    """A level as a risky part and a reserve. `reserve` is the part of the spot that is set aside:
    by default, enough for every dividend and for the decrement up to `horizon`."""

    def __init__(self, market: Market, horizon: float = 0.0, reserve: float | None = None) -> None:
        times, cash, shares = proportions(market)
        kept = np.cumprod(1 - shares)
        growth = market.growth(times)
        if reserve is None:
            reserve = float((cash / (growth * kept)).sum() + market.decremented(horizon))
        if reserve >= market.spot:
            raise InputError("The decrement takes the whole spot before the last expiry. Check it.")
        risky = market.spot - reserve
        amounts = shares * risky * growth * kept / (1 - shares)
        self.market, self.horizon, self.reserve = market, horizon, reserve
        self.risky = Market(
            risky,
            market.times,
            market.forwards * (risky / market.spot),
            market.discounts,
            market.valuation_date,
            tuple(zip(times[shares > 0].tolist(), amounts[shares > 0].tolist(), strict=True)),
            underlying=market.underlying,
        )
        """The market of scale·x, which pays the proportional dividends alone."""

    def require_covered(self, time: float) -> None:
        if self.market.decrement and self.reserve and time > self.horizon + _A_WEEK:
            raise NumericalError(
                "With a decrement in points, the fit ends at the last quoted expiry. Add later "
                "quotes, or use a flat volatility."
            )

    def level_map(self, time: ArrayLike) -> tuple[Floats, Floats]:
        scale = self.risky.forward(time)
        return scale, self.market.forward(time) - scale

    def gearing(self, time: ArrayLike) -> Floats:
        """Return by how much level/forward moves with x."""
        return self.risky.forward(time) / self.market.forward(time)

    def risky_quotes(self, quotes: Quotes) -> Quotes:
        """Return the same prices, as options on scale·x. One struck within the reserve has none."""
        times = quotes.expiries
        gearing = self.gearing(quotes.expiries)
        half = np.nan_to_num(quotes.half_spreads)
        k, deviations = regeared(
            quotes.log_moneyness,
            np.maximum(quotes.vols + np.outer([0, -1, 1], half), 1e-6) * np.sqrt(times),
            1 / gearing,
        )
        vols, bids, asks = deviations / np.sqrt(times)
        kept = (deviations > 0).all(axis=0)
        if not (kept | ~quotes.core).all():
            raise InputError(
                "The quotes give a fair chance that the level falls under the cash dividends that "
                "it has still to pay. Let them turn proportional sooner, with dividend_blend."
            )
        spreads = None if quotes.spreads is None else (asks - bids + 0 * quotes.spreads)[kept]
        strikes = self.risky.forward(times) * np.exp(k)
        return Quotes(self.risky, times[kept], strikes[kept], vols[kept], spreads)


def regeared(k: Floats, deviation: Floats, gearing: ArrayLike) -> tuple[Floats, Floats]:
    """Restate an option on x as one on 1 + gearing·(x - 1), and return its ln(strike) and its
    vol·√time. They are NaN where that strike is not positive, or no volatility gives that price."""
    sign = np.where(k < 0, -1.0, 1.0)
    strike = 1 + floats(gearing) * np.expm1(k)
    strike = np.where(strike > 1e-12, strike, np.nan)
    price = floats(gearing) * black_price(1.0, np.exp(k), np.nan_to_num(deviation), 1.0, sign)
    geared = implied_vol_or_nan(price, 1.0, np.nan_to_num(strike, nan=1.0), 1.0, sign)
    return np.log(strike), np.where((price > 1e-250) & (strike > 0), geared, np.nan)
