"""A live trade's levels and size, brought from the shares on which it was struck to today's.

As an exchange does, a split of 4 divides each level in points by 4 and multiplies the shares by 4.
"""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date

from pricer_xl.cells.dates import to_date, to_expiry
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NUMBER, POSITIVE
from pricer_xl.cells.values import is_percent_text, number_or_none, to_word
from pricer_xl.readers.histories.adjusting import SPLIT
from pricer_xl.readers.histories.splits import Splits
from pricer_xl.readers.trades.fields import LISTS
from pricer_xl.readers.trades.options import TRUTH, pays_return, weighs_performances
from pricer_xl.readers.trades.terms import Terms
from pricer_xl.readers.trades.watched import Watched, splits_by_asset
from quant import notices
from quant.models.model import Model
from quant.risk.scenarios import rescaled

_POINTS = ("strike", "strikes", "lower", "upper", "barrier")  # The first is nearest the money.
_SEEN = ("fixings", "extreme")
_IN_POINTS = re.compile(r"\blevel\b", re.I)
_TELLING = math.log(1.25)  # Levels say nothing of a smaller ratio.
_FAR = math.log(2.5)  # No trade is struck further from the close than this.
_SAME_CLOSE = 0.002


def adjust_for_splits(
    terms: Terms, kind: str, usage: str, watched: Watched | None, splits: Splits
) -> float:
    """Restate the levels in `terms`, and return what multiplies the trade's size.

    `usage` names the terms that the type takes.
    """
    is_adjusted, today = terms.get("split_adjusted", TRUTH), terms.setting.today
    if is_adjusted or splits == Splits():
        return 1.0
    if terms.cells.keys().isdisjoint(("trade_date", "start", "dates", "initial")):
        return 1.0
    if today is None:
        raise PricerError("splits needs a valuation date. Add the option valuation_date.", Code.NA)
    taken = set(re.findall(r"\w+", usage))
    in_points = [x for x in _POINTS if x in taken and _has_points(kind, taken)]
    in_points = in_points[2:4] if kind == "corridor_swap" else in_points
    by_asset = [x.ratios for x in watched.assets] if watched else splits_by_asset(terms, splits)
    counts_shares = kind in ("forward_start", "basket", "spread") and not weighs_performances(terms)
    struck = _day_struck(terms, is_dealt_first=bool(in_points) or counts_shares)
    ratios = [_ratio_between(own, struck or date.min, today) for own in by_asset]
    if all(ratio == 1 for ratio in ratios):
        return 1.0
    days = [day for own in by_asset for day in own if (struck or date.min) < day <= today]
    place = max(range(len(ratios)), key=lambda n: abs(math.log(ratios[n])))
    if is_adjusted is None or struck is None:
        close = watched.on(struck)[place] if watched and struck else math.nan
        if _are_of_today(terms, in_points, place, close, ratios[place], struck, max(days)):
            return 1.0
    if any(x in terms and x in taken for x in _SEEN) or _is_script_in_points(terms):
        raise PricerError(
            f"The split of {max(days)} cannot be applied to typed fixings or extremes, or to a "
            "script on level. Adjust the terms and add split_adjusted=true."
        )
    notices.warn(SPLIT(f"Trades struck before {max(days)} are adjusted for the split of that day."))
    return _restate(terms, kind, in_points, ratios)


def in_earlier_shares(
    model: Model, terms: Terms, watched: Watched | None, splits: Splits, later: date | None
) -> Model:
    """Return the model of a `later` day in the shares of the day on which `terms` are read."""
    if splits == Splits() or later is None or terms.setting.today is None:
        return model
    if (number := terms.peek("asset", NUMBER.parse)) is not None:
        terms.markets = terms.markets[int(number) - 1 : int(number)]
    by_asset = [x.ratios for x in watched.assets] if watched else splits_by_asset(terms, splits)
    ratios = [_ratio_between(own, terms.setting.today, later) for own in by_asset]
    return model if set(ratios) == {1.0} else rescaled(model, ratios)


def _has_points(kind: str, taken: set[str]) -> bool:
    return "notional" not in taken or kind == "corridor_swap"


def _is_script_in_points(terms: Terms) -> bool:
    return any(_IN_POINTS.search(str(cell)) for _, cells in terms.rules for cell in cells)


