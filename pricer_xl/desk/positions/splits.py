"""Whether a live trade was typed in the shares of before a split, and so must be restated."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date

from pricer_xl.cells.dates import to_date, to_expiry
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import POSITIVE
from pricer_xl.desk.positions.history import TradeHistory
from pricer_xl.readers.histories.adjusting import SPLIT
from pricer_xl.readers.histories.splits import Splits
from pricer_xl.trades.clauses.choices import TRUTH
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.splitting import Points, typed_levels
from pricer_xl.trades.terms import terms_in
from pricer_xl.trades.terms.term import Unit
from pricer_xl.trades.trade import Trade
from quant import notices

_LEVELS = terms_in(Unit.LEVEL)  # The first that is given is nearest the money.
_SEEN = ("fixings", "extreme")
_TELLING = math.log(1.25)  # Levels say nothing of a smaller ratio.
_FAR = math.log(2.5)  # No trade is struck further from the close than this.
_SAME_CLOSE = 0.002


NO_SPLITS = Splits()

Ratios = Sequence[Mapping[date, float]]
"""For each asset, the new shares for each old one, by the day of the split."""


def may_predate_splits(terms: ResolvedTerms, splits: Splits) -> bool:
    """Say whether there are splits, and the trade gives a date or a level from before today."""
    if terms.get("split_adjusted", TRUTH) or splits == NO_SPLITS:
        return False
    return not terms.cells.keys().isdisjoint(("trade_date", "start", "dates", "initial"))


def in_todays_shares(
    trade: Trade, terms: ResolvedTerms, by_asset: Ratios, history: TradeHistory | None
) -> tuple[ResolvedTerms, float]:
    """Return the terms after any splits since it was struck, and what multiplies its size."""
    if (today := terms.today) is None:
        raise PricerError("splits needs a valuation date. Add the option valuation_date.", Code.NA)
    struck = _day_struck(terms, is_dealt_first=trade.counts_shares(terms))
    ratios = [ratio_between(own, struck or date.min, today) for own in by_asset]
    if all(ratio == 1 for ratio in ratios):
        return terms, 1.0
    last = max(day for own in by_asset for day in own if (struck or date.min) < day <= today)
    place = max(range(len(ratios)), key=lambda n: abs(math.log(ratios[n])))
    if "split_adjusted" not in terms or struck is None:
        close = history.on(struck)[place] if history and struck else math.nan
        if _are_of_today(terms, trade.points, place, close, ratios[place], struck, last):
            return terms, 1.0
    if any(name in terms and name in trade.declared for name in _SEEN):
        raise PricerError(
            f"The split of {last} cannot be applied to typed fixings or extremes. Adjust the "
            "terms and add split_adjusted=true."
        )
    restated = trade.after_split(terms, ratios)
    notices.warn(SPLIT(f"Trades struck before {last} are adjusted for the split of that day."))
    return restated


def _day_struck(terms: ResolvedTerms, *, is_dealt_first: bool) -> date | None:
    """Return the day from which the typed levels date, if the trade gives one."""
    started = terms.first("start", lambda cell: _day(terms, cell))
    dealt = None
    with suppress(PricerError):  # A label fails no trade by its form.
        dealt = terms.first("trade_date", to_date)
    listed = None if terms.has_rules else terms.first("dates", lambda cell: _day(terms, cell))
    days = (dealt, started, listed) if is_dealt_first else (started, dealt, listed)
    return next((day for day in days if day and day <= (terms.today or day)), None)


def _day(terms: ResolvedTerms, cell: Cell) -> date:
    time = terms.years(cell)
    return to_expiry(cell).day or terms.dating.day(time)


def ratio_between(ratios: Mapping[date, float], first: date, last: date) -> float:
    inside = {day: ratio for day, ratio in ratios.items() if first < day <= last}
    unknown = [day for day, ratio in inside.items() if math.isnan(ratio)]
    if unknown and first > date.min:
        raise PricerError(
            f"The split or dividend of {unknown[0]} needs the close before it. Add that to "
            "history, or give a ratio in splits.",
            Code.NA,
        )
    return math.prod(ratio for day, ratio in inside.items() if day not in unknown)


def is_typed_near(terms: ResolvedTerms, new: float, old: float) -> bool:
    """Tell whether a trade's levels are all in points, and of the price `new` rather than `old`."""
    if "initial" not in terms and any("%" in terms.label(name) for name in _LEVELS):
        return False
    if (level := _typed_level(terms, _LEVELS, 0)) is None:
        return False
    is_near = abs(math.log(level / new)) <= min(abs(math.log(level / old)), _FAR)
    return is_near or bool(terms.first("split_adjusted", TRUTH))


def _typed_level(terms: ResolvedTerms, names: Sequence[str], asset: int) -> float | None:
    """Return the level in points that best shows on which shares a trade was typed."""
    if len(initial := terms.many("initial", POSITIVE.parse) if "initial" in terms else []) > asset:
        return initial[asset]
    for name in names:
        if levels := [x for x in typed_levels(terms, name) if isinstance(x, Points)]:
            return math.exp(sum(map(math.log, levels)) / len(levels))
    return None


def _are_of_today(
    terms: ResolvedTerms,
    in_points: Sequence[str],
    asset: int,
    close: float,
    ratio: float,
    struck: date | None,
    split: date,
) -> bool:
    """Tell from their size whether the typed levels are those of today's shares already."""
    if struck is None and "initial" not in terms:
        return True  # Nothing says that the trade is older than today.
    if (level := _typed_level(terms, in_points, asset)) is None:
        return False
    now = terms.markets[asset].spot if math.isnan(close) else close
    from_new, from_old = (abs(math.log(level / x)) for x in (now, now * ratio))
    is_exact = "initial" in terms and not math.isnan(close) and from_new < _SAME_CLOSE
    if from_old <= from_new or (abs(math.log(ratio)) < _TELLING and not is_exact):
        if struck is None and abs(math.log(ratio)) >= _TELLING:
            raise PricerError(
                f"initial may be from before the split of {split}. Add start, or "
                "split_adjusted=true.",
                Code.NA,
            )
        return struck is None
    if not (is_exact or struck is None or from_old > _FAR):
        raise PricerError(
            f"The level {level:.7g} may be from before the split of {split}, or adjusted for it. "
            "Add split_adjusted=false or true.",
            Code.NA,
        )
    if struck is not None:
        notices.warn(SPLIT(f"Some trades' terms are adjusted already for the split of {split}."))
    return True
