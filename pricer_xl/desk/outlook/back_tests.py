"""What a position's terms would have paid, had they been struck on each past date."""

from datetime import date
from typing import NamedTuple

import numpy as np

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.values import number_or_none
from pricer_xl.desk.outlook.views import todays_levels
from pricer_xl.desk.positions.history import TradeHistory
from pricer_xl.desk.positions.position import Position
from pricer_xl.readers.histories.adjusting import doubt_jumps
from pricer_xl.trades.clauses.choices import TRUTH
from pricer_xl.trades.clauses.levels import initial_levels
from pricer_xl.trades.resolved import ResolvedTerms
from quant.dates.calendars import as_days
from quant.history.backtest import Backtest, backtest
from quant.numerics.arrays import SAME_TIME, Floats, floats

_RECENT, _FAR = 7, 0.25  # days, and a share of the spot


class BackTest(NamedTuple):
    runs: Backtest
    first_levels: Floats
    """Each run's closes are rescaled to start from these."""
    misses_ranges: bool
    """Whether the trade watches every moment, and some day has only its close."""


def back_test_of(position: Position, history: TradeHistory) -> BackTest:
    """Replay the terms of the first day from each past date, unless that would mislead."""
    today, first_levels = position.terms.today, first_day_levels(position.terms)
    if first_levels is None:
        raise PricerError(
            "The trade has begun, and its terms and levels on its first day are not all known."
        )
    if np.isnan(history.levels).all(axis=0).any():
        raise PricerError("The history does not hold the closes of every underlying.")
    is_past = history.days <= as_days(today or date.max)
    days, closes = history.days[is_past], history.levels[is_past]
    if today and _is_foreign(closes[days > as_days(today) - _RECENT], todays_levels(position)):
        raise PricerError(
            "The latest closes are far from today's levels, so they may be of another underlying."
        )
    last_day = days[-1].item() if days.size else date.min
    for name, asset in zip(history.names, history.assets, strict=True):
        doubt_jumps(asset.suspects(date.min, last_day), name)
    lows, highs = history.lows[is_past], history.highs[is_past]
    agreed = position.agreed
    runs = backtest(agreed, first_levels, days, closes, history.days_per_year, (lows, highs))
    lacks_ranges = bool((np.isnan(lows + highs) & np.isfinite(closes)).any())
    return BackTest(runs, first_levels, agreed.payoff.continuous and lacks_ranges)


def first_day_levels(terms: ResolvedTerms) -> Floats | None:
    """Return where the assets stood on the day of `terms`, if that is the trade's first day."""
    if _has_state_by_hand(terms):
        return None
    spots = floats(terms.spots)
    given = floats(initial_levels(terms)) if "initial" in terms else None
    if terms.inception:
        if not terms.inception.is_struck:
            return None
        return given if given is not None or terms.inception.missing else spots
    start = terms.first("start", terms.years)
    is_older = terms.dealt_before_today() if start is None else start < -SAME_TIME
    if is_older or (given is not None and not np.allclose(given, spots, rtol=1e-3)):
        return None
    return spots if given is None else given


def _has_state_by_hand(terms: ResolvedTerms) -> bool:
    return (
        any(name in terms for name in ("fixings", "extreme", "accrued_variance"))
        or bool(number_or_none(terms.label("missed_coupons")))
        or any(terms.first(name, TRUTH) for name in ("barrier_hit", "resume"))
    )


def _is_foreign(recent: Floats, spots: Floats) -> bool:
    """Say whether the closes are far from the spots. Rescaled, any closes would give figures."""
    complete = recent[np.isfinite(recent).all(axis=1)]
    return bool((np.abs(complete[-1:] / spots - 1) > _FAR).any())
