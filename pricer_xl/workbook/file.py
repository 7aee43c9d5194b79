"""A workbook on disk, changed with no Excel.

Loading and saving through a spreadsheet library would drop every cached formula value, which is the
only copy of a vendor's data. So the zip is patched instead, and the user's sheets are never
rewritten.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lxml import etree

from pricer_xl.cells.dates import EXCEL_EPOCH
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Area, Grid, column_letters
from pricer_xl.cells.options import TABLE_TAG
from pricer_xl.readers.formats.files import SavedSheets, parse_file, read_bytes
from pricer_xl.readers.formats.omissions import EPOCH_1904, is_due_calculation
from pricer_xl.readers.formats.package import Element, Package, add, child, tag
from pricer_xl.workbook.interface import Formula, ResultSheet, Workbook
from pricer_xl.workbook.ornaments import Ornament, ornaments
from pricer_xl.workbook.precedents import sheets_behind
from pricer_xl.workbook.results import is_ours
from pricer_xl.workbook.saving import save_atomically
from pricer_xl.workbook.sheet_xml import StyleSheet, empty_sheet, fill_sheet
from quant import notices
from quant.notices import Doubt, Verdict

SUFFIXES = (".xlsx", ".xlsm")
COPY_MARK = b"A copy by pricer-xl"
"""The comment of a copy's zip archive, which any other program drops when it saves the file."""
_BOOK_ORDER = ("sheets", "functionGroups", "externalReferences", "definedNames", "calcPr")
_CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.{}+xml"
_TRUE = ("1", "true")
_BARE_STYLES = (
    '<styleSheet xmlns="{}"><fonts><font/></fonts><fills><fill><patternFill patternType="none"/>'
    '</fill><fill><patternFill patternType="gray125"/></fill></fills><borders><border/></borders>'
    "<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf/></cellXfs></styleSheet>"
)

OLD_VALUES = Doubt(
    "formulas_not_calculated",
    Verdict.SETTLED,
    "A command wrote new tables into a closed workbook, whose formulas keep their old values.",
    "It moves nothing in Excel, which calculates them when it opens the workbook. Until the "
    "workbook is saved there, a command refuses a named model that such a formula gives.",
)


