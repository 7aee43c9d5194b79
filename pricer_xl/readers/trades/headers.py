"""Which term a blotter's header stands for, in English, French or German."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from pricer_xl.cells.errors import PricerError, excel_error, refuse_error, short_text, shown
from pricer_xl.cells.grid import Cell, is_blank
from pricer_xl.cells.options import Option, Options, flag
from pricer_xl.cells.values import to_word
from pricer_xl.trades.notation.words import SIDES, SIGNS
from pricer_xl.trades.record import unknown_term
from pricer_xl.trades.terms import TERMS, terms_for
from pricer_xl.trades.terms.term import Role
from pricer_xl.trades.values import text_of

# A blotter's own columns, which change no price. Its figures still show how it writes numbers.
OWN_TEXT, OWN_FIGURE = "#text", "#figure"

_OWN_COLUMNS = {
    OWN_TEXT: {
        "": "trader desk sales salesperson broker portfolio folder strategy account entity "
        "legalentity venue exchange isin cusip sedol tradetime timestamp bookedby bookingdate "
        "enteredby user note tag premiumdate premiumcurrency premiumccy",
        "fr": "operateur negociateur courtier portefeuille strategie compte",
        "de": "handler haendler makler buch depot konto wkn",
    },
    OWN_FIGURE: {
        "": "premium premiumpaid premiumamount price tradeprice tradedprice entryprice "
        "commission fee fees brokerage mtm marketvalue pv npv pnl pl delta gamma theta rho",
        "fr": "prime prix frais courtage valorisation",
        "de": "pramie praemie preis gebuhren gebuehren provision marktwert",
    },
}
_YEARLY = re.compile(r"(pa|perannum|annual|annuel)$|^(annual|yearly|jahres)")


class Header(NamedTuple):
    term: str = ""
    language: str = ""
    """fr or de, if the word is not English too."""
    stands_in: bool = False
    """Whether it gives the term only if no other column does, as Tenor gives the expiry."""
    in_percent: bool = False
    is_yearly: bool = False


def _synonyms() -> Iterator[tuple[str, Header]]:
    """Yield words, with spaces between them, and the header that each of them is."""
    for name, term in TERMS.items():
        yield f"{to_word(name)} {term.english}", Header(name)
        yield term.french, Header(name, "fr")
        yield term.german, Header(name, "de")
        yield term.stand_ins, Header(name, stands_in=True)
        yield term.german_stand_ins, Header(name, "de", stands_in=True)
    for name, languages in _OWN_COLUMNS.items():
        yield from ((words, Header(name, language)) for language, words in languages.items())


_BY_WORD = {word: header for words, header in _synonyms() for word in words.split()}


def _names(cell: Cell) -> tuple[str, ...]:
    return tuple(sorted(_key(name) for name in re.split("[|,]", str(cell))))


def _key(label: Cell) -> str:
    written = f"{label:g}" if isinstance(label, float) else str(label)
    return to_word(written) or written.strip()


IGNORE_COLUMNS: Option[tuple[str, ...]] = Option(
    "ignore_columns",
    "Headers of the trades to skip, as they change no price, such as region | sales credit.",
    _names,
    (),
)


def _one_header(cell: Cell) -> str:
    refuse_error(cell)
    if "|" in (header := text_of(cell)):
        raise PricerError(
            f"it takes one column, and {shown(header)} names several. Give one, or join them in a "
            "column of your own."
        )
    return header


BY: Option[str | None] = Option(
    "by",
    "The header of a column of the trades, such as desk, for a subtotal on each of its values.",
    _one_header,
    None,
)
KEEP_IGNORED = flag(
    "keep_ignored",
    "Keeps each ignored column with its row, for a `by` that is given later. Users do not type it.",
)


def ignored_columns(options: Options) -> tuple[str, ...]:
    """List the headers to skip, with that of the subtotals if it names no known column."""
    by = options[BY]
    if by and not header_of(by).term:
        return (*options[IGNORE_COLUMNS], _key(by))
    return options[IGNORE_COLUMNS]


def is_ignored(label: Cell, ignored: Collection[str]) -> bool:
    return bool(ignored) and _key(label) in ignored


def header_of(label: Cell) -> Header:
    return _header(label) if isinstance(label, str) and len(label) < 80 else Header()


@lru_cache(maxsize=1024)
def _header(label: str) -> Header:
    word = to_word(label)
    header = _BY_WORD.get(word)
    if header is None and _is_yearly_coupon(word):
        header = Header("coupon", is_yearly=True)
    if header is None or excel_error(label):
        return Header()
    return header._replace(in_percent="%" in label)


def _is_yearly_coupon(word: str) -> bool:
    return _YEARLY.sub("", word) in ("coupon", "kupon")


def may_be_a_count(label: str) -> bool:
    """Tell whether the # of a header such as "# Qty" may mean "number of", and not "skip"."""
    term, word = header_of(label).term, to_word(label)
    sets_price = term in terms_for(Role.PAYOFF, Role.DATING)
    return sets_price and word in (to_word(term), "qty")


def term_by_content(label: Cell, term: str, cells: Sequence[Cell]) -> str:
    """Return the term of a column whose cells may contradict its header.

    Desks head buy and sell with Type or Position too, and calls and puts with Side.
    """
    words = set(map(to_word, cells))
    if term == "side":
        return "call_put" if words <= SIGNS.keys() else term
    # A lone letter is too little: under Type, A is American as well as achat.
    are_sides = words <= SIDES.keys() and min(map(len, words)) > 1
    return "side" if are_sides and (term == "type" or to_word(label) == "position") else term


def refuse_unknown(label: Cell, cell: Cell) -> None:
    """Refuse a label that is no term, unless it heads one of the desk's own columns."""
    refuse_error(label)
    if is_blank(label):
        refuse_error(cell)
        raise PricerError(
            f'{shown(cell)} belongs to no term. Give text like "type=european; strike=100", two '
            "columns, or a header over each column."
        )
    if label not in (OWN_TEXT, OWN_FIGURE):
        raise PricerError(
            f"{unknown_term(label)} If it changes no price, set "
            f"ignore_columns={short_text(str(label), 40)}, or start its header with #."
        )
