"""What calamine leaves out of a workbook.

It gives an error, a formula with no saved value and the rest of a merged cell as blanks, and it
gives neither the names nor the year from which a bare number counts as a date. Each format is
searched for those.
"""

import io
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from lxml import etree

from pricer_xl.cells.dates import EXCEL_EPOCH
from pricer_xl.cells.errors import excel_error, shown
from pricer_xl.cells.grid import Area
from pricer_xl.readers.formats.extents import xlsb_records
from pricer_xl.readers.formats.names import DefinedName, ExcelTable, reference
from pricer_xl.readers.formats.package import Element, Package

EPOCH_1904 = date(1904, 1, 1)
UNSAVED = "#NAME? its formula has no saved value. Open the workbook in Excel, and save it."

_TRUE = ("1", "true")
_BINARY_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


@dataclass
class SheetOmissions:
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    """The text of each error cell, by its row and column, counted from 0."""
    merged: list[Area] = field(default_factory=list)
    """Only in the formats for which calamine does not list them."""


@dataclass
class Omissions:
    epoch: date = EXCEL_EPOCH
    sheets: dict[str, SheetOmissions] = field(default_factory=lambda: defaultdict(SheetOmissions))
    names: list[DefinedName] = field(default_factory=list)
    tables: list[ExcelTable] = field(default_factory=list)


def omissions_in(data: bytes) -> Omissions:
    if not data.startswith(b"PK"):
        return _xls(data)
    package = Package(data)
    if "content.xml" in package.parts:
        return _ods(package.parts["content.xml"])
    book = package.related("", "officeDocument")[0]
    return _xlsb(package, book) if book.endswith(".bin") else _xlsx(package, book)


def _as_error(text: str) -> str:
    """Return an error that readers know, as LibreOffice has others, such as Err:502."""
    return text if excel_error(text) else f"#VALUE! it holds the error {shown(text)}. Mend it."


def _streamed(data: bytes, *tags: str) -> Iterator[Element]:
    """Yield each element once it is whole, and then free it."""
    names = [f"{{*}}{tag}" for tag in tags]
    for _, node in etree.iterparse(io.BytesIO(data), tag=names, resolve_entities=False):
        yield node
        node.clear()


_FORMULA_END = rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*"
_SAVED = re.compile(_FORMULA_END + rb"<(?:\w+:)?v>[^<]")
_SAVED_NOT_ZERO = re.compile(_FORMULA_END + rb"<(?:\w+:)?v>(?!0?<)")
_NOT_SAVED = re.compile(_FORMULA_END + rb"(?!\s|<(?:\w+:)?v>[^<])")
_FORMULAS_AND_ERRORS = etree.XPath("*[@t='e' or *[local-name()='f']]")


def _xlsx(package: Package, part: str) -> Omissions:
    book, parts = package.read(part), package.sheets(part)
    omissions = Omissions(names=_xlsx_names(book, list(parts)), tables=_xlsx_tables(package, parts))
    if any(node.get("date1904") in _TRUE for node in book.iterfind("{*}workbookPr")):
        omissions.epoch = EPOCH_1904
    sheets = {name: package.parts.get(sheet_part, b"") for name, sheet_part in parts.items()}
    # XlsxWriter, and so pandas, saves 0 for every formula and asks Excel to calculate them.
    has_placeholders = is_due_calculation(book) and not any(
        map(_SAVED_NOT_ZERO.search, sheets.values())
    )
    is_calculated = not has_placeholders and any(map(_SAVED.search, sheets.values()))
    for name, data in sheets.items():
        has_errors = b't="e"' in data or b"t='e'" in data
        if has_errors or _NOT_SAVED.search(data) or (has_placeholders and _SAVED.search(data)):
            for place, cell in _xlsx_cells(data):
                if error := _xlsx_error(cell, is_calculated):
                    omissions.sheets[name].errors[place] = error
    return omissions


def _xlsx_names(book: Element, sheets: list[str]) -> list[DefinedName]:
    scopes = {str(index): sheet for index, sheet in enumerate(sheets)}
    return [
        DefinedName(node.get("name"), node.text or "", scopes.get(node.get("localSheetId")))
        for node in book.iterfind("{*}definedNames/{*}definedName")
    ]


def _xlsx_tables(package: Package, sheets: dict[str, str]) -> list[ExcelTable]:
    return [
        ExcelTable(
            node.get("displayName"),
            sheet,
            Area.parse(node.get("ref", "")),
            has_header=node.get("headerRowCount") != "0",
            has_totals=node.get("totalsRowCount", "0") != "0",
        )
        for sheet, part in sheets.items()
        for node in map(package.read, package.related(part, "table"))
    ]


