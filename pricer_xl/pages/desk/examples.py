"""The Examples sheet: each function's example from the registry, live."""

from pricer_xl.cells.grid import column_letters
from pricer_xl.functions.registry import distinct_functions
from pricer_xl.pages.desk.canvas import NOTE, SUBHEADER, Page
from pricer_xl.pages.desk.checks import MARKET_READY, Checks
from pricer_xl.workbook.formatting import GREY
from pricer_xl.workbook.results import HISTORY_READY

_MOST_ROWS, _BAR = 12, 10
_WIDTH = 16
_STRUCK_OUT = {"font_color": f"#{GREY}", "font_strikeout": True}
_SOURCES = {"_Params": MARKET_READY, "Price_History": HISTORY_READY}


def draw(page: Page, checks: Checks) -> None:
    page.heading(
        "Every function, worked",
        f"Each result has all its columns and up to {_MOST_ROWS} rows. "
        "One that rests on stale tables, or on the closes of another market, is struck out.",
    )
    page.put(
        "B4", "On other quotes a result may have fewer rows, and the spare ones show #N/A.", NOTE
    )
    checks.banner(page, "K", checks.market)
    row, widest = 5, _BAR
    for function in sorted(
        distinct_functions(), key=lambda f: (f.name.startswith("PRICER_"), f.name)
    ):
        last = column_letters(_BAR)
        page.bar(f"B{row + 1}:{last}{row + 1}", function.signature)
        page.bar(f"B{row + 2}:{last}{row + 2}", function.summary, SUBHEADER | {"bold": False})
        page.value(row + 2, 1, function.example, NOTE | {"font_name": "Consolas", "font_size": 9})
        most = _MOST_ROWS, page.result(function.example).shape[1]
        area = page.array(row + 3, 1, function.example, {"align": "left"}, most)
        for source, ready in _SOURCES.items():
            if source in function.example:
                page.highlight(area.absolute().replace("$", ""), f"=NOT({ready})", _STRUCK_OUT)
        row, widest = row + 4 + area.height, max(widest, area.width)
    page.widths([2, 42, 16, 25, *[_WIDTH] * (widest - 3)])
