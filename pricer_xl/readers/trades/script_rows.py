"""The rows of a term sheet that make it a script: its rules, and the terms that they name."""

import re
from collections.abc import Collection, Sequence

from pricer_xl.cells.errors import excel_error
from pricer_xl.cells.grid import Cell, Grid
from pricer_xl.readers.trades.entries import Entries
from pricer_xl.readers.trades.headers import header_of, is_ignored
from pricer_xl.trades.scripts.rules import name_of, words_in
from pricer_xl.trades.terms import TERMS

OWN = "the script's "
"""Before a label that is read as it is written, and never as a desk's word for another term."""

_LABEL = re.compile(r"\s*on\s+(\S[^=:]{0,79}?)\s*:?\s*", re.I)
_IN_TEXT = re.compile(r"\s*(on\s+\S[^=:]{0,79})[=:](.*\S.*)", re.I)


class Written(str):
    """The text of a rule, which remembers its cell."""

    place = ""

    @classmethod
    def at(cls, place: str, text: str) -> "Written":
        found = cls(text)
        found.place = place
        return found


def dates_named(label: Cell) -> str | None:
    """Return the X of a rule's label "on X", or None for any other label."""
    found = _LABEL.fullmatch(label) if isinstance(label, str) else None
    return found[1] if found else None


def rule_in(text: Cell) -> tuple[str, str] | None:
    """Split text such as "on expiry: pay 1" into its label and its rule, if it is a rule."""
    found = _IN_TEXT.fullmatch(text) if isinstance(text, str) else None
    return (found[1].strip(), found[2].strip()) if found else None


def has_rules(entries: Entries) -> bool:
    return any(cells and dates_named(label) for label, cells in entries)


def with_places(grid: Grid) -> Sequence[Sequence[Cell]]:
    """Return the grid's rows, in which the text beside or under a rule's label knows its cell."""
    if not any(map(dates_named, (*grid.rows[0], *(row[0] for row in grid.rows)))):
        return grid.rows
    rows, under = [list(row) for row in grid.rows], set[int]()
    for top, row in enumerate(rows):
        for left in range(1, len(row)) if dates_named(row[0]) else under:
            if isinstance(row[left], str):
                row[left] = Written.at(grid.place(top, left), row[left])
        under |= {left for left, cell in enumerate(row) if dates_named(cell)}
    return rows


def as_written(entries: Entries, ignored: Collection[str]) -> Entries:
    """Mark the labels of a script's own terms, so that none is read as a desk's synonym.

    In a script, a label such as k or price is whatever its rules mean by it.
    """
    kept = (pair for pair in entries if pair[1] and not is_ignored(pair[0], ignored))
    if not (dated := {name_of(when) for label, _ in kept if (when := dates_named(label))}):
        return entries
    texts = (str(x) for label, cells in entries if dates_named(label) for x in cells)
    named = words_in(texts) | dated

    def is_own(label: Cell) -> bool:
        if not isinstance(label, str) or dates_named(label) or is_ignored(label, ignored):
            return False
        if label.lstrip().startswith("#") or excel_error(label) or not label.strip():
            return False
        name = name_of(label)
        return name not in TERMS and (name in named or not header_of(label).term)

    return [(OWN + name_of(label) if is_own(label) else label, cells) for label, cells in entries]
