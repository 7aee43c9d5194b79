"""Recalibrate: fit a workbook's quotes and freeze the results into its named ranges."""

from pricer_xl.actions.formulas import warn_of_hidden_calls
from pricer_xl.actions.inputs import market_in, options_to_keep
from pricer_xl.cells.dates import to_date
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets.reports import (
    NAMES,
    SLV_NAME,
    SURFACE_NAME,
    Progress,
    calibration_tables,
)
from pricer_xl.desk.markets.smile_fits import fitted_slv_table
from pricer_xl.readers.options import ACCEPT
from pricer_xl.tables.layout import Table
from pricer_xl.workbook.interface import Workbook
from pricer_xl.workbook.results import PREVIOUS_NAME, is_ours, sheet_for, write_tables
from quant import notices


def recalibrate(book: Workbook, given: Options, progress: Progress = lambda _: None) -> str:
    """Everything is computed before anything is written, so a failure leaves the book as it was."""
    progress("Reading the quotes")
    # A leverage that was fitted once must not be left behind on yesterday's surface.
    with_slv = _holds(book, SLV_NAME)
    for name in (*NAMES, *[SLV_NAME] * with_slv):
        sheet_for(book, name)
    source, options = market_in(book, given)
    with notices.accepting(options[ACCEPT]):
        tables = calibration_tables(source, options, progress)
        if with_slv:
            tables[SLV_NAME] = fitted_slv_table(source, None, options, progress)
    tables |= options_to_keep(book, given)
    if previous := _outgoing_surface(book, tables[SURFACE_NAME]):
        tables[PREVIOUS_NAME] = previous
    progress("Writing the tables")
    write_tables(book, tables)
    warn_of_hidden_calls(book)
    error = tables["Fit_Report"].optional("fit_error_bp", float)
    quality = "" if error is None else f" The surface misses the core quotes by {error:.1f} bp."
    return f"Wrote {', '.join(tables)}.{quality}"


def _holds(book: Workbook, name: str) -> bool:
    """Tell whether the workbook has the named range, on a sheet that we wrote."""
    return (cells := book.named_range(name)) is not None and is_ours(book.grid(str(cells.sheet)))


def _outgoing_surface(book: Workbook, new: Table) -> Table | None:
    """Return the surface that `new` replaces, if it is of an earlier day and is to be kept.

    It is kept only if the workbook has a range for the previous surface. A second fit on the same
    day must leave yesterday's surface where it is.
    """
    cells = book.named_range(SURFACE_NAME)
    if cells is None or not _holds(book, PREVIOUS_NAME):
        return None
    try:
        old = Table.from_grid(cells)
        before, after = (t and t.optional("valuation_date", to_date) for t in (old, new))
    except PricerError:  # Recalibrate is the cure for a damaged table, so that must not stop it.
        return None
    return old if before and after and before < after else None


def fit_slv(book: Workbook, given: Options, progress: Progress = lambda _: None) -> str:
    progress("Fitting the surface and Heston's variance")
    sheet_for(book, SLV_NAME)
    source, options = market_in(book, given)
    with notices.accepting(options[ACCEPT]):
        table = fitted_slv_table(source, None, options, progress)
    write_tables(book, {SLV_NAME: table, **options_to_keep(book, given)})
    error = table.optional("surface_error_bp", float)
    quality = "" if error is None else f" Fresh paths miss the surface by {error:.1f} bp."
    return f"Wrote {SLV_NAME}, which Recalibrate now keeps up to date.{quality}"