class FileWorkbook(SavedSheets, Workbook):
    """Changes are made in memory, and reach the disk on `save`."""

    def __init__(self, path: Path, data: bytes | None = None) -> None:
        self.path = path
        self._original = read_bytes(path) if data is None else data
        if path.suffix.lower() not in SUFFIXES:
            raise PricerError(
                f"{path.name} is not an .xlsx or .xlsm file. Save it as one from Excel."
            )
        self._load(self._original)

    def _load(self, data: bytes) -> None:
        self.data, self.contents = data, parse_file(data, self.path.name)
        with self._reading():
            self._package = Package(data)
            self._part = self._package.related("", "officeDocument")[0]
            self._book = self._package.read(self._part)
            self._sheets = self._package.sheets(self._part)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (zipfile.BadZipFile, zlib.error, etree.XMLSyntaxError, LookupError) as error:
            raise PricerError(
                f"{self.path.name} is damaged or not an Excel workbook ({error}). Save a copy from "
                "Excel as .xlsx."
            ) from None

    @property
    def title(self) -> str:
        return self.path.name

    def sheet_names(self) -> Sequence[str]:
        return list(self._sheets)

    def ornaments(self) -> list[Ornament]:
        """List what the workbook holds besides its cells and what we write with our tables."""
        results = {str(grid.sheet) for grid in self.grids() if is_ours(grid)}
        with self._reading():
            return list(ornaments(self._package, self._part, results))

    def named_range(self, name: str, *, is_headed: bool = False) -> Grid | None:
        cells = super().named_range(name, is_headed=is_headed)
        if cells is not None and is_due_calculation(self._book):
            self._refuse_old_model(name, cells.trimmed())
        return cells

    def _refuse_old_model(self, name: str, cells: Grid) -> None:
        """Refuse a table that a formula made from our tables, before they were written again."""
        if not TABLE_TAG.fullmatch(str(cells.rows[0][0])):
            return
        corner = (cells.sheet, cells.top, cells.left)
        first = [formula for formula in self.formulas([str(cells.sheet)]) if formula[:3] == corner]
        if first and any(is_ours(self.grid(sheet)) for sheet in sheets_behind(self, first[0])):
            raise PricerError(
                f"{name} comes from the formula in {first[0].place}, which has not been calculated "
                f"since its tables were written. Open {self.title} in Excel, and save it."
            )

    def is_protected(self, sheet: str | None) -> bool:
        if sheet is None:
            locks = self._book.iterfind("{*}workbookProtection")
            return any(lock.get("lockStructure") in _TRUE for lock in locks)
        with self._reading():
            locks = self._package.read(self._sheets[sheet]).iterfind("{*}sheetProtection")
        return any(lock.get("sheet") in _TRUE for lock in locks)

    def write(self, results: Sequence[ResultSheet]) -> None:
        with self._reading():
            package = Package(self.data)  # a copy, so that a failure changes nothing
            book = package.edit(self._part)
            styles = StyleSheet(package.edit(self._styles_part(package)))
            settings = book.find(tag(book, "workbookPr"))
            from_1904 = settings is not None and settings.get("date1904") in _TRUE
            for result in results:
                sheet = package.edit(self._sheets.get(result.sheet) or self._add(package, result))
                if sheet.find(".//{*}c/{*}f") is not None:
                    # Excel rebuilds the chain, but reports damage if it lists a formula that is
                    # gone.
                    for chain in package.related(self._part, "calcChain"):
                        package.remove_part(self._part, chain)
                fill_sheet(sheet, result, styles, EPOCH_1904 if from_1904 else EXCEL_EPOCH)
                _define(book, result.name, result.refers_to)
            if self._has_formulas_on(results):
                child(book, "calcPr", _BOOK_ORDER).set("fullCalcOnLoad", "1")
                notices.warn(
                    OLD_VALUES(
                        "Formulas that use the new tables keep their old values until Excel opens "
                        "the workbook. In LibreOffice, open it and press Ctrl+Shift+F9."
                    )
                )
        self._load(package.to_bytes())

    def formulas(self, sheets: Collection[str] | None = None) -> Sequence[Formula]:
        with self._reading():
            return [
                Formula(sheet, *Area.parse(address)[:2], f"={node.text}")
                for sheet, part in self._sheets.items()
                if sheets is None or sheet in sheets
                if re.search(rb"<(\w+:)?f[ >]", self._package.parts.get(part, b""))
                for address, node in _formula_nodes(self._package.read(part)).items()
            ]

    def enter(self, formulas: Iterable[Formula]) -> list[Formula]:
        if not (formulas := list(formulas)):
            return []
        package = Package(self.data)
        sheets = {formula.sheet for formula in formulas}
        nodes = {sheet: _formula_nodes(package.edit(self._sheets[sheet])) for sheet in sheets}
        for sheet, row, column, text in formulas:
            nodes[sheet][f"{column_letters(column)}{row + 1}"].text = text.removeprefix("=")
        child(package.edit(self._part), "calcPr", _BOOK_ORDER).set("fullCalcOnLoad", "1")
        self._load(package.to_bytes())
        return []

    def save(self, destination: Path | None = None) -> Path:
        """Write to `destination`, by default over the file that was read."""
        destination = destination or self.path
        if destination.suffix.lower() != self.path.suffix.lower():
            raise PricerError(
                f"{destination.name} must end in {self.path.suffix}, like {self.path.name}, or "
                "Excel will not open it."
            )
        in_place = destination.resolve() == self.path.resolve()
        if in_place and self.path.exists() and read_bytes(self.path) != self._original:
            raise PricerError(
                f"{self.path.name} changed in the meantime, and was left alone. Run again."
            )
        save_atomically(destination, self.data if in_place else _marked(self.data))
        if in_place:
            self._original = self.data
        return destination

    def _namespaces(self) -> tuple[str, str]:
        """Return the namespaces of SpreadsheetML and of relations, as this file spells them."""
        first = self._book.find("{*}sheets/{*}sheet")
        relation = next(key for key in first.attrib if key.endswith("}id"))
        return etree.QName(self._book).namespace, etree.QName(relation).namespace

    def _new_part(self, package: Package, pattern: str, data: bytes, kind: str) -> tuple[str, str]:
        relation = f"{self._namespaces()[1]}/{kind}"
        return package.add_part(self._part, pattern, data, relation, _CONTENT_TYPE.format(kind))

    def _styles_part(self, package: Package) -> str:
        bare = _BARE_STYLES.format(self._namespaces()[0]).encode()
        found = package.related(self._part, "styles")
        return found[0] if found else self._new_part(package, "styles{}.xml", bare, "styles")[0]

    def _add(self, package: Package, result: ResultSheet) -> str:
        main, relations = self._namespaces()
        data = empty_sheet(main)
        part, relation = self._new_part(package, "worksheets/sheet{}.xml", data, "worksheet")
        sheets = package.edit(self._part).find("{*}sheets")
        number = max(int(node.get("sheetId")) for node in sheets.iterfind("{*}sheet")) + 1
        add(sheets, "sheet", name=result.sheet, sheetId=number).set(f"{{{relations}}}id", relation)
        return part

    def _has_formulas_on(self, results: Sequence[ResultSheet]) -> bool:
        words = "|".join(re.escape(word) for r in results for word in (r.name, r.sheet))
        formula = re.compile(rf"<(?:\w+:)?f[ >][^<]*?(?:{words})".encode(), re.I)
        ours = {result.name.casefold() for result in results}
        aliases = (n.refers_to for n in self.names() if n.name.casefold() not in ours)
        return any(re.search(words, alias, re.I) for alias in aliases) or any(
            formula.search(self._package.parts.get(part, b"")) for part in self._sheets.values()
        )


def _formula_nodes(sheet: Element) -> dict[str, Element]:
    """Return a sheet's formulas by address. One that was filled down is in its first cell only."""
    nodes = (node for node in sheet.iterfind("{*}sheetData/{*}row/{*}c/{*}f") if node.text)
    return {node.getparent().get("r"): node for node in nodes if node.getparent().get("r")}


def _define(book: Element, name: str, refers_to: str) -> None:
    names = child(book, "definedNames", _BOOK_ORDER)
    for node in names.iterfind("{*}definedName"):
        if node.get("name").casefold() == name.casefold() and node.get("localSheetId") is None:
            node.text = refers_to
            return
    add(names, "definedName", name=name).text = refers_to


def _marked(data: bytes) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(data), "a") as archive:
        archive.comment = COPY_MARK
    return buffer.getvalue()