def _day_struck(terms: Terms, *, is_dealt_first: bool) -> date | None:
    """Return the day from which the typed levels date, if the trade gives one."""
    started = terms.peek("start", lambda cell: _day(terms, cell))
    dealt = None
    with suppress(PricerError):  # A label fails no trade by its form.
        dealt = terms.peek("trade_date", to_date)
    listed = None if terms.rules else terms.peek_first("dates", lambda cell: _day(terms, cell))
    days = (dealt, started, listed) if is_dealt_first else (started, dealt, listed)
    return next((day for day in days if day and day <= (terms.setting.today or day)), None)


def _day(terms: Terms, cell: Cell) -> date:
    time = terms.years(cell)
    return to_expiry(cell).day or terms.dating.day(time)


def _ratio_between(ratios: Mapping[date, float], first: date, last: date) -> float:
    inside = {day: ratio for day, ratio in ratios.items() if first < day <= last}
    unknown = [day for day, ratio in inside.items() if math.isnan(ratio)]
    if unknown and first > date.min:
        raise PricerError(
            f"The split or dividend of {unknown[0]} needs the close before it. Add that to "
            "history, or give a ratio in splits.",
            Code.NA,
        )
    return math.prod(ratio for day, ratio in inside.items() if day not in unknown)


def is_typed_near(terms: Terms, new: float, old: float) -> bool:
    """Tell whether a trade's levels are all in points, and of the price `new` rather than `old`."""
    if "initial" not in terms and any("%" in terms.label(name) for name in _POINTS):
        return False
    if (level := _typed_level(terms, _POINTS, 0)) is None:
        return False
    is_near = abs(math.log(level / new)) <= min(abs(math.log(level / old)), _FAR)
    return is_near or bool(terms.peek("split_adjusted", TRUTH))


def _typed_level(terms: Terms, names: Sequence[str], asset: int) -> float | None:
    """Return the level in points that best shows on which shares a trade was typed."""
    if len(initial := terms.many("initial", POSITIVE.parse) if "initial" in terms else []) > asset:
        return initial[asset]
    for name in names:
        if levels := [x for x in _levels(terms, name) if isinstance(x, _Points)]:
            return math.exp(sum(map(math.log, levels)) / len(levels))
    return None


def _are_of_today(
    terms: Terms,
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


class _Points(float):
    """A level that was typed in points, and not as a share or a word."""


def _levels(terms: Terms, name: str) -> list[Cell]:
    def parse(cell: Cell) -> Cell:
        number = None if is_percent_text(cell) else number_or_none(cell)
        if number is None or number <= 0:
            return cell
        with suppress(PricerError):
            if terms.level(cell) != number:
                return cell
        return _Points(number)

    if name not in terms:
        return []
    return terms.many(name, parse) if name in LISTS else terms.each(name, parse)


def _restate(terms: Terms, kind: str, in_points: Sequence[str], ratios: Sequence[float]) -> float:
    ratio = ratios[0]
    for name in filter(terms.__contains__, in_points):
        terms.cells[name] = [
            x / ratio if isinstance(x, _Points) else x for x in _levels(terms, name)
        ]
    if "initial" in terms:
        _scale(terms, "initial", [], [1 / own for own in ratios])
    elif kind in ("basket", "spread") and not weighs_performances(terms):
        usual = [1.0, -1.0] if kind == "spread" else [1 / len(ratios)] * len(ratios)
        _scale(terms, "weights", usual, ratios)
    if kind == "forward_start":
        return 1.0 if pays_return(terms) else ratio
    pays_cash = kind in ("one_touch", "no_touch", "digital")
    if not in_points or kind == "corridor_swap":
        return 1.0
    if pays_cash and to_word(terms.label("payout")) != "asset":
        return 1.0
    # Cash is due for each old share, of which there are now `ratio`.
    is_cash = "rebate" in terms and not is_percent_text(terms.label("rebate"))
    if is_cash and kind in ("barrier", "double_barrier"):
        _scale(terms, "rebate", [], [1 / ratio])
    if kind == "legs":
        words = terms.many("call_put", to_word) or [""]
        words *= len(terms.cells.get("strikes", ())) if len(words) == 1 else 1
        cash = [1 / ratio if word.startswith("digital") else 1.0 for word in words]
        _scale(terms, "quantities", [1.0] * len(cash), cash)
    return ratio


def _scale(terms: Terms, name: str, usual: list[float], factors: Sequence[float]) -> None:
    """Multiply a term's values. If they are too few or too many, its own reader says so."""
    read = terms.many if name in LISTS else terms.each
    if len(values := read(name, NUMBER.parse) or usual) == len(factors):
        terms.cells[name] = [value * factor for value, factor in zip(values, factors, strict=True)]
