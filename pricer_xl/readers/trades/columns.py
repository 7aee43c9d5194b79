"""From labels and cells as a desk wrote them to terms, with what each whole column shows."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import partial

from pricer_xl.cells.dates import FIRST_SERIAL
from pricer_xl.cells.errors import PricerError, error_text, excel_error, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import Options
from pricer_xl.cells.values import number_or_none, to_word
from pricer_xl.readers.trades import headers
from pricer_xl.readers.trades.conventions import (
    NEEDS_CONVENTION,
    Origin,
    conventions_of,
)
from pricer_xl.readers.trades.entries import Entries
from pricer_xl.readers.trades.headers import OWN_FIGURE, OWN_TEXT, Header, header_of
from pricer_xl.readers.trades.percents import percent_reader
from pricer_xl.readers.trades.script_rows import SCRIPT_TERM, as_written, dates_named
from pricer_xl.trades.notation.conventions import Convention, Text
from pricer_xl.trades.notation.shorthand import yearly_rate
from pricer_xl.trades.terms import TERMS, terms_in
from pricer_xl.trades.terms.term import Unit

Columns = dict[str, list[Cell]]
Rewrite = Callable[[Cell], Cell]

DESKS_OWN = (OWN_TEXT, OWN_FIGURE, "trade_date")
_PLAIN_TERMS = TERMS.keys() - {"side", "frequency", "currency"}


class DeskColumn(str):
    """The term of one of the desk's own columns, which remembers the header that it had."""

    header: str


def with_terms(trades: list[Entries], origin: Origin, options: Options) -> list[Entries]:
    """Replace each label by its term, and rewrite the cells as their column shows them to be meant.

    A fault that only the whole column shows is left in its cells, as the text of an error.
    """
    ignored = headers.ignored_columns(options)
    if len(trades) == 1 and not ignored and _is_plain(trades[0]):
        return trades
    columns = _columns(trades)
    if any(map(dates_named, columns)):
        trades = [as_written(entries, ignored) for entries in trades]
        columns = _columns(trades)
    terms = _with_desk_columns(_terms(columns, ignored), options)
    rewrites = _rewrites(columns, terms, origin, options)

    def entry(label: Cell, cells: list[Cell]) -> tuple[Cell, list[Cell]]:
        if not isinstance(label, str) or label not in terms:
            return OWN_TEXT if headers.is_ignored(label, ignored) else label, cells
        for rewrite in rewrites[label]:
            cells = [cell if excel_error(cell) else rewrite(cell) for cell in cells]
        return terms[label], cells

    return [[entry(*pair) for pair in entries] for entries in trades]


def _with_desk_columns(terms: dict[str, str], options: Options) -> dict[str, str]:
    """Let each of the desk's own columns keep its header, if that is known or is wanted."""
    marked, subtotal_by = dict(terms), to_word(options[headers.BY])
    for label, term in terms.items():
        is_known = header_of(label).term in DESKS_OWN and "#" not in label
        is_wanted = options[headers.KEEP_IGNORED] or (subtotal_by and to_word(label) == subtotal_by)
        if term in DESKS_OWN and (is_known or is_wanted):
            column = DeskColumn(term)
            column.header = label.strip()
            marked[label] = column
    return marked


def _rewrites(
    columns: Columns, terms: dict[str, str], origin: Origin, options: Options
) -> dict[str, list[Rewrite]]:
    """List for each label what must be done to its cells, in order."""
    by_term: Columns = defaultdict(list)
    for label, term in terms.items():
        by_term[term] += [] if dates_named(term) else columns[label]
    ambiguous = {label: _ambiguous_texts(term, columns[label]) for label, term in terms.items()}
    conventions: dict[str, Convention] = {}
    if any(ambiguous.values()):
        languages = {header_of(label).language for label in columns} - {""}
        conventions = conventions_of(by_term, languages, origin, options)
    rewrites: dict[str, list[Rewrite]] = {}
    for label, term in terms.items():
        rewrites[label] = _header_rewrites(label, term, columns[label])
        if ambiguous[label]:
            rewrites[label].append(partial(_with_convention, conventions[term], ambiguous[label]))
        if term == "frequency":
            counts = frozenset(filter(None, map(number_or_none, by_term[term])))
            if counts:
                rewrites[label].append(partial(_with_counts, counts))
    return rewrites


