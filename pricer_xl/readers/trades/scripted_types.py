"""Term sheets of the types that are written as scripts. Each fills in its script's terms."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from operator import mul
from typing import cast

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NUMBER, POSITIVE
from pricer_xl.cells.options import choice
from pricer_xl.cells.values import is_percent_text, to_sign, to_word
from pricer_xl.readers.trades import note_dates, notes, variance_terms
from pricer_xl.readers.trades.doubts import HIT_TODAY
from pricer_xl.readers.trades.options import PAID_AT, TRUTH, initial_levels
from pricer_xl.readers.trades.schedule import (
    Schedule,
    no_dates,
    optional_schedule,
    require_holidays,
)
from pricer_xl.readers.trades.script_dates import (
    Dates,
    schedule_named,
    watched_dates,
    watched_schedule,
)
from pricer_xl.readers.trades.script_rows import dates_named
from pricer_xl.readers.trades.scripted_sheets import SHEETS
from pricer_xl.readers.trades.scripts import assembled
from pricer_xl.readers.trades.shares import SHARE, level_share, strike_share
from pricer_xl.readers.trades.terms import Parse, Terms
from pricer_xl.readers.trades.watched_options import knocked_out
from pricer_xl.readers.trades.watching import Watch, rebate_of, sole_watch, was_hit, watch_of
from pricer_xl.readers.trades.words import AT_THE_MONEY
from quant import notices
from quant.black.formulas import POINT
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.scripts.rules import DatedRule
from quant.products.product import Product
from quant.products.script import Script

Filling = dict[str, float | Sequence[float] | None]
"""Numbers, lists and dates, by their names in the script."""

_KNOCK = choice(
    "", "", ("out", "in"), {"knockout": "out", "knockin": "in", "ko": "out", "ki": "in"}
).parse
_DIRECTION = choice("", "", ("up", "down")).parse


def _script(
    kind: str, terms: Terms, expiry: float, filling: Filling, told: Sequence[str] = ("barrier_hit",)
) -> Script:
    """With any of the terms in `told`, a live trade needs no history."""
    written = [(when, text) for label, text in SHEETS[kind] if (when := dates_named(label))]
    dates = {x: (expiry,) if x == "expiry" else cast(Dates, filling.pop(x)) for x in dict(written)}
    rules = [DatedRule(dates[when], text, kind) for when, text in written]
    numbers = {
        x: own if isinstance(own, Sequence) else (cast(float, own),) for x, own in filling.items()
    }
    is_note, count = any("perf" in text for _, text in written), len(terms.markets)
    if count > 1 and not is_note:
        raise PricerError(
            f"A {kind} is on one asset, and the model has {count}. Pick one with asset."
        )
    weights = notes.weights_of(terms) if is_note else ()
    if count > 1 and dates.get("monitoring", ()) is None and (weights or kind == "shark_fin"):
        raise PricerError("monitoring: this basket cannot be watched at every moment. Use daily.")
    agreed = {}
    if (
        "loss" in numbers
        and "barrier" in terms
        and (shift := terms.get("barrier_shift", notes.OVERHEDGE))
    ):
        agreed["barrier"] = tuple(numbers["barrier"])
        numbers["barrier"] = [level - shift for level in agreed["barrier"]]
    is_current = all(name in terms for name in told)
    cure = f"add {' and '.join(told)}"
    found = assembled(terms, expiry, rules, numbers, is_current=is_current, cure=cure)
    # Each term has been read in its own unit, so no unit needs a check.
    return replace(found, checks_units=False, weights=weights, agreed=tuple(agreed.items()))


def _level(terms: Terms) -> Parse[float]:
    def parse(cell: Cell) -> float:
        is_relative = is_percent_text(cell) or to_word(cell) in AT_THE_MONEY
        start = terms.peek("start", terms.years)
        if is_relative and start and not terms.inception:
            raise PricerError("the level at start is not known. Give points, or pass history.")
        return terms.level(cell)

    return parse


def _dated(terms: Terms, expiry: float) -> Schedule:
    if (schedule := note_dates.note_schedule(terms, expiry)) is None:
        raise no_dates()
    if abs(schedule.times[-1] - expiry) > SAME_TIME:
        raise PricerError("A note's last date must be its expiry. Move one.")
    return schedule


def _by_date(terms: Terms, name: str, schedule: Schedule, usual: float) -> list[float]:
    levels = notes.by_date(terms, name, schedule) or (usual,) * len(schedule.coming)
    return [usual] * schedule.past + list(levels)


def _calls(terms: Terms, expiry: float, schedule: Schedule) -> Filling:
    first = note_dates.first_call_of(terms, expiry, schedule)
    pairs = zip(schedule.times, _by_date(terms, "call_level", schedule, 1.0), strict=True)
    calls = {time: level for time, level in pairs if time >= first - SAME_TIME}
    return {"calls": tuple(calls), "call_level": tuple(calls.values()) or 1.0}


def _knock(terms: Terms, watch: Watch, barrier: float, *, is_up: bool = False) -> Filling:
    """Fill in the watch of a note, whose barrier today is that share of the initial level."""
    is_past = False
    if watch.has_begun:
        pairs = zip(terms.markets, initial_levels(terms), strict=True)
        own, weights = [market.spot / first for market, first in pairs], notes.weights_of(terms)
        performance = sum(map(mul, weights, own)) if weights else min(own)
        is_past = performance >= barrier if is_up else performance < barrier
    return {"monitoring": watch.dates, "hit": float(was_hit(terms, watch, is_past=is_past))}


def _put(terms: Terms, expiry: float, schedule: Schedule, usual: str) -> Filling:
    """With no barrier, the put is live from the start."""
    if not (strike := strike_share(terms)):
        raise PricerError("strike: it must be above 0. Give a share of the initial level.")
    filling: Filling = {"monitoring": (), "hit": 1.0, "barrier": 0.0}
    if "barrier" in terms:
        watch = watch_of(terms, expiry, schedule, usual)
        levels = notes.barriers_of(terms, schedule, watched := watch.dates)
        filling = _knock(terms, watch, levels[0]) | {"barrier": levels}
        if terms.count("barrier") > 1:  # Each period has the barrier of the date that ends it.
            places = (bisect_left(schedule.coming, time - SAME_TIME) for time in watched or ())
            filling["barrier"] = [levels[place] for place in places]
    return filling | {
        "strike": strike,
        "gearing": terms.either("gearing", notes.GEARING, 1 / strike),
        "protection": terms.either("protection", notes.UP_TO_ALL, 0.0),
        "loss": 0.0,
    }


def _coupons(terms: Terms, schedule: Schedule) -> list[float]:
    coupon, accruals = note_dates.coupons_of(terms, schedule)
    return [coupon * share for share in accruals]


def snowball(terms: Terms, expiry: float) -> Product:
    terms.require("barrier")
    schedule = _dated(terms, expiry)
    filling = _calls(terms, expiry, schedule) | _put(terms, expiry, schedule, "daily")
    rates, calls = (
        note_dates.yearly_coupons(terms, schedule),
        cast(Sequence[float], filling["calls"]),
    )
    filling |= {"coupon": rates[len(rates) - len(calls) :] or 0.0, "bonus": rates[-1]}
    return _script("snowball", terms, expiry, filling)


def fixed_coupon_note(terms: Terms, expiry: float) -> Product:
    schedule = _dated(terms, expiry)
    filling = _calls(terms, expiry, schedule) | _put(terms, expiry, schedule, "expiry")
    filling |= {"dates": schedule.times, "coupon": _coupons(terms, schedule)}
    return _script("fixed_coupon_note", terms, expiry, filling)


def callable_note(terms: Terms, expiry: float) -> Product:
    schedule = _dated(terms, expiry)
    first, coupons = note_dates.first_call_of(terms, expiry, schedule), _coupons(terms, schedule)
    remembers = terms.either("memory", TRUTH, False)
    missed = terms.either("missed_coupons", notes.MISSED, 0) if remembers else 0
    filling = _put(terms, expiry, schedule, "expiry")
    filling |= {
        "dates": schedule.times,
        "calls": tuple(time for time in schedule.times[:-1] if time >= first - SAME_TIME),
        "coupon": coupons,
        "coupon_level": _by_date(terms, "coupon_level", schedule, 0.0),
        "memory": float(remembers),
        "owed": notes.last_coupons(coupons, schedule.past, missed),
    }
    is_watched = filling["monitoring"] not in ((), (expiry,))
    told = ["barrier_hit"] * is_watched + ["missed_coupons"] * remembers
    return _script("callable_note", terms, expiry, filling, told)


def _accumulating(kind: str, side: int) -> Callable[[Terms, float], Product]:
    def build(terms: Terms, expiry: float) -> Product:
        is_dated = (schedule := optional_schedule(terms, expiry)) is not None
        schedule = schedule or schedule_named(terms, "daily", expiry)
        require_holidays(schedule)
        strike = terms.need("strike", _level(terms))
        barrier = terms.either("barrier", _level(terms), side * math.inf)
        if side * (barrier - strike) <= 0:
            raise PricerError(
                f"barrier must be {'above' if side > 0 else 'under'} the strike. Move one."
            )
        dates = schedule and schedule.times
        if "barrier" in terms:
            watch = watch_of(terms, expiry, schedule, "dates" if is_dated else "daily")
            if watched_dates(terms, expiry, schedule, "dates") != dates:
                raise PricerError(
                    f"The barrier of this {kind} is watched on its dates. Make them agree."
                )
            if was_hit(terms, watch, is_past=side * (terms.market.spot - barrier) >= 0):
                terms.allow("gearing")
                return knocked_out()
        filling: Filling = {
            "dates": dates,
            "strike": strike,
            "barrier": barrier,
        }
        filling["gearing"] = terms.either("gearing", notes.GEARING, 1.0)
        return _script(kind, terms, expiry, filling)

    return build


accumulator, decumulator = _accumulating("accumulator", 1), _accumulating("decumulator", -1)


def _corridor(terms: Terms, lower: float, upper: float) -> Filling:
    if lower >= upper:
        raise PricerError("lower must be under upper. Move one.")
    return {"lower": lower, "upper": upper}


def range_accrual(terms: Terms, expiry: float) -> Product:
    if "lower" not in terms and "upper" not in terms:
        raise PricerError("The range has no lower or upper level. Add one or both.", Code.NA)
    schedule = notes.schedule_to_expiry(terms, expiry)
    filling = _corridor(
        terms,
        terms.either("lower", level_share(terms), 0.0),
        terms.either("upper", level_share(terms), math.inf),
    )
    if (days := watched_dates(terms, expiry, schedule, "daily")) is None:
        raise PricerError("monitoring: a range accrual counts days. Use daily, or a list of dates.")
    if min(days) <= -SAME_TIME:
        raise PricerError("Some days of the range have passed. Pass history, and start.", Code.NA)
    terms.doubt_age("some days of its range have passed", "Add start")
    ends = (-1.0, *schedule.times)
    for begin, end in pairwise(ends):
        if not any(begin + SAME_TIME < day <= end + SAME_TIME for day in days):
            raise PricerError("monitoring: a coupon's period has no day to count. Use daily.")
    filling |= {"dates": schedule.times, "coupon": _coupons(terms, schedule), "monitoring": days}
    return _script("range_accrual", terms, expiry, filling | {"inside": 0.0, "days": 0.0})


def _participating(terms: Terms, expiry: float) -> Filling:
    watch = sole_watch(terms, expiry, "daily")
    barrier, strike = terms.need("barrier", level_share(terms)), strike_share(terms)
    return _knock(terms, watch, barrier, is_up=barrier > strike) | {
        "barrier": barrier,
        "strike": strike,
        "participation": terms.either("participation", notes.PARTICIPATION, 1.0),
    }


def shark_fin(terms: Terms, expiry: float) -> Product:
    filling = _participating(terms, expiry)
    if filling["barrier"] == filling["strike"]:
        raise PricerError(
            "barrier must be above the strike, or under it for a bearish note. Move one."
        )
    filling["rebate"] = terms.either("rebate", notes.UP_TO_ALL, 0.0)
    filling["protection"] = terms.either("protection", SHARE, 1.0)
    return _script("shark_fin", terms, expiry, filling)


def twin_win(terms: Terms, expiry: float) -> Product:
    filling = _participating(terms, expiry) | {"cap": terms.either("cap", SHARE, math.inf)}
    barrier, strike, cap = (cast(float, filling[name]) for name in ("barrier", "strike", "cap"))
    if not barrier <= strike < cap or not strike:
        raise PricerError(
            "barrier, strike and cap must rise in that order. Give levels such as 150%."
        )
    return _script("twin_win", terms, expiry, filling | {"loss": 0.0})


def _watched_option(terms: Terms, expiry: float, *, is_past: bool, pays_at_hit: bool) -> Filling:
    """`is_past` says that the spot is at or past a barrier."""
    watch = sole_watch(terms, expiry, "continuous")
    hit = was_hit(terms, watch, is_past=is_past, pays_at_hit=pays_at_hit)
    if is_past and watch.sees_spot and not hit:
        notices.warn(HIT_TODAY)
    # Once it has been hit, nothing is left to watch.
    return {"monitoring": () if hit else watch.dates, "hit": float(hit)}


def double_barrier(terms: Terms, expiry: float) -> Product:
    lower, upper = terms.need("lower", _level(terms)), terms.need("upper", _level(terms))
    knock_in = terms.get("barrier_type", _KNOCK) == "in"
    at_hit = not knock_in and terms.get("paid_at", PAID_AT) != "expiry"
    filling = _corridor(terms, lower, upper)
    rebate, is_past = rebate_of(terms), not lower < terms.market.spot < upper
    filling |= _watched_option(terms, expiry, is_past=is_past, pays_at_hit=at_hit and rebate > 0)
    filling |= {
        "strike": terms.need("strike", _level(terms)),
        "sign": terms.either("call_put", to_sign, 1.0),
        "knock_in": float(knock_in),
        "at_hit": float(at_hit),
        "rebate": 0.0 if at_hit and filling["hit"] else rebate,
    }
    return _script("double_barrier", terms, expiry, filling)


def _touch(terms: Terms, expiry: float, *, pays_at_hit: bool = False) -> Filling:
    if "barrier" not in terms and ("lower" in terms or "upper" in terms):
        raise PricerError('A touch has one barrier. For two, change PRICER_HELP("double_barrier").')
    barrier, side = terms.need("barrier", _level(terms)), terms.get("barrier_type", _DIRECTION)
    is_older = (terms.peek("start", terms.years) or 0.0) != 0 or terms.dealt_before_today()
    if side is None and (is_older or barrier == terms.market.spot):
        raise PricerError(
            "The barrier may lie above or below. Add barrier_type=up or down.", Code.NA
        )
    up = side == "up" if side else barrier > terms.first_levels(as_struck=False)[0]
    is_past = terms.market.spot >= barrier if up else terms.market.spot <= barrier
    payout, own = terms.either("payout", NUMBER.parse, 1.0), optional_schedule(terms, expiry)
    # The whole payout rests on each day that is watched.
    require_holidays(own or watched_schedule(terms, expiry, None, "continuous"))
    return _watched_option(terms, expiry, is_past=is_past, pays_at_hit=pays_at_hit) | {
        "barrier": barrier,
        "up": float(up),
        "payout": payout,
    }


def one_touch(terms: Terms, expiry: float) -> Product:
    at_hit = terms.get("paid_at", PAID_AT) != "expiry"
    filling = _touch(terms, expiry, pays_at_hit=at_hit)
    paid: Filling = {"payout": 0.0} if at_hit and filling["hit"] else {}
    return _script("one_touch", terms, expiry, filling | paid | {"at_hit": float(at_hit)})


def no_touch(terms: Terms, expiry: float) -> Product:
    return _script("no_touch", terms, expiry, _touch(terms, expiry))


def volatility_swap(terms: Terms, expiry: float) -> Product:
    """Its dates, its annualisation and its past are those of a variance swap on the same terms."""
    if terms.cells.keys().isdisjoint(("dates", "frequency", "observations")):
        terms.cells["frequency"] = ["daily"]
    swap, vega = (
        variance_terms.variance_swap(terms, expiry),
        terms.get("vega_notional", POSITIVE.parse),
    )
    filling: Filling = {
        "start": (),
        "dates": swap.dates,
        "strike": swap.strike,
        "cap": swap.cap**0.5,
        "years": swap.years,
        "units": vega / POINT if vega else 1.0,
        "squares": swap.accrued,
        "last": swap.last_level,
    }
    return replace(_script("volatility_swap", terms, expiry, filling, ()), on_variance=True)