def is_due_calculation(book: Element) -> bool:
    """Tell whether a workbook part asks Excel to calculate every formula when it opens."""
    return any(node.get("fullCalcOnLoad") in _TRUE for node in book.iterfind("{*}calcPr"))


def _xlsx_cells(data: bytes) -> Iterator[tuple[tuple[int, int], Element]]:
    """Yield the formulas and the errors. A row or a cell with no address follows the last."""
    number = 0
    for row in _streamed(data, "row"):
        number = int(row.get("r", number + 1))
        for cell in _FORMULAS_AND_ERRORS(row):
            anchor, steps = cell, 0
            while anchor.get("r") is None and anchor.getprevious() is not None:
                anchor, steps = anchor.getprevious(), steps + 1
            first = Area.parse(anchor.get("r", f"A{number}"))
            yield (first.top, first.left + steps), cell


def _xlsx_error(cell: Element, is_calculated: bool) -> str:
    """Return the error of a cell that holds one or has no saved value, and else "".

    `is_calculated` says that the workbook's formulas have been given their values.
    """
    kind, value = cell.get("t"), cell.findtext("{*}v")
    if kind == "e":
        return _as_error(value) if value else UNSAVED
    if value:
        return "" if is_calculated or value != "0" else UNSAVED
    # XlsxWriter does not mark empty text as text.
    is_text = kind == "str" or (is_calculated and '""' in cell.findtext("{*}f"))
    return "" if (is_text and value is not None) or cell.find("{*}is") is not None else UNSAVED


def _xls(data: bytes) -> Omissions:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            ragged_rows=True,
            ignore_workbook_corruption=True,
        )
    except Exception as error:  # xlrd meets damage with errors of every class
        raise ValueError(str(error) or "its records do not agree") from None
    omissions = Omissions(EPOCH_1904 if book.datemode else EXCEL_EPOCH)
    scopes = dict(enumerate(book.sheet_names()))
    omissions.names = [
        DefinedName(name.name, _xls_reference(name), scopes.get(name.scope))
        for name in book.name_obj_list
    ]
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    code = int(sheet.cell_value(row, column))
                    omissions.sheets[sheet.name].errors[row, column] = _binary_error(code)
    return omissions


def _xls_reference(name: Any) -> str:
    import xlrd

    try:
        sheet, top, bottom, left, right = name.area2d(clipped=False)
    except (xlrd.XLRDError, AttributeError, IndexError):
        return str(getattr(name.result, "text", "?"))
    return reference(sheet.name, Area(top, left, bottom - top, right - left))


def _binary_error(code: int) -> str:
    return _BINARY_ERRORS.get(code, "#VALUE!")


# The records of [MS-XLSB]: BrtRowHdr, BrtCellError, BrtFmlaError, BrtMergeCell; and of the
# workbook part, BrtName, BrtWbProp, BrtBundleSh and BrtExternSheet.
_ROW, _ERROR, _FORMULA_ERROR, _MERGED = 0, 3, 11, 176
_NAME, _PROPERTIES, _SHEET, _SHEET_LINKS = 39, 153, 156, 362
_BOOKS, _THIS_BOOK = (355, 357, 358, 667), 357  # what a link may point into
# The tokens PtgRef3d and PtgArea3d, each with the layout that follows it.
_REFERENCES = {b"\x3a": struct.Struct("<HIH"), b"\x3b": struct.Struct("<HIIHH")}
_COLUMN_BITS = 0x3FFF


def _xlsb(package: Package, part: str) -> Omissions:
    omissions = Omissions()
    sheets: list[str] = []
    books: list[int] = []
    links: list[int] = []
    parts = {relation.id: relation.part for relation in package.relations(part)}
    for kind, body in xlsb_records(io.BytesIO(package.parts[part])):
        if kind == _PROPERTIES and body[0] & 1:
            omissions.epoch = EPOCH_1904
        elif kind == _SHEET:
            relation, rest = _wide_text(body[8:])
            sheets.append(_wide_text(rest)[0])
            omissions.sheets[sheets[-1]] = _xlsb_sheet(
                package.parts.get(parts.get(relation, ""), b"")
            )
        elif kind == _SHEET_LINKS:
            triples = struct.iter_unpack("<3i", body[4:])
            links = [first if books[book] == _THIS_BOOK else -1 for book, first, _ in triples]
        elif kind in _BOOKS:
            books.append(kind)
        elif kind == _NAME:
            omissions.names.append(_xlsb_name(body, dict(enumerate(sheets)), links))
    return omissions


