"""A trade that began before today: it is read as of its first day, and replayed from there."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import cast

import numpy as np

from pricer_xl.cells.dates import to_date, to_expiry
from pricer_xl.cells.errors import PricerError, unanswered
from pricer_xl.cells.values import number_or_none
from pricer_xl.desk.positions.history import TradeHistory
from pricer_xl.desk.positions.splits import is_typed_near
from pricer_xl.readers.histories.adjusting import doubt_jumps
from pricer_xl.trades.clauses.choices import TRUTH
from pricer_xl.trades.resolved import Inception, ResolvedTerms
from quant import notices
from quant.dates.calendars import Days, as_days
from quant.history.ranges import daily_deviations, narrowest_and_widest
from quant.market.fixings import Fixings
from quant.notices import PRICE_TOLERANCE, Doubt, Verdict
from quant.numerics.arrays import SAME_TIME, Floats
from quant.payoffs.past import Past
from quant.products.life import Life, lived
from quant.products.product import Product
from quant.products.script import Script

CLOSES_ONLY = Doubt(
    "closes_only",
    Verdict.ERROR,
    "A barrier or an extreme is watched at every moment, and the history has no low or high for a "
    "day on which it may have been reached.",
    "A day counts as safe if both its closes are three daily deviations clear. Apple's low went "
    "further on one day in 640, and a barrier just there is then missed.",
    unanswered,
)


def rewound(terms: ResolvedTerms, history: TradeHistory) -> ResolvedTerms:
    """Return the terms as on the trade's first day, if history is to bring it up to today."""
    dating = terms.dating
    history.check(terms.markets, dating.origin)
    if _states_its_past(terms):
        return terms
    struck = terms.first("start", terms.years)
    if (struck or 0.0) > SAME_TIME:
        terms = replace(terms, starts_later=True)
    if struck is None and "trade_date" in terms:
        struck = terms.first("trade_date", lambda cell: dating.time(to_date(cell)))
    listed = None if terms.has_rules else terms.first("dates", terms.years)
    times = [struck, listed, terms.first("expiry", terms.years), 0.0]
    first = min(time for time in times if time is not None)
    is_struck = struck is not None and abs(struck - first) <= SAME_TIME
    day = dating.day(first)
    closes = history.on(day)
    if first > -SAME_TIME and not (is_struck and np.isfinite(closes).all()):
        return terms
    if first <= -SAME_TIME:
        _require_dates(terms)
    missing = None
    if not np.isfinite(closes).all():
        fixings = history.between(day, day, every_day=False)
        missing = fixings.missing(0.0, int(np.isnan(closes).argmax()))
    markets = [
        replace(market if missing else market.with_spot(close), valuation_date=day)
        for market, close in zip((m.undivided for m in terms.markets), closes.tolist(), strict=True)
    ]
    return replace(terms, markets=markets, inception=Inception(is_struck, missing))


def _states_its_past(terms: ResolvedTerms) -> bool:
    """Say whether the terms tell all that has happened, so that nothing is left to replay."""
    if terms.has_rules:
        return bool(terms.first("resume", TRUTH))
    return "fixings" in terms or "accrued_variance" in terms


def _require_dates(terms: ResolvedTerms) -> None:
    for name in ("start", "expiry", *(() if terms.has_rules else ("dates",))):
        if name in terms and not terms.first(name, lambda cell: to_expiry(cell).day):
            raise PricerError(
                f"{name}: in a live trade, a tenor may count from its start or from today. Give "
                "a date, or add start as a date."
            )
    if number_or_none(terms.label("missed_coupons")) and not terms.has_rules:
        raise PricerError("history shows which coupons were missed. Clear missed_coupons.")


def life_of(
    terms: ResolvedTerms, product: Product, history: TradeHistory, spots: Sequence[float]
) -> Life:
    """Replay a product up to today, unless its life rests on a doubtful day of the history."""
    first, today = terms.dating.origin, cast(date, terms.today)
    fixings, widest = _fixings(product, history, first, today)
    replayed = partial(lived, product, terms.dating.time(today), spots=spots)
    life = replayed(fixings)
    has_steps = life.past is not None and life.past.times.size > 0
    if has_steps or not _is_on_todays_shares(terms, product, history, spots[0]):
        _doubt_jumps(history, life.past, first, today)
    if widest is not None:
        _doubt_ranges(life, replayed(widest), fixings)
    return life


