"""What an accumulator and a decumulator share."""

import math
from collections.abc import Iterator
from typing import ClassVar

from pricer_xl.cells.errors import PricerError
from pricer_xl.trades.clauses.levels import GEARING
from pricer_xl.trades.clauses.watching import WATCH_TERMS, WatchesBarrier, knocked_out, was_hit
from pricer_xl.trades.dates.named_dates import schedule_named, watched_dates
from pricer_xl.trades.dates.schedule import optional_schedule, require_holidays
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.built_in import Scripted, level_at_start, numbers_of
from pricer_xl.trades.values import Level, Share
from pricer_xl.trades.wording.barriers import HAS_ENDED, at_or_past
from pricer_xl.trades.wording.numbers import plain
from pricer_xl.trades.wording.view import TradeView
from quant.products.product import Product
from quant.products.script import Script


class Accumulating(Scripted, WatchesBarrier):
    """It trades one unit at the strike on each date, until the level reaches any barrier."""

    strike: Level = required()
    barrier: Level | None = None
    gearing: Share | None = None

    direction: ClassVar[int]
    """1 if it buys, and -1 if it sells."""
    usual_monitoring = "daily"
    cures: ClassVar = {
        "notional": "notional does not say what this trade pays. "
        "Give quantity, the units for each date."
    }

    def product(self, terms: ResolvedTerms) -> Product:
        schedule = optional_schedule(terms) or schedule_named(terms, "daily")
        require_holidays(schedule)
        strike = terms.need("strike", level_at_start(terms))
        barrier = terms.either("barrier", level_at_start(terms), self.direction * math.inf)
        if self.direction * (barrier - strike) <= 0:
            side = "above" if self.direction > 0 else "under"
            raise PricerError(f"barrier must be {side} the strike. Move one.")
        dates = schedule and schedule.times
        if "barrier" in terms:
            watch = self.watch(terms, schedule)
            if watched_dates(terms, schedule, "dates") != dates:
                raise PricerError(
                    f"The barrier of this {self.kind} is watched on its dates. Make them agree."
                )
            if was_hit(terms, watch, is_past=self.direction * (terms.market.spot - barrier) >= 0):
                return knocked_out()
        else:
            terms.refuse_idle(*WATCH_TERMS)
        gearing = terms.either("gearing", GEARING, 1.0)
        return self.filled(
            terms, {"dates": dates, "strike": strike, "barrier": barrier, "gearing": gearing}
        )

    def words(self, view: TradeView) -> Iterator[str]:
        if not isinstance(view.agreed, Script):
            yield HAS_ENDED
            return
        numbers, buys = numbers_of(view), self.direction > 0
        yield (
            f"The holder {'buys' if buys else 'sells'} one unit at {plain(numbers['strike'])} "
            f"{view.on_dates(self.dates_of(view, 'dates'))}. The gain or loss against that day's "
            "level is settled in cash."
        )
        if numbers["gearing"] != 1:
            yield f"A loss counts {plain(numbers['gearing'])} times."
        if math.isfinite(numbers["barrier"]):
            yield (
                "The trade ends, with nothing for that day, on the first of those dates on which "
                f"the level is {at_or_past(numbers['barrier'], is_up=buys)}."
            )
