"""MARKET_QUOTES and SURFACE_FORWARD."""

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Batch, Input, Result
from pricer_xl.cells.errors import PricerError, refuse_error
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.desk import options as known
from pricer_xl.desk.markets import events
from pricer_xl.desk.markets.curves import Dividends, with_rates
from pricer_xl.desk.markets.sources import load_market, load_quotes
from pricer_xl.desk.markets.stated_dividend import lacks_forwards
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, OMITTED
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.options import CASH_DIVIDENDS
from pricer_xl.readers.quotes.doubts import NO_DRIFT, NO_FORWARDS, NO_RATE, STATED_DIVIDEND
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.readers.quotes.vendor_data import data_headers
from pricer_xl.tables import quotes as quotes_table
from pricer_xl.tables.layout import Table
from pricer_xl.tables.surface import EXTRAPOLATION
from quant import notices

_NEEDS = {
    "forward": (NO_DRIFT, NO_FORWARDS),
    "discount": (NO_RATE,),
    "rate": (NO_RATE,),
    "dividend_yield": (NO_RATE, NO_FORWARDS),
}
_OUTPUT = choice("output", "The result; rates and yields are continuously compounded.", _NEEDS)
_QUOTES_OUTPUT = choice(
    "output",
    "The table, or the options that give Data's dividend to a formula on the vols alone.",
    ["table", "dividend_options"],
)


@worksheet_function(
    quotes=arguments.QUOTES,
    rates=(
        "A flat zero rate (decimal), expiries with zero rates or discount factors, or the vendor's "
        "Data range. If they replace a sheet's own rates, its dividend yields are kept, so its "
        "forwards change."
    ),
    dividends="A flat dividend yield (decimal), two columns of ex-dates or years and cash "
    "amounts, or tenors with a column headed Dividend yield. Each replaces the forwards.",
    options=(_QUOTES_OUTPUT, *known.TABLES),
    twin="QUOTES_TABLE",
    example="=QUOTES_TABLE(Surface!A1:DO23, Data!A1:D2)",
)
def market_quotes(
    quotes: Source, rates: Grid = OMITTED, dividends: Grid = OMITTED, options: Options = NO_OPTIONS
) -> Table | str:
    """The quotes as understood, as a table: date, spot, curves, what was left out, each quote.

    The table works wherever quotes do.
    """
    is_table = options[_QUOTES_OUTPUT] == "table"
    if is_table and (idle := options.only((known.WINGS, EXTRAPOLATION, *events.OPTIONS)).given):
        raise PricerError(
            f"{min(idle)} is an option of a fit. Give it to SURFACE_FIT or TRADE_PRICE."
        )
    data = [grid for grid in (rates, dividends) if any(data_headers(Source((grid,))))]
    source = Source((*quotes.grids, *data[:1]))
    rates, dividends = (
        OMITTED if grid in data else grid.labelled.trimmed() for grid in (rates, dividends)
    )
    if not rates.is_blank and known.ZERO_RATE in options:
        raise PricerError("Both rates and the option rate are given. Keep one.")
    if not dividends.is_blank and options.only((known.DIVIDEND_YIELD, known.DIVIDEND_POINTS)).given:
        raise PricerError("Both dividends and a dividend option are given. Keep one.")
    if not rates.is_blank:
        options = with_rates(options, rates)
    if dividends.size == 1 and not dividends.is_blank:
        payout = kinds.RATE.parse_as("dividends", dividends.rows[0][0])
        options = options.with_value(known.DIVIDEND_YIELD, payout)
    elif not dividends.is_blank:
        read = Dividends.read(dividends, options)
        options = options.with_value(CASH_DIVIDENDS, read.listed)
        read.check(load_quotes(source, options).quotes.market)
    reading = load_quotes(source, options)
    return quotes_table.write(reading) if is_table else _dividend_options(reading, options)


def _dividend_options(reading: Reading, options: Options) -> str:
    """Return what to add to `options` for the same forwards without Data, which may be nothing."""
    if not STATED_DIVIDEND.is_among(reading.notes):
        NO_FORWARDS.refuse_if_among(() if lacks_forwards(reading) else reading.notes)
        return ""
    points = f"dividend_points={reading.stated_dividend!r}"
    return (
        points
        if known.DIVIDEND_UNTIL in options
        else f"{points}; dividend_until={reading.stated_until}"
    )


@worksheet_function(
    surface="Raw quotes or a model's table.",
    expiry=arguments.EXPIRY,
    options=(_OUTPUT, *known.RAW_QUOTES, known.DAY_COUNT),
    example='=SURFACE_FORWARD(Surface_Params, "5Y")',
)
def surface_forward(surface: Source, expiry: Grid, options: Options = NO_OPTIONS) -> Result:
    """The forward in index points, or the discount factor, zero rate or dividend yield."""
    with notices.collected() as warnings:
        market = load_market(surface, options)
    batch = Batch(Input("expiry", expiry, known.expiries(market, options)))
    if options[_OUTPUT] != "forward" or batch.columns[0].any():  # The forward to 0 is the spot.
        for lack in _NEEDS[options[_OUTPUT]]:
            lack.refuse_if_among(warnings)
    if options[_OUTPUT] == "forward":  # A decrement takes the level to 0, and no further.
        return batch.spill(np.maximum(market.forward(batch.columns[0]), 0.0))
    return batch.spill(getattr(market, options[_OUTPUT])(batch.columns[0]))


@worksheet_function(
    table="A table that was frozen earlier, such as Surface_Params.",
    quotes=arguments.QUOTES,
    options=known.TABLES,
    example="=TABLE_CURRENT(Surface_Params, Surface!A1:DO23)",
)
def table_current(table: Grid, quotes: Source, options: Options = NO_OPTIONS) -> bool:
    """TRUE if the table was made from these quotes, and FALSE if they have changed since."""
    refuse_error(table.trimmed().rows[0][0])
    frozen = Table.from_grid(table)
    made_from = frozen and frozen.optional("fingerprint", str)
    if not made_from:
        raise PricerError("table has no fingerprint. Pass a whole table that was made from quotes.")
    reading = load_quotes(quotes, options)
    if STATED_DIVIDEND.is_among(reading.notes):  # It is part of the quotes, and of their forwards.
        return made_from == reading.fingerprint
    return made_from.partition("-")[0] == reading.origin
