"""What a term may be given as. Text means what it means in a cell."""

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from typing import Any, TypeVar

import numpy as np

from pricer_xl.cells.errors import PricerError, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.values import split_bars

Level = float | str
"""Points, or text such as "95%", "ATM" or "ATMF"."""
Share = float | str
"""A decimal such as 0.7, or text such as "70%" or "200bp"."""
Amount = float | str
"""A number, or text such as "2.5m"."""
Time = date | float | str
"""A date, years, or text such as "3M", "2030-11-12" or "Dec-27"."""
Flag = bool | str

Levels = Level | Iterable[Level]
Shares = Share | Iterable[Share]
Amounts = Amount | Iterable[Amount]
Times = Time | Iterable[Time]

Value = TypeVar("Value")
Parse = Callable[[Cell], Value]

Cells = Mapping[str, tuple[Cell, ...]]
"""The values of each term that is given. Text in one cell may still hold a list."""


def plain_value(value: Any) -> Any:
    """Return a term's value as a number, text, a date or a tuple of those. None is no value."""
    if value is None or type(value) in (float, str):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return _plain_cell(value[()])
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return tuple(map(_plain_cell, value)) or None
    return _plain_cell(value)


def _plain_cell(cell: Cell) -> Cell:
    if isinstance(cell, np.datetime64):
        return math.nan if np.isnat(cell) else cell.astype("datetime64[D]").item()
    if isinstance(cell, np.timedelta64):  # Its item may be a bare count of nanoseconds.
        return f"{cell / np.timedelta64(1, 'D'):g}D"
    if isinstance(cell, np.generic):
        return cell.item()
    if isinstance(cell, datetime):
        return cell.date() if cell == cell else math.nan  # pandas' NaT is a datetime too.
    return cell


def text_of(cell: Cell) -> str:
    """Return a cell as a label shows it."""
    return cell.strip() if isinstance(cell, str) else shown(cell)


def sole_cell(name: str, cells: tuple[Cell, ...]) -> Cell:
    """Return the one value of a term that takes no list."""
    if len(cells) > 1:
        raise PricerError(f"{name} takes one value and has {len(cells)}. Clear the others.")
    return cells[0]


def parsed(name: str, cell: Cell, parse: Parse[Value]) -> Value:
    """Parse one value of a term, with the term's name before any error."""
    try:
        return parse(cell)
    except PricerError as error:
        raise error.at(name) from None


def names_in(cells: Iterable[Cell]) -> tuple[str, ...]:
    """Return the underlyings that stand side by side, or have bars between them."""
    return tuple([name for cell in cells for name in split_bars(text_of(cell)) if name])
