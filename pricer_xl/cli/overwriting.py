"""A command replaces only a file that pricer-xl wrote, unless it is told to."""

import codecs
import io
import math
import zipfile
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from pricer_xl.cells.errors import EXPECTED, PricerError
from pricer_xl.cells.grid import Grid
from pricer_xl.desk.pricing.valuation import MAIN_FIGURES
from pricer_xl.readers.formats.files import read_bytes
from pricer_xl.workbook.additions import added_cell
from pricer_xl.workbook.file import COPY_MARK, FileWorkbook
from pricer_xl.workbook.results import is_ours
from pricer_xl.workbook.seals import is_edited

Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace the output even if pricer-xl did not write it.")
]

CSV_HEADER = ("id", "underlying", "type", *MAIN_FIGURES, "engine", "status")
# The second is in a report of the first release, which names no generator.
_PAGE_MARKS = (b'<meta name="generator" content="pricer-xl">', b"</main><h2>Fit by expiry</h2>")
_RIBBON_MARK = b'id="pricerXl"'


def require_replaceable(path: Path, overwrite: bool, source: FileWorkbook | None = None) -> None:
    """Refuse to replace a file that pricer-xl did not write, unless `overwrite` is set.

    `source` is the workbook of which `path` is to be a copy with results.
    """
    if overwrite or not path.is_file():
        return
    if source is not None and path.samefile(source.path):
        return
    checks: dict[str, Callable[[bytes], bool]] = {
        ".csv": _is_our_csv,
        ".html": _is_our_page,
        ".htm": _is_our_page,
        ".xlam": _is_our_add_in,
    }
    check = checks.get(path.suffix.lower(), lambda data: _is_our_workbook(path, data, source))
    with suppress(
        *EXPECTED, OSError, zipfile.BadZipFile, KeyError
    ):  # It is then not known to be ours.
        if not path.stat().st_size or check(read_bytes(path)):
            return
    raise PricerError(
        f"{path} holds something that pricer-xl did not write, and was left alone. Name another "
        "file, or add --overwrite to replace it."
    )


def require_replaceable_page(path: Path, overwrite: bool) -> None:
    """Refuse to replace an HTML page that pricer-xl did not write, unless `overwrite` is set.

    A name that is not a page's is refused later, whatever the file holds.
    """
    if path.suffix.lower() in (".html", ".htm"):
        require_replaceable(path, overwrite)


def _is_our_csv(data: bytes) -> bool:
    header = ",".join(CSV_HEADER).encode()
    return data.removeprefix(codecs.BOM_UTF8).startswith(header) and not is_edited(data)


def _is_our_page(data: bytes) -> bool:
    return any(mark in data for mark in _PAGE_MARKS) and not is_edited(data)


def _is_our_add_in(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return _RIBBON_MARK in archive.read("customUI/customUI.xml")


def _is_our_workbook(path: Path, data: bytes, source: FileWorkbook | None) -> bool:
    """Tell whether a workbook can be replaced without losing any of the user's work.

    It can if it is a copy that no program has saved since, or if it has only sheets that will be
    written again: our results with nothing added, and those of `source` as they are.
    """
    if source is not None and data.endswith(COPY_MARK):
        return True
    book = FileWorkbook(path, data)
    results = {grid.sheet for grid in book.grids() if is_ours(grid)}
    if any(added_cell(grid) for grid in book.grids() if grid.sheet in results):
        return False
    if Counter(book.ornaments()) - Counter(source.ornaments() if source else ()):
        return False
    if source is None:
        return len(book.sheet_names()) == len(results) == 1 and not book.formulas()
    known = {x.sheet: x for x in source.grids()}
    copies = {x.sheet for x in book.grids() if x.sheet in known and _is_copy(x, known[x.sheet])}
    return set(book.sheet_names()) <= results | copies and book.formulas() == source.formulas()


def _is_copy(grid: Grid, original: Grid) -> bool:
    """Tell whether the cells are equal but for rounding, as LibreOffice saves only 15 digits."""
    if (grid.top, grid.left, grid.shape) != (original.top, original.left, original.shape):
        return False
    return all(
        x == y
        or (isinstance(x, float) and isinstance(y, float) and math.isclose(x, y, rel_tol=1e-13))
        for x, y in zip(chain(*grid.rows), chain(*original.rows), strict=True)
    )
