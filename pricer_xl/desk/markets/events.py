"""The options that shape variance between the quoted expiries."""

from functools import partial

import numpy as np

from pricer_xl.cells.curves import TenorCurve, tenor_curve
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import Kind, bounded
from pricer_xl.cells.options import Option, Options, number
from pricer_xl.cells.values import to_number
from quant.black.formulas import DAYS_PER_YEAR
from quant.dates.calendars import as_days, calendar_named
from quant.market.curves import Market
from quant.numerics.arrays import Floats
from quant.surfaces.clock import WEIGHED_DAYS, retimed
from quant.surfaces.surface import Surface


def _dated(kind: Kind, cell: Cell) -> TenorCurve:
    if ":" not in str(cell):
        raise PricerError("give dates and values, such as 2026-04-23:0.05 | 2026-07-23:0.04.")
    return tenor_curve(cell, lambda x: kind.parse(to_number(x, decimal_comma=True)))


MOVES: Option[TenorCurve] = Option(
    "event_moves",
    "Dates such as earnings, each with the extra standard deviation of the return up to that day's "
    "close: 2026-04-23:5% | 2026-07-23:4%.",
    partial(_dated, bounded(0.0, 1.0, "Give a decimal: 0.05 for a move of 5%.")),
    (),
)
VARIANCES: Option[TenorCurve] = Option(
    "event_variances",
    "Like event_moves, but each date has an extra variance, not annualised: 0.0025 for a move of "
    "5%.",
    partial(_dated, bounded(0.0, 1.0, "Give a decimal: 0.0025 for a move of 5%.")),
    (),
)
CLOSED = number(
    "closed_day_weight",
    "The variance of a day on which the market is shut, as a share of an open day's. "
    "1 by default. Weekends are closed, and so are the holidays of the underlying's calendar.",
    bounded(0.0, 1.0, "Give a share, such as 0.2."),
)
OPTIONS = (MOVES, VARIANCES, CLOSED)

_LEAST_WEIGHT = 1e-3  # A local volatility of 0 could not answer a move of the implied one.


def with_events(surface: Surface, market: Market, options: Options) -> Surface:
    """Retime a surface for the events and the weights of days that the options give.

    `market` is that of the level. Where dividends drop it, `surface` is of its risky part.
    """
    if not options.only(OPTIONS).given:
        return surface
    today = surface.market.valuation_date
    given = [*((when, move**2) for when, move in options[MOVES]), *options[VARIANCES]]
    coming = [x for x in given if not (today and x[0].day and x[0].day <= today)]
    events = [(when.years(today, DAYS_PER_YEAR), variance) for when, variance in coming]
    risky_forward, weights = surface.market.forward, _day_weights(market, options)
    events = [(t, x * float(market.forward(t) / risky_forward(t)) ** 2) for t, x in events if t > 0]
    return retimed(surface, events, weights) if events or weights.size else surface


def _day_weights(market: Market, options: Options) -> Floats:
    if (weight := options[CLOSED]) is None:
        return np.empty(0)
    if market.valuation_date is None:
        raise PricerError("closed_day_weight needs a date. Add the option valuation_date.", Code.NA)
    days = as_days(market.valuation_date) + np.arange(1, WEIGHED_DAYS + 1)
    calendar = calendar_named(market.underlying.calendar)
    return np.where(calendar.rolled(days) == days, 1.0, max(weight, _LEAST_WEIGHT))
