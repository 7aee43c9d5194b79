"""A book of typed trades, as Python holds one, and the rows that any book's figures start from."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, overload

from pricer_xl.cells.errors import PricerError, lacking
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.books.results import Failure
from pricer_xl.desk.inputs import source_of
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.quotes import MarketQuotes
from pricer_xl.readers.trades.headers import IGNORE_COLUMNS
from pricer_xl.readers.trades.rows import TradeRow
from pricer_xl.readers.trades.sheets import trades_in
from pricer_xl.trades.trade import Trade

if TYPE_CHECKING:
    import pandas as pd

_CELLS_IN_A_ROW = 20  # of a usual blotter


class TradeBook(Sequence[Trade]):
    """Typed trades in order, with their ids and the desk's own columns.

    A row that cannot be read keeps its place, so that no total can lose it unseen. To take it from
    the sequence raises its error.
    """

    def __init__(self, rows: Iterable[TradeRow]) -> None:
        self.rows = tuple(rows)

    @property
    def failures(self) -> list[Failure]:
        """The name and the error of each row that cannot be read."""
        return [Failure(x.name, x.reading) for x in self.rows if isinstance(x.reading, PricerError)]

    @property
    def readable(self) -> "TradeBook":
        """The book without the rows that cannot be read."""
        return TradeBook(row for row in self.rows if isinstance(row.reading, Trade))

    def to_frame(self) -> "pd.DataFrame":
        """Return the terms as they were written, and the desk's own columns, with the id as index.

        The last column, `error`, says why a row cannot be read.
        """
        import pandas as pd  # It is slow to import.

        index = pd.Index([row.name for row in self.rows], name="id")
        frame = pd.DataFrame([row.written_terms for row in self.rows], index)
        frame = frame.drop(columns="id", errors="ignore")
        errors = [x.reading if isinstance(x.reading, PricerError) else None for x in self.rows]
        frame["error"] = pd.array([error and str(error) for error in errors], dtype="string")
        return frame

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, place: int) -> Trade: ...
    @overload
    def __getitem__(self, place: slice) -> "TradeBook": ...
    def __getitem__(self, place: int | slice) -> "Trade | TradeBook":
        if isinstance(place, slice):
            return TradeBook(self.rows[place])
        row = self.rows[place]
        try:
            return row.trade
        except PricerError as error:
            raise error.at(row.name) from None

    def __repr__(self) -> str:
        text = "1 trade" if len(self) == 1 else f"{len(self):,} trades"
        if failures := self.failures:
            text += f", {len(failures):,} unreadable. {failures[0].name}: {failures[0].error}"
        return f"<TradeBook: {text}>"


TradeSource = Source | TradeBook


def trade_source(value: object) -> TradeSource:
    """Take a Python argument that is a book, typed trades, one trade, a path, a frame or rows."""
    if isinstance(value, TradeBook):
        return value
    if isinstance(value, DeskMarket | MarketQuotes):
        raise PricerError("The trades come first, and the market second. Swap them.")
    if isinstance(value, Mapping):
        raise PricerError("trades is a dict. Pass a list of typed trades, or a DataFrame.")
    if isinstance(value, Trade):
        value = [value]
    elif isinstance(value, Iterator):
        value = list(value)
    items = list(value) if isinstance(value, Collection) and not isinstance(value, str) else []
    trades = [item for item in items if isinstance(item, Trade)]
    if 0 < len(trades) < len(items):
        raise PricerError("trades mixes typed trades with other things. Pass typed ones alone.")
    if trades or (isinstance(value, list | tuple) and not items):
        return TradeBook(TradeRow.of(trade, number) for number, trade in enumerate(trades, start=1))
    return source_of("trades", value)


def rows_in(trades: TradeSource, options: Options) -> Sequence[TradeRow]:
    """Return a book's rows, which are read under `options` unless they have been already."""
    if isinstance(trades, Source):
        return trades_in(trades, options)
    if IGNORE_COLUMNS in options:
        raise PricerError("These trades have been read. Give ignore_columns to read_trades.")
    if not trades:
        raise lacking("There are no trades. Pass at least one.")
    return trades.rows


def cache_key(trades: TradeSource) -> tuple[Hashable, int]:
    """Return what tells a book from others in a cache, and the cells that it stands for there."""
    if isinstance(trades, Source):
        return trades.key, trades.size
    return trades.rows, _CELLS_IN_A_ROW * len(trades)
