"""How one column writes numbers and dates. A value carries that with it."""

import re
from typing import NamedTuple

from pricer_xl.cells.grid import Cell

TWO_WAY_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
OTHER_MARK = {".": ",", ",": "."}


class Convention(NamedTuple):
    """Of one column. What the evidence leaves open is None."""

    mark: str | None = None
    day_first: bool | None = None
    doubts_point: bool = False
    """Whether the file may come from where 1.125 is over a thousand."""
    is_pieced: bool = False
    """Text of key=value may join typed numbers to Excel's, so one says little of the next."""
    is_contested: bool = False
    """Whether the cells show both decimal marks, or the one that the option does not name."""
    languages: frozenset[str] = frozenset()
    """The languages of the headers, apart from English."""
    counts: frozenset[float] = frozenset()
    """The bare numbers of a column of frequencies."""


class Text(str):
    """A value that only the convention of its column can settle."""

    convention = Convention()

    @classmethod
    def under(cls, convention: Convention, text: str) -> "Text":
        found = cls(text)
        found.convention = convention
        return found


def convention_of(cell: Cell) -> Convention:
    return cell.convention if isinstance(cell, Text) else Text.convention


def mark_suggested(number: str) -> str:
    """Return the likelier mark of a number that reads two ways. A fraction rarely ends in 0."""
    return OTHER_MARK[number[-4]] if number.endswith("0") else number[-4]
