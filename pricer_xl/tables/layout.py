"""The shape that every table has.

KIND v1                 the kind and its format version
label    value          fields; a label may repeat
[name]   rows           a section and its number of rows, so that a range cut short is noticed
header   header ...
value    value  ...

A table that is built on others counts them in its field `tables`, and they follow it.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import TypeVar

import numpy as np

from pricer_xl.cells.errors import PricerError, excel_error, short_text, shown
from pricer_xl.cells.grid import Cell, Grid, Rows, is_blank
from pricer_xl.cells.options import TABLE_TAG
from pricer_xl.cells.values import to_number, to_word
from quant.numerics.arrays import Floats

Parsed = TypeVar("Parsed")

_PARTS = "tables"
_SECTION = re.compile(r"\[(\w+)\]")


@dataclass
class Section:
    name: str
    header: list[Cell]
    rows: Rows

    @classmethod
    def of(cls, name: str, **columns: Iterable[Cell]) -> "Section":
        return cls(name, list(columns), [list(row) for row in zip(*columns.values(), strict=True)])

    def cells(self, label: str) -> list[Cell]:
        words = [to_word(cell) for cell in self.header]
        if to_word(label) not in words:
            raise PricerError(f"[{self.name}] has no column '{label}'. Pass the whole table.")
        column = words.index(to_word(label))
        return [row[column] for row in self.rows]

    def numbers(self, label: str) -> Floats:
        return numbers(self.cells(label), f"{label} in [{self.name}]")


def numbers(cells: Sequence[Cell], what: str) -> Floats:
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            values[index] = cell if type(cell) is float and 0 <= cell < 1e300 else to_number(cell)
        except PricerError as error:
            raise error.at(f"{what}, entry {index + 1}") from None
    return values


@dataclass
class Table:
    kind: str
    version: int
    fields: list[tuple[str, Cell]] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    parts: list["Table"] = field(default_factory=list)

    def to_rows(self) -> Rows:
        """Lay the table out as a rectangle of floats, dates and short text, with "" for nothing."""
        rows: Rows = [[f"{self.kind} v{self.version}"], *map(list, self.fields)]
        if self.parts:
            rows.insert(1, [_PARTS, len(self.parts)])
        for section in self.sections:
            rows += [[f"[{section.name}]", len(section.rows)], section.header, *section.rows]
        rows += [row for part in self.parts for row in part._as_part()]
        width = max(map(len, rows))
        return [[*map(_plain, row), *[""] * (width - len(row))] for row in rows]

    def _as_part(self) -> Rows:
        """Lay the table out as a part of another, and refuse it if any cell holds an error.

        Every cell is copied, so an error in one that nothing has read would be passed on.
        """
        rows = self.to_rows()
        if name := next(filter(None, map(excel_error, chain.from_iterable(rows))), None):
            raise PricerError(
                f"The {self.kind} table holds the error {name}. Mend that cell first."
            )
        return rows

    @classmethod
    def from_grid(cls, grid: Grid) -> "Table | None":
        """Read the table that starts in the first filled cell, or return None if there is none."""
        grid = grid.trimmed()
        if _tag(grid.rows[0][0]) is None:
            return None
        rows: Rows = [[*row, None] for row in grid.rows if not all(map(is_blank, row))]
        if len(rows) < 2 or to_word(rows[1][0]) != _PARTS:
            return cls._single(rows)
        starts = [i for i, row in enumerate(rows) if _tag(row[0])]
        tables = [cls._single(rows[a:b]) for a, b in zip(starts, [*starts[1:], None], strict=True)]
        table = tables.pop(0)._adopt(tables)
        if tables:
            raise PricerError(f"The {table.kind} table has another below it. Pass it alone.")
        return table

    def _adopt(self, following: list["Table"]) -> "Table":
        count = self.optional(_PARTS, to_number) or 0
        self.fields = [pair for pair in self.fields if to_word(pair[0]) != _PARTS]
        while len(self.parts) < count:
            if not following:
                raise PricerError(
                    f"The {self.kind} table should have {count:g} tables under it. Pass it whole."
                )
            self.parts.append(following.pop(0)._adopt(following))
        return self

    @classmethod
    def _single(cls, lines: Rows) -> "Table":
        tag, rows = _tag(lines[0][0]), lines[1:]
        assert tag is not None
        table = cls(tag[1].upper(), int(tag[2]))
        starts = [i for i, row in enumerate(rows) if _SECTION.fullmatch(str(row[0]).strip())]
        table.fields = [(str(row[0]), row[1]) for row in rows[: starts[0] if starts else None]]
        for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
            title, count, body = rows[start][0].strip(), rows[start][1], rows[start + 2 : end]
            if end == start + 1 or numbers([count], f"The count beside {title}")[0] != len(body):
                raise PricerError(
                    f"{title} of the {table.kind} table should have {shown(count)} rows and has "
                    f"{len(body)}. Pass the whole table and nothing below it, or correct that "
                    "count."
                )
            table.sections.append(Section(title[1:-1].lower(), rows[start + 1], body))
        return table

    def values(self, label: str) -> list[Cell]:
        word = to_word(label)
        return [v for name, v in self.fields if to_word(name) == word and not is_blank(v)]

    def repeated(self, label: str, parse: Callable[[Cell], Parsed]) -> tuple[Parsed, ...]:
        try:
            return tuple(map(parse, self.values(label)))
        except PricerError as error:
            raise error.at(f"{label} in the {self.kind} table") from None

    def optional(self, label: str, parse: Callable[[Cell], Parsed]) -> Parsed | None:
        if len(self.values(label)) > 1:
            raise PricerError(f"The {self.kind} table gives {label} twice. Keep one.")
        return next(iter(self.repeated(label, parse)), None)

    def required(self, label: str, parse: Callable[[Cell], Parsed]) -> Parsed:
        value = self.optional(label, parse)
        if value is None:
            raise PricerError(f"The {self.kind} table has no {label}. Pass the whole table.")
        return value

    def section(self, name: str) -> Section:
        for section in self.sections:
            if section.name == name:
                return section
        raise PricerError(f"The {self.kind} table has no [{name}]. Pass the whole table.")


def _tag(cell: Cell) -> re.Match[str] | None:
    return TABLE_TAG.fullmatch(cell) if isinstance(cell, str) else None


def _plain(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return short_text(cell)
    if isinstance(cell, int | float | np.number | Decimal):
        return float(cell) if math.isfinite(cell) else ""
    if cell is None:
        return ""
    return cell if isinstance(cell, date) else short_text(str(cell))
