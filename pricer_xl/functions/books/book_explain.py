"""BOOK_EXPLAIN."""

from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.cells.results import ResultTable
from pricer_xl.desk.books import explain
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.books.layout import laid_out
from pricer_xl.functions.registry import worksheet_function


@worksheet_function(
    before=(
        "The earlier model's table, or raw quotes. Tenors and strikes such as 95% count from it."
    ),
    after="The later model's table, or raw quotes.",
    trades=arguments.TRADES,
    history=arguments.HISTORY,
    options=explain.OPTIONS,
    example=(
        "=BOOK_EXPLAIN(BS_MODEL(100, 0.03, 0, 0.2), BS_MODEL(102, 0.03, 0, 0.19), "
        '"type=european; strike=100; expiry=1Y", "days=1; output=all")'
    ),
)
def book_explain(
    before: Source,
    after: Source,
    trades: Source,
    options: Options = NO_OPTIONS,
    history: Source = NO_SOURCE,
) -> ResultTable:
    """Each trade's profit between two markets, by its causes, across fixings and payments.

    profit is after + cash - before. It is also the sum of time, delta, gamma, curves, vol, fx and
    trading, where curves is rates + dividends and vol is vega + unexplained.
    """
    table = explain.book_profit(before, after, trades, history, options)
    if explain.OUTPUT not in options and history.is_blank and not table.market.names:
        table = table.only(explain.SHORT_COLUMNS)
    return laid_out(table)
