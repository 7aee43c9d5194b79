"""Excel's own operators and functions, as far as they stand around ours in a formula."""

import math
import operator
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from fnmatch import fnmatchcase
from functools import partial
from typing import Any

from pricer_xl.cells.dates import EXCEL_EPOCH
from pricer_xl.cells.errors import EXPECTED, Code, error_text, excel_error, refuse_error
from pricer_xl.cells.grid import Cell, Grid, Rows
from pricer_xl.cells.values import to_number

Value = Any

COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "<>": operator.ne,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_NOT_AVAILABLE = "#N/A"


def single(value: Value) -> Cell:
    return Grid.of(value).rows[0][0]


def attempt(compute: Callable[..., Value], *values: Value) -> Value:
    """Return what `compute` gives, or the text of its error."""
    try:
        return compute(*values)
    except EXPECTED as error:
        return error_text(error)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        return f"{Code.VALUE} One of Excel's own steps in the formula fails ({error})."


def each(compute: Callable[..., Value], *values: Value) -> Value:
    """Apply `compute` cell by cell, as an array formula does.

    A lone row or column is repeated to fit the others.
    """
    grids = [Grid.of(value) for value in values]
    height, width = (max(sizes) for sizes in zip(*(grid.shape for grid in grids), strict=True))

    def cell(grid: Grid, row: int, column: int) -> Cell:
        tall, wide = grid.shape
        row, column = row * (tall > 1), column * (wide > 1)
        return grid.rows[row][column] if row < tall and column < wide else _NOT_AVAILABLE

    rows = [
        [attempt(compute, *(cell(grid, r, c) for grid in grids)) for c in range(width)]
        for r in range(height)
    ]
    return rows if height * width > 1 else rows[0][0]


def combine(sign: str, left: Cell, right: Cell) -> Cell:
    if sign == "&":
        return _text(left) + _text(right)
    if sign in COMPARISONS:
        return COMPARISONS[sign](_rank(left, right), _rank(right, left))
    return float(_ARITHMETIC[sign](_number(left), _number(right)))


def choose(test: Cell, yes: Value, no: Value) -> Value:
    return yes if _number(test) else no


def replace_error(cell: Cell, other: Cell) -> Cell:
    """Swap an error for `other`, unless that is a bare #N/A, which would lose the reason."""
    return other if excel_error(cell) and other != _NOT_AVAILABLE else cell


def _number(value: Value) -> float:
    cell = single(value)
    if isinstance(cell, date):
        return float(cell.toordinal() - EXCEL_EPOCH.toordinal())
    return float(cell) if isinstance(cell, bool) else to_number(cell or 0)


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, int | float | date) and not isinstance(cell, bool)


def _text(value: Value) -> str:
    cell = single(value)
    refuse_error(cell)
    return (cell or "") if cell is None or isinstance(cell, str) else f"{_number(cell):.15g}"


def _rank(cell: Cell, other: Cell) -> tuple[bool, float | str]:
    """Return the key by which Excel compares `cell` with `other`.

    Text sorts after numbers, and an empty cell is of the kind that it is compared with.
    """
    refuse_error(cell)
    if isinstance(cell, str) or (cell is None and isinstance(other, str)):
        return True, (cell or "").casefold()
    return False, _number(cell)


def _cells(*values: Value) -> Iterator[Cell]:
    return (cell for value in values for row in Grid.of(value).rows for cell in row)


def _numbers(*values: Value) -> list[float]:
    for cell in _cells(*values):
        refuse_error(cell)
    return [_number(cell) for cell in _cells(*values) if _is_number(cell)]


def _rows(table: Value) -> Rows:
    """Return a value as rows, or raise the error of a function that failed as a whole."""
    grid = Grid.of(table)
    if grid.size == 1:
        refuse_error(grid.rows[0][0])
    return [list(row) for row in grid.rows]


def _index(table: Value, row: Value, column: Value = 1.0) -> Value:
    rows = _rows(table)
    if _number(row) == 0:
        return [[cells[int(_number(column)) - 1]] for cells in rows]
    if _number(column) == 0:
        return [rows[int(_number(row)) - 1]]
    return each(lambda r, c: rows[int(_number(r)) - 1][int(_number(c)) - 1], row, column)


