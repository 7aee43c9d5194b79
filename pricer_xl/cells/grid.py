"""A rectangle of cell values that knows where it came from."""

import hashlib
import pickle
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from operator import countOf
from typing import Any, NamedTuple

from pricer_xl.cells.errors import PricerError, shown
from pricer_xl.cells.frames import frame_rows
from quant.numerics.lazy import lazy

Cell = Any
Rows = list[list[Cell]]

_CORNER = r"\$?([A-Za-z]{1,3})\$?([1-9]\d{0,6})"
_LAST_ROW, _LAST_COLUMN = 1_048_576, "XFD"


def is_blank(cell: Cell) -> bool:
    """Tell whether a cell is empty, holds only spaces, or is the NaN that pandas has for empty."""
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, float) and cell != cell)


class Covered(str):
    """A cell under a merged one. It is blank, which suits titles and headers.

    A reader that would give a blank a default takes `error` in its place.
    """

    value: Cell
    is_below: bool
    """Whether it lies in a later row than the cell that holds the value."""
    error: str

    @classmethod
    def by(cls, value: Cell, address: str, *, is_below: bool) -> "Covered":
        cell = cls()
        cell.value, cell.is_below = value, is_below
        cell.error = f"#VALUE! it is merged with {address}. Unmerge them, and fill in each cell."
        return cell


class Serial(float):
    """A number in a workbook that counts dates from an unusual day. It may be a date."""

    epoch: date

    @classmethod
    def since(cls, epoch: date, number: float) -> "Serial":
        cell = cls(number)
        cell.epoch = epoch
        return cell


def merged_from_above(cells: Iterable[Cell]) -> list[Cell]:
    """Return an error for the first of `cells` whose value belongs to an earlier row, if any."""
    return [cell.error for cell in cells if isinstance(cell, Covered) and cell.is_below][:1]


def _is_rectangle(rows: Sequence[Any]) -> bool:
    """Tell whether the rows are all lists or all tuples, of one length, as those of a range are."""
    if not rows or type(rows[0]) not in (list, tuple) or not rows[0]:
        return False
    alike = countOf(map(type, rows), type(rows[0])) == len(rows)
    return alike and countOf(map(len, rows), len(rows[0])) == len(rows)


@cache
def column_letters(column: int) -> str:
    """Return a column's letters: A for 0, B for 1."""
    before, letter = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + letter)


class Area(NamedTuple):
    """A block of cells; `top` and `left` count from 0."""

    top: int
    left: int
    height: int
    width: int

    @classmethod
    def parse(cls, text: str) -> "Area":
        """Read `A1`, `$A$1:$D$9`, whole columns such as `A:D`, or whole rows."""
        text = text.strip()
        if whole := re.fullmatch(r"\$?([A-Za-z]{1,3}):\$?([A-Za-z]{1,3})", text):
            text = f"{whole[1]}1:{whole[2]}{_LAST_ROW}"
        elif whole := re.fullmatch(r"\$?([1-9]\d{0,6}):\$?([1-9]\d{0,6})", text):
            text = f"A{whole[1]}:{_LAST_COLUMN}{whole[2]}"
        match = re.fullmatch(f"{_CORNER}(?::{_CORNER})?", text)
        if match is None:
            raise PricerError(f"{shown(text)} is not a range. Write it like A1:D9.")
        corners = [match.group(1, 2), match.group(3, 4) if match[3] else match.group(1, 2)]
        rows = sorted(int(row) - 1 for _, row in corners)
        columns = sorted(
            sum((ord(c) - 64) * 26**n for n, c in enumerate(reversed(letters.upper()))) - 1
            for letters, _ in corners
        )
        return cls(rows[0], columns[0], rows[1] - rows[0] + 1, columns[1] - columns[0] + 1)

    def absolute(self) -> str:
        first = f"${column_letters(self.left)}${self.top + 1}"
        return f"{first}:${column_letters(self.left + self.width - 1)}${self.top + self.height}"

    def holds(self, row: int, column: int) -> bool:
        return 0 <= row - self.top < self.height and 0 <= column - self.left < self.width


