"""A path, a range or a Python container, as the cells that the readers take."""

import math
import os
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from pricer_xl.cells.errors import Code, PricerError, excel_error
from pricer_xl.cells.grid import Cell, Grid, Source, is_blank
from pricer_xl.cells.ranges import received
from pricer_xl.readers.formats.files import open_file
from pricer_xl.readers.formats.names import INPUT_NAMES


def source_of(name: str, value: object, is_optional: bool = False) -> Source:
    """Return the cells of the argument `name`, which is a range, a DataFrame or a file's path."""
    if isinstance(value, Source):
        return value
    grid = received(value)
    if grid.size > 1:
        return Source((grid,))
    cell = grid.rows[0][0]
    if hasattr(cell, "to_table"):  # Quotes or a market of the Python API.
        return source_of(name, cell.to_table())
    if is_blank(cell) and not is_optional:
        raise PricerError(f"{name} is blank. Pass a range, or the path of a file.", Code.NA)
    path = _path_in(cell)
    return open_file(path, INPUT_NAMES.get(name, "")) if path else Source((grid,))


def _path_in(cell: Cell) -> Path | None:
    if isinstance(cell, PathLike):
        return Path(cell)
    if not isinstance(cell, str) or excel_error(cell):
        return None
    path = Path(cell.strip().strip('"'))  # Windows Explorer's "Copy as path" adds the marks.
    is_terms = "=" in cell and not os.path.isfile(path)  # noqa: PTH113 (Path fails on long text)
    return path if not is_terms and (path.suffix or len(path.parts) > 1) else None


def grid_of(name: str, value: object) -> Grid:
    """Return the cells of the argument `name`: a value, rows, a DataFrame, or a dict of rows."""
    if isinstance(value, float) and math.isnan(value):  # As a blank it would pass unseen.
        raise PricerError(f"{name} is nan. Give a value.")
    if isinstance(value, Mapping):
        value = [[*_cells_in(key), *_cells_in(item)] for key, item in value.items()] or None
    return Grid.of(value)


def _cells_in(value: object) -> list[Cell]:
    return list(value) if isinstance(value, list | tuple) else [value]
