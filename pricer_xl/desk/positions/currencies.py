"""The part of a desk's market that prices a trade which has no underlying."""

from functools import lru_cache

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets.naming import listed_currency
from pricer_xl.trades.trade import Trade
from quant.market.curves import Market
from quant.models.black_scholes import BlackScholes
from quant.models.desk import Desk

_ANY_VOL = 0.2  # No payoff reads the level, and a ladder must be able to lower its vol.


def currency_part(market: DeskMarket, desk: Desk, trade: Trade) -> DeskMarket:
    """Return a market that has the discount factors and the FX rate of the trade's currency."""
    stated = trade.label("currency")
    if not stated and len(desk.currencies) > 1:
        raise PricerError("The trade names no currency. Add that term.", Code.NA)
    name = listed_currency(stated, desk.currencies) if stated else desk.reporting
    if desk.currencies[name].is_disputed and not trade.is_perpetual:
        raise PricerError(
            f"The underlyings in {name} have different rates, so a payment in it has no curve. "
            "Give the currency a zero rate."
        )
    return _part(market, name)


@lru_cache(maxsize=16)  # The trades on one object share their work.
def _part(market: DeskMarket, name: str) -> DeskMarket:
    assert market.desk is not None
    currency = market.desk.currencies[name]
    times, discounts = currency.curve.times, currency.curve.discounts
    curves = Market(1.0, times, 1 / discounts, discounts, market.valuation_date)
    model = BlackScholes(curves, _ANY_VOL)
    return DeskMarket(market.kind, model, currency=name, fx_rate=currency.fx_rate, day=market.day)