def _xlsb_name(body: bytes, sheets: dict[int, str], links: list[int]) -> DefinedName:
    """Read a name that is one range. `links` gives the sheet for the index in a reference."""
    name, rest = _wide_text(body[9:])
    scope = sheets.get(int.from_bytes(body[5:9], "little"))
    formula = rest[4 : 4 + int.from_bytes(rest[:4], "little")]
    if (layout := _REFERENCES.get(formula[:1])) is None or layout.size != len(formula) - 1:
        return DefinedName(name, "a formula", scope)
    link, *numbers = layout.unpack(formula[1:])
    rows, columns = numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]
    left, right = columns[0] & _COLUMN_BITS, columns[-1] & _COLUMN_BITS
    area = Area(rows[0], left, rows[-1] - rows[0] + 1, right - left + 1)
    sheet = sheets.get(links[link])
    return DefinedName(name, reference(sheet, area) if sheet else "#REF!", scope)


def _wide_text(data: bytes) -> tuple[str, bytes]:
    """Return the counted text that `data` starts with, and what follows it."""
    end = 4 + 2 * int.from_bytes(data[:4], "little")
    return data[4:end].decode("utf-16-le"), data[end:]


def _xlsb_sheet(data: bytes) -> SheetOmissions:
    omissions, row = SheetOmissions(), 0
    for kind, body in xlsb_records(io.BytesIO(data)):
        if kind == _ROW:
            row = int.from_bytes(body[:4], "little")
        elif kind in (_ERROR, _FORMULA_ERROR):
            omissions.errors[row, int.from_bytes(body[:4], "little")] = _binary_error(body[8])
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            omissions.merged.append(Area(top, left, bottom - top + 1, right - left + 1))
    return omissions


_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


def _ods(content: bytes) -> Omissions:
    omissions, sheet, top = Omissions(), SheetOmissions(), 0
    if not re.search(rb'null-date|:named-\w+ |:formula=|-spanned=|value-type="error"', content):
        return omissions
    for node in _streamed(content, "null-date", "table", "table-row", "named-expressions"):
        if node.tag == f"{_TABLE}null-date":
            omissions.epoch = date.fromisoformat(
                node.get(f"{_TABLE}date-value", str(EXCEL_EPOCH))[:10]
            )
        elif node.tag == f"{_TABLE}named-expressions":
            omissions.names += [
                _ods_name(name, node.getparent().get(f"{_TABLE}name")) for name in node
            ]
        elif node.tag == f"{_TABLE}table":
            omissions.sheets[node.get(f"{_TABLE}name")] = sheet
            sheet, top = SheetOmissions(), 0
        else:
            rows = range(top, top + _count(node, "rows-repeated"))
            top = rows.stop
            _add_ods_row(sheet, node, rows)
    return omissions


def _ods_name(node: Element, scope: str | None) -> DefinedName:
    """Turn a range such as $Sheet.$A$1:.$D$9 into Excel's form."""
    text = node.get(f"{_TABLE}cell-range-address") or node.get(f"{_TABLE}expression", "")
    if cells := re.fullmatch(r"\$?(.+?)\.([$A-Z\d]+)(?::(?:\$?\1)?\.([$A-Z\d]+))?", text):
        text = f"{cells[1]}!{cells[2]}:{cells[3] or cells[2]}"
    return DefinedName(node.get(f"{_TABLE}name"), text, scope)


def _add_ods_row(sheet: SheetOmissions, row: Element, rows: range) -> None:
    left = 0
    for cell in row:
        columns = range(left, left + _count(cell, "columns-repeated"))
        left = columns.stop
        span = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if error := _ods_error(cell):
            sheet.errors |= {(r, c): error for r in rows for c in columns}
        if span != (1, 1) and _value_types(cell):
            sheet.merged += [Area(r, c, *span) for r in rows for c in columns]


def _count(node: Element, what: str) -> int:
    return int(node.get(f"{_TABLE}number-{what}", 1))


def _value_types(cell: Element) -> list[str]:
    return [value for key, value in cell.items() if key.endswith("}value-type")]


def _ods_error(cell: Element) -> str:
    kinds = _value_types(cell)
    if "error" not in kinds and cell.get(f"{_TABLE}formula") is None:
        return ""
    if (text := cell.findtext("{*}p")) is None and not kinds:
        return UNSAVED
    # OpenOffice saves an error as the number 0, and only its text shows it.
    is_error = "error" in kinds or (kinds == ["float"] and _ODS_ERROR.fullmatch(text or ""))
    return _as_error(text or "#VALUE!") if is_error else ""
