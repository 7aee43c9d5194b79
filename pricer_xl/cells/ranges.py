"""Quotes and tables as they arrive, and the memory of those that arrived lately.

Hundreds of formulas pass the same table. To compare it with the last one takes a fraction of the
time that it takes to convert its cells and to digest them for the cache.
"""

from collections import deque
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from pricer_xl.cells.cache import ContentCache
from pricer_xl.cells.errors import excel_error
from pricer_xl.cells.grid import Cell, Grid

_LARGEST = 100_000  # cells in a range that is remembered
_PER_SHAPE = 4
_BY_SHAPE = ContentCache(most_entries=32, most_cells=2 * _PER_SHAPE * _LARGEST)


class _Arrival:
    """A copy of the rows that arrived, and the grid that was made of them."""

    def __init__(self, rows: Any) -> None:
        self._rows = type(rows)(row[:] for row in rows)
        self._doubtful = [
            (r, c, _kind(cell))
            for r, row in enumerate(rows)
            for c, cell in enumerate(row)
            if _is_doubtful(cell)
        ]
        self.grid = _plain_grid(rows)

    def matches(self, rows: Any) -> bool:
        try:
            equal = rows == self._rows
        except Exception:  # a caller in Python may pass cells that refuse to be compared
            return False
        return equal and all(_kind(rows[r][c]) == kind for r, c, kind in self._doubtful)


def _is_doubtful(cell: Cell) -> bool:
    """Tell whether a cell may compare equal to one that means something else.

    To Python, TRUE equals 1, and an instant equals itself on another date in another zone.
    """
    if type(cell) is float:
        return cell in (0, 1)
    return cell is not None and type(cell) is not str


def _kind(cell: Cell) -> tuple[type, object]:
    return type(cell), getattr(cell, "tzinfo", None)


def plain_cell(cell: Cell) -> Cell:
    """Turn a cell that came through COM into a plain value.

    There an error is an integer, and a date is of pywin32's type and has a time zone.
    """
    if type(cell) is int:
        return excel_error(cell) or cell
    if isinstance(cell, datetime) and cell.tzinfo is not None:
        return datetime.combine(cell.date(), cell.time())
    return cell


def _plain_grid(rows: Sequence[Sequence[Cell]]) -> Grid:
    return Grid([[c if type(c) is float else plain_cell(c) for c in row] for row in rows])


def received(value: object) -> Grid:
    """Return a range's grid: the same object, with its digest, while the cells stay the same."""
    if isinstance(value, Grid):
        return value
    grid = Grid.of(value).labelled
    if not 1 < grid.size <= _LARGEST or type(grid.rows) not in (list, tuple):
        return _plain_grid(grid.rows)
    recent: deque[_Arrival] = _BY_SHAPE.get(
        grid.shape, lambda: deque(maxlen=_PER_SHAPE), _PER_SHAPE * grid.size
    )
    for arrival in tuple(recent):  # another thread may add to it
        if arrival.matches(grid.rows):
            return arrival.grid
    recent.appendleft(arrival := _Arrival(grid.rows))
    return arrival.grid
