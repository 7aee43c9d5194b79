"""Read a book, and measure its risk, its profit and its exposure.

Each function takes the options of its worksheet function as keywords, and raises `PricerError`.
`trades` is a book from `read_trades` or what that takes, or else one typed trade or a list of them.
A trade that fails raises its error. With `errors="keep"`, the result holds the error instead.
"""

from typing import TYPE_CHECKING

from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.desk.api.frames import book_frame, refuse_failures
from pricer_xl.desk.books import explain as explaining
from pricer_xl.desk.books import risk as risks
from pricer_xl.desk.books.results import BookTable
from pricer_xl.desk.books.trade_book import TradeBook, rows_in, trade_source
from pricer_xl.desk.calls import api_call, keyword_options
from pricer_xl.desk.exposure import adjustments, profiles
from pricer_xl.desk.exposure.adjustments import Adjustments
from pricer_xl.desk.inputs import source_of
from pricer_xl.desk.markets.sources import market_source
from pricer_xl.readers.options import ACCEPT, CONVENTIONS
from pricer_xl.readers.trades.headers import IGNORE_COLUMNS, KEEP_IGNORED

if TYPE_CHECKING:
    import pandas as pd

_ERRORS = choice("errors", "What becomes of a trade that fails.", ["raise", "keep"])


def read_trades(trades: object, **options: object) -> TradeBook:
    """Read a table of trades from a file, a DataFrame or rows.

    A row that cannot be read is kept, with its error. The options are `ignore_columns`,
    `date_order` and `decimal_mark`. An ignored column is still there for the option `by`.
    """

    def read(given: Options) -> TradeBook:
        return TradeBook(rows_in(trade_source(trades), given.with_value(KEEP_IGNORED, True)))

    return api_call(read, (IGNORE_COLUMNS, *CONVENTIONS, ACCEPT), options)


def risk(
    trades: object,
    market: object,
    history: object = None,
    stresses: object = None,
    *,
    errors: str = "raise",
    **options: object,
) -> "pd.DataFrame | float":
    """Return each trade's price and Greeks, or another `output` of BOOK_RISK.

    An output that is one total gives a number. A table has no row for its total, which is in
    `attrs["total"]`. If the trades are on several underlyings, delta and gamma do not add up, and
    their columns are called `delta_per_point` and `gamma_per_point`.
    """
    keeps_errors = _keeps_errors(errors)
    if stresses is not None:
        options.setdefault("output", "stresses")

    def work(given: Options) -> BookTable | float:
        book, source = trade_source(trades), market_source("market", market)
        moves = source_of("stresses", stresses, is_optional=True)
        return risks.book_risk(source, book, _history(history), moves, given)

    result = api_call(work, risks.OPTIONS, options)
    return result if isinstance(result, float) else book_frame(result, keeps_errors=keeps_errors)


def explain(
    trades: object,
    before: object,
    after: object,
    history: object = None,
    *,
    errors: str = "raise",
    **options: object,
) -> "pd.DataFrame":
    """Return each trade's profit between two markets by its causes, as BOOK_EXPLAIN does.

    It has every column unless `output` is "short". The book's total is in `attrs["total"]`.
    """
    keeps_errors = _keeps_errors(errors)

    def work(given: Options) -> BookTable:
        book = trade_source(trades)
        earlier, later = market_source("before", before), market_source("after", after)
        return explaining.book_profit(earlier, later, book, _history(history), given)

    return book_frame(api_call(work, explaining.OPTIONS, options), keeps_errors=keeps_errors)


def exposure(
    trades: object,
    market: object,
    history: object = None,
    *,
    errors: str = "raise",
    **options: object,
) -> "pd.DataFrame":
    """Return the expected, negative and potential exposure by date, as EXPOSURE_PROFILE does."""
    keeps_errors = _keeps_errors(errors)

    def work(given: Options) -> BookTable:
        book, source = trade_source(trades), market_source("market", market)
        return profiles.book_exposure(source, book, _history(history), given)

    return book_frame(api_call(work, profiles.OPTIONS, options), keeps_errors=keeps_errors)


def xva(
    trades: object,
    market: object,
    history: object = None,
    *,
    errors: str = "raise",
    **options: object,
) -> Adjustments:
    """Return the credit, debit and funding valuation adjustments, as XVA_ADJUSTMENTS does."""
    keeps_errors = _keeps_errors(errors)

    def work(given: Options) -> Adjustments:
        book, source = trade_source(trades), market_source("market", market)
        return adjustments.book_adjustments(source, book, _history(history), given)

    result = api_call(work, adjustments.OPTIONS, options)
    if not keeps_errors:
        refuse_failures(result.failures)
    return result


def _history(history: object) -> Source:
    return source_of("history", history, is_optional=True)


def _keeps_errors(errors: str) -> bool:
    return keyword_options((_ERRORS,), {"errors": errors})[_ERRORS] == "keep"
