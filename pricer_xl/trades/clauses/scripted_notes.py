"""The notes that are priced as scripts, whose terms each clause fills in."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from operator import mul
from typing import ClassVar, cast

from pricer_xl.cells.errors import PricerError
from pricer_xl.trades.clauses.dated import Dated
from pricer_xl.trades.clauses.levels import initial_levels, level_share, strike_share, weights_of
from pricer_xl.trades.clauses.notes import (
    GEARING,
    OVERHEDGE,
    PARTICIPATION,
    UP_TO_ALL,
    CouponClause,
    KnockInPutClause,
    NoteTerms,
    ParticipationClause,
    barriers_of,
    by_date,
    dated_schedule,
)
from pricer_xl.trades.clauses.watching import WATCH_TERMS, Watch, WatchesBarrier, was_hit
from pricer_xl.trades.dates.note_dates import coupons_of, first_call_of
from pricer_xl.trades.dates.schedule import Schedule
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.built_in import Filling, Scripted
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.values import Share, Shares
from quant.numerics.arrays import SAME_TIME
from quant.products.product import Product
from quant.products.script import Script

KNOCK_IN = Rule("monitoring", "if perf < barrier then hit = 1")
PUT = Rule("expiry", "loss = hit * MIN(gearing * MAX(strike - perf, 0), 1 - protection)")
PUT_EXAMPLE = {"strike": "100%", "gearing": "100%", "protection": "0%", "hit": 0, "loss": 0}
QUARTERS = "3M | 6M | 9M | 1Y"


class ScriptedNote(NoteTerms, Scripted):
    only_falls_count: ClassVar[bool] = True
    """Whether its barrier is always below. The worst asset is then there once any asset is."""

    def filled(
        self, terms: ResolvedTerms, filling: Filling, state: Sequence[str] = ("barrier_hit",)
    ) -> Script:
        weights = weights_of(terms)
        is_continuous = filling.get("monitoring", ()) is None
        if len(terms.markets) > 1 and is_continuous and (weights or not self.only_falls_count):
            raise PricerError(
                "monitoring: this basket cannot be watched at every moment. Use daily."
            )
        agreed = {}
        if shift := terms.get("barrier_shift", OVERHEDGE):
            agreed["barrier"] = tuple(cast(Sequence[float], filling["barrier"]))
            filling = filling | {"barrier": [level - shift for level in agreed["barrier"]]}
        script = super().filled(terms, filling, state)
        return replace(script, weights=weights, agreed=tuple(agreed.items()))


class ScriptedNoteWithPut(ScriptedNote, CouponClause, KnockInPutClause, Dated):
    coupon: Shares = required()

    def put(self, terms: ResolvedTerms, schedule: Schedule) -> Filling:
        """Fill in the put, which is live from the start if there is no barrier."""
        if not (strike := strike_share(terms)):
            raise PricerError("strike: it must be above 0. Give a share of the initial level.")
        filling: Filling = {"monitoring": (), "hit": 1.0, "barrier": 0.0}
        if "barrier" in terms:
            watch = self.watch(terms, schedule)
            levels = barriers_of(terms, schedule, watch.dates)
            filling = knock(terms, watch, levels[0]) | {"barrier": levels}
            if terms.count("barrier") > 1:  # Each period has the barrier of the date that ends it.
                places = (
                    bisect_left(schedule.coming, time - SAME_TIME) for time in watch.dates or ()
                )
                filling["barrier"] = [levels[place] for place in places]
        else:
            terms.refuse_idle("barrier_shift", *WATCH_TERMS)
        return filling | {
            "strike": strike,
            "gearing": terms.either("gearing", GEARING, 1 / strike),
            "protection": terms.either("protection", UP_TO_ALL, 0.0),
            "loss": 0.0,
        }

    def paying_times(self, terms: ResolvedTerms, product: Product) -> list[float]:
        # A snowball pays nothing before its first call, and its term sheet still lists each date.
        if "first_call" in terms and "payment_dates" in terms:
            times = dated_schedule(terms).times
            if len(times) == len(terms.many("payment_dates", str)):
                return list(times)
        return super().paying_times(terms, product)


class ParticipatingNote(ScriptedNote, ParticipationClause, WatchesBarrier):
    """Its share of the move depends on whether one barrier is reached."""

    barrier: Share = required()

    usual_monitoring = "daily"

    def participating(self, terms: ResolvedTerms) -> tuple[Filling, float, float]:
        """Fill in the barrier, the strike and the participation. The first two are returned too."""
        watch = self.sole_watch(terms)
        barrier, strike = terms.need("barrier", level_share(terms)), strike_share(terms)
        filling = knock(terms, watch, barrier, is_up=barrier > strike)
        participation = terms.either("participation", PARTICIPATION, 1.0)
        filling |= {"barrier": (barrier,), "strike": strike, "participation": participation}
        return filling, barrier, strike


def schedule_ending_at_expiry(terms: ResolvedTerms) -> Schedule:
    schedule = dated_schedule(terms)
    if abs(schedule.times[-1] - terms.expiry) > SAME_TIME:
        raise PricerError("A note's last date must be its expiry. Move one.")
    return schedule


def levels_by_date(
    terms: ResolvedTerms, name: str, schedule: Schedule, usual: float
) -> list[float]:
    levels = by_date(terms, name, schedule) or (usual,) * len(schedule.coming)
    return [usual] * schedule.past + list(levels)


def autocalls(terms: ResolvedTerms, schedule: Schedule) -> Filling:
    first = first_call_of(terms, schedule)
    pairs = zip(schedule.times, levels_by_date(terms, "call_level", schedule, 1.0), strict=True)
    calls = {time: level for time, level in pairs if time >= first - SAME_TIME}
    return {"calls": tuple(calls), "call_level": tuple(calls.values()) or 1.0}


def knock(terms: ResolvedTerms, watch: Watch, barrier: float, *, is_up: bool = False) -> Filling:
    """Fill in the watch of a note, whose barrier today is that share of the initial level."""
    is_past = False
    if watch.has_begun:
        pairs = zip(terms.markets, initial_levels(terms), strict=True)
        own, weights = [market.spot / first for market, first in pairs], weights_of(terms)
        performance = sum(map(mul, weights, own)) if weights else min(own)
        is_past = performance >= barrier if is_up else performance < barrier
    return {"monitoring": watch.dates, "hit": float(was_hit(terms, watch, is_past=is_past))}


def coupon_amounts(terms: ResolvedTerms, schedule: Schedule) -> list[float]:
    coupon, accruals = coupons_of(terms, schedule)
    return [coupon * share for share in accruals]
