"""The rows of a term sheet that make it a script: its rules, and the terms that they name."""

import re
from collections.abc import Collection, Sequence

from pricer_xl.cells.errors import excel_error
from pricer_xl.cells.grid import Cell, Grid
from pricer_xl.readers.trades.entries import Entries
from pricer_xl.readers.trades.headers import header_of, is_ignored
from pricer_xl.trades.scripts.rules import name_of, words_in
from pricer_xl.trades.terms import TERMS

SCRIPT_TERM = "the script's "
"""Before a label that is read as it is written, and never as a desk's word for another term."""

_LABEL = re.compile(r"\s*on\s+(\S[^=:]{0,79}?)\s*:?\s*", re.I)
_IN_TEXT = re.compile(r"\s*(on\s+\S[^=:]{0,79})[=:](.*\S.*)", re.I)


class RuleText(str):
    """The text of a rule, which remembers its cell."""

    place = ""

    @classmethod
    def at(cls, place: str, text: str) -> "RuleText":
        rule = cls(text)
        rule.place = place
        return rule


def dates_named(label: Cell) -> str | None:
    """Return the X of a rule's label "on X", or None for any other label."""
    match = _LABEL.fullmatch(label) if isinstance(label, str) else None
    return match[1] if match else None


def rule_in(text: Cell) -> tuple[str, str] | None:
    """Split text such as "on expiry: pay 1" into its label and its rule, if it is a rule."""
    match = _IN_TEXT.fullmatch(text) if isinstance(text, str) else None
    return (match[1].strip(), match[2].strip()) if match else None


def has_rules(entries: Entries) -> bool:
    return any(cells and dates_named(label) for label, cells in entries)


def with_places(grid: Grid) -> Sequence[Sequence[Cell]]:
    """Return the grid's rows, in which the text beside or under a rule's label knows its cell."""
    if not any(map(dates_named, (*grid.rows[0], *(row[0] for row in grid.rows)))):
        return grid.rows
    rows = [list(row) for row in grid.rows]
    columns_of_rules: set[int] = set()
    for top, row in enumerate(rows):
        columns = range(1, len(row)) if dates_named(row[0]) else columns_of_rules
        for left in columns:
            if isinstance(row[left], str):
                row[left] = RuleText.at(grid.place(top, left), row[left])
        columns_of_rules |= {left for left, cell in enumerate(row) if dates_named(cell)}
    return rows


def as_written(entries: Entries, ignored: Collection[str]) -> Entries:
    """Mark the labels of a script's own terms, so that none is read as a desk's synonym.

    In a script, a label such as k or price is whatever its rules mean by it.
    """
    labels = (label for label, cells in entries if cells and not is_ignored(label, ignored))
    names_of_dates = {name_of(when) for label in labels if (when := dates_named(label))}
    if not names_of_dates:
        return entries
    rules = (str(cell) for label, cells in entries if dates_named(label) for cell in cells)
    used_names = words_in(rules) | names_of_dates

    def is_script_term(label: Cell) -> bool:
        if not isinstance(label, str) or dates_named(label) or is_ignored(label, ignored):
            return False
        if label.lstrip().startswith("#") or excel_error(label) or not label.strip():
            return False
        name = name_of(label)
        return name not in TERMS and (name in used_names or not header_of(label).term)

    return [
        (SCRIPT_TERM + name_of(label) if is_script_term(label) else label, cells)
        for label, cells in entries
    ]
