"""A book's table as a DataFrame whose columns can be summed."""

from collections.abc import Hashable, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.results import ResultTable
from pricer_xl.desk.books.greeks import is_per_point
from pricer_xl.desk.books.results import BookTable, Failure, incomplete_total
from pricer_xl.desk.books.trade_book import TradeBook

if TYPE_CHECKING:
    import pandas as pd

_CURE = 'Mend that, or pass errors="keep".'


def refuse_failures(failures: Sequence[Failure]) -> None:
    """Raise the error of the first of these trades, with their count, if there are any."""
    if failures:
        name, error = failures[0]
        raise PricerError(
            f"{len(failures)} of the trades failed. {name}: {error} {_CURE}", error.code
        )


def book_frame(table: BookTable, book: TradeBook | None, *, keeps_errors: bool) -> "pd.DataFrame":
    """Return the table's rows with no total among them, as `attrs` has that.

    If each row is of one trade, `book` labels it. A table of subtotals takes None.
    A sum skips NaN, so a figure that failed raises its error unless `keeps_errors`.
    """
    import pandas as pd  # It is slow to import.

    if not keeps_errors:
        refuse_failures(table.failures)
        _refuse_withheld(table)
    columns = _frame_columns(table)
    frame = ResultTable(columns, [row.entries for row in table.rows]).to_frame()
    if keeps_errors:
        for place, row in enumerate(table.rows):
            if lacks := row.lacks if table.is_by_trade else table.failures:
                frame.iat[place, len(columns)] = str(incomplete_total(lacks))
    else:
        frame = frame.iloc[:, : len(columns)].set_axis(pd.Index(columns), axis="columns")
    if book is not None and table.is_by_trade:
        frame.index = book.row_index
        # Whole numbers would join a sum along a row of figures.
        if not table.across and (ids := book.id_column):
            frame.insert(0, "id", pd.Index(ids))
    else:
        labels = ResultTable(table.index, [row.labels for row in table.rows]).to_frame()
        frame.index = labels.iloc[:, : len(table.index)].set_index(list(table.index)).index
    frame.columns.name = table.across or None
    frame.attrs = _attrs(table, columns)
    return frame


def _refuse_withheld(table: BookTable) -> None:
    """Raise the error of the first Greek that cannot be trusted, with the count of such rows."""
    failed_rows = []
    for row in table.rows:
        if errors := [entry for entry in row.entries if isinstance(entry, PricerError)]:
            failed_rows.append(Failure(str(row.labels[0]), errors[0]))
    if failed_rows:
        name, error = failed_rows[0]
        count = len(failed_rows)
        raise PricerError(f"{count} of the rows lack a Greek. {name}: {error} {_CURE}", error.code)


def _frame_columns(table: BookTable) -> list[str | float]:
    """Rename the Greeks that are per point of different underlyings, so that no sum finds them."""
    if table.total is None:
        return list(table.columns)
    return [
        f"{column}_per_point" if total is None and is_per_point(column) else column
        for column, total in zip(table.columns, table.total, strict=True)
    ]


def _attrs(table: BookTable, columns: Sequence[str | float]) -> dict[Hashable, Any]:
    attrs: dict[Hashable, Any] = {
        "currency": table.market.reporting_currency,
        "failures": [(name, str(error)) for name, error in table.failures],
        "notices": table.notices,
    }
    if table.total is not None:
        pairs = zip(columns, table.total, strict=True)
        total = {name: x for name, x in pairs if isinstance(x, float | date)}
        attrs["incomplete_total" if table.failures else "total"] = total
    if table.noise is not None:
        attrs["stderr"] = table.noise
    return attrs
