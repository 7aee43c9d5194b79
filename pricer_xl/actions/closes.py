"""Where an action finds a workbook's closes."""

from pricer_xl.actions.inputs import options_in
from pricer_xl.cells.errors import excel_error
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.readers.histories.closes import Closes, read_closes
from pricer_xl.workbook.interface import Workbook
from pricer_xl.workbook.results import HISTORY_NAME, HISTORY_READY


def closes_in(book: Workbook, given: Options) -> Closes | None:
    """Read the workbook's closes, unless its own check says that they are of another market."""
    named, ready = book.named_range(HISTORY_NAME), book.named_range(HISTORY_READY)
    if ready is not None and (excel_error(ready.rows[0][0]) or not ready.rows[0][0]):
        return None
    return None if named is None else read_closes(Source((named,)), options_in(book, given))