@dataclass(eq=False)  # not frozen, as that would double the cost of each argument of a formula
class Grid:
    """Rows of equal length. A range passed to a formula has no `sheet`, and counts from A1."""

    rows: Sequence[Sequence[Cell]]
    sheet: str | None = None
    top: int = 0
    left: int = 0
    delimiter: str = ""
    """Between the fields of a text file. It hints at the file's decimal mark."""
    with_labels: "Grid | None" = None
    """Of a pandas object: the same values under their headers and beside their index."""

    @classmethod
    def of(cls, value: object, sheet: str | None = None) -> "Grid":
        """Wrap a single value, a flat list (one row), a list of rows or a NumPy array."""
        if type(value) is float or value is None:
            return cls([[value]], sheet)
        if isinstance(value, Grid):
            return value
        if hasattr(value, "iloc"):
            values, labelled = frame_rows(value)
            return replace(cls.of(values, sheet), with_labels=cls.of(labelled, sheet))
        if hasattr(value, "tolist"):
            value = value.tolist()
        if not isinstance(value, list | tuple):
            return cls([[value]], sheet)
        if _is_rectangle(value):
            return cls(value, sheet)
        rows = [row.tolist() if hasattr(row, "tolist") else row for row in value]
        if not any(isinstance(row, list | tuple) for row in rows):
            rows = [rows]
        rows = [row if isinstance(row, list | tuple) else [row] for row in rows]
        width = max(max(map(len, rows)), 1)
        padded = [r if len(r) == width else [*r, *[None] * (width - len(r))] for r in rows]
        return cls(padded, sheet)

    @property
    def labelled(self) -> "Grid":
        """What an argument that is a table reads. One that is numbers reads the values alone."""
        return self.with_labels or self

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.rows[0])

    @lazy
    def is_blank(self) -> bool:
        return all(is_blank(cell) for row in self.rows for cell in row)

    @lazy
    def digest(self) -> bytes:
        """Equal digests mean equal content and place."""
        content = (self.sheet, self.top, self.left, self.delimiter, self.rows)
        try:
            data = pickle.dumps(content, protocol=5)
        except (pickle.PicklingError, TypeError, AttributeError):
            data = repr(content).encode("utf-8", "backslashreplace")
        return hashlib.sha256(data).digest()

    def address(self, row: int, column: int) -> str:
        cell = f"{column_letters(self.left + column)}{self.top + row + 1}"
        return f"{self.sheet}!{cell}" if self.sheet else cell

    def place(self, row: int, column: int) -> str:
        """Name a cell for a message, by its address on the sheet or in the range."""
        return self.address(row, column) + ("" if self.sheet else " of the range")

    def filled(self, axis: int) -> range:
        """Return the span of the rows (axis 0) or the columns (axis 1) that hold anything."""

        def holds(index: int) -> bool:
            cells = self.rows[index] if axis == 0 else (row[index] for row in self.rows)
            return not all(map(is_blank, cells))

        indices = range(self.shape[axis])
        first = next(filter(holds, indices), None)
        if first is None:
            return range(0)
        return range(first, next(filter(holds, reversed(indices))) + 1)

    def part(self, rows: range, columns: range) -> "Grid":
        if (len(rows), len(columns)) == self.shape:
            return self
        kept = [row[columns.start : columns.stop] for row in self.rows[rows.start : rows.stop]]
        return replace(self, rows=kept, top=self.top + rows.start, left=self.left + columns.start)

    def with_merged(self, areas: Iterable[Area]) -> "Grid":
        """Mark the cells that lie under each of the sheet's merged `areas` that holds a value."""
        if not (areas := list(areas)):
            return self
        rows, (height, width) = [list(row) for row in self.rows], self.shape
        for area in areas:
            top, left = area.top - self.top, area.left - self.left
            if not (0 <= top < height and 0 <= left < width) or is_blank(value := rows[top][left]):
                continue
            columns = slice(left, left + area.width)
            for down, row in enumerate(rows[top : top + area.height]):
                covered = Covered.by(value, self.address(top, left), is_below=down > 0)
                row[columns] = [covered if is_blank(cell) else cell for cell in row[columns]]
        return replace(self, rows=rows)

    def trimmed(self) -> "Grid":
        """Drop the blank rows and columns around the grid. A blank grid keeps one cell."""
        return self.part(self.filled(0) or range(1), self.filled(1) or range(1))

    def area(self, area: Area) -> "Grid":
        """Return the cells of the sheet's `area`, as far as this grid reaches down and right."""
        height = min(area.height, self.top + self.shape[0] - area.top)
        width = min(area.width, self.left + self.shape[1] - area.left)

        def cell(row: int, column: int) -> Cell:
            return self.rows[row][column] if row >= 0 and column >= 0 else None

        top, left = area.top - self.top, area.left - self.left
        rows = [[cell(top + r, left + c) for c in range(width)] for r in range(height)]
        rows = rows if height > 0 and width > 0 else [[None]]
        return Grid(rows, self.sheet, area.top, area.left, delimiter=self.delimiter)


@dataclass(frozen=True)
class Source:
    """Where quotes or a table come from: one range, or the sheets of a workbook."""

    grids: tuple[Grid, ...]

    @property
    def is_blank(self) -> bool:
        return all(grid.is_blank for grid in self.grids)

    @property
    def key(self) -> tuple[bytes, ...]:
        return tuple([grid.digest for grid in self.grids])

    @property
    def size(self) -> int:
        return sum(grid.size for grid in self.grids)
