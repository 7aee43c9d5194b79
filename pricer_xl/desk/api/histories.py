"""Read past closes."""

from pricer_xl.cells.errors import lacking
from pricer_xl.cells.options import Options
from pricer_xl.desk.calls import api_call
from pricer_xl.desk.inputs import source_of
from pricer_xl.readers.histories.closes import MarketHistory, read_closes
from pricer_xl.readers.options import CONVENTIONS


def read_history(history: object, **options: object) -> MarketHistory:
    """Read dated closes from a file, a DataFrame or rows, for any argument `history`.

    The options are `date_order` and `decimal_mark`. Closes are adjusted where they are used, so
    `splits` goes to the function that prices.
    """

    def read(given: Options) -> MarketHistory:
        cells = source_of("history", history)
        closes = read_closes(cells, given)
        if closes is None:
            raise lacking("history is blank. Give a column of dates, and one of closes.")
        return MarketHistory(cells.grids, closes, given)

    return api_call(read, CONVENTIONS, options)
