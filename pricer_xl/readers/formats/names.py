"""From a workbook's names and tables to their cells."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from pricer_xl.cells.errors import Code, PricerError, shown
from pricer_xl.cells.grid import Area, Grid
from pricer_xl.cells.values import suggestion
from pricer_xl.readers.formats.extents import too_many_cells

_REFERENCE = re.compile(r"=?(?:'((?:[^']|'')+)'|([^'!\[\]]+))!([$A-Za-z0-9:]+)")
# Whether each way to refer to a whole table takes its header in.
_TABLE_PARTS = {
    "[#all]": True,
    "[[#headers],[#data]]": True,
    "": False,
    "[]": False,
    "[#data]": False,
}
INPUT_PREFIX = "Pricer_"
"""Starts the name of each range that an action reads."""
INPUT_NAMES = {"trades": "Pricer_Trades", "history": "Pricer_History"}
"""The range that an argument takes from a workbook, if it is given the workbook's path."""
_HEADED = {f"pricer_{x}" for x in ("trades", "history", "actions", "quotes", "data")}


class DefinedName(NamedTuple):
    name: str
    refers_to: str
    scope: str | None = None
    """The sheet that it is local to."""

    def target(self) -> tuple[str, Area] | None:
        """Return the sheet and the cells that the name refers to, if it is a plain range."""
        match = _REFERENCE.fullmatch(self.refers_to)
        try:
            return match and (match[2] or match[1].replace("''", "'"), Area.parse(match[3]))
        except PricerError:
            return None


class ExcelTable(NamedTuple):
    name: str
    sheet: str
    area: Area
    has_header: bool
    has_totals: bool

    def part(self, refers_to: str) -> Area | None:
        """Return the cells that `Deals[#All]` or the like stands for, less any row of totals."""
        text = refers_to.casefold().removeprefix("=").replace(" ", "")
        if not text.startswith(self.name.casefold()):
            return None
        with_header = _TABLE_PARTS.get(text.removeprefix(self.name.casefold()))
        if with_header is None:
            return None
        top, left, height, width = self.area
        if self.has_header and not with_header:
            top, height = top + 1, height - 1
        if self.has_totals:
            height -= 1
        return Area(top, left, height, width)

    def headed(self, area: Area) -> Area:
        """Return `area` with the table's header, if it starts just under that."""
        is_body = self.has_header and area.top == self.area.top + 1 and area.left == self.area.left
        return area._replace(top=self.area.top, height=area.height + 1) if is_body else area


def reference(sheet: str, area: Area) -> str:
    quoted = sheet.replace("'", "''")
    return f"'{quoted}'!{area.absolute()}"


class NamedSheets(ABC):
    """The sheets of a workbook, with the names that point into them."""

    @abstractmethod
    def grids(self) -> Sequence[Grid]:
        """Return the values of each worksheet."""

    @abstractmethod
    def defined_names(self) -> Sequence[DefinedName]:
        """Return the names of the Name Manager, but for tables."""

    @abstractmethod
    def tables(self) -> Sequence[ExcelTable]:
        """Return the ranges that are formatted as tables."""

    def with_merged(self, grid: Grid) -> Grid:
        """Mark the merged cells of an input, if `grids` has not: they are slow to find in Excel."""
        return grid

    def unread_sheets(self) -> Sequence[str]:
        """List the worksheets that `grids` leaves out, as they are too large."""
        return []

    def grid(self, sheet: str) -> Grid:
        if all(grid.sheet != sheet for grid in self.grids()) and sheet in self.unread_sheets():
            raise too_many_cells(f"The sheet {sheet}")
        return find_sheet(self.grids(), sheet)

    def named_range(self, name: str, *, is_headed: bool = False) -> Grid | None:
        """Return the cells of a name, or None if there are none.

        One of our input names that gives no cells is an error, as its caller would go on to
        search the sheets, and might find old ones. A table's body comes with its header if
        the name is one of ours that needs it, or if `is_headed`.
        """
        names = self.defined_names()
        target = self._target(name, names)
        is_input = name.casefold().startswith(INPUT_PREFIX.casefold())
        if is_input and (meanings := _meanings(name, names)):
            _require_one_range(meanings, is_range=target is not None)
        if target is None:
            return None
        sheet, area = target
        if is_headed or name.casefold() in _HEADED:
            for table in self.tables():
                if table.sheet.casefold() == sheet.casefold():
                    area = table.headed(area)
        cells = self.grid(sheet).area(area)
        return self.with_merged(cells) if is_input else cells

    def _target(self, name: str, names: Sequence[DefinedName]) -> tuple[str, Area] | None:
        """Follow a name to a range, to a table, or to another name."""
        if not (meanings := _meanings(name, names)):
            return self._table_part(f"{name}[#All]")
        defined = meanings[0]
        others = [other for other in names if other not in meanings]
        if target := defined.target():
            return target
        alias = defined.refers_to.removeprefix("=")
        return self._target(alias, others) if _meanings(alias, others) else self._table_part(alias)

    def _table_part(self, refers_to: str) -> tuple[str, Area] | None:
        parts = ((table.sheet, table.part(refers_to)) for table in self.tables())
        return next(((sheet, area) for sheet, area in parts if area), None)


def _meanings(name: str, names: Sequence[DefinedName]) -> list[DefinedName]:
    """Return the workbook's own definition of `name`, or else those of single sheets."""
    matching = [defined for defined in names if defined.name.casefold() == name.casefold()]
    return [defined for defined in matching if defined.scope is None] or matching


def _require_one_range(meanings: Sequence[DefinedName], *, is_range: bool) -> None:
    name, refers_to, scope = meanings[0]
    if len({defined.refers_to for defined in meanings}) > 1:
        raise PricerError(
            f"The sheets {scope} and {meanings[1].scope} each have a name {name}. Delete one in "
            "the Name Manager."
        )
    if not is_range:
        fault = "whose cells were deleted" if "#REF!" in refers_to else "which is no plain range"
        raise PricerError(
            f"{name} is {shown('=' + refers_to.removeprefix('='))}, {fault}. In the Name Manager, "
            "point it to cells such as Sheet!$A:$H, or to a whole table such as Deals[#All]."
        )


def find_sheet(grids: Sequence[Grid], sheet: str) -> Grid:
    for grid in grids:
        if (grid.sheet or "").casefold() == sheet.casefold():
            return grid
    hint = suggestion(sheet, (grid.sheet or "" for grid in grids))
    raise PricerError(f"There is no sheet or name {shown(sheet)}. {hint}", Code.NA)
