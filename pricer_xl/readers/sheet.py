"""A grid as the readers see it: its own ways with numbers and dates, and its addresses."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from pricer_xl.cells.dates import Expiry, date_orders, is_ambiguous_date, to_date, to_expiry
from pricer_xl.cells.errors import PricerError, shown
from pricer_xl.cells.grid import Cell, Grid, is_blank
from pricer_xl.cells.options import Options
from pricer_xl.cells.values import number_or_none, with_sign_first
from pricer_xl.readers import options as known
from pricer_xl.readers.labels import Label
from pricer_xl.readers.numbers import EITHER_MARK, MARKED_PRICE, number_in, price_in
from quant.numerics.arrays import Floats

Parsed = TypeVar("Parsed")

HEADER_ROWS = 300  # filled rows among which a header is looked for
_DECIMAL = {
    mark: re.compile(rf"^ *[+-]?(?:\d[\d{other} \xa0\u202f']*)?\{mark}\d+\s?%? *$", re.M)
    for mark, other in (".,", ",.")
}


def with_settled_numbers(grid: Grid, options: Options) -> Grid:
    """Turn text like 1,234 into a number, if the option or other cells show the decimal mark."""
    mark = {"point": ".", "comma": ","}.get(options[known.DECIMAL_MARK] or "")
    if mark is None and "," in (text := _text_of(grid)) and re.search(r",\d", text):
        mark = _mark_in(text)
    if mark is None:
        return grid

    def settled(cell: Cell) -> Cell:
        if isinstance(cell, str) and (
            match := EITHER_MARK.fullmatch(with_sign_first(cell.strip()))
        ):
            return float(match[0].replace(match[1], "." if match[1] == mark else ""))
        if isinstance(cell, str) and "," in cell and (marked := MARKED_PRICE.fullmatch(cell)):
            return cell if marked[2] == cell else settled(marked[2])
        return cell

    return replace(grid, rows=[list(map(settled, row)) for row in grid.rows])


def decimal_mark_in(grid: Grid) -> str | None:
    """Return the decimal mark that the grid's numbers prove, where they are text."""
    return _mark_in(_text_of(grid))


def _mark_in(text: str) -> str | None:
    seen = [
        mark
        for mark, pattern in _DECIMAL.items()
        if any(not EITHER_MARK.fullmatch(match[0]) for match in pattern.finditer(text))
    ]
    return seen[0] if len(seen) == 1 else None


def _text_of(grid: Grid) -> str:
    return "\n".join([cell for cell in chain.from_iterable(grid.rows) if type(cell) is str])


def day_first_in(grid: Grid, options: Options) -> bool | None:
    if (order := options[known.DATE_ORDER]) is not None:
        return order == "dmy"
    orders = date_orders(_text_of(grid))
    return orders.pop() if len(orders) == 1 else None


def read_date(cell: Cell, day_first: Callable[[], bool | None]) -> date:
    if not is_ambiguous_date(cell):
        return to_date(cell)
    if day_first() is None:
        raise PricerError(f"{shown(cell)} may be day or month first. Set date_order=dmy or mdy.")
    return to_date(cell, day_first=day_first())


@dataclass(frozen=True, eq=False)
class Sheet:
    """With `flipped`, rows stand for the grid's columns."""

    grid: Grid
    options: Options
    flipped: bool = False
    weighed: dict[int, dict[int, Label]] = field(default_factory=dict, init=False)
    """The labels of each header row, once its values have been weighed."""

    @cached_property
    def rows(self) -> Sequence[Sequence[Cell]]:
        return list(zip(*self.grid.rows, strict=True)) if self.flipped else self.grid.rows

    @cached_property
    def first_rows(self) -> list[int]:
        filled = (r for r, cells in enumerate(self.rows) if not all(map(is_blank, cells)))
        return list(islice(filled, HEADER_ROWS))

    @cached_property
    def day_first(self) -> bool | None:
        return day_first_in(self.grid, self.options)

    def address(self, row: int, column: int) -> str:
        return self.grid.address(*((column, row) if self.flipped else (row, column)))

    def place(self, row: int, column: int) -> str:
        return self.grid.place(*((column, row) if self.flipped else (row, column)))

    def read(self, row: int, column: int, parse: Callable[[Cell], Parsed]) -> Parsed:
        try:
            return parse(self.rows[row][column])
        except PricerError as error:
            raise error.at(self.place(row, column)) from None

    def column(
        self, rows: Sequence[int], column: int, parse: Callable[[Cell], Parsed]
    ) -> list[Parsed]:
        """Parse a column's cells in `rows`, each distinct one once. An error names its cell."""
        grid = self.rows
        cells, parsed = [grid[row][column] for row in rows], {}
        try:
            for cell in dict.fromkeys(cells):
                parsed[cell] = parse(cell)
        except PricerError as error:
            raise error.at(self.place(rows[cells.index(cell)], column)) from None
        return list(map(parsed.__getitem__, cells))

    def prices(self, rows: Sequence[int], column: int) -> Floats:
        """Read a column of prices, with NaN where a cell holds none.

        A price may have a currency sign or a vendor's mark, such as s for a settlement.
        """
        return np.array(self.column(rows, column, price_in), dtype=np.float64)

    def numbers(self, rows: Sequence[int], column: int) -> Floats:
        """Read a column of numbers, with NaN where a cell holds none."""
        return np.array(self.column(rows, column, number_in), dtype=np.float64)

    def date(self, cell: Cell) -> date:
        return _from_unix(cell) or read_date(cell, lambda: self.day_first)

    def expiry(self, cell: Cell) -> Expiry:
        dated = is_ambiguous_date(cell) or _from_unix(cell)
        return Expiry(day=self.date(cell)) if dated else to_expiry(cell)


def _from_unix(cell: Cell) -> date | None:
    """Read seconds or milliseconds from 1970, as feeds often give, as a date in UTC."""
    count = number_or_none(cell) or 0.0
    seconds = next((own for own in (count, count / 1000) if 3e8 < own < 5e9), None)
    return None if seconds is None else date(1970, 1, 1) + timedelta(seconds=seconds)