def fixings_between(
    product: Product, history: TradeHistory, first: date, last: date, spots: Sequence[float]
) -> Fixings:
    """Return what a product, as it stands on `first`, sees up to `last` and that day's `spots`."""
    fixings, widest = _fixings(product, history, first, last)
    _doubt_jumps(history, None, first, last)
    if widest is not None and np.isfinite(fixings.levels[:-1]).all():
        replayed = partial(lived, product, (last - first).days / history.days_per_year, spots=spots)
        _doubt_ranges(replayed(fixings), replayed(widest), fixings)
    return fixings


def _fixings(
    product: Product, history: TradeHistory, first: date, last: date
) -> tuple[Fixings, Fixings | None]:
    """Return what a product surely saw, and the widest ranges that it may have, if they differ."""
    is_continuous = product.vanillas is None and product.payoff.continuous
    fixings = history.between(first, last, every_day=is_continuous)
    if not is_continuous or first == last:
        return fixings, None
    days = _days_at(fixings.times, first, history)
    rows = np.minimum(np.searchsorted(history.days, days), history.days.size - 1)
    fixings, widest = narrowest_and_widest(fixings, daily_deviations(history.levels)[rows])
    return fixings, None if history.states_hits else widest


def _days_at(times: Floats, first: date, history: TradeHistory) -> Days:
    return as_days(first) + np.rint(times * history.days_per_year).astype(int)


def _doubt_ranges(life: Life, widest: Life, fixings: Fixings) -> None:
    if (time := _parting(life, widest)) is not None:
        notices.warn(
            CLOSES_ONLY(
                f"history has no sound high and low for {fixings.day(time)}, when a barrier or an "
                "extreme may have been reached. Add columns High and Low, or give barrier_hit or "
                "extreme."
            )
        )


def _parting(life: Life, other: Life) -> float | None:
    """Return the time from which two replays differ, if they leave different trades today."""
    one, two = life.past, other.past
    if one is None or two is None or not one.times.size:
        return None
    count = min(one.times.size, two.times.size)
    is_close = np.isclose(one.states[:count], two.states[:count], PRICE_TOLERANCE, 0.0)
    differs = np.atleast_1d(~is_close.all(axis=1))
    owed = (sum(cash for _, cash in own.product.settlement.owed) for own in (life, other))
    is_same = one.alive == two.alive and not (one.alive and differs[-1])
    if is_same and math.isclose(*owed, rel_tol=PRICE_TOLERANCE):
        return None
    agreeing = np.flatnonzero(~differs)
    since = int(agreeing[-1]) + 1 if agreeing.size else 0
    return float(two.times[min(since, count - 1)])


def _is_on_todays_shares(
    terms: ResolvedTerms, product: Product, history: TradeHistory, spot: float
) -> bool:
    """Tell whether a trade that has read no close is typed in points that no jump outdates."""
    first, today = terms.dating.origin, cast(date, terms.today)
    jumps = [jump for own in history.assets for jump in own.suspects(first, today)]
    if not jumps or len(history.assets) > 1 or any(jump.misstated for jump in jumps):
        return not jumps
    if "initial" not in terms and (product.per_notional or isinstance(product, Script)):
        return False  # Their levels are shares of the first close, however they are written.
    ratio = math.prod(jump.ratio for jump in jumps if not jump.is_spike)
    new = spot if ratio == 1 or np.isnan(history.on(first)[0]) else terms.market.spot / ratio
    return is_typed_near(terms, new, new * ratio)


def _doubt_jumps(history: TradeHistory, past: Past | None, first: date, last: date) -> None:
    times = np.zeros(1) if past is None else np.append(0.0, past.times)
    seen = _days_at(times, first, history).tolist()
    end = last if past is None or past.alive else max(seen)
    for name, own in zip(history.names, history.assets, strict=True):
        doubt_jumps(
            (x for x in own.suspects(first, end) if not x.is_spike or x.after in seen), name
        )
        notes = own.adjustment.notes
        notices.warn(
            *(x.about(name) if name else x for day, x in notes if first < cast(date, day) <= end)
        )
