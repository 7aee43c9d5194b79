"""One underlying's history, restated in the shares that there are on a given day."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import cast

import numpy as np

from pricer_xl.readers.histories.adjusting import Adjustment, Suspect, adjustment_of
from pricer_xl.readers.histories.closes import Closes, Series
from pricer_xl.readers.histories.splits import Splits
from quant.black.formulas import DAYS_PER_YEAR
from quant.dates.calendars import as_days
from quant.dates.periods import TRADING_DAYS

_RECENT = 7  # days; the move to the spot from an older close may be anything


@dataclass(frozen=True, eq=False)
class Restated:
    series: Series
    adjustment: Adjustment

    @property
    def ratios(self) -> Mapping[date, float]:
        return cast(Mapping[date, float], self.adjustment.ratios)

    def suspects(self, first: date, last: date) -> list[Suspect]:
        """Return the unexplained jumps that bear on the closes from `first` to `last`."""
        return [
            jump
            for jump in self.adjustment.suspects
            if first <= cast(date, jump.after if jump.is_spike else jump.before)
            and cast(date, jump.after) <= last
        ]


def splits_of(closes: Closes, column: str | None, splits: Splits, *names: str) -> Splits:
    """Return a column's splits. If nothing names it, its jumps may show whose closes they are."""
    names = (*names, column or "")
    if column is not None and not any(names) and any(splits.underlyings):
        jumps = restated(closes, column, Splits(), None, math.nan).adjustment.suspects
        days = {jump.after for jump in jumps}
        shown = {split.underlying for split in splits.listed if split.day in days}
        names = tuple(shown) if len(shown) == 1 else names
    return splits.of(*names)


@lru_cache(maxsize=256)
def restated(
    closes: Closes, column: str | None, splits: Splits, today: date | None, spot: float
) -> Restated:
    """Adjust a column, or none, for its `splits`. Today's `spot` serves as the latest close."""
    nothing = np.full(closes.days.size, np.nan)
    series = (
        Series(nothing, nothing, nothing, nothing) if column is None else closes.columns[column]
    )
    rows = np.flatnonzero(series.closes > 0)
    days, prices = closes.days[rows], series.closes[rows]
    ends_on_spot = bool(today and rows.size and 0 < (today - days[-1].item()).days <= _RECENT)
    if today and ends_on_spot:
        days, prices = np.append(days, as_days(today)), np.append(prices, spot)
    lengths = np.maximum(np.busday_count(days[:-1], days[1:]) / TRADING_DAYS, 1 / DAYS_PER_YEAR)
    adjustment = adjustment_of(prices, np.append(0.0, lengths.cumsum()), days.tolist(), splits)
    if ends_on_spot:  # A spot that has moved by a third or a half is more often a what-if.
        kept = (x for x in adjustment.suspects if x.after != today or not 0.5 < x.ratio < 2)
        adjustment = replace(adjustment, suspects=tuple(kept))
    if not rows.size:
        return Restated(series, adjustment)
    coming = [x for day, x in adjustment.ratios.items() if today and cast(date, day) > today]
    places = np.minimum(np.searchsorted(days, closes.days), days.size - 1)
    scale = math.prod(x for x in coming if not math.isnan(x)) / adjustment.divisors[places]
    levels = (scale * unscaled for unscaled in (series.closes, series.lows, series.highs))
    return Restated(Series(*levels, series.vols, series.vol_years), adjustment)  # type: ignore[arg-type,call-arg]
