"""What a measure gives for each trade of a book, and the tables that are made of that.

A trade that fails does so alone. It carries its error, and each total says what it lacks.
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from pricer_xl.cells.batch import no_finite_answer
from pricer_xl.cells.errors import (
    PricerError,
    as_pricer_error,
    unanswered,
)
from pricer_xl.cells.results import Entry
from pricer_xl.desk.books.subtotals import subtotals
from pricer_xl.desk.market import DeskMarket
from pricer_xl.readers.trades.rows import TradeRow
from quant.notices import Notice
from quant.numerics.arrays import Floats

Value = TypeVar("Value")
Other = TypeVar("Other")


class Failure(NamedTuple):
    """A trade that has no figures, and why."""

    name: str
    error: PricerError


def trade_error(error: Exception) -> PricerError:
    """Return an expected error as a trade carries it, with no traceback to keep frames alive."""
    return copy(as_pricer_error(error))


def finite_or_error(figures: Floats) -> Floats | PricerError:
    """Return the figures with no negative zero, or an error if one of them is not finite."""
    return figures + 0.0 if np.isfinite(figures).all() else trade_error(no_finite_answer(0))


def incomplete_total(failures: Sequence[Failure]) -> PricerError:
    """Return the error of a total that lacks these trades."""
    name, error = failures[0]
    return unanswered(
        f"The total is incomplete, as {len(failures)} of the trades failed. {name}: {error}"
    )


@dataclass(frozen=True)
class TradeResults(Generic[Value]):
    """A value for each trade of a book, or else its error."""

    trades: Sequence[TradeRow]
    outcomes: Sequence[Value | PricerError]

    @property
    def values(self) -> list[Value]:
        """The values of the trades that did not fail."""
        return [outcome for outcome in self.outcomes if not isinstance(outcome, PricerError)]

    @property
    def failures(self) -> list[Failure]:
        pairs = zip(self.trades, self.outcomes, strict=True)
        return [Failure(row.name, x) for row, x in pairs if isinstance(x, PricerError)]

    def mapped(self, convert: Callable[[Value], Other]) -> "TradeResults[Other]":
        """Convert each value, and keep each error."""
        outcomes = [x if isinstance(x, PricerError) else convert(x) for x in self.outcomes]
        return TradeResults(self.trades, outcomes)

    def part(self, places: Sequence[int]) -> "TradeResults[Value]":
        """Return the results of the trades at these places."""
        return TradeResults([self.trades[n] for n in places], [self.outcomes[n] for n in places])

    def require_complete(self) -> None:
        """Refuse a figure of the whole book if any trade has failed."""
        if failures := self.failures:
            raise incomplete_total(failures)

    def require_any(self) -> None:
        """Refuse a table to which no trade has contributed."""
        if not self.values:
            self.require_complete()


class BookRow(NamedTuple):
    labels: Sequence[Entry]
    """The row's label in each column of the table's index."""
    entries: Sequence[Entry]
    lacks: Sequence[Failure] = ()
    """The failed trades that are missing from the row, if it is a subtotal."""


@dataclass(frozen=True)
class BookTable:
    """A table of a book's figures. A formula lays it out as cells, and Python as a DataFrame."""

    market: DeskMarket
    index: Sequence[str]
    """The names of the columns that say what each row is of."""
    columns: Sequence[str | float]
    rows: Sequence[BookRow]
    failures: Sequence[Failure]
    _: KW_ONLY
    total: Sequence[Entry] | None = None
    """The whole book's entry in each column, which is None if that column has no total."""
    is_by_trade: bool = False
    """Whether each row is of one trade or subtotal. If not, every row lacks the failures."""
    across: str = ""
    """What the columns are values of, such as spot_move, if they are all one figure."""
    row_totals: Sequence[float] = ()
    """The sum of each row, if the columns add up."""
    noise: float | None = None
    """The largest standard error of an entry, if it is large beside the entries."""
    notices: tuple[Notice, ...] = ()

    def only(self, columns: Sequence[str | float]) -> "BookTable":
        """Return the table with those of its columns alone."""
        places = [self.columns.index(column) for column in columns]
        rows = [
            BookRow(labels, [entries[place] for place in places], lacks)
            for labels, entries, lacks in self.rows
        ]
        total = None if self.total is None else [self.total[place] for place in places]
        return replace(self, columns=columns, rows=rows, total=total)


def sum_of(results: TradeResults[Floats], shape: int | tuple[int, ...]) -> Floats:
    """Add up the arrays of the trades that did not fail."""
    return sum(results.values, np.zeros(shape))


class NamedFigures(NamedTuple):
    """The figures of one trade, or of one subtotal."""

    name: str
    figures: Floats | PricerError
    lacks: Sequence[Failure] = ()


def by_trade(
    results: TradeResults[Floats], by: str | None, market: DeskMarket
) -> list[NamedFigures]:
    """Return each trade's figures, or their sum for each value in the column `by`."""
    if by is None:
        pairs = zip(results.trades, results.outcomes, strict=True)
        return [NamedFigures(row.name, outcome) for row, outcome in pairs]
    sums = []
    for name, places in subtotals(results.trades, by, market):
        part = results.part(places)
        figures = np.sum(part.values, axis=0) if part.values else part.failures[0].error
        sums.append(NamedFigures(name, figures, part.failures))
    return sums


def added_up(
    market: DeskMarket,
    results: TradeResults[Floats],
    columns: Sequence[str | float],
    by: str | None,
    across: str = "",
) -> BookTable:
    """Return a row for each trade or subtotal, of figures whose total is their sum."""
    rows, priced = [], []
    for name, figures, lacks in by_trade(results, by, market):
        if isinstance(figures, PricerError):
            rows.append(BookRow((name,), [figures] * len(columns), lacks))
        else:
            priced.append(figures.tolist())
            rows.append(BookRow((name,), priced[-1], lacks))
    total = [math.fsum(figures[n] for figures in priced) for n in range(len(columns))]
    index, failures = (by or "id",), results.failures
    return BookTable(
        market, index, columns, rows, failures, total=total, is_by_trade=True, across=across
    )
