"""The sheets of the desk workbook, in their order."""

import io

from pricer_xl.cells.grid import Area
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets.reports import Progress, calibration_tables
from pricer_xl.desk.markets.sources import load_model
from pricer_xl.pages.desk import (
    examples,
    explain,
    exposure,
    fit,
    models,
    note,
    prices,
    risk,
    script,
    start,
    trades,
    volatility,
)
from pricer_xl.pages.desk.canvas import Canvas
from pricer_xl.pages.desk.checks import Checks
from pricer_xl.pages.sample import market
from pricer_xl.pages.sample.history import yesterday
from pricer_xl.workbook.formatting import GREY, result_sheet
from pricer_xl.workbook.results import DATA_NAME, PREVIOUS_NAME, QUOTES_NAME

_ROOM_FOR_QUOTES = Area.parse("A1:EZ40")
_SHEETS = {
    "Start": start,
    "Fit": fit,
    "Autocall": note,
    "Script": script,
    "Book": trades,
    "Risk": risk,
    "Explain": explain,
    "Exposure": exposure,
    "Models": models,
    "Volatility": volatility,
    "Examples": examples,
    "Prices": prices,
}


def desk_workbook(progress: Progress = lambda _: None) -> bytes:
    buffer = io.BytesIO()
    with market.new_book(buffer, "pricer-xl desk workbook") as book:
        canvas = Canvas(book)
        pages = {name: canvas.page(name) for name in _SHEETS}
        _add_quotes(canvas)
        checks_page = canvas.page("Checks")
        _add_tables(canvas, progress)
        # The checks read these inputs, and every sheet reads the checks.
        start.draw_inputs(pages["Start"])
        trades.draw_inputs(pages["Book"])
        prices.draw_inputs(pages["Prices"])
        checks = Checks(checks_page)
        checks.banner(canvas.page("Data"), "H", checks.market, at="A4")
        for name, module in _SHEETS.items():
            progress(f"Working out the sheet {name}")
            module.draw(pages[name], checks)
    return buffer.getvalue()


def _add_quotes(canvas: Canvas) -> None:
    market.add_market_sheets(canvas.book, font_color="#0000FF")
    for grid in market.source().grids:
        cells = {(r, c): cell for r, row in enumerate(grid.rows) for c, cell in enumerate(row)}
        canvas.values[str(grid.sheet)] = cells
    canvas.define(QUOTES_NAME, "Surface", _ROOM_FOR_QUOTES)
    canvas.define(DATA_NAME, "Data", Area.parse("A1:D2"))


def _add_tables(canvas: Canvas, progress: Progress) -> None:
    tables = calibration_tables(market.source(), Options(), progress)
    tables[PREVIOUS_NAME] = load_model(market.source(yesterday()), Options()).as_table()
    for name, table in tables.items():
        canvas.add_result(result_sheet(name, name, table))
        canvas.page(name).sheet.set_tab_color(f"#{GREY}")
