"""The blank cells of a table that cannot stand for a default. Merged cells reach a formula so."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from pricer_xl.cells.errors import Code, PricerError, error_text
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.values import number_or_none, to_word, with_sign_first
from pricer_xl.readers.trades.entries import Entries, label_in
from pricer_xl.readers.trades.kinds import is_holding, type_and_sign
from pricer_xl.trades.catalogue import TYPES
from pricer_xl.trades.notation.words import SIDES, SIGNS
from pricer_xl.trades.terms import TERMS, terms_in
from pricer_xl.trades.terms.term import Unit

_COUNTS = ("quantity", "contracts", "multiplier")
_OTHER_SIZES = tuple(name for name, term in TERMS.items() if term.implies_size)
_SIZES = (*_COUNTS, *(x for x in terms_in(Unit.SIZE) if x not in (*_COUNTS, *_OTHER_SIZES)))
_ALL_SIZES = (*_SIZES, *_OTHER_SIZES)

DoubtfulBlanks = Iterator[tuple[int, str, str]]
"""The place of a trade, its blank term, and the error."""


class _SizedTrade(NamedTuple):
    scaling_terms: list[str]
    """Its terms of size that are not 1."""
    underlying: str


def with_blanks_refused(trades: list[Entries], *, is_grid: bool) -> list[Entries]:
    """Fail each trade that has a doubtful blank. Unless `is_grid`, the trades have no columns."""
    blanks = list(_blank_sides(trades))
    if is_grid:
        blanks += _blank_signs(trades)
        blanks += _blank_sizes(trades)
    for place, term, reason in blanks:
        trades[place].append((term, [error_text(PricerError(reason, Code.NA))]))
    return trades


def _blank_sides(trades: Sequence[Entries]) -> DoubtfulBlanks:
    """Yield each blank side under a sale, unless the size of its trade is negative."""
    is_under_sale = False
    for place, entries in enumerate(trades):
        if side := label_in(entries, "side"):
            is_under_sale = (SIDES.get(to_word(side)) or number_or_none(side)) == -1
        elif not entries:
            is_under_sale = False
        elif is_under_sale:
            size = label_in(entries, "quantity") or label_in(entries, "contracts")
            if not with_sign_first(size).startswith(("-", "−")):
                reason = "it is blank under a sale, as in a merged cell. Write buy or sell."
                yield place, "side", reason


@lru_cache(maxsize=256)
def _type_of(words: tuple[str, ...]) -> tuple[str, bool]:
    """Return the type that these cells name, and whether it needs a call or put that they lack."""
    with suppress(PricerError):
        named = [type_and_sign(word) for word in words]
        kind = next((kind for kind, _ in named if kind in TYPES), "european")
        return kind, TYPES[kind].chooses_sign and not any(sign for _, sign in named)
    return "", False


def _type_in(entries: Entries) -> tuple[str, bool]:
    words = tuple(str(cell) for label, cells in entries if label == "type" for cell in cells)
    return _type_of(words) if words else ("", False)


def _blank_signs(trades: Sequence[Entries]) -> DoubtfulBlanks:
    """Yield a blank call_put under a put, or in a type of which the column holds a put."""
    words = [to_word(label_in(entries, "call_put")) for entries in trades]
    kinds_with_puts = {
        _type_in(entries)[0]
        for entries, word in zip(trades, words, strict=True)
        if SIGNS.get(word) == "put"
    }
    if not kinds_with_puts:
        return
    is_under_put = False
    for place, (entries, word) in enumerate(zip(trades, words, strict=True)):
        if word or not entries:
            is_under_put = SIGNS.get(word) == "put"
            continue
        kind, needs_sign = _type_in(entries)
        if needs_sign and (is_under_put or kind in kinds_with_puts):
            reason = "it is blank among puts, as in a merged cell. Write call or put."
            yield place, "call_put", reason


def _blank_sizes(trades: Sequence[Entries]) -> DoubtfulBlanks:
    """Yield a trade with no size among sized ones, or with only a part of a like trade's size."""
    sizes = list(map(_size_cells, trades))
    ways_to_size = {frozenset(size) for size, entries in zip(sizes, trades, strict=True) if entries}
    if len(ways_to_size) < 2:
        return
    # Where the others have 1, a blank can only mean the same.
    scaling = [
        [term for term in _SIZES if term in size and number_or_none(size[term]) != 1]
        for size in sizes
    ]
    kinds = [(_type_in(entries)[0], label_in(entries, "template")) for entries in trades]
    usual_term = {kind: terms[0] for kind, terms in zip(kinds, scaling, strict=True) if terms}
    is_any_counted = any(
        terms and size.keys() <= {*_COUNTS} for size, terms in zip(sizes, scaling, strict=True)
    )
    # By type and template, and then by the terms of size given: the last such trade above.
    above: dict[tuple[str, str], dict[frozenset[object], _SizedTrade]] = defaultdict(dict)
    for place, (entries, size, kind) in enumerate(zip(trades, sizes, kinds, strict=True)):
        if not kind[0]:
            continue
        underlying = label_in(entries, "underlying")
        if not size and (kind in usual_term or is_any_counted or is_holding(kind[0])):
            term = "notional" if usual_term.get(kind) == "notional" else "quantity"
            yield place, term, "it is blank, and other trades have a size. Give this one's."
        elif lacking := [
            term
            for given_terms, other in above[kind].items()
            if size.keys() < given_terms
            for term in other.scaling_terms
            if term not in size and (term != "multiplier" or other.underlying == underlying)
        ]:
            reason = "it is blank under a like trade's, as in a merged cell. Give it, even if 1."
            yield place, lacking[0], reason
        if scaling[place]:
            above[kind][frozenset(size)] = _SizedTrade(scaling[place], underlying)


def _size_cells(entries: Entries) -> dict[object, Cell]:
    """Return the first cell of each term that sizes the trade."""
    return {term: cells[0] for term, cells in entries if cells and term in _ALL_SIZES}
