"""What the market options do to raw quotes."""

from dataclasses import replace
from datetime import date
from itertools import compress

import numpy as np

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.markets import dividends
from pricer_xl.desk.markets.curves import paying
from pricer_xl.desk.markets.naming import named
from pricer_xl.desk.markets.stated_dividend import lacks_forwards, with_stated_dividend
from pricer_xl.readers.options import CASH_DIVIDENDS
from pricer_xl.readers.quotes.doubts import (
    NO_DRIFT,
    NO_FORWARDS,
    NO_RATE,
    QUOTED_FORWARDS,
    STATED_DIVIDEND,
    WITHOUT_DRIFT,
)
from pricer_xl.readers.quotes.reading import LeftOut, Reading
from pricer_xl.readers.quotes.terms import zero_curve
from quant import notices
from quant.black.formulas import DAYS_PER_YEAR
from quant.market.cash_dividends import dropping_under
from quant.market.curves import Market
from quant.numerics.arrays import SAME_TIME

_FURTHEST_SPOT = 10.0  # times the sheet's; further off is a slip of the decimal mark


def apply_market_options(reading: Reading, options: Options, *, is_table: bool) -> Reading:
    reading, options = with_stated_dividend(reading, options, is_table=is_table)
    reading = with_market(reading, named(reading.quotes.market, options))
    spent, has_yield = reading.used - {CASH_DIVIDENDS.name}, known.DIVIDEND_YIELD in options
    options = Options({k: v for k, v in options.given.items() if k not in spent})
    if (day := options[known.VALUATION_DATE]) is not None:
        reading = _redated(reading, day)
    if (spot := options[known.SPOT]) is not None:
        quotes, ratio = reading.quotes, spot / reading.quotes.market.spot
        if not 1 / _FURTHEST_SPOT < ratio < _FURTHEST_SPOT:
            raise PricerError(
                f"The option spot={spot:.10g} is too far from the quotes' "
                f"{quotes.market.spot:.10g}. Check its decimal mark: in options a comma is one."
            )
        moved = replace(
            quotes, market=quotes.market.with_spot(spot), strikes=quotes.strikes * ratio
        )
        reading = replace(reading, quotes=moved)
    market = reading.quotes.market
    if (
        curve := zero_curve(options, market.valuation_date, known.days_per_year(options))
    ) is not None:
        if NO_RATE.is_among(reading.notes):
            raise PricerError("This table was made with no rate. Give the rate where it is made.")
        reading = with_market(reading, market.with_rates(curve.rate(curve.times), curve.times))
    market_with_dividends = _with_dividends(reading.quotes.market, options)
    reading = with_dividends(reading, market_with_dividends) if market_with_dividends else reading
    if options.only(dividends.OPTIONS).given:
        is_own = market_with_dividends is not None or has_yield
        reading = _with_carry(reading, options, is_own=is_own)
    if options[CASH_DIVIDENDS] and not options.only(dividends.DYNAMICS).given:
        with notices.collected() as doubts:
            reading = with_market(reading, dropping_under(reading.quotes))
        reading = replace(reading, notes=(*reading.notes, *doubts))
    return reading


def _with_carry(reading: Reading, options: Options, *, is_own: bool) -> Reading:
    """Apply the options' borrow, decrement and dividend model to the reading's market.

    `is_own` says that the forwards come from the user's dividends, and not from the quotes.
    """
    market, days = reading.quotes.market, known.days_per_year(options)
    if options.only(dividends.DECREMENTS).given:
        if is_own and (
            market.dividends or np.abs(market.dividend_yield(market.times)).max() > 1e-12
        ):
            raise PricerError("A decrement index reinvests its dividends. Give one or the other.")
        reading, is_own = with_dividends(reading, market.with_dividend_yield(0.0)), True
    elif dividends.BORROW in options and not (is_own or lacks_forwards(reading)):
        raise PricerError(
            "The quotes' forwards hold their borrow already. Drop borrow, or give it together "
            "with the dividends."
        )
    market = dividends.with_carry(reading.quotes.market, options, days)
    if options[dividends.MODEL] == "spot" and not (market.dividends or market.drops):
        raise PricerError(
            "dividend_model=spot needs the dividends' dates and amounts. Pass them to "
            "MARKET_QUOTES."
        )
    return with_market(reading, dividends.with_dynamics(market, options, days, "proportional"))


def with_dividends(reading: Reading, market: Market) -> Reading:
    """Put the quotes on forwards that the user chose, and drop the notes that this settles."""
    settled = (NO_FORWARDS.code, NO_DRIFT.code, QUOTED_FORWARDS.code)
    notes = tuple(note for note in reading.notes if note.code not in settled)
    if NO_RATE.is_among(notes):
        notes += (WITHOUT_DRIFT,)
    stated = reading.stated_dividend if STATED_DIVIDEND.is_among(notes) else None
    return replace(with_market(reading, market), stated_dividend=stated, notes=notes)


def with_market(reading: Reading, market: Market) -> Reading:
    """Return the reading with the same vols per strike, on the curves of `market`."""
    return replace(reading, quotes=replace(reading.quotes, market=market))


def _with_dividends(market: Market, options: Options) -> Market | None:
    dividend_yield, points = options[known.DIVIDEND_YIELD], options[known.DIVIDEND_POINTS]
    until = options[known.DIVIDEND_UNTIL]
    if options[CASH_DIVIDENDS]:
        return paying(market.with_dividend_yield(0.0), options)
    if points is None:
        if until is not None:
            raise PricerError("dividend_until goes with dividend_points. Add that, or drop it.")
        return None if dividend_yield is None else market.with_dividend_yield(dividend_yield)
    if dividend_yield is not None:
        raise PricerError("dividend_yield and dividend_points both replace the forwards. Give one.")
    if until is None:
        raise PricerError("dividend_points needs dividend_until, the date by which they are paid.")
    try:
        years = until.years(market.valuation_date, known.days_per_year(options))
    except PricerError as error:
        raise error.at("Option dividend_until") from None
    if points > market.spot * years > 0:
        raise PricerError(
            f"dividend_points={points:.10g} within {years:.4g} years is a yield of over 100%. Set "
            "dividend_until to the date by which they are paid."
        )
    return market.with_dividend_points(points, years)


def _redated(reading: Reading, day: date) -> Reading:
    """Expiry dates, vols, zero rates and yields stay; what has expired by `day` is left out."""
    quotes, market = reading.quotes, reading.quotes.market
    if market.valuation_date in (None, day):
        return with_market(reading, replace(market, valuation_date=day))
    shift = (day - market.valuation_date).days / DAYS_PER_YEAR
    live = quotes.expiries - shift > SAME_TIME
    if not live.any():
        raise PricerError(f"Every quote has expired by valuation_date={day}. Give an earlier date.")
    kept = replace(
        quotes.chosen(live), market=market.later(shift, day), expiries=quotes.expiries[live] - shift
    )
    expired = (LeftOut(cell, "expired") for cell in compress(reading.cells, ~live))
    return replace(
        reading,
        quotes=kept,
        cells=tuple(compress(reading.cells, live)),
        left_out=(*reading.left_out, *expired),
    )
