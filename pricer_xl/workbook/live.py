"""A workbook that is open in Excel, through xlwings. Each call crosses processes: use blocks."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from functools import partial
from typing import Any

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Area, Grid, Rows
from pricer_xl.cells.ranges import plain_cell
from pricer_xl.readers.formats.extents import MOST_CELLS
from pricer_xl.readers.formats.names import DefinedName, ExcelTable
from pricer_xl.workbook.interface import Formula, ResultSheet, Style, Workbook

NO_1904 = "This workbook counts dates from 1904. Switch that off under File, Options, Advanced."

_IN_FORMULAS, _IN_PART, _BY_ROWS, _BY_COLUMNS, _BACKWARDS = -4123, 2, 1, 2, 2  # for Range.Find
_US_ENGLISH, _PROPERTY_PUT = 0x409, 4  # a locale id, and COM's DISPATCH_PROPERTYPUT
_QUIET = {"screen_updating": False, "enable_events": False, "calculation": "manual"}
_ALIGNMENTS = {"general": 1, "left": -4131, "right": -4152}


class LiveWorkbook(Workbook):
    def __init__(self, book: Any) -> None:
        """Wrap `book`, which is an `xlwings.Book`."""
        self._book = book
        self._grids: list[Grid] | None = None

    @property
    def title(self) -> str:
        return self._book.name

    def _used_ranges(self, sheets: Collection[str] | None = None) -> Iterator[tuple[str, Any]]:
        """Yield each sheet's name and cells, unless they are too many."""
        for sheet in self._book.sheets:
            if sheets is None or sheet.name in sheets:
                used = sheet.used_range
                if math.prod(used.shape) > MOST_CELLS:
                    used = _filled_range(sheet)
                if math.prod(used.shape) <= MOST_CELLS:
                    yield sheet.name, used

    def grids(self) -> Sequence[Grid]:
        if self._grids is None:
            if self._book.api.Date1904:  # a date with no date format would be four years out
                raise PricerError(NO_1904)
            self._grids = [
                Grid(_values(used), sheet, used.row - 1, used.column - 1)
                for sheet, used in self._used_ranges()
            ]
        return self._grids

    def with_merged(self, grid: Grid) -> Grid:
        area = Area(grid.top, grid.left, *grid.shape)
        return grid.with_merged(_merged(self._book.sheets[grid.sheet].api, area))

    def unread_sheets(self) -> Sequence[str]:
        read = {grid.sheet for grid in self.grids()}
        return [sheet.name for sheet in self._book.sheets if sheet.name not in read]

    def sheet_names(self) -> Sequence[str]:
        return [sheet.Name for sheet in self._book.api.Sheets]

    def defined_names(self) -> Sequence[DefinedName]:
        found = []
        for defined in self._book.names:
            scope, _, name = defined.name.rpartition("!")
            found.append(DefinedName(name, defined.refers_to, scope.strip("'") or None))
        return found

    def tables(self) -> Sequence[ExcelTable]:
        return [
            ExcelTable(
                table.name,
                sheet.name,
                Area.parse(table.range.address),
                has_header=bool(table.show_headers),
                has_totals=bool(table.show_totals),
            )
            for sheet in self._book.sheets
            for table in sheet.tables
        ]

    def is_protected(self, sheet: str | None) -> bool:
        if sheet is None:
            return bool(self._book.api.ProtectStructure)
        return bool(self._book.sheets[sheet].api.ProtectContents)

    def write(self, results: Sequence[ResultSheet]) -> None:
        before = {grid.sheet: grid for grid in self.grids()}
        names = {n.name.casefold(): n.refers_to for n in self.names() if n.scope is None}
        with self._quiet(), ExitStack() as undo:
            # All values and names first: the workbook is inconsistent for as short as can be.
            for result in results:
                self._put(result, before.get(result.sheet), undo.callback)
                self._define(result, names.get(result.name.casefold()), undo.callback)
            for result in results:
                _format(self._book.sheets[result.sheet], result)
            undo.pop_all()

    def _put(self, result: ResultSheet, old: Grid | None, on_failure: Callable[..., Any]) -> None:
        height, width = len(result.rows), len(result.rows[0])
        if old is None:
            sheet = self._book.sheets.add(after=self._book.sheets[-1])
            on_failure(sheet.delete)
            sheet.name = result.sheet
        else:
            sheet = self._book.sheets[result.sheet]
            height, width = max(height, old.top + old.shape[0]), max(width, old.left + old.shape[1])
            on_failure(_fill, sheet, old.area(Area(0, 0, height, width)).rows, height, width)
        _fill(sheet, result.rows, height, width)

    def _define(self, result: ResultSheet, old: str | None, on_failure: Callable[..., Any]) -> None:
        name = self._book.names.add(result.name, "=" + result.refers_to)
        on_failure(name.delete if old is None else partial(self._book.names.add, result.name, old))

    def show(self, sheet: str) -> None:
        self._book.sheets[sheet].api.Activate()

    def formulas(self, sheets: Collection[str] | None = None) -> Sequence[Formula]:
        return [f for sheet, used in self._used_ranges(sheets) for f in _formulas_in(sheet, used)]

    def enter(self, formulas: Iterable[Formula]) -> list[Formula]:
        refused = []
        with self._quiet():
            for formula in formulas:
                cell = self._book.sheets[formula.sheet].range((formula.row + 1, formula.column + 1))
                try:
                    _enter(cell.api, formula.text)
                except Exception:  # such as an array formula of over 255 characters
                    refused.append(formula)
        return refused

    @contextmanager
    def _quiet(self) -> Iterator[None]:
        """Suspend redrawing, events and recalculation, and restore them whatever happens."""
        self._grids, app = None, self._book.app
        with ExitStack() as restore:
            for setting, value in _QUIET.items():
                restore.callback(setattr, app, setting, getattr(app, setting))
                setattr(app, setting, value)
            restore.callback(self._book.api.ActiveSheet.Activate)
            yield


