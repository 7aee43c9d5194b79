"""A result whose size depends on the inputs, in a block of cells whose size is fixed.

LibreOffice and older versions of Excel cannot spill, and fill the spare cells of an array formula
with #N/A. Here spare cells are empty, while an error within the result is still an error.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pricer_xl.cells.grid import Area, column_letters
from pricer_xl.pages.desk.canvas import COLUMN, RIGHT, SUBHEADER, Page
from pricer_xl.pages.desk.checks import Checks, when


class Listing(NamedTuple):
    sheet: str
    area: Area
    height: str
    """The address of the cell that counts the result's rows, with its header."""

    def body(self, column: int) -> str:
        top, left, height, _ = self.area
        return f"{self.sheet}!{Area(top + 1, left + column, height - 1, 1).absolute()}"


def _constants(numbers: Iterable[int]) -> str:
    return "{" + ",".join(map(str, numbers)) + "}"


def draw(
    page: Page,
    checks: Checks,
    at: str,
    title: str,
    ready: str,
    call: str,
    rows: int,
    codes: Mapping[str, str] | Sequence[str],
    *,
    header_code: str = "General",
    may_fail: bool = False,
) -> Listing:
    """Draw a title at `at`, and under it up to `rows` rows of what `call` gives.

    `codes` maps the headers that are wanted to their number formats. If it is only the formats,
    the columns are taken in order, and the result may have fewer. With `may_fail`, a call that
    fails as a whole shows nothing.
    """
    top, left, _, _ = Area.parse(at)

    def size(function: str) -> str:
        formula = f"=IF({ready}, IFERROR({function}({call}), {int(not may_fail)}), 0)"
        return checks.add(
            f"{page.name}: {title.partition(',')[0]}, {function.lower()}", formula, "0"
        )

    height, down = size("ROWS"), f"ROW(Checks!$A$1:$A${rows})"
    inside, cut = f"{down}<={height}", f"{height} > {rows}"
    if isinstance(codes, Mapping):
        header = list(page.result(f"={call}").rows[0])
        across = _constants(header.index(name) + 1 for name in codes)
        codes = list(codes.values())
    else:
        across = _constants(range(1, len(codes) + 1))
        inside = f"({inside})*({across}<={size('COLUMNS')})"
    formula = when(ready, f'IFERROR(INDEX({call},{down},{across}),IF({inside},NA(),""))')
    heads = COLUMN | {"num_format": header_code}
    area = page.array(top + 1, left, formula, RIGHT, (rows, len(codes)), heads, codes)
    first, last = column_letters(left), column_letters(left + len(codes) - 1)
    bar = f"{first}{top + 1}:{last}{top + 1}"
    warning = f'": CUT SHORT, as it has " & {height} & " rows and there is room for {rows}"'
    page.put(bar, f'="{title}" & IF({cut}, {warning}, "")', SUBHEADER)
    page.highlight(bar, f'=${first}${top + 1}<>"{title}"', {"font_color": "#B91C1C"})
    body = f"{first}{top + 3}:{last}{top + 1 + rows}"
    page.highlight(body, f'=LEFT(${first}{top + 3},5)="total"', {"bold": True, "top": 1})
    return Listing(page.name, area, height)


def series(checks: Checks, listing: Listing, columns: Sequence[int], left: int) -> list[str]:
    """Ranges for a chart: copies of `columns` on Checks, from its column `left`.

    Spare rows repeat the last point, since Excel gives up the x values of a chart that has text
    among them.
    """
    count, ranges = listing.area.height - 1, []
    for place, column in enumerate(columns, start=left):
        letters = column_letters(place)
        checks.page.put(f"{letters}5", "Chart", COLUMN)
        points = [
            [f"=N(INDEX({listing.body(column)}, MAX(MIN({n + 1}, {listing.height} - 1), 1), 1))"]
            for n in range(count)
        ]
        checks.page.put(f"{letters}6", points, {"num_format": "#,##0.00"})
        ranges.append(f"=Checks!{Area(5, place, count, 1).absolute()}")
    return ranges
