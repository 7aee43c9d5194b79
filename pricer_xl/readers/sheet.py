"""A grid as the readers see it: its own ways with numbers and dates, and its addresses."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from pricer_xl.cells.dates import Expiry, date_orders, is_ambiguous_date, to_date, to_expiry
from pricer_xl.cells.errors import UserError, shown
from pricer_xl.cells.grid import Cell, Grid, is_blank
from pricer_xl.cells.options import Options
from pricer_xl.cells.values import number_or_none, with_sign_first
from pricer_xl.readers import options as known
from pricer_xl.readers.labels import Label, label_of
from quant.numerics.arrays import Floats

Parsed = TypeVar("Parsed")

HEADER_ROWS = 300  # filled rows among which a header is looked for
_EITHER = re.compile(r"\s*[+-]?[1-9]\d{0,2}([.,])\d{3}\s*")
_DECIMAL = {
    mark: re.compile(rf"^ *[+-]?(?:\d[\d{other} \xa0\u202f']*)?\{mark}\d+\s?%? *$", re.M)
    for mark, other in (".,", ",.")
}


def with_settled_numbers(grid: Grid, options: Options) -> Grid:
    """Text like 1,234 becomes a number, if the option or the other cells show the decimal mark."""
    text = _text_of(grid)
    mark = {"point": ".", "comma": ","}.get(options[known.DECIMAL_MARK] or "")
    if mark is None and "," in text and re.search(r",\d", text):
        seen = [
            mark
            for mark, pattern in _DECIMAL.items()
            if any(not _EITHER.fullmatch(match[0]) for match in pattern.finditer(text))
        ]
        mark = seen[0] if len(seen) == 1 else None
    if mark is None:
        return grid

    def settled(cell: Cell) -> Cell:
        if isinstance(cell, str) and (match := _EITHER.fullmatch(with_sign_first(cell.strip()))):
            return float(match[0].replace(match[1], "." if match[1] == mark else ""))
        return cell

    return replace(grid, rows=[list(map(settled, row)) for row in grid.rows])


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
        raise UserError(f"{shown(cell)} may be day or month first. Set date_order=dmy or mdy.")
    return to_date(cell, day_first=day_first())


@dataclass(frozen=True, eq=False)
class Sheet:
    """With `flipped`, rows stand for the grid's columns."""

    grid: Grid
    options: Options
    flipped: bool = False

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

    def labelled_rows(self) -> Iterator[tuple[int, dict[int, Label]]]:
        """The first rows that have two or more known labels, with those by column."""
        for row in self.first_rows:
            labels = {c: x for c, x in enumerate(map(label_of, self.rows[row])) if x.meaning}
            if len(labels) > 1:
                yield row, labels

    def address(self, row: int, column: int) -> str:
        return self.grid.address(*((column, row) if self.flipped else (row, column)))

    def place(self, row: int, column: int) -> str:
        return self.grid.place(*((column, row) if self.flipped else (row, column)))

    def read(self, row: int, column: int, parse: Callable[[Cell], Parsed]) -> Parsed:
        try:
            return parse(self.rows[row][column])
        except UserError as error:
            raise error.at(self.place(row, column)) from None

    def column(
        self, rows: Sequence[int], column: int, parse: Callable[[Cell], Parsed]
    ) -> list[Parsed]:
        """Each distinct cell is parsed once."""
        cells = [self.rows[row][column] for row in rows]
        first = dict(zip(reversed(cells), reversed(rows), strict=True))
        parsed = {cell: self.read(first[cell], column, parse) for cell in dict.fromkeys(cells)}
        return [parsed[cell] for cell in cells]

    def numbers(self, rows: Sequence[int], column: int) -> Floats:
        """NaN where a cell holds none."""
        return np.array(self.column(rows, column, number_in), dtype=np.float64)

    def date(self, cell: Cell) -> date:
        return read_date(cell, lambda: self.day_first)

    def expiry(self, cell: Cell) -> Expiry:
        return Expiry(day=self.date(cell)) if is_ambiguous_date(cell) else to_expiry(cell)


def number_in(cell: Cell) -> float:
    """NaN for a cell that holds no number."""
    try:
        if type(cell) in (str, float) and -1e9 < (number := float(cell)) < 1e100:
            return number
    except ValueError:
        if "," in cell and _EITHER.fullmatch(cell):
            raise UserError(
                f"{shown(cell)} may hold a decimal comma or thousands. Set decimal_mark=comma or "
                "point."
            ) from None
    found = number_or_none(cell)
    return np.nan if found is None or abs(found) > 1e100 else found
