"""Report: the fit of some quotes as one offline page."""

from pathlib import Path

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets.sources import load_model, load_quotes
from pricer_xl.workbook.saving import save_atomically
from pricer_xl.workbook.seals import sealed_page
from quant import notices


def write_report(source: Source, options: Options, title: str, path: Path) -> Path:
    from pricer_xl.pages.report.page import page  # plotly is slow to import

    if path.suffix.lower() not in (".html", ".htm"):
        raise PricerError(f"{path.name} must end in .html, so that no other file is overwritten.")
    with notices.collected() as warnings:
        reading, market = load_quotes(source, options), load_model(source, options)
    save_atomically(path, sealed_page(page(title, reading, market, warnings)))
    return path
