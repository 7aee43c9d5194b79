"""Dated markets, and a desk's market whose spots and FX rate can be moved."""

import udfs
from tests.support import records

FLAT = udfs.BS_MODEL(100, 0.05, 0.02, 0.2)
GREEKS = ("price", "delta", "gamma", "vega", "theta", "rho")
DAY = 1 / 365.25


def dated(day, spot=100, dividends=None, dividend_yield=0.0):
    return udfs.BS_MODEL(spot, 0.05, dividend_yield, 0.2, dividends, f"valuation_date={day}")


def desk(day="2025-03-03", spx=6000, usd=0.9):
    names = [["name", "currency"], ["SX5E", "EUR"], ["SPX", "USD"]]
    rates = [["currency", "fx_rate", "fx_vol"], ["EUR", 1], ["USD", usd, 0.08]]
    pairs = [["SX5E", "SPX", 0.7], ["SPX", "USD", -0.2]]
    models = udfs.BS_MODEL(5000, 0.02, 0.03, 0.18), udfs.BS_MODEL(spx, 0.04, 0, 0.2)
    return udfs.DESK_MARKET(names, rates, pairs, *models, *[None] * 6, f"valuation_date={day}")


def figures(model, trade, options=""):
    """Return the price and the Greeks, in the order of `GREEKS`."""
    table = dict(udfs.TRADE_PRICE(model, trade, f"output=all; {options}"))
    return [table[name] for name in GREEKS]


def explained(before, after, trade, options="", history=None):
    """Return the columns of one trade's profit that are not 0."""
    row = records(udfs.BOOK_EXPLAIN(before, after, trade, f"output=all; {options}", history))[0]
    return {name: x for name, x in row.items() if name != "id" and round(x, 6)}
