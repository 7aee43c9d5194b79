"""The trade that a page describes: as it was agreed, and as it stands today."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.options import Options
from pricer_xl.cells.values import number_or_none
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.pages.termsheet import numbers
from pricer_xl.trades.clauses.baskets import weighs_performances
from pricer_xl.trades.clauses.choices import TRUTH
from pricer_xl.trades.clauses.levels import initial_levels
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.trade import Trade
from quant.engines.engine import spots_of
from quant.numerics.arrays import SAME_TIME, Floats, floats
from quant.products.basket import BasketOption
from quant.products.notes import Note
from quant.products.product import Product
from quant.products.script import Script

_STATE_BY_HAND = ("fixings", "extreme", "accrued_variance")
_CADENCES = {"weekly": 7, "monthly": 30, "quarterly": 91, "half-yearly": 183, "yearly": 365}
_MOST_NAMED = 3  # dates in one sentence


@dataclass(frozen=True)
class Subject:
    """Amounts are those of whoever holds the trade, whichever side the desk is on."""

    position: Position
    options: Options

    @property
    def terms(self) -> ResolvedTerms:
        return self.position.terms

    @property
    def agreed(self) -> Product:
        """In years from its first day if history replays it, and else from today."""
        return self.position.agreed

    @property
    def kind(self) -> str:
        return self.position.trade.kind

    @property
    def product(self) -> Product:
        """What is left of it today."""
        return self.position.product

    @property
    def size(self) -> float:
        return abs(self.position.size)

    @property
    def currency(self) -> str:
        return self.position.market.currency or self.terms.label("currency").upper()

    @cached_property
    def age(self) -> float:
        """Years from the origin of `agreed` to today."""
        today = self.terms.today
        return self.terms.dating.time(today) if today else 0.0

    @cached_property
    def spots(self) -> Floats:
        return floats(spots_of(self.position.market.model))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Empty if nothing names the underlyings."""
        if not self.position.trade.has_underlying:
            return ()
        watched, count = self.position.history, self.spots.size
        given = (
            self.position.market.names,
            self.position.trade.underlyings,
            watched and watched.names,
        )
        return next((own for own in given if own and len(own) == count and all(own)), ())

    @cached_property
    def initial(self) -> Floats | None:
        """The levels on which it was struck, if its terms are shares of those."""
        product = self.product if isinstance(self.product, Note | Script) else self.agreed
        if isinstance(product, Note):
            return None if product.fixing_dates else floats(product.initial)
        if isinstance(product, Script):
            reads = frozenset[str]().union(*(rule.statement.reads for rule in product.rules))
            is_relative = not reads.isdisjoint(("perf", "best", "initial"))
            return floats(product.initial) if is_relative and product.is_struck else None
        is_ranked = self.kind in ("worst_of", "best_of")
        if is_ranked or (isinstance(self.agreed, BasketOption) and weighs_performances(self.terms)):
            return floats(initial_levels(self.terms))
        return None

    @property
    def reference(self) -> Floats:
        return self.spots if self.initial is None else self.initial

    @cached_property
    def first_levels(self) -> Floats | None:
        """Where the assets stood at the origin of `agreed`. None if that is not its first day."""
        terms, first = self.terms, floats([market.spot for market in self.terms.markets])
        has_state = any(name in terms for name in _STATE_BY_HAND) or (
            number_or_none(terms.label("missed_coupons"))
            or any(terms.first(name, TRUTH) for name in ("barrier_hit", "resume"))
        )
        if has_state:
            return None
        given = floats(initial_levels(terms)) if "initial" in terms else None
        if terms.inception:
            if not terms.inception.is_struck:
                return None
            return given if given is not None or terms.inception.missing else first
        start = terms.first("start", terms.years)
        is_older = (start or 0.0) < -SAME_TIME or (start is None and terms.dealt_before_today())
        if is_older or (given is not None and not np.allclose(given, first, rtol=1e-3)):
            return None
        return first if given is None else given

    @property
    def in_percent(self) -> bool:
        """Whether its amounts are shares of a notional."""
        if self.kind == "script":
            return self.agreed.per_notional and "notional" in self.terms
        return self.agreed.per_notional or self.kind in ("worst_of", "best_of")

    @property
    def scale(self) -> float:
        """From an amount for one unit to the number that the page shows."""
        return 100.0 if self.in_percent else self.size

    def titled(self, title: str) -> str:
        """The title of an axis of amounts, with their unit."""
        unit = "% of notional" if self.in_percent else self.currency
        return f"{title}, {unit}" if unit else title

    def money(self, value: float) -> str:
        """`value` is for one unit of the trade."""
        return f"{value:z.2%}" if self.in_percent else numbers.amount(self.size * value)

    def when(self, time: float) -> str:
        """`time` is on the clock of `agreed`."""
        if self.terms.dating.today is None:
            return f"year {numbers.plain(round(time, 3))}" if abs(time) > SAME_TIME else "today"
        return numbers.day_text(self.terms.dating.day(time))

    def any_date(self, times: Sequence[float] | None) -> str:
        """As `on_dates`, for what need happen on only one of them."""
        return self.on_dates(times).replace("on each of", "on any of").replace(" and ", " or ")

    def on_dates(self, times: Sequence[float] | None) -> str:
        """None stands for every moment."""
        if times is None:
            return "at any moment"
        if len(times) == 1 and abs(times[0] - self.agreed.expiry) <= SAME_TIME:
            return "at expiry"
        if len(times) <= _MOST_NAMED:
            return f"on {numbers.listed([self.when(time) for time in times]) or 'no date'}"
        first, last = self.when(times[0]), self.when(times[-1])
        return f"on each of {len(times):,} {_cadence(times)}dates from {first} to {last}"


def _cadence(times: Sequence[float]) -> str:
    """A word such as monthly and a space, if all the dates are about that far apart."""
    gaps = np.diff(times) * 365
    if np.median(gaps) < 2.5 and gaps.max() < 12:
        return "daily "
    fits = (x for x, days in _CADENCES.items() if np.abs(gaps - days).max() < min(7, days / 2))
    return next((f"{word} " for word in fits), "")


def subject_of(resolver: Resolver, trade: Trade) -> Subject:
    position = resolver.position(trade)
    if (closed := position.deal.closed) and resolver.today and closed <= resolver.today:
        raise PricerError(f"The trade was closed on {closed}. Clear close_date to describe it.")
    return Subject(position, resolver.options)
