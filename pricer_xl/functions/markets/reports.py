"""FIT_REPORT and ARBITRAGE_REPORT."""

from pricer_xl.cells.batch import Result
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.reports import arbitrage_table, fit_report_table
from pricer_xl.desk.markets.sources import is_raw, load_model, load_quotes
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.tables.layout import Table

_REPORT = choice(
    "output",
    "A row for each expiry, a row for each quote, or the overall error in bp alone.",
    ["expiries", "quotes", "error"],
)


@worksheet_function(
    model=arguments.SURFACE,
    quotes=arguments.QUOTES,
    options=(_REPORT, *known.TABLES),
    twin="FIT_TABLE",
    example="=FIT_TABLE(Surface_Params, Surface!A1:DO23)",
)
def fit_report(model: Source, quotes: Source, options: Options = NO_OPTIONS) -> Result | Table:
    """How closely a model reproduces the quotes, by its surface and by the forward PDE.

    Errors are in bp of volatility, root mean square over the core quotes: those from 5 to 95 delta.
    Market options apply to the quotes, and to the model if it is raw quotes too.
    """
    market = load_model(model, options if is_raw(model) else options.only(known.FITTING))
    each_quote = options[_REPORT] == "quotes"
    table = fit_report_table(market, load_quotes(quotes, options), each_quote=each_quote)
    if options[_REPORT] != "error":
        return table
    error = table.optional("fit_error_bp", float)
    if error is None:
        raise PricerError("No quote lies between 5 and 95 delta. Use output=quotes.", Code.NA)
    return error


@worksheet_function(
    quotes=arguments.QUOTES,
    options=known.TABLES,
    twin="ARBITRAGE_TABLE",
    example="=ARBITRAGE_TABLE(Surface!A1:DO23)",
)
def arbitrage_report(quotes: Source, options: Options = NO_OPTIONS) -> Table:
    """Each vertical, butterfly and calendar arbitrage among the quotes, and each mistyped one.

    The column size is the arbitrage's profit in index points, and vol_change_bp is how far the fit
    lies from that quote.
    """
    return arbitrage_table(quotes, options)