def _columns(trades: Sequence[Entries]) -> Columns:
    columns: Columns = defaultdict(list)
    for entries in trades:
        for label, cells in entries:
            if cells and isinstance(label, str):
                columns[label] += cells
    return columns


def _is_plain(entries: Entries) -> bool:
    """Tell whether a lone trade has no label or text to settle, as in most formulas."""
    return all(type(label) is str and label in _PLAIN_TERMS for label, _ in entries) and not any(
        isinstance(cell, str) and NEEDS_CONVENTION.search(cell)
        for _, cells in entries
        for cell in cells
    )


def _terms(columns: Columns, ignored: Collection[str]) -> dict[str, str]:
    """Return the term of each label. A label that is not known stands for itself."""
    terms: dict[str, str] = {}
    skipped = {
        label
        for label in columns
        if headers.is_ignored(label, ignored)
        or (label.lstrip().startswith("#") and not excel_error(label))
    }
    taken = {h.term for h in map(header_of, columns.keys() - skipped) if not h.stands_in}
    for label, cells in columns.items():
        term = header_of(label).term
        if label in skipped:
            is_doubtful = not headers.is_ignored(label, ignored) and term not in taken
            if is_doubtful and headers.may_be_a_count(label):
                terms[label] = term
            else:
                terms[label] = OWN_FIGURE if term == OWN_FIGURE else OWN_TEXT
        elif header_of(label).stands_in:
            terms[label] = OWN_TEXT if term in taken else term
            taken.add(term)
        elif term in ("type", "side", "quantity"):
            terms[label] = headers.term_by_content(label, term, cells)
        else:
            terms[label] = term or label
    return terms


def _ambiguous_texts(term: str, cells: Sequence[Cell]) -> set[str]:
    """Return the texts of a column that may be read in two ways, such as 1,125 or 05/09/2025."""
    if term in terms_in(Unit.NAME) or not (term in TERMS or term.startswith(SCRIPT_TERM)):
        return set()
    return set(filter(NEEDS_CONVENTION.search, {c for c in cells if isinstance(c, str)}))


def _with_convention(convention: Convention, texts: Collection[str], cell: Cell) -> Cell:
    is_ambiguous = isinstance(cell, str) and cell.removesuffix(" p.a.") in texts
    return Text.under(convention, cell) if is_ambiguous else cell


def _with_counts(counts: frozenset[float], cell: Cell) -> Cell:
    """Attach to a whole frequency all the numbers of its column, which help to read it."""
    number = number_or_none(cell)
    if number is None or number % 1:
        return cell
    return Text.under(Convention(counts=counts), f"{number:.0f}")


def _fault(reason: str) -> str:
    return error_text(PricerError(reason))


def _header_rewrites(label: str, term: str, cells: Sequence[Cell]) -> list[Rewrite]:
    """Return the rewrites that a header asks for: they give its cells a unit, or refuse them."""
    if term in TERMS and label.lstrip().startswith("#"):
        fault = _fault(
            f"{shown(label)} may be this term or a column to skip. Drop the #, or set "
            f"ignore_columns={to_word(label)}."
        )
        return [lambda _: fault]
    header = header_of(label) if term in TERMS else Header()
    rewrites: list[Rewrite] = []
    if header.in_percent:
        rewrites.append(percent_reader(label, term, cells, is_yearly=header.is_yearly))
    if header.stands_in and term == "expiry":
        rewrites.append(partial(_refuse_bare_tenor, label))
    if header.is_yearly:
        rewrites.append(lambda cell: cell if yearly_rate(cell) else f"{cell} p.a.")
    return rewrites


def _refuse_bare_tenor(label: str, cell: Cell) -> Cell:
    """Refuse a whole number under a header such as Tenor, which stands in for the expiry.

    An expiry of 6 is years, but desks count a Tenor in months and days too.
    """
    number = number_or_none(cell)
    if number is None or number % 1 or not 0 < number < FIRST_SERIAL:
        return cell
    return _fault(
        f"{number:g} under {shown(label)} may be years, months or days. Give a tenor such as "
        f"{number:g}M, or head it expiry for years."
    )