def _match(wanted: Value, among: Value, kind: Value = 1) -> float:
    cells = [_number(cell) if isinstance(cell, date) else cell for cell in _cells(among)]
    if _number(kind) == 0:
        return cells.index(_number(wanted) if _is_number(single(wanted)) else single(wanted)) + 1.0
    numbers = ((i, c) for i, c in enumerate(cells, 1) if isinstance(c, float))
    return float(max(i for i, cell in numbers if cell <= _number(wanted)))


def _look_up(wanted: Value, table: Value, column: Value, is_sorted: Value = True) -> Value:
    return _index(table, _match(wanted, _index(table, 0, 1), is_sorted), column)


def _meets(criterion: Value, cell: Cell) -> bool:
    """Tell whether a cell meets a criterion: a number, a comparison, or text with wildcards."""
    wanted = single(criterion)
    if not isinstance(wanted, str):
        return _is_number(cell) and _number(cell) == _number(wanted)
    if sign := next((sign for sign in COMPARISONS if wanted.startswith(sign)), None):
        return _is_number(cell) and bool(combine(sign, cell, float(wanted.removeprefix(sign))))
    return isinstance(cell, str) and fnmatchcase(cell.casefold(), wanted.casefold())


def _sum_if(among: Value, criterion: Value, amounts: Value) -> float:
    pairs = zip(_cells(among), _cells(amounts), strict=True)
    return math.fsum(_numbers(*(amount for cell, amount in pairs if _meets(criterion, cell))))


def _date(year: Value, month: Value, day: Value) -> float:
    years, months = divmod(int(_number(month)) - 1, 12)
    return _number(date(int(_number(year)) + years, months + 1, 1) + timedelta(_number(day) - 1))


def _part_of_date(part: str, day: Value) -> float:
    return float(getattr(EXCEL_EPOCH + timedelta(_number(day)), part))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "ABS": lambda x: abs(_number(x)),
    "AND": lambda *tests: all([_number(test) for test in tests]),  # noqa: C419 (any error counts)
    "COLUMNS": lambda table: float(len(_rows(table)[0])),
    "COUNT": lambda among: float(sum(map(_is_number, _cells(among)))),
    "COUNTA": lambda among: float(sum(cell not in (None, "") for cell in _cells(among))),
    "COUNTIF": lambda among, test: float(sum(_meets(test, cell) for cell in _cells(among))),
    "DATE": _date,
    "DAY": partial(_part_of_date, "day"),
    "EXP": lambda x: math.exp(_number(x)),
    "FIXED": lambda x, places: f"{_number(x):,.{int(_number(places))}f}",
    "INDEX": _index,
    "ISNUMBER": lambda x: _is_number(single(x)),
    "LARGE": lambda among, place: sorted(_numbers(among))[-int(_number(place))],
    "MATCH": _match,
    "MAX": lambda *values: max(_numbers(*values), default=0.0),
    "MIN": lambda *values: min(_numbers(*values), default=0.0),
    "MONTH": partial(_part_of_date, "month"),
    "N": lambda x: next(iter(_numbers(single(x))), 0.0),
    "NA": lambda: _NOT_AVAILABLE,
    "NOT": lambda test: not _number(test),
    "OR": lambda *tests: any([_number(test) for test in tests]),  # noqa: C419 (any error counts)
    "RIGHT": lambda text, count: _text(text)[-int(_number(count)) :],
    "ROW": lambda cells: [[cells.top + r + 1.0] for r in range(cells.shape[0])],
    "ROWS": lambda table: float(len(_rows(table))),
    "SQRT": lambda x: math.sqrt(_number(x)),
    "SUBSTITUTE": lambda text, old, new: _text(text).replace(_text(old), _text(new)),
    "SUM": lambda *values: math.fsum(_numbers(*values)),
    "SUMIF": _sum_if,
    "VLOOKUP": _look_up,
    "YEAR": partial(_part_of_date, "year"),
}
