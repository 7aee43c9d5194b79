"""How a table looks on its sheet."""

import re
from dataclasses import replace

from pricer_xl.cells.grid import Area, Cell, Rows, is_blank
from pricer_xl.readers.formats.names import reference
from pricer_xl.tables.layout import Section, Table
from pricer_xl.workbook.interface import ResultSheet, Style

MARK = "Written by pricer-xl"
_BANNER = f"{MARK}. The next run replaces these {{}} cells: keep your own work on another sheet."
NAVY, PALE, GREY, AMBER = "1F3864", "DDE5F3", "6B7280", "B45309"
DATE, POINTS, PERCENT = "yyyy-mm-dd", "#,##0.00", "0.00%"

_LINK, _MOST_LINKS = "0563C1", 300
_TABLE_TOP = 2
_NARROWEST = 12.0
_PROSE = ("warning", "note")
_LONGEST_LABEL = 30  # a longer text is prose too
_BY_PROBABILITY = {"leverage": "0.000", "levels": POINTS}
_AMOUNTS = {"trades": "#,##0", "delta": "#,##0.0000", "gamma": "#,##0.000000"}
_FORMATS = {
    "date": DATE,
    "valuation_date": DATE,
    "years": "0.00000",
    "spot": POINTS,
    "variance_error": PERCENT,
    "strike": POINTS,
    "forward": POINTS,
    **dict.fromkeys(
        (
            "stated_dividend",
            "lowest_strike",
            "highest_strike",
            "forward_before_dividends",
            "amount",
        ),
        POINTS,
    ),
    **dict.fromkeys(("discount", "theta", "v0"), "0.000000"),
    **dict.fromkeys(
        (
            "phi",
            "rho",
            "eta",
            "gamma",
            "low",
            "high",
            "scale",
            "size",
            "kappa",
            "xi",
            "feller_ratio",
        ),
        "0.0000",
    ),
}


def number_format(label: Cell) -> str:
    """Return the format of the values under or beside `label`. A number labels a column of vols."""
    if not isinstance(label, str) or re.fullmatch(r".*vol|vol_\d+|spread", label):
        return PERCENT
    return "0.00" if label.endswith("_bp") else _FORMATS.get(label, "General")


def table_styles(table: Table, top: int, left: int = 0) -> list[tuple[Area, Style]]:
    """Return the styles of `table` when its first cell stands at (`top`, `left`)."""
    styles = [(Area(top, left, 1, 1), Style(bold=True, colour=NAVY))]
    row = top + 1
    for label, _ in [("tables", None)] * bool(table.parts) + table.fields:
        prose = label in _PROSE
        value = Style(colour=AMBER) if prose else Style(number_format(label), align="right")
        styles.append((Area(row, left, 1, 1), Style(colour=AMBER if prose else GREY)))
        styles.append((Area(row, left + 1, 1, 1), value))
        row += 1
    for section in table.sections:
        styles += _section_styles(section, row, left)
        row += 2 + len(section.rows)
    for part in table.parts:
        styles += table_styles(part, row, left)
        row += len(part.to_rows())
    return styles


def _column_style(section: Section, label: Cell) -> Style:
    if label == "reason":
        return Style(colour=AMBER)
    if section.name in ("totals", "trades"):
        return Style(_AMOUNTS.get(label, POINTS), align="right")
    own = not isinstance(label, str) and _BY_PROBABILITY.get(section.name)
    return Style(own or number_format(label), align="right")


def _section_styles(section: Section, top: int, left: int) -> list[tuple[Area, Style]]:
    width, heading = len(section.header), Style(bold=True, colour=NAVY, fill=PALE)
    numbers = PERCENT if section.name in _BY_PROBABILITY else "#,##0"
    header = Style(numbers, bold=True, colour="FFFFFF", fill=NAVY, align="right")
    styles = [
        (Area(top, left, 1, width), heading),
        (Area(top, left + 1, 1, 1), replace(heading, number_format='0 "rows"', bold=False)),
        (Area(top + 1, left, 1, width), header),
    ]
    for column, label in enumerate(section.header if section.rows else (), start=left):
        style, (last, last_style) = _column_style(section, label), styles[-1]
        if style == last_style:  # one block, as each costs a live workbook several calls
            styles[-1] = (last._replace(width=last.width + 1), style)
        else:
            styles.append((Area(top + 2, column, len(section.rows), 1), style))
    return styles


def column_widths(rows: Rows) -> list[float]:
    """Return widths that fit every text but prose, which runs on over the empty cells beside it."""
    widths = [_NARROWEST] * len(rows[0])
    for row in (row for row in rows if row[0] not in _PROSE):
        for n, cell in enumerate(row):
            if (
                cell
                and isinstance(cell, str)
                and (len(cell) <= _LONGEST_LABEL or any(row[n + 1 :]))
            ):
                widths[n] = max(widths[n], 1.1 * len(cell) + 2)
    return widths


def result_sheet(sheet: str, name: str, table: Table) -> ResultSheet:
    rows = table.to_rows()
    width = len(rows[0])
    banner = _BANNER.format(sum(not is_blank(cell) for row in rows for cell in row))
    margin = [[banner, *[""] * (width - 1)], [""] * width]
    styles = [(Area(0, 0, 1, 1), Style(colour=GREY)), *table_styles(table, _TABLE_TOP)]
    area = Area(_TABLE_TOP, 0, len(rows), width)
    links = _links(table, _TABLE_TOP)[:_MOST_LINKS]
    styles += [
        (Area(row, column, 1, 1), Style(colour=_LINK, align="right")) for row, column, _ in links
    ]
    return ResultSheet(sheet, name, area, margin + rows, styles, column_widths(rows), links)


def _links(table: Table, top: int) -> list[tuple[int, int, str]]:
    """Return a link from each violation to its quote: a row, a column and the target."""
    if not table.sections or table.sections[0].name != "violations":
        return []
    section, first = table.sections[0], top + len(table.fields) + 3
    places = (cell.rpartition("!") for cell in section.cells("cell"))
    return [
        (row, section.header.index("cell"), reference(sheet, Area.parse(address)))
        for row, (sheet, _, address) in enumerate(places, start=first)
        if sheet and re.fullmatch(r"[A-Z]{1,3}[1-9]\d{0,6}", address)
    ]
