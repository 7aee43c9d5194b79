"""What the scripted options that watch a barrier share."""

from typing import ClassVar

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.kinds import NUMBER
from pricer_xl.cells.options import choice
from pricer_xl.trades.clauses.watching import WatchesBarrier, barrier_guess, was_hit
from pricer_xl.trades.dates.named_dates import watched_schedule
from pricer_xl.trades.dates.schedule import optional_schedule, require_holidays
from pricer_xl.trades.doubts import HIT_TODAY
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.built_in import Filling, Scripted, level_at_start, numbers_of
from pricer_xl.trades.trade import Sizing
from pricer_xl.trades.values import Amount, Level
from pricer_xl.trades.wording.barriers import HAS_BEEN_HIT, at_or_past
from pricer_xl.trades.wording.view import TradeView
from quant import notices

_DIRECTION = choice("", "", ("up", "down")).parse
_TWO_BARRIERS = 'A touch has one barrier. For two, change PRICER_HELP("double_barrier").'
TOUCHED = "IF(up, level >= barrier, level <= barrier)"
TOUCH_EXAMPLE = {"barrier": 120, "up": 1, "payout": 1, "monitoring": "continuous"}


class ScriptedBarrier(Scripted, WatchesBarrier):
    def watched(self, terms: ResolvedTerms, *, is_past: bool, pays_at_hit: bool) -> Filling:
        """Fill in the watch. `is_past` says that the spot is at or past a barrier."""
        watch = self.sole_watch(terms)
        hit = was_hit(terms, watch, is_past=is_past, pays_at_hit=pays_at_hit)
        if is_past and watch.sees_spot and not hit:
            notices.warn(HIT_TODAY)
        # Once it has been hit, nothing is left to watch.
        return {"monitoring": () if hit else watch.dates, "hit": float(hit)}

    def barrier_sentence(self, view: TradeView, where: str) -> str:
        """Say when a level that is `where` hits the barrier, unless that has happened."""
        if numbers_of(view)["hit"]:
            return HAS_BEEN_HIT
        when = view.any_date(self.dates_of(view, "monitoring"))
        return f"The barrier is hit if the level is {where} {when}."


class Touch(ScriptedBarrier):
    """It pays a fixed amount, or nothing, by whether one barrier is reached."""

    barrier: Level = required()
    barrier_type: str | None = None
    payout: Amount | None = None
    notional: Amount | None = None

    sizing = Sizing.PAYOUT
    is_never_negative = True
    cures: ClassVar = {"lower": _TWO_BARRIERS, "upper": _TWO_BARRIERS}

    def touch(self, terms: ResolvedTerms, *, pays_at_hit: bool = False) -> Filling:
        """Fill in the barrier, its side, its watch and the payout."""
        barrier = terms.need("barrier", level_at_start(terms))
        side, spot = terms.get("barrier_type", _DIRECTION), terms.market.spot
        is_older = terms.start != 0 or terms.dealt_before_today()
        if side is None and (is_older or barrier == spot):
            raise PricerError(
                "The barrier may lie above or below. Add barrier_type=up or down.", Code.NA
            )
        is_up = side == "up" if side else barrier > terms.first_levels(as_struck=False)[0]
        is_past = spot >= barrier if is_up else spot <= barrier
        payout = terms.either("payout", NUMBER.parse, 1.0)
        # The whole payout rests on each day that is watched.
        require_holidays(optional_schedule(terms) or watched_schedule(terms, None, "continuous"))
        filling = self.watched(terms, is_past=is_past, pays_at_hit=pays_at_hit)
        return filling | {"barrier": barrier, "up": float(is_up), "payout": payout}

    def touch_sentence(self, view: TradeView) -> str:
        numbers = numbers_of(view)
        where = at_or_past(numbers["barrier"], is_up=bool(numbers["up"]))
        return self.barrier_sentence(view, where)

    def guess(self, name: str) -> float | None:
        return barrier_guess(self) if name == "barrier" else super().guess(name)
