"""Term sheets of type script."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from pricer_xl.cells.cache import ContentCache
from pricer_xl.cells.errors import Code, PricerError, refuse_error, short_text, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NUMBER
from pricer_xl.cells.values import to_word
from pricer_xl.readers.trades.doubts import NO_START, ODD_PERIOD
from pricer_xl.readers.trades.fields import BOOKING, DATING, FIELDS, LABELS
from pricer_xl.readers.trades.notation import without_basis_points, yearly_rate
from pricer_xl.readers.trades.options import TRUTH, initial_levels
from pricer_xl.readers.trades.schedule import require_holidays
from pricer_xl.readers.trades.script_dates import schedule_on
from pricer_xl.readers.trades.script_doubts import counts_dates, doubt_near_dates
from pricer_xl.readers.trades.script_rows import composed, name_of
from pricer_xl.readers.trades.terms import Terms
from pricer_xl.readers.trades.watching import from_trade_date
from quant import notices
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.scripts.formulas import RESERVED
from quant.payoffs.scripts.rules import MOST_RULES, DatedRule
from quant.payoffs.scripts.syntax import Kind, RuleError
from quant.products.product import Product
from quant.products.script import LOSS, Script

_OF_EVERY_TRADE = frozenset(
    (*BOOKING, *DATING, *LABELS, "type", "quantity", "notional", "asset", "start", "resume")
)
_RELATIVE, _TIMED = {"perf", "best", "initial"}, {"t", "dt", "expiry"}
_ODD = 0.1  # of a period; more than any roll or length of a month explains
_MOST_ITEMS = 10_000
_MONTHS = re.compile(r"(?<![\w.])\d{1,3} ?M\b", re.I)
# A sheet asks for the price and each Greek in cells of their own.
_CHECKED = ContentCache(most_entries=64)


def script(terms: Terms, expiry: float) -> Product:
    if not 0 < len(terms.rules) <= MOST_RULES:
        raise PricerError(
            f"The script has {len(terms.rules):,} rules. Give from 1 to {MOST_RULES}, in rows such "
            "as on expiry | pay MAX(perf - 1, 0)."
        )
    rules = [_rule(terms, when, cells, expiry) for when, cells in terms.rules]
    start = terms.either("start", terms.years, 0.0)
    dated = {name_of(when): rule.dates for (when, _), rule in zip(terms.rules, rules, strict=True)}
    numbers: dict[str, Sequence[float]] = {}
    for rule in rules:
        for name in sorted((rule.statement.reads | rule.statement.assigns) - numbers.keys()):
            if name in _OF_EVERY_TRADE:
                _refuse(
                    rule,
                    name,
                    "is a term of every trade, which rules leave alone. Drop it, or use another "
                    "name.",
                )
            if name in terms and name not in ("expiry", "initial"):
                years = [time - start for time in dated.get(name) or ()]
                numbers[name] = years or _numbers(terms, name, rules)
    if taken := RESERVED & terms.cells.keys() - FIELDS.keys():
        raise PricerError(f"{min(taken)} is built into scripts. Give the term another name.")
    is_current = bool(terms.get("resume", TRUTH))
    found = assembled(terms, expiry, rules, numbers, is_current=is_current)
    if not is_current and (started := from_trade_date(terms)):
        for (when, _), rule in zip(terms.rules, rules, strict=True):
            own = schedule_on(started, when, expiry)
            if rule.statement.assigns and (own is None or own.past):
                terms.doubt_age("its rules may have changed its state", "Add resume=true")
    spots = tuple(market.spot for market in terms.markets)
    found = _CHECKED.get(
        (found, spots, *(rule.place for rule in rules)), lambda: found.checked(spots)
    )
    _require_use(terms, rules)
    for rule in rules:
        doubt_near_dates(rule, numbers, start)
    return found


def _rule(terms: Terms, when: str, cells: Sequence[Cell], expiry: float) -> DatedRule:
    cell = getattr(cells[0], "place", "")
    place = f"on {short_text(when, 24)}{f' in {cell}' * bool(cell)}"
    try:
        refuse_error(cells[0])
        if len(cells) > 1 or not isinstance(cells[0], str):
            raise PricerError(
                f"a rule is text in one cell, and {shown(cells[-1])} is not part of one. Give each "
                "rule a row; in a CSV file, put it in quotes."
            )
        schedule = schedule_on(terms, when, expiry)
    except PricerError as error:
        raise error.at(place) from None
    rule = DatedRule(schedule and schedule.times, composed(str(cells[0])), place)
    is_odd = schedule and any(abs(share - 1) > _ODD for share in set(schedule.shares))
    pays = {action.kind for action in rule.statement.actions} & {Kind.PAY, Kind.STOP} == {Kind.PAY}
    if is_odd and pays and rule.statement.reads.isdisjoint(_TIMED):
        text = "a period is of odd length, and pays as a whole one. dt is its length."
        notices.warn(ODD_PERIOD(text).about(place))
    if counts_dates(rule.statement):
        require_holidays(schedule)
    return rule


def _numbers(terms: Terms, name: str, rules: Sequence[DatedRule]) -> tuple[float, ...]:
    def number(cell: Cell) -> float:
        if to_word(cell) in ("true", "false", "yes", "no", "vrai", "faux", "wahr", "falsch"):
            return float(TRUTH(cell))
        if (rate := yearly_rate(cell)) is not None:
            if all(
                x.statement.reads.isdisjoint(_TIMED) for x in rules if name in x.statement.reads
            ):
                raise PricerError(
                    "it is a yearly rate, and its rule counts no time. Multiply by dt."
                )
            cell = rate
        return NUMBER.parse(without_basis_points(cell))

    if found := _MONTHS.search(" | ".join(map(str, terms.cells[name]))[:5000]):
        raise PricerError(
            f"{name}: {found[0]} may be months or millions. Give years, such as 0.25, or the "
            "amount in full."
        )
    if name not in FIELDS or name in ("dates", "frequency"):
        terms.read_like(name, "weights")
    is_yearly = yearly_rate(terms.label(name).partition("|")[0]) is not None
    values = terms.barred(name, number) if is_yearly else terms.many(name, number)
    if not 0 < len(values) <= _MOST_ITEMS:
        raise PricerError(f"{name} has {len(values):,} values. Give from 1 to {_MOST_ITEMS:,}.")
    return tuple(values)


def _refuse(rule: DatedRule, name: str, reason: str) -> None:
    tops = filter(None, (rule.statement.condition, *rule.statement.actions))
    at = next(node.at for top in tops for node in top.walk() if node.word == name)
    with rule.blamed():
        raise RuleError(at, f"{name[:40]} {reason}")


def _require_use(terms: Terms, rules: Sequence[DatedRule]) -> None:
    """What nothing reads changes no price, so it is likely a slip of the pen."""
    read = frozenset[str]().union(*(rule.statement.reads for rule in rules))
    for name in sorted(terms.unasked - FIELDS.keys()):
        near = get_close_matches(name[:60], [*read - RESERVED, *FIELDS], 1, 0.75)
        hint = f"Did you mean {near[0]}? " if near else ""
        raise PricerError(
            f"No rule uses the term {shown(name)}. {hint}Use it, or put a # before it."
        )
    for rule in rules:
        for name in sorted(rule.statement.assigns - read - {LOSS}):
            _refuse(rule, name, "is set, and no rule reads it. Use it, or drop it.")


def assembled(
    terms: Terms,
    expiry: float,
    rules: Sequence[DatedRule],
    numbers: Mapping[str, Sequence[float]],
    *,
    is_current: bool,
    cure: str = "add resume=true if the rows hold today's state",
) -> Script:
    """`is_current` says that `numbers` hold the state as of today, whatever dates have passed."""
    read = frozenset[str]().union(*(rule.statement.reads for rule in rules))
    first = min(min(rule.dates or (), default=0.0) for rule in rules)
    start = terms.either("start", terms.years, min(first, 0.0))
    gone = [x for x in rules if min(x.dates or [start if x.dates is None else 0]) <= -SAME_TIME]
    is_dated = "start" in terms or bool(terms.inception and terms.inception.is_struck)
    if not is_dated:
        _require_no_start(terms, rules, bool(gone or terms.inception), is_current)
    if any(rule.statement.assigns for rule in gone) and not is_current:
        raise PricerError(
            f"Some dates have passed, and may have changed the state. Pass history, or {cure}.",
            Code.NA,
        )
    is_relative = not read.isdisjoint(_RELATIVE)
    if is_relative and start <= -SAME_TIME and "initial" not in terms:
        raise PricerError(
            "The trade has begun, so it needs its initial level. Add initial, or pass history.",
            Code.NA,
        )
    is_struck = not is_relative or start <= SAME_TIME or "initial" in terms
    is_told = "initial" in terms or (is_relative and is_struck)
    return Script(
        expiry,
        tuple(rules),
        tuple((name, tuple(values)) for name, values in sorted(numbers.items())),
        initial_levels(terms) if is_told else tuple(market.spot for market in terms.markets),
        start=start,
        is_struck=is_struck,
        checks_units=terms.setting.strike_unit != "absolute",
    )


def _require_no_start(
    terms: Terms, rules: Sequence[DatedRule], is_live: bool, is_current: bool
) -> None:
    """A script with no start begins today, unless something shows that it is older."""
    is_timed = any(not rule.statement.reads.isdisjoint(_TIMED) for rule in rules)
    is_path_dependent = any(rule.dates is None or len(rule.dates) > 1 for rule in rules)
    spots = [market.spot for market in terms.markets]
    has_moved = "initial" in terms and list(initial_levels(terms)) != spots
    if is_live and is_timed:
        raise PricerError("Some dates have passed, and time counts from start. Add it.", Code.NA)
    is_replayed = terms.setting.closes is not None and not is_current and not terms.inception
    if is_replayed and (is_live or (has_moved and is_path_dependent)):
        raise PricerError("history replays a script from its first day. Add start.", Code.NA)
    if is_timed:
        terms.doubt_age("its time does not count from today", "Add start")
    if has_moved and is_timed:
        text = "initial is not the spot, so the trade may be live, and time counts from its start."
        notices.warn(NO_START(f"{text} Add start, which is 0 if it begins today."))
