"""A table of typed results, which lays itself out for a cell or for Python."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

from pricer_xl.cells.batch import no_finite_answer
from pricer_xl.cells.dates import as_cell
from pricer_xl.cells.errors import PricerError, error_text
from pricer_xl.cells.grid import Cell, Rows
from quant.notices import Notice

if TYPE_CHECKING:
    import pandas as pd

Entry = float | str | date | PricerError | None
"""One cell of a result. An error stands in the place of the figure that it stopped."""


@dataclass(frozen=True)
class ResultTable:
    """Rows under named columns, in which each entry may fail alone."""

    columns: Sequence[str | float]
    rows: Sequence[Sequence[Entry]]
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of_columns(cls, **columns: Iterable[Entry]) -> "ResultTable":
        """Make a table of columns that are equally long."""
        return cls(list(columns), list(zip(*columns.values(), strict=True)))

    def to_rows(self) -> Rows:
        """Return the header and the rows as cells show them, with errors as text."""
        return [list(self.columns), *([entry_cell(entry) for entry in row] for row in self.rows)]

    def to_frame(self) -> "pd.DataFrame":
        """Return a DataFrame, with the notices in `attrs["notices"]`.

        An entry that failed is NaN, and the last column, `error`, has the reasons of its row.
        """
        import pandas as pd  # It is slow to import.

        columns = [_as_series([row[n] for row in self.rows]) for n in range(len(self.columns))]
        reasons = pd.Series([_reasons(row) for row in self.rows], dtype="string")
        frame = pd.concat([*columns, reasons], axis=1, keys=[*self.columns, "error"])
        frame.attrs["notices"] = self.notices
        return frame


def _failure(entry: Entry) -> Exception | None:
    if isinstance(entry, float) and not math.isfinite(entry):
        return no_finite_answer(0)
    return entry if isinstance(entry, PricerError) else None


def entry_cell(entry: Entry) -> Cell:
    """Return an entry as a cell shows it."""
    if type(entry) is float and math.isfinite(entry):  # Most are, and a table may hold millions.
        return entry
    if failure := _failure(entry):
        return error_text(failure)
    if isinstance(entry, date):
        return as_cell(entry)
    return "" if entry is None else entry


def _reasons(row: Sequence[Entry]) -> str | None:
    failures = filter(None, map(_failure, row))
    return " ".join(dict.fromkeys(map(str, failures))) or None


def _as_series(entries: Sequence[Entry]) -> "pd.Series[Any]":
    import pandas as pd

    values = [None if _failure(entry) else entry for entry in entries]
    present = [value for value in values if value is not None]
    if not present:
        return pd.Series(values, dtype=float)
    if all(isinstance(value, date) for value in present):
        return pd.Series(pd.to_datetime(values))
    return pd.Series(values)
