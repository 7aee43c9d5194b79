"""Where results go in a user's workbook, and what is the user's and must not be touched."""

from collections.abc import Mapping

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Area, Grid, is_blank
from pricer_xl.readers.formats.names import INPUT_NAMES
from pricer_xl.tables.layout import Table
from pricer_xl.workbook.additions import added_cell
from pricer_xl.workbook.formatting import MARK, result_sheet
from pricer_xl.workbook.interface import Workbook

QUOTES_NAME, DATA_NAME, OPTIONS_NAME = "Pricer_Quotes", "Pricer_Data", "Pricer_Options"
TRADES_NAME, HISTORY_NAME = INPUT_NAMES["trades"], INPUT_NAMES["history"]
MARKET_NAME, PAGE_NAME = "Pricer_Market", "Pricer_Page"
NOTE_NAME, PREVIOUS_NAME = "Pricer_Note", "Previous_Params"
# The desk workbook's own checks, which keep its synthetic data away from real quotes.
HISTORY_READY, SAMPLE_TRADES_LEFT = "History_Ready", "Sample_Trades_Left"


def is_ours(grid: Grid) -> bool:
    """Tell whether the sheet starts with our banner, which survives any program's save."""
    first = next((cell for row in grid.rows for cell in row if not is_blank(cell)), None)
    return isinstance(first, str) and first.startswith(MARK)


def users_grids(book: Workbook) -> list[Grid]:
    """Return the sheets in which to search for an input that has no name."""
    if unread := book.unread_sheets():  # It may be the one that is wanted.
        raise PricerError(
            f"The sheet {unread[0]} is too large to search. Clear any stray cell far from its "
            f"data, or name the ranges {QUOTES_NAME} and {TRADES_NAME}."
        )
    return [book.with_merged(grid) for grid in book.grids() if not is_ours(grid)]


def write_tables(book: Workbook, tables: Mapping[str, Table]) -> None:
    """Put each table on its own sheet, under the range name that is its key."""
    results = [result_sheet(sheet_for(book, name), name, table) for name, table in tables.items()]
    # A formula whose result is empty text is the one thing of the user's that no grid shows.
    for formula in book.formulas({result.sheet for result in results}):
        if book.grid(formula.sheet).area(Area(formula.row, formula.column, 1, 1)).is_blank:
            raise _would_be_lost(formula.place)
    book.write(results)


def sheet_for(book: Workbook, name: str) -> str:
    """Choose the sheet for the range `name`. Anything of the user's in the way is an error."""
    ours = {(grid.sheet or "").casefold(): grid for grid in book.grids() if is_ours(grid)}
    sheet, area = name, None
    for defined in book.names():
        if defined.name.casefold() != name.casefold():
            continue
        target = defined.target()
        on_ours = target is not None and target[0].casefold() in ours
        if defined.scope is None and target is not None and on_ours:
            sheet, area = target  # wherever the user has moved or renamed it
        elif not on_ours and not (defined.scope is None and "#REF!" in defined.refers_to):
            raise PricerError(
                f"The workbook already has a name {defined.name} of its own ({defined.refers_to}). "
                "Rename it in the Name Manager, and recalibrate again."
            )
    taken = next((s for s in book.sheet_names() if s.casefold() == sheet.casefold()), None)
    if taken is not None and taken.casefold() not in ours:
        raise PricerError(
            f"The workbook already has a sheet {taken} of its own. Rename it, and recalibrate "
            "again."
        )
    if book.is_protected(taken):
        what = f"The sheet {taken}" if taken else "The workbook's structure"
        raise PricerError(
            f"{what} is protected. Unprotect it on the Review tab, and recalibrate again."
        )
    if taken is not None and (added := added_cell(ours[taken.casefold()], area)):
        raise _would_be_lost(added)
    return taken or name


def _would_be_lost(place: str) -> PricerError:
    return PricerError(
        f"{place} is no part of pricer-xl's table and would be lost, as that sheet is replaced. "
        "Move it to another sheet or clear it."
    )
