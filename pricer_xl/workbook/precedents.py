"""Which sheets a formula depends on, through any chain of other formulas."""

import re
from collections.abc import Iterator

from pricer_xl.cells.grid import Area
from pricer_xl.readers.formats.names import DefinedName
from pricer_xl.workbook.interface import Formula, Workbook

# Text is matched first, so that nothing inside it is taken for a reference.
_WORD = re.compile(r""""(?:[^"]|"")*"|((?:'(?:[^']|'')+'!|[\w.]+!)?[$\w.:]++)(?!\()""")


def sheets_behind(book: Workbook, formula: Formula) -> set[str]:
    names = {defined.name.casefold(): defined.refers_to for defined in book.defined_names()}
    sheets = {(grid.sheet or "").casefold() for grid in book.grids()}

    def ranges(text: str, home: str) -> Iterator[tuple[str, Area]]:
        for word in filter(None, _WORD.findall(text)):
            if word.casefold() in names:  # Each is followed once, as names may form a circle.
                yield from ranges(names.pop(word.casefold()), home)
            elif target := DefinedName("", word if "!" in word else f"_!{word}").target():
                yield (target[0] if "!" in word else home).casefold(), target[1]

    found, waiting, unseen = set[str](), [formula], set(book.formulas())
    while waiting:
        own = waiting.pop()
        for sheet, area in ranges(own.text, own.sheet):
            found.add(sheet)
            inside = {
                f for f in unseen if area.holds(f.row, f.column) and f.sheet.casefold() == sheet
            }
            waiting += inside
            unseen -= inside
    return found & sheets
