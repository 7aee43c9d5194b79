"""What an action may ask of a workbook, be it a file or open in Excel."""

import re
from abc import abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pricer_xl.cells.errors import Code, PricerError, shown
from pricer_xl.cells.grid import Area, Grid, Rows, column_letters
from pricer_xl.readers.formats.names import DefinedName, NamedSheets, reference


@dataclass(frozen=True, slots=True)
class Style:
    """Colours are RRGGBB."""

    number_format: str = "General"
    bold: bool = False
    colour: str = "000000"
    fill: str | None = None
    align: str = "general"


@dataclass(frozen=True)
class ResultSheet:
    """A whole sheet, from A1, and the name for the table on it. Later styles win."""

    sheet: str
    name: str
    named_area: Area
    rows: Rows
    styles: Sequence[tuple[Area, Style]]
    widths: Sequence[float]
    links: Sequence[tuple[int, int, str]] = ()
    """Row, column, and the cell of this workbook that a click leads to."""

    @property
    def refers_to(self) -> str:
        return reference(self.sheet, self.named_area)


class Formula(NamedTuple):
    """`row` and `column` count from 0; `text` is in English and starts with "="."""

    sheet: str
    row: int
    column: int
    text: str

    @property
    def place(self) -> str:
        return f"{self.sheet}!{column_letters(self.column)}{self.row + 1}"


class Workbook(NamedSheets):
    @property
    @abstractmethod
    def title(self) -> str:
        """The file's name."""

    @abstractmethod
    def sheet_names(self) -> Sequence[str]:
        """List the name of every sheet, charts included."""

    @abstractmethod
    def is_protected(self, sheet: str | None) -> bool:
        """Tell whether a sheet, or with None the list of sheets, is locked."""

    @abstractmethod
    def write(self, results: Sequence[ResultSheet]) -> None:
        """Add or replace these sheets and names: all of them or, on failure, none."""

    @abstractmethod
    def formulas(self, sheets: Collection[str] | None = None) -> Sequence[Formula]:
        """List the formulas of `sheets`, or of all. An array formula is listed once."""

    @abstractmethod
    def enter(self, formulas: Iterable[Formula]) -> list[Formula]:
        """Enter a new text for each of these formulas, which keeps its cells and its kind.

        Returns those that the workbook refused, which stay as they were.
        """

    def show(self, sheet: str) -> None:
        """Bring a sheet to the front."""

    def names(self) -> Sequence[DefinedName]:
        """Return the defined names and the tables, which share their namespace."""
        tables = (DefinedName(table.name, f"a table on {table.sheet}") for table in self.tables())
        return [*self.defined_names(), *tables]

    def cells(self, place: str, home: str | None = None) -> Grid:
        """Return the cells of a name, of `Sheet!A1:D9`, or of `A1:D9` on the sheet `home`."""
        if (named := self.named_range(place)) is not None:
            return named
        target = DefinedName("", place).target()
        if target is None and home is not None and re.fullmatch(r"[$A-Za-z]{1,5}\d+(:.*)?", place):
            target = home, Area.parse(place)
        if target is None:
            raise PricerError(f"{shown(place)} is not a name or a range such as Sheet!B7.", Code.NA)
        return self.grid(target[0]).area(target[1])