def _filled_range(sheet: Any) -> Any:
    """Return the cells from A1 to the last filled one, as formats alone swell a used range."""
    first = sheet.range((1, 1))
    last_row, last_column = (
        sheet.api.Cells.Find("*", first.api, _IN_FORMULAS, _IN_PART, order, _BACKWARDS)
        for order in (_BY_ROWS, _BY_COLUMNS)
    )
    return first if last_row is None else sheet.range((1, 1), (last_row.Row, last_column.Column))


def _merged(sheet: Any, within: Area) -> list[Area]:
    """Find the merged cells by halving, as Excel tells only whether a block has any."""
    found, waiting = list[Area](), [within]
    while waiting:
        top, left, height, width = area = waiting.pop()
        last = (top + height - 1, left + width - 1)
        if any(own.holds(top, left) and own.holds(*last) for own in found):
            continue
        if (cells := sheet.Range(area.absolute())).MergeCells is False:
            continue
        if height == width == 1:
            found.append(Area.parse(cells.MergeArea.Address))
        elif height >= width:
            half = height // 2
            waiting += [Area(top + half, left, height - half, width), Area(top, left, half, width)]
        else:
            half = width // 2
            waiting += [Area(top, left + half, height, width - half), Area(top, left, height, half)]
    return found


def _formulas_in(sheet: str, used: Any) -> Iterator[Formula]:
    """Yield a sheet's formulas. An array formula, shown in each of its cells, comes only once."""
    top, left, values = used.row - 1, used.column - 1, _values(used)
    texts, arrays = Grid.of(used.formula).rows, list[Area]()
    for row, line in enumerate(texts):
        for column, text in enumerate(line):
            # Text that starts with "=" is its own value, and must not become a formula.
            if not (isinstance(text, str) and text[:1] == "=" and text != values[row][column]):
                continue
            if any(array.holds(top + row, left + column) for array in arrays):
                continue
            yield Formula(sheet, top + row, left + column, text)
            next_to = [
                *line[column + 1 : column + 2],
                *(r[column] for r in texts[row + 1 : row + 2]),
            ]
            if text in next_to and (cell := used[row, column].api).HasArray:
                arrays.append(Area.parse(cell.CurrentArray.Address))


def _enter(cell: Any, text: str) -> None:
    if cell.HasArray:
        _set_in_english(cell.CurrentArray, "FormulaArray", text)
    else:
        _set_in_english(cell, "Formula2" if _is_dynamic(cell) else "Formula", text)


def _is_dynamic(cell: Any) -> bool:
    """Tell whether a formula may spill. Excel before 2021 has neither spills nor this property."""
    try:
        return bool(cell.SavedAsArray)
    except Exception:  # pywin32 raises one error or another, by how it is bound
        return False


def _set_in_english(cells: Any, name: str, text: str) -> None:
    """Set a property of a range to text that Excel is to read as US English.

    Excel reads text in the locale of the call. VBA gives US English, and pywin32 gives none, so
    that a French Excel may take the comma of #,##0.00 for its decimal mark.
    """
    dispatch = cells._oleobj_
    dispatch.Invoke(dispatch.GetIDsOfNames(name), _US_ENGLISH, _PROPERTY_PUT, False, text)


def _values(cells: Any) -> Rows:
    """Read a range's values, with its dates as dates and its currencies in full.

    Excel's Value keeps dates apart from numbers, but rounds a currency to four decimals.
    """
    try:
        rows: Rows = cells.options(ndim=2, err_to_str=True).value
    except Exception:  # Value overflows on a number that is too large for its format
        return [list(map(plain_cell, row)) for row in Grid.of(cells.api.Value2).rows]
    if not any(isinstance(cell, Decimal) for row in rows for cell in row):
        return rows
    return [
        [exact if isinstance(cell, Decimal) else cell for cell, exact in zip(*pair, strict=True)]
        for pair in zip(rows, Grid.of(cells.api.Value2).rows, strict=True)
    ]


def _block(sheet: Any, area: Area) -> Any:
    return sheet.range(
        (area.top + 1, area.left + 1), (area.top + area.height, area.left + area.width)
    )


def _fill(sheet: Any, rows: Sequence[Sequence[Any]], height: int, width: int) -> None:
    """Write `rows` and blank the rest in one call. An apostrophe keeps text from being parsed."""
    block = [[f"'{c}" if isinstance(c, str) and c else c for c in row] for row in rows]
    block += [[]] * (height - len(block))
    sheet.range((1, 1)).value = [row + [None] * (width - len(row)) for row in block]


def _format(sheet: Any, result: ResultSheet) -> None:
    sheet.api.Hyperlinks.Delete()
    sheet.used_range.clear_formats()
    for row, column, target in result.links:
        sheet.api.Hyperlinks.Add(sheet.range((row + 1, column + 1)).api, "", target)
    plain = Style()
    for area, style in result.styles:
        cells = _block(sheet, area)
        if style.number_format != plain.number_format:
            _set_in_english(cells.api, "NumberFormat", style.number_format)
        cells.font.bold = style.bold
        if style.colour != plain.colour:
            cells.font.color = f"#{style.colour}"
        if style.fill is not None:
            cells.color = f"#{style.fill}"
        if style.align != plain.align:
            cells.api.HorizontalAlignment = _ALIGNMENTS[style.align]
    start = 0
    for end, width in enumerate(result.widths, start=1):
        if end == len(result.widths) or result.widths[end] != width:
            _block(sheet, Area(0, start, 1, end - start)).column_width = width
            start = end
