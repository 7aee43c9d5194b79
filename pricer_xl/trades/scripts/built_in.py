"""The types that are written as scripts. Each fills in the terms of its own rules."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.values import is_percent_text, to_word
from pricer_xl.trades.clauses.dated import Scheduled
from pricer_xl.trades.clauses.levels import initial_levels
from pricer_xl.trades.dates.named_dates import Dates
from pricer_xl.trades.notation.words import AT_THE_MONEY
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.assembly import assembled
from pricer_xl.trades.scripts.printed import PrintsScript
from pricer_xl.trades.values import Levels, Parse, Time
from pricer_xl.trades.wording.exhibits import Picture
from pricer_xl.trades.wording.view import TradeView
from quant.payoffs.scripts.rules import DatedRule
from quant.products.product import Product
from quant.products.script import Script

Filling = dict[str, float | Sequence[float] | None]
"""Numbers, lists and dates, by their names in the script."""
_SAME_LEVEL = 1e-4


class Scripted(Scheduled, PrintsScript):
    """Its payoff is a script, which PRICER_HELP prints for users to change."""

    initial: Levels | None = None
    start: Time | None = None

    def filled(
        self, terms: ResolvedTerms, filling: Filling, state: Sequence[str] = ("barrier_hit",)
    ) -> Script:
        """Return the script with its dates and numbers. A live trade needs `state` or a history."""
        count = len(terms.markets)
        if count > 1:
            raise PricerError(
                f"A {self.kind} is on one asset, and the model has {count}. Pick one with asset."
            )
        dates = filling | {"expiry": (terms.expiry,)}
        rules = [DatedRule(cast(Dates, dates[x.when]), x.text, self.kind) for x in self.script]
        schedules = {rule.when for rule in self.script}
        numbers = {
            name: values if isinstance(values, Sequence) else (cast(float, values),)
            for name, values in filling.items()
            if name not in schedules
        }
        known = set(terms.cells)
        if filling.get("hit") and ("barrier" in terms or "lower" in terms):
            known.add("barrier_hit")  # Today's spot may have shown it.
        cure = f"add {' and '.join(state)}"
        script = assembled(terms, rules, numbers, is_current=known.issuperset(state), cure=cure)
        # Each term has been read in its own unit, so no unit needs a check.
        return replace(script, checks_units=False)

    def uses_start(self, terms: ResolvedTerms) -> bool:
        return True

    def paying_times(self, terms: ResolvedTerms, product: Product) -> list[float]:
        if isinstance(product, Script):
            return product.paying_dates
        return super().paying_times(terms, product)

    def dates_of(self, view: TradeView, schedule: str) -> Dates:
        """Return the dates of its rules "on `schedule`"."""
        rules = zip(self.script, cast(Script, view.agreed).rules, strict=True)
        return {written.when: dated.dates for written, dated in rules}[schedule]

    def picture(self, view: TradeView) -> Picture:
        return replace(super().picture(view), struck_at=view.years_to_start)


def level_at_start(terms: ResolvedTerms) -> Parse[float]:
    """Return a reader of levels that refuses a share of any level but the first one known."""

    def parse(cell: Cell) -> float:
        is_relative = is_percent_text(cell) or to_word(cell) in AT_THE_MONEY
        if is_relative and terms.start and not terms.inception:
            raise PricerError("the level at start is not known. Give points, or pass history.")
        if is_relative and not _is_struck_at_spot(terms):
            raise PricerError("this may be a share of initial or of the spot. Give points.")
        return terms.level(cell)

    return parse


def _is_struck_at_spot(terms: ResolvedTerms) -> bool:
    if "initial" not in terms:
        return True
    return math.isclose(initial_levels(terms)[0], terms.market.spot, rel_tol=_SAME_LEVEL)


def corridor(lower: float, upper: float) -> Filling:
    if lower >= upper:
        raise PricerError("lower must be under upper. Move one.")
    return {"lower": lower, "upper": upper}


def numbers_of(view: TradeView) -> dict[str, float]:
    """Return the numbers with which a type has filled its script, by name."""
    return {name: values[0] for name, values in cast(Script, view.agreed).terms}
