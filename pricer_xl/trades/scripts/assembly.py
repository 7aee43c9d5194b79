"""From dated rules and their numbers to a product, with the checks of a live script."""

from collections.abc import Mapping, Sequence

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.trades.clauses.levels import initial_levels
from pricer_xl.trades.dates.origin import require_origin_of_time
from pricer_xl.trades.resolved import ResolvedTerms
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.scripts.rules import DatedRule
from quant.products.script import Script

RELATIVE = {"perf", "best", "initial"}
TIMED = {"t", "dt", "expiry"}


def assembled(
    terms: ResolvedTerms,
    rules: Sequence[DatedRule],
    numbers: Mapping[str, Sequence[float]],
    *,
    is_current: bool,
    cure: str = "add resume=true if the rows hold today's state",
) -> Script:
    """Build the script. `is_current` says that `numbers` hold the state as of today."""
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
    is_relative = not read.isdisjoint(RELATIVE)
    if is_relative and start <= -SAME_TIME and "initial" not in terms:
        raise PricerError(
            "The trade has begun, so it needs its initial level. Add initial, or pass history.",
            Code.NA,
        )
    is_struck = not is_relative or start <= SAME_TIME or "initial" in terms
    is_told = "initial" in terms or (is_relative and is_struck)
    return Script(
        terms.expiry,
        tuple(rules),
        tuple((name, tuple(values)) for name, values in sorted(numbers.items())),
        initial_levels(terms) if is_told else tuple(market.spot for market in terms.markets),
        start=start,
        is_struck=is_struck,
        checks_units=terms.strike_unit != "absolute",
    )


def _require_no_start(
    terms: ResolvedTerms, rules: Sequence[DatedRule], is_live: bool, is_current: bool
) -> None:
    """Refuse a script that has no start, if something shows that it began before today."""
    is_timed = any(not rule.statement.reads.isdisjoint(TIMED) for rule in rules)
    is_path_dependent = any(rule.dates is None or len(rule.dates) > 1 for rule in rules)
    spots = terms.spots
    has_moved = "initial" in terms and list(initial_levels(terms)) != spots
    is_replayed = terms.has_history and not is_current and not terms.inception
    if is_replayed and (is_live or (has_moved and is_path_dependent)):
        raise PricerError("history replays a script from its first day. Add start.", Code.NA)
    if is_timed:
        require_origin_of_time(terms, has_past_dates=is_live)
