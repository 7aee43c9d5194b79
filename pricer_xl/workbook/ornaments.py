"""What a workbook file holds besides its cells, and a user may have added to it."""

from collections.abc import Collection, Iterator

from pricer_xl.readers.formats.names import DefinedName
from pricer_xl.readers.formats.package import Element, Package
from pricer_xl.workbook.formatting import NAVY, PALE

Ornament = tuple[str, ...]
"""Its kind, and what tells it from others in a way that no spreadsheet program's save alters."""

_WITH_TEXT = {"comments": "{*}commentList/*", "drawing": "*"}
_PARTS = ("table", "pivotTable", "hyperlink", "ctrlProp", "oleObject", "queryTable")
_RULES = ("{*}cfRule", "{*}dataValidation", "{*}sparkline", "{*}scenario")


def ornaments(package: Package, book: str, results: Collection[str]) -> Iterator[Ornament]:
    """Yield the names, comments, drawings, tables, links and rules of the workbook part `book`.

    Of the sheets in `results` it yields the colours that are not ours too.
    """
    sheets = package.sheets(book)
    for node in package.read(book).iterfind("{*}definedNames/{*}definedName"):
        name, target = node.get("name", ""), DefinedName("", node.text or "").target()
        # Programs make names of their own, for filters, print areas and new functions.
        if node.get("hidden") in ("1", "true") or name.startswith("_xl"):
            continue
        if not (target and target[0] in results):
            yield "name", name, str(target)
        elif name != target[0]:  # Each of our sheets has a range of its own name.
            yield "name", name
    fills = _fills(package, book)
    for sheet, part in sheets.items():
        for kind, path in _WITH_TEXT.items():
            for own in package.related(part, kind):
                for node in package.read(own).iterfind(path):
                    yield kind, sheet, "".join(node.itertext("{*}t"))
        yield from ((kind, sheet) for kind in _PARTS for _ in package.related(part, kind))
        root = package.read(part)
        yield from (("rule", sheet) for _ in root.iter(*_RULES))
        if sheet in results:
            used = {fills.get(cell.get("s")) for cell in root.iter("{*}c")}
            yield from (("fill", sheet, colour) for colour in used - {NAVY, PALE} if colour)


def _fills(package: Package, book: str) -> dict[str, str]:
    """Return the colour of each cell format, by its index. It is empty if there is none."""

    def colour(fill: Element) -> str:
        solid = fill.find("{*}patternFill[@patternType='solid']/{*}fgColor")
        return "" if solid is None else solid.get("rgb", "themed")[-6:].upper()

    for part in package.related(book, "styles"):
        styles = package.read(part)
        colours = list(map(colour, styles.iterfind("{*}fills/{*}fill")))
        formats = styles.iterfind("{*}cellXfs/{*}xf")
        return {str(n): colours[int(x.get("fillId", 0))] for n, x in enumerate(formats)}
    return {}
