"""What a term may be given as. Text means what it means in a cell."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import date, datetime
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pricer_xl.cells.errors import PricerError, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.values import split_bars
from pricer_xl.trades.labels import BY_ASSET, ByAsset, unmatched_labels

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


class YearlyRate(str):
    """A rate for a year, as text such as "0.08 p.a.". `float` gives its number.

    A term reads a bare number as the amount of each date. As text, the rate keeps its unit in any
    array or frame. It may be rounded, and a margin may be added to it.
    """

    __array_ufunc__ = None  # So a NumPy number leaves a sum to `__radd__`.

    @classmethod
    def of(cls, rate: float) -> "YearlyRate":
        return cls(f"{float(rate)!r} p.a.")

    def __float__(self) -> float:
        return float(self.removesuffix(" p.a."))

    def __round__(self, digits: int = 0) -> "YearlyRate":
        return self.of(round(float(self), digits))

    def __add__(self, other: Any) -> Any:
        return super().__add__(other) if isinstance(other, str) else self.of(float(self) + other)

    def __radd__(self, other: Any) -> Any:
        return other + str(self) if isinstance(other, str) else self + other

    def __sub__(self, margin: float) -> "YearlyRate":
        return self.of(float(self) - margin)

    def __mul__(self, factor: Any) -> Any:
        return self.of(float(self) * factor)

    __rmul__ = __mul__


def plain_value(name: str, value: Any, *, is_by_asset: bool = False) -> Any:
    """Return a term's value as a number, text, a date, a tuple of those or a `ByAsset`.

    None is no value. `is_by_asset` marks an argument that is no term, and goes by asset too.
    """
    if value is None or type(value) in (float, str):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return _plain_cell(value[()])
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return _plain_cell(value)
    return parsed(name, value, partial(_plain_collection, name, is_by_asset or name in BY_ASSET))


def refuse_set(value: object) -> None:
    """Refuse a collection whose order is chance."""
    if isinstance(value, set | frozenset):
        raise PricerError("a set has no order, and drops what is repeated. Give a list.")


def _plain_collection(name: str, is_by_asset: bool, values: Any) -> Any:
    refuse_set(values)
    if hasattr(values, "columns"):
        raise PricerError("it is a DataFrame. Give one row or one column of it.")
    if not hasattr(values, "items"):
        return tuple(map(_plain_cell, values)) or None
    pairs = [(label, _plain_cell(cell)) for label, cell in values.items()]
    if not pairs:
        return None
    if name == "funding_spread":
        return " | ".join(f"{_plain_cell(label)}:{cell}" for label, cell in pairs)
    if not isinstance(values, Mapping) and _only_numbers_rows(pairs, is_by_asset):
        return tuple(cell for _, cell in pairs)
    if is_by_asset:
        return ByAsset.of(pairs)
    raise unmatched_labels(name, _plain_cell(pairs[0][0]))


def _only_numbers_rows(pairs: list[tuple[Hashable, Cell]], is_by_asset: bool) -> bool:
    """Tell whether a Series' index says nothing. The name of an asset may be a number too."""
    labels = [label for label, _ in pairs]
    if is_by_asset:
        return labels == list(range(len(labels)))
    return all(isinstance(label, int | np.integer) for label in labels)


def _plain_cell(cell: Cell) -> Cell:
    if isinstance(cell, YearlyRate):
        return str(cell)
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
