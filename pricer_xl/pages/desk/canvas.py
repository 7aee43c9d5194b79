"""Writes cells with xlsxwriter, and works out each formula to store its value too."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from pricer_xl.cells.dates import EXCEL_EPOCH
from pricer_xl.cells.errors import excel_error
from pricer_xl.cells.grid import Area, Cell, Grid
from pricer_xl.readers.formats.names import DefinedName, reference
from pricer_xl.workbook.evaluation import evaluate
from pricer_xl.workbook.formatting import DATE, GREY, NAVY, PALE
from pricer_xl.workbook.fresh import Look, looks_of
from pricer_xl.workbook.interface import ResultSheet

TITLE: Look = {"bold": True, "font_size": 16, "font_color": f"#{NAVY}"}
NOTE: Look = {"font_color": f"#{GREY}"}
HEADER: Look = {"bold": True, "font_color": "white", "bg_color": f"#{NAVY}"}
COLUMN: Look = HEADER | {"align": "right"}
SUBHEADER: Look = {"bold": True, "font_color": f"#{NAVY}", "bg_color": f"#{PALE}"}
INPUT: Look = {
    "font_color": "#0000FF",
    "bg_color": "#FFF9DB",
    "border": 1,
    "border_color": "#D9D9D9",
}
RIGHT: Look = {"align": "right"}
WRAPPED: Look = {"text_wrap": True, "valign": "top"}
TEXT = "General;General;General;@"
"""The number format of a column of words, which stand to the left."""
_WORDS: Look = {"align": "left", "shrink": True}
MONEY = "#,##0"


class Canvas:
    """The workbook so far. A formula may use only what has been written before it."""

    def __init__(self, book: Any) -> None:
        self.book = book
        self.values: dict[str, dict[tuple[int, int], Cell]] = {}
        self._names: dict[str, tuple[str, Area]] = {}
        self._formats: dict[str, Any] = {}

    def page(self, name: str) -> "Page":
        sheet = self.book.get_worksheet_by_name(name) or self.book.add_worksheet(name)
        return Page(self, sheet)

    def format(self, look: Look) -> Any:
        if repr(look) not in self._formats:
            self._formats[repr(look)] = self.book.add_format(look)
        return self._formats[repr(look)]

    def define(self, name: str, sheet: str, area: Area) -> None:
        self._names[name] = sheet, area
        self.book.define_name(name, "=" + reference(sheet, area))

    def cells(self, place: str, home: str) -> Grid:
        target = self._names.get(place) or DefinedName("", place).target()
        sheet, (top, left, height, width) = target or (home, Area.parse(place))
        held = self.values[sheet]
        rows = [[held.get((top + r, left + c)) for c in range(width)] for r in range(height)]
        return Grid(rows, None, top, left)

    def add_result(self, result: ResultSheet) -> None:
        page = self.page(result.sheet)
        looks = looks_of(result)
        for row, cells in enumerate(result.rows):
            for column, cell in enumerate(cells):
                # Formulas must meet here the 15 digits that they will meet in a spreadsheet.
                kept = float(f"{cell:.15g}") if isinstance(cell, float) else cell
                page.value(row, column, kept, looks.get((row, column), {}))
        page.widths(result.widths)
        self.define(result.name, result.sheet, result.named_area)


class Page:
    def __init__(self, canvas: Canvas, sheet: Any) -> None:
        self.canvas, self.sheet, self.name = canvas, sheet, sheet.get_name()
        self._values = canvas.values.setdefault(self.name, {})
        sheet.hide_gridlines(2)

    def widths(self, widths: Sequence[float]) -> None:
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)

    def heading(self, title: str, note: str) -> None:
        self.put("B1", title, TITLE)
        self.put("B2", note, NOTE)
        self.sheet.set_row(0, 28)
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)

    def bar(self, at: str, title: str, look: Look = HEADER) -> None:
        """Write a title bar over the columns of `at`."""
        top, left, _, width = Area.parse(at)
        for column, cell in enumerate([title, *[""] * (width - 1)], start=left):
            self.value(top, column, cell, look)

    def highlight(self, at: str, test: str, look: Look) -> None:
        """Add a conditional format. `test` is a formula for the first cell of `at`."""
        rule = {"type": "formula", "criteria": test, "format": self.canvas.format(look)}
        self.sheet.conditional_format(at, rule)

    def value(self, row: int, column: int, cell: Cell, look: Look) -> None:
        self._values[row, column] = cell
        look = {"num_format": DATE} | look if isinstance(cell, date) else look
        self.sheet.write(row, column, cell, self.canvas.format(look))

    def put(
        self, at: str, content: Cell, look: Look | None = None, name: str | None = None
    ) -> None:
        """Values or formulas: one, a row, or a list of rows. Several cells at `at` are merged."""
        area, look = Area.parse(at), look or {}
        if area.height * area.width > 1:
            self.sheet.merge_range(at, "", self.canvas.format(look))
        rows = Grid.of(content).rows
        for row, cells in enumerate(rows, start=area.top):
            for column, cell in enumerate(cells, start=area.left):
                if isinstance(cell, str) and cell.startswith("="):
                    self._formula(row, column, cell, look)
                else:
                    self.value(row, column, float(cell) if type(cell) is int else cell, look)
        if name is not None:
            self.canvas.define(name, self.name, Area(area.top, area.left, len(rows), len(rows[0])))

    def array(
        self,
        top: int,
        left: int,
        formula: str,
        look: Look,
        most: tuple[int, int],
        header: Look | None = None,
        codes: Sequence[str] = (),
    ) -> Area:
        """Write an array formula over the first `most` rows and columns of its result.

        It has a fixed size, so that it neither runs into its neighbours nor needs a spill.
        `codes` are the columns' number formats.
        """
        rows = [row[: most[1]] for row in Grid.of(self._evaluate(formula)).rows[: most[0]]]
        area = Area(top, left, len(rows), len(rows[0]))
        corners = top, left, top + area.height - 1, left + area.width - 1

        def fitted(cell: Cell, row: int = top, column: int = left) -> Look:
            if codes:
                code = codes[column - left]
                side = _WORDS | {"indent": int(column > left)} if code == TEXT else {}
                own = header if header and row == top else look | {"num_format": code}
                return own | side
            if header and row == top:
                return header
            if isinstance(cell, date):
                return look | {"num_format": DATE}
            if not isinstance(cell, float) or cell.is_integer():
                return look
            return {"num_format": "#,##0.0000" if abs(cell) > 0.005 else "0.00E+00"} | look

        self.sheet.write_array_formula(
            *corners, formula, self.canvas.format(fitted(rows[0][0])), _stored(rows[0][0])
        )
        self._values[top, left] = rows[0][0]
        for row, cells in enumerate(rows, start=top):
            for column, cell in enumerate(cells, start=left):
                if (row, column) != (top, left):
                    self.value(row, column, cell, fitted(cell, row, column))
                if cell == "" and (row, column) != (top, left):
                    # A blank would be read as 0 by a formula, where the array gives empty text.
                    style = self.canvas.format(fitted(cell, row, column))
                    self.sheet.write_string(row, column, "", style)
        return area

    def result(self, formula: str) -> Grid:
        return Grid.of(self._evaluate(formula))

    def _evaluate(self, formula: str) -> Any:
        result = evaluate(formula, lambda place: self.canvas.cells(place, self.name))
        if failed := [c for row in Grid.of(result).rows for c in row if excel_error(c)]:
            raise RuntimeError(f"{formula} on {self.name} gives {failed[0]}")
        return result

    def _formula(self, row: int, column: int, formula: str, look: Look) -> None:
        cell = self._values[row, column] = Grid.of(self._evaluate(formula)).rows[0][0]
        self.sheet.write_formula(row, column, formula, self.canvas.format(look), _stored(cell))


def _stored(cell: Cell) -> Cell:
    return cell.toordinal() - EXCEL_EPOCH.toordinal() if isinstance(cell, date) else cell
