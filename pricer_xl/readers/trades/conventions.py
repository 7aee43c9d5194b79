"""How a blotter writes numbers and dates, decided once from each column and the whole file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from pricer_xl.cells.dates import date_orders
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import Options
from pricer_xl.readers.options import DATE_ORDER, DECIMAL_MARK
from pricer_xl.readers.trades.headers import OWN_TEXT
from pricer_xl.readers.trades.script_rows import SCRIPT_TERM
from pricer_xl.trades.notation.conventions import (
    OTHER_MARK,
    TWO_WAY_NUMBER,
    Convention,
    mark_suggested,
)
from pricer_xl.trades.terms import TERMS, terms_in
from pricer_xl.trades.terms.term import Unit

Choice = TypeVar("Choice")

# What may read in two ways: 1,125 or 1.125; 05/09/2025; and 1J, which is a jour or a Jahr.
NEEDS_CONVENTION = re.compile(r"\d(?:[.,]\d{3}(?!\d)|[-/.]\d\d?[-/.]\d| ?[jJ]\b)")

_DIGITS = re.compile(r"[-+−(€$£ ]{0,4}(\d[\d.,'’ \xa0\u202f]*?)\s*(?:[^\d.,]\D{0,12})?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")
_DECIMALS = re.compile(r"(?:\d+|[1-9]\d{0,2}(?:([.,'’ \xa0\u202f])\d{3})+)(?!\1)([.,])\d+")
_DOTTED_DATE = re.compile(r"(?<![\d.])\d\d?\.\d\d?\.(?:\d{4}|\d\d)\b")


class Origin(NamedTuple):
    """What is known of the trades, apart from their cells."""

    is_pieced: bool = False
    """Whether any of them is text of key=value."""
    is_file: bool = False
    delimiter: str = ""
    """Of a text file, if it is known."""


def mark_shown(text: str) -> str | None:
    """Return the decimal mark that a number proves, if any.

    0,5 and 1.000.000 prove a comma, and 1,125 proves nothing.
    """
    match = _DIGITS.fullmatch(text.strip())
    if match is None or TWO_WAY_NUMBER.fullmatch(digits := match[1]):
        return None
    if grouped := _THOUSANDS.fullmatch(digits):
        return OTHER_MARK[grouped[1]]
    if decimal := _DECIMALS.fullmatch(digits):
        return decimal[2]
    return "." if "'" in digits or "’" in digits else None


def conventions_of(
    columns: Mapping[str, Sequence[Cell]], languages: set[str], origin: Origin, options: Options
) -> dict[str, Convention]:
    """Decide how each term's numbers and dates are written.

    A column's own evidence comes before that of the other columns.
    """
    texts = {
        term: {item for cell in cells if isinstance(cell, str) for item in _items(term, cell)}
        for term, cells in columns.items()
        if term not in terms_in(Unit.NAME)
    }
    marks = {
        term: {mark for text in items if (mark := mark_shown(text))}
        for term, items in texts.items()
        if term != OWN_TEXT
    }
    orders = {term: date_orders("\n".join(items)) for term, items in texts.items()}
    every_mark = set[str]().union(*marks.values())
    every_order = set[bool]().union(*orders.values())

    # Each of these is usual where the comma is decimal, but Swiss files have them with a point.
    has_dotted_dates = any(_DOTTED_DATE.search(text) for items in texts.values() for text in items)
    comma_hints = sum([has_dotted_dates, bool(languages), origin.delimiter == ";"])
    sizes = [text for term in terms_in(Unit.SIZE) for text in texts.get(term, ())]
    usual_mark = _usual_mark(sizes, comma_hints, origin)
    usual_order = True if has_dotted_dates and (comma_hints > 1 or every_mark == {","}) else None
    doubts_point = bool(
        comma_hints or "," in every_mark or (origin.is_file and origin.delimiter != ",")
    )
    given_mark = {"point": ".", "comma": ","}.get(options[DECIMAL_MARK] or "")
    given_order = {"dmy": True, "mdy": False}.get(options[DATE_ORDER] or "")

    conventions = {}
    for term in texts:
        proved_marks = marks.get(term, set()) or every_mark
        mark = _decided(given_mark, proved_marks, usual_mark)
        conventions[term] = Convention(
            mark,
            _decided(given_order, orders[term] or every_order, usual_order),
            doubts_point=doubts_point or given_mark == ",",
            is_pieced=origin.is_pieced and given_mark is None,
            is_contested=mark is None and bool(proved_marks),
            languages=frozenset(languages),
        )
    return conventions


def _items(term: str, cell: str) -> list[str]:
    is_list = TERMS[term].is_list if term in TERMS else term.startswith(SCRIPT_TERM)
    if not is_list:
        return [cell.strip()]
    if "|" in cell:
        return [item.strip() for item in cell.split("|")]
    # Here a comma may part two items, so it proves nothing.
    return re.split(r"[,\s]+", cell)


def _usual_mark(sizes: Iterable[str], comma_hints: int, origin: Origin) -> str | None:
    """Return the decimal mark that the kind of file implies, for when no number proves one."""
    if origin.delimiter == "," and not comma_hints:
        return "."
    numbers = [text.strip("+-()") for text in sizes]
    suggested = {mark_suggested(text) for text in numbers if TWO_WAY_NUMBER.fullmatch(text)}
    # A format of three decimals would have written 500 as 500.000 too.
    has_small_integer = any(text.isdigit() and len(text) < 4 for text in numbers)
    if "," in suggested and (comma_hints > 1 or (comma_hints and has_small_integer)):
        return None if any(re.search(r",\d\d0$", text) for text in numbers) else ","
    is_grouped = has_small_integer and any(re.search(r"\d,000$", text) for text in numbers)
    return "." if is_grouped and not comma_hints and "," not in suggested else None


def _decided(given: Choice | None, shown: set[Choice], usual: Choice | None) -> Choice | None:
    """Choose between the option, what the cells show and what is usual. None means undecided.

    An option settles a mixed column, but it cannot overrule one whose cells all agree.
    """
    if given is not None:
        return given if given in shown or not shown else None
    if not shown:
        return usual
    return next(iter(shown)) if len(shown) == 1 else None
