"""The blank cells of a table that cannot stand for a default. Merged cells reach a formula so."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

from pricer_xl.cells.errors import Code, PricerError, error_text
from pricer_xl.cells.values import number_or_none, to_word, with_sign_first
from pricer_xl.readers.trades.entries import Entries, label_in
from pricer_xl.readers.trades.kinds import type_and_sign
from pricer_xl.trades.catalogue import TYPES
from pricer_xl.trades.notation.words import SIDES, SIGNS
from pricer_xl.trades.terms import TERMS, terms_in
from pricer_xl.trades.terms.term import Unit

_COUNTS = ("quantity", "contracts", "multiplier")
_OTHER_SIZES = tuple(name for name, term in TERMS.items() if term.implies_size)
_SIZES = (*_COUNTS, *(x for x in terms_in(Unit.SIZE) if x not in (*_COUNTS, *_OTHER_SIZES)))

Doubtful = Iterator[tuple[int, str, str]]
"""The place of a trade, its blank term, and the error."""


def with_blanks_refused(trades: list[Entries], *, is_grid: bool) -> list[Entries]:
    """Fail each trade that has a doubtful blank. Unless `is_grid`, the trades have no columns."""
    found = list(_sides(trades))
    found += [*_signs(trades), *_sizes(trades)] if is_grid else []
    for place, term, reason in found:
        trades[place].append((term, [error_text(PricerError(reason, Code.NA))]))
    return trades


def _sides(trades: Sequence[Entries]) -> Doubtful:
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


def _signs(trades: Sequence[Entries]) -> Doubtful:
    """Yield a blank call_put under a put, or in a type of which the column holds a put."""
    words = [to_word(label_in(entries, "call_put")) for entries in trades]
    with_puts = {
        _type_in(x)[0] for x, w in zip(trades, words, strict=True) if SIGNS.get(w) == "put"
    }
    is_under_put = False
    for place, (entries, word) in enumerate(zip(trades, words, strict=True) if with_puts else ()):
        if word or not entries:
            is_under_put = SIGNS.get(word) == "put"
            continue
        kind, needs_sign = _type_in(entries)
        if needs_sign and (is_under_put or kind in with_puts):
            yield (
                place,
                "call_put",
                "it is blank among puts, as in a merged cell. Write call or put.",
            )


def _sizes(trades: Sequence[Entries]) -> Doubtful:
    """Yield a trade with no size among sized ones, or with only a part of a like trade's size."""
    sizes = [
        {x: cells[0] for x, cells in entries if cells and x in (*_SIZES, *_OTHER_SIZES)}
        for entries in trades
    ]
    if len({frozenset(own) for own, entries in zip(sizes, trades, strict=True) if entries}) < 2:
        return
    # Where the others have 1, a blank can only mean the same.
    telling = [[x for x in _SIZES if x in own and number_or_none(own[x]) != 1] for own in sizes]
    kinds = [(_type_in(entries)[0], label_in(entries, "template")) for entries in trades]
    usual = {kind: terms[0] for kind, terms in zip(kinds, telling, strict=True) if terms}
    pairs = zip(sizes, telling, strict=True)
    is_counted = any(terms and own.keys() <= {*_COUNTS} for own, terms in pairs)
    above = defaultdict[tuple[str, str], dict[frozenset[object], tuple[list[str], str]]](dict)
    for place, (entries, own, kind) in enumerate(zip(trades, sizes, kinds, strict=True)):
        if not kind[0]:
            continue
        name = label_in(entries, "underlying")
        if not own and (kind in usual or is_counted):
            term = "notional" if usual.get(kind) == "notional" else "quantity"
            yield place, term, "it is blank, and other trades have a size. Give this one's."
        elif lacking := [
            term
            for columns, (terms, underlying) in above[kind].items()
            if own.keys() < columns
            for term in terms
            if term not in own and (term != "multiplier" or underlying == name)
        ]:
            reason = "it is blank under a like trade's, as in a merged cell. Give it, even if 1."
            yield place, lacking[0], reason
        if telling[place]:
            above[kind][frozenset(own)] = telling[place], name
