"""A result sheet as SpreadsheetML. The workbook's styles are only ever appended to."""

import re
from datetime import date
from xml.sax.saxutils import escape

import numpy as np

from pricer_xl.cells.grid import Area, Cell, column_letters
from pricer_xl.readers.formats.package import Element, add, child, parse, tag
from pricer_xl.workbook.interface import ResultSheet, Style

_STYLES_ORDER = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs")
_SHEET_ORDER = (
    *("sheetPr", "dimension", "sheetViews", "sheetFormatPr", "cols", "sheetData", "sheetCalcPr"),
    *(
        "sheetProtection",
        "protectedRanges",
        "scenarios",
        "autoFilter",
        "sortState",
        "dataConsolidate",
    ),
    *("customSheetViews", "mergeCells", "phoneticPr", "conditionalFormatting", "dataValidations"),
    "hyperlinks",
)
_FIRST_CUSTOM_FORMAT = 164


class StyleSheet:
    """Finds the index of a style, and adds it only if no equal one is there."""

    def __init__(self, root: Element) -> None:
        self._root = root
        self._known: dict[Style, int] = {}

    def index(self, style: Style) -> int:
        if style not in self._known:
            self._known[style] = self._cell_format(style)
        return self._known[style]

    def _cell_format(self, style: Style) -> int:
        font = add(self._list("fonts"), "font")
        if style.bold:
            add(font, "b")
        add(font, "sz", val=11)
        add(font, "color", rgb=f"FF{style.colour}")
        add(font, "name", val="Calibri")
        fill_id = 0
        if style.fill is not None:
            fill = add(self._list("fills"), "fill")
            add(add(fill, "patternFill", patternType="solid"), "fgColor", rgb=f"FF{style.fill}")
            fill_id = _keep_once(fill)
        ids = {"numFmtId": self._number_format(style.number_format), "fontId": _keep_once(font)}
        applied = dict.fromkeys(
            ("applyNumberFormat", "applyFont", "applyFill", "applyAlignment"), 1
        )
        xf = add(self._list("cellXfs"), "xf", **ids, fillId=fill_id, borderId=0, xfId=0, **applied)
        add(xf, "alignment", horizontal=style.align)
        return _keep_once(xf)

    def _number_format(self, code: str) -> int:
        if code == "General":
            return 0
        formats = self._list("numFmts")
        for node in formats:
            if node.get("formatCode") == code:
                return int(node.get("numFmtId"))
        used = [int(node.get("numFmtId")) for node in self._root.iter(tag(self._root, "numFmt"))]
        number = max([_FIRST_CUSTOM_FORMAT - 1, *used]) + 1
        _keep_once(add(formats, "numFmt", numFmtId=number, formatCode=code))
        return number

    def _list(self, name: str) -> Element:
        return child(self._root, name, _STYLES_ORDER)


def _keep_once(last: Element) -> int:
    """Return the index of the first sibling equal to `last`; remove `last` if it is a repeat."""

    def content(node: Element) -> list[object]:
        return [(inner.tag, dict(inner.attrib)) for inner in node.iter()]

    parent, wanted = last.getparent(), content(last)
    siblings = parent.findall("*")
    index = next(i for i, node in enumerate(siblings) if content(node) == wanted)
    if siblings[index] is not last:
        parent.remove(last)
    parent.set("count", str(len(parent.findall("*"))))
    return index


def empty_sheet(namespace: str) -> bytes:
    views = '<sheetViews><sheetView showGridLines="0" workbookViewId="0"/></sheetViews>'
    return f'<worksheet xmlns="{namespace}">{views}<sheetData/></worksheet>'.encode()


def fill_sheet(root: Element, result: ResultSheet, styles: StyleSheet, epoch: date) -> None:
    """Replace the cells and column widths. Charts, notes and print settings stay."""
    height, width = len(result.rows), len(result.rows[0])
    indices = np.zeros((height, width), dtype=int)
    for area, style in result.styles:
        block = indices[area.top : area.top + area.height, area.left : area.left + area.width]
        block[:] = styles.index(style)
    letters = [column_letters(column) for column in range(width)]
    lines = []
    for number, (cells, formats) in enumerate(zip(result.rows, indices.tolist(), strict=True), 1):
        inner = "".join(
            _cell(f"{letter}{number}", cell, index, epoch)
            for letter, cell, index in zip(letters, cells, formats, strict=True)
        )
        lines.append(f'<row r="{number}">{inner}</row>')
    namespace = tag(root, "")[1:-1]
    data = parse(f'<sheetData xmlns="{namespace}">{"".join(lines)}</sheetData>'.encode())
    root.replace(child(root, "sheetData", _SHEET_ORDER), data)
    extent = Area(0, 0, height, width).absolute().replace("$", "")
    child(root, "dimension", _SHEET_ORDER).set("ref", extent)
    columns = child(root, "cols", _SHEET_ORDER)
    columns.clear()
    for number, size in enumerate(result.widths, start=1):
        add(columns, "col", min=number, max=number, width=round(size, 1), customWidth=1)
    links = child(root, "hyperlinks", _SHEET_ORDER)
    links.clear()
    for row, column, target in result.links:
        add(links, "hyperlink", ref=f"{letters[column]}{row + 1}", location=target)
    if not result.links:  # the schema allows no empty list
        root.remove(links)


def _cell(address: str, cell: Cell, style: int, epoch: date) -> str:
    start = f'<c r="{address}" s="{style}"'
    if isinstance(cell, date):
        return f"{start}><v>{cell.toordinal() - epoch.toordinal()}</v></c>"
    if not isinstance(cell, str):
        return f"{start}><v>{float(cell)!r}</v></c>"
    if not cell:
        return f"{start}/>" if style else ""
    # An inline string is text whatever it starts with. Excel would decode a literal _x0041_.
    text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", escape(cell))
    return f'{start} t="inlineStr"><is><t>{text}</t></is></c>'
