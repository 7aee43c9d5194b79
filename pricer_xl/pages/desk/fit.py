"""The Fit sheet: quotes against the fit at one expiry, and a heat map of local volatility."""

from pricer_xl.cells.grid import Area
from pricer_xl.pages.desk import charts
from pricer_xl.pages.desk.canvas import COLUMN, HEADER, INPUT, NOTE, SUBHEADER, Page
from pricer_xl.pages.desk.checks import LIVE_FIT_ERROR, LIVE_OPTIONS, Checks
from pricer_xl.pages.sample import market
from pricer_xl.workbook.formatting import PERCENT, POINTS
from pricer_xl.workbook.results import QUOTES_NAME

_FIRST, _POINTS = 11, 21
_LAST = _FIRST + _POINTS - 1
_STRIKES = "Surface!$F$1:$EZ$1"
_LEVELS = [level / 100 for level in range(60, 145, 5)]
_TENORS = ("1M", "2M", "3M", "6M", "9M", "1Y", "18M", "2Y", "3Y", "4Y", "5Y")


def _series(column: str) -> str:
    return f"=Fit!${column}${_FIRST}:${column}${_LAST}"


def smile_chart(page: Page, at: str, size: tuple[int, int]) -> None:
    axes = {"strike": "#,##0", "implied volatility": "0%"}
    lines, points = {"fit": _series("E")}, {"quotes": _series("D")}
    title = "Quotes and fit at the expiry chosen on Fit"
    charts.scatter(page, at, title, axes, _series("C"), lines, points, size)


def draw(page: Page, checks: Checks) -> None:
    page.widths([2, 16, 12, *[10] * (len(_LEVELS) - 1)])
    page.heading(
        "The fit, live from the quotes", "Choose an expiry by its place on the Surface sheet."
    )
    checks.banner(page, "S", checks.quotes, "Live from the quotes.")
    _expiry(page)
    _quality(page)
    _smile(page)
    smile_chart(page, "H4", (800, 330))
    axes = {"strike": "#,##0", "bp of volatility": "0.0"}
    charts.scatter(
        page, "H21", "Fit less quote", axes, _series("C"), {}, {"error": _series("F")}, (800, 220)
    )
    _heat_map(page, _LAST + 3)


def _expiry(page: Page) -> None:
    page.put("B4", [["Expiry number"], ["Date"], ["Years"], ["Spot"], ["Vol × √years"]])
    page.put("C4", len(market.surface_rows()) - 2, INPUT)
    rule = {"validate": "integer", "criteria": "between", "minimum": 1}
    page.sheet.data_validation("C4", rule | {"maximum": "=COUNT(Surface!$B$2:$B$40)"})
    page.put(
        "C5", f"=INDEX({QUOTES_NAME}, C4 + 1, 1)", {"shrink": True, "num_format": "yyyy-mm-dd"}
    )
    page.put("C6", f"=INDEX({QUOTES_NAME}, C4 + 1, 2)", {"num_format": "0.000"})
    page.put("C7", f"=SURFACE_FORWARD({QUOTES_NAME}, 0, {LIVE_OPTIONS})", {"num_format": POINTS})
    at_money = f'SURFACE_VOL({QUOTES_NAME}, "100%", C5, {LIVE_OPTIONS})'
    page.put("C8", f"={at_money} * SQRT(C6)", {"num_format": "0.000"})


def _quality(page: Page) -> None:
    # Rows 4 to 6 of the report count the vertical, butterfly and calendar arbitrages.
    counts = (
        f"INDEX(ARBITRAGE_TABLE({QUOTES_NAME}, {LIVE_OPTIONS}), {row}, 2)" for row in (4, 5, 6)
    )
    page.put("E4", [["Fit error, bp"], ["Arbitrages"]], {"align": "right"})
    page.put("F4", f"={LIVE_FIT_ERROR}", {"num_format": "0.0"})
    page.put("F5", f"={' + '.join(counts)}", {"num_format": "0"})
    page.put("F6", "Over all expiries", NOTE | {"align": "right"})


def _smile(page: Page) -> None:
    """Tabulate one expiry's quotes beside the fit, with the errors.

    It takes the quoted strikes nearest to an even spread, so that any size of sheet fills the rows.
    """
    page.put(f"B{_FIRST - 1}", ["Quote number", "Strike", "Quote", "Fit", "Error, bp"], COLUMN)
    centre = _FIRST + 12
    for row in sorted(range(_FIRST, _LAST + 1), key=lambda row: abs(row - centre)):
        wanted = f"100 * EXP({round(0.16 * (row - centre), 2)} * $C$8)"
        nearest = f"MATCH(MAX({wanted}, Surface!$F$1), {_STRIKES}, 1)"
        if row < centre:
            nearest = f"MAX(MIN({nearest}, B{row + 1} - 1), 1)"
        elif row > centre:
            nearest = f"MIN(MAX({nearest}, B{row - 1} + 1), COUNT({_STRIKES}))"
        page.put(f"B{row}", f"={nearest}", NOTE)
        page.put(f"C{row}", f"=INDEX({_STRIKES}, 1, B{row}) / 100 * $C$7", {"num_format": POINTS})
        page.put(f"D{row}", f"=INDEX({QUOTES_NAME}, $C$4 + 1, B{row} + 5)", {"num_format": PERCENT})
    fitted = f"=SURFACE_VOL({QUOTES_NAME}, C{_FIRST}:C{_LAST}, C5, {LIVE_OPTIONS})"
    page.array(_FIRST - 1, 4, fitted, {"num_format": PERCENT}, (_POINTS, 1))
    for row in range(_FIRST, _LAST + 1):
        page.put(f"F{row}", f"=(E{row} - D{row}) * 10000", {"num_format": "0.0"})


def _heat_map(page: Page, row: int) -> None:
    page.put(f"B{row}", ["Local volatility, by level over spot", *[""] * len(_LEVELS)], SUBHEADER)
    page.put(f"B{row + 1}", "Expiry", HEADER)
    page.put(f"C{row + 1}", _LEVELS, COLUMN | {"num_format": "0%"})
    page.put(f"B{row + 2}", [[tenor] for tenor in _TENORS], {"bold": True})
    levels, tenors = Area(row, 2, 1, len(_LEVELS)), Area(row + 1, 1, len(_TENORS), 1)
    formula = (
        f"=DUPIRE_LV({QUOTES_NAME}, {levels.absolute()}, {tenors.absolute()}, "
        f'{LIVE_OPTIONS} & "; strike_unit=spot")'
    )
    area = page.array(row + 1, 2, formula, {"num_format": "0.0%"}, (len(_TENORS), len(_LEVELS)))
    scale = {"min_color": "#9CC3E6", "mid_color": "#FFFFFF", "max_color": "#F4A582"}
    page.sheet.conditional_format(
        area.absolute().replace("$", ""), {"type": "3_color_scale"} | scale
    )
