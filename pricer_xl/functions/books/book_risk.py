"""BOOK_RISK."""

from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.cells.results import ResultTable
from pricer_xl.desk.books import risk
from pricer_xl.desk.books.greeks import MARKET_COLUMNS
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.books.layout import laid_out
from pricer_xl.functions.registry import worksheet_function


@worksheet_function(
    model=arguments.SURFACE,
    trades=arguments.TRADES,
    history=arguments.HISTORY,
    stresses="For output=stresses: a table headed name and any of underlying, spot, vol, dividend, "
    "rate and correlation, with moves as decimals; or the path of a file.",
    options=risk.OPTIONS,
    example=(
        '=BOOK_RISK(Surface_Params, "type=call_spread; lower=90%; upper=110%; expiry=2Y", '
        '"output=vega_buckets")'
    ),
)
def book_risk(
    model: Source,
    trades: Source,
    options: Options = NO_OPTIONS,
    history: Source = NO_SOURCE,
    stresses: Source = NO_SOURCE,
) -> ResultTable | float:
    """Value and Greeks of a book, by trade and in total; or its buckets, scenarios or VaR.

    Trades share grids and paths. A bad trade fails alone, and the total then says that it is
    incomplete.
    """
    result = risk.book_risk(model, trades, history, stresses, options)
    if isinstance(result, float):
        return result
    if options[risk.OUTPUT] == "all" and not result.market.names:  # Only a DESK table shows them.
        result = result.only([name for name in result.columns if name not in MARKET_COLUMNS])
    return laid_out(result)
