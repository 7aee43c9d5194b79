"""Term sheet: one trade, described for a client on one offline page."""

from pathlib import Path

from pricer_xl.actions.closes import closes_in
from pricer_xl.actions.overnight import book_market_in
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Grid, Source, is_blank
from pricer_xl.cells.options import Options
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.reports import Progress
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing.valuing import load_any_market
from pricer_xl.pages.termsheet.disclosure import DISCLOSE
from pricer_xl.pages.termsheet.page import page
from pricer_xl.readers.histories.closes import Closes
from pricer_xl.readers.options import ACCEPT
from pricer_xl.readers.trades.sheets import single_trade
from pricer_xl.workbook.interface import Workbook
from pricer_xl.workbook.results import NOTE_NAME, PAGE_NAME
from pricer_xl.workbook.saving import save_atomically
from pricer_xl.workbook.seals import sealed_page
from quant import notices

OPTIONS = (*method.OPTIONS, known.STICKY, DISCLOSE)


def write_termsheet(
    source: Source,
    options: Options,
    trade: Grid,
    closes: Closes | None,
    path: Path,
    progress: Progress = lambda _: None,
) -> Path:
    if path.suffix.lower() not in (".html", ".htm"):
        raise PricerError(f"{path.name} must end in .html, so that no other file is overwritten.")
    with notices.accepting(options[ACCEPT]):
        typed = single_trade(trade, options)
        progress("Reading the market")
        with notices.collected() as warnings:
            market = load_any_market(source, options.without([DISCLOSE]))
            resolver = Resolver(market, options, closes)
        save_atomically(path, sealed_page(page(resolver, typed, warnings, progress)))
    return path


def note_in(book: Workbook, selection: str) -> Grid:
    """Return the selected cells, or else the range that the workbook names for its note.

    Some cell is always selected, so a lone one counts only if it holds a trade as text.
    """
    if "," in selection.rpartition("!")[2]:
        raise PricerError("Several ranges are selected. Select the trade as one.")
    if selection:
        filled = [x for row in book.cells(selection).rows for x in row if not is_blank(x)]
        if len(filled) > 1 or any("=" in str(x) and ";" in str(x) for x in filled):
            return book.cells(selection)
    if (named := book.named_range(NOTE_NAME)) is None:
        raise PricerError(
            f"No trade is selected. Select its terms and their values, or name them {NOTE_NAME}.",
            Code.NA,
        )
    return named


def termsheet_of(book: Workbook, selection: str, path: Path, progress: Progress) -> Path:
    """Write the page on the market and the history that Price book takes."""
    trade = note_in(book, selection)
    try:
        given = Options.read(Grid.of(book.named_range(PAGE_NAME)), OPTIONS)
    except PricerError as error:
        raise error.at(PAGE_NAME) from None
    source, options = book_market_in(book, given)
    with notices.accepting(options[ACCEPT]):
        closes = closes_in(book, given)
    return write_termsheet(source, options, trade, closes, path, progress)
