"""The history of one trade's assets, in today's shares and on the trade's calendar."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from pricer_xl.cells.errors import PricerError
from pricer_xl.desk.market import DeskMarket
from pricer_xl.readers.histories.closes import Closes
from pricer_xl.readers.histories.restated import Restated, restated, splits_of
from pricer_xl.readers.histories.shifted import doubt_shifted_dates
from pricer_xl.readers.histories.splits import Splits
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.trade import Trade
from quant.dates.calendars import Calendar, Days, as_days, calendar_named, calendar_of
from quant.market.curves import Market
from quant.market.fixings import Fixings
from quant.models.abilities import fx_spot_of
from quant.numerics.arrays import Floats
from quant.numerics.lazy import lazy

_LONGEST_SHUT = 4  # weekdays; with no calendar, a longer gap in the closes is not a holiday
_RECENT, _FAR = 10, 3.0  # days, and a ratio: a close so recent is never so far from the spot


@dataclass(frozen=True, eq=False)
class TradeHistory:
    """Its arrays have a row for each of `days`, and a column for each of `assets`."""

    days: Days
    assets: tuple[Restated, ...]
    names: tuple[str, ...]
    cure: str
    calendar: Calendar | None
    exchanges: tuple[str, ...]
    """Each asset's own calendar, or blank if it is not known."""
    days_per_year: float
    states_hits: bool
    """Whether the trade itself says what was reached within the days."""

    @lazy
    def levels(self) -> Floats:
        return np.column_stack([own.series.closes for own in self.assets])

    @property
    def lows(self) -> Floats:
        return np.column_stack([own.series.lows for own in self.assets])

    @property
    def highs(self) -> Floats:
        return np.column_stack([own.series.highs for own in self.assets])

    def on(self, day: date) -> Floats:
        rows = self.levels[self.days == as_days(day)]
        return rows[0] if rows.size else np.full(len(self.names), np.nan)

    def between(self, first: date, last: date, *, every_day: bool) -> Fixings:
        """Return the closes in years from `first`.

        With `every_day`, an open day that has no close gets a NaN, and the days after the first
        have their lows and highs: a trade lives from the close of its first day.
        """
        inside = (self.days >= as_days(first)) & (self.days <= as_days(last))
        days, levels, ranges = self.days[inside], self.levels[inside], []
        if every_day:
            opened, filled = self._on_open_days(days, levels, first, last)
            is_shut = np.isnan(_laid_on(opened, days, levels)) & np.isfinite(filled)
            for asset in np.flatnonzero(is_shut.any(axis=0)).tolist():
                if code := self.exchanges[asset]:  # A day on which it traded is only missing.
                    is_shut[:, asset] &= ~np.isin(
                        opened, calendar_named(code).open_days(first, last)
                    )
            is_still = is_shut | (opened == as_days(first))[:, None]
            for own in (self.lows, self.highs):
                ranges.append(np.where(is_still, filled, _laid_on(opened, days, own[inside])))
            days, levels = opened, filled
        times = (days - as_days(first)).astype(float) / self.days_per_year
        return Fixings(times, levels, first, self.days_per_year, self.names, self.cure, *ranges)

    def _on_open_days(
        self, days: Days, levels: Floats, first: date, last: date
    ) -> tuple[Days, Floats]:
        opened = (self.calendar or calendar_of()).open_days(first, last)
        if self.calendar is None:
            # Each market keeps its own holidays, so its last close stands for a few days.
            opened = np.union1d(opened, days[np.isfinite(levels).any(axis=1)])
        found = _laid_on(opened, days, levels)
        if self.calendar is None and opened.size:
            rows = np.arange(opened.size)[:, None]
            latest = np.maximum.accumulate(np.where(np.isnan(found), 0, rows))
            gaps = np.isnan(found) & (opened < as_days(last))[:, None]
            lasting = gaps & (rows - latest > _LONGEST_SHUT)
            for asset, own in enumerate(lasting.T):
                gaps[:, asset] &= ~np.isin(latest[:, asset], latest[own, asset])
            found = np.where(gaps, np.take_along_axis(found, latest, axis=0), found)
        return opened, found

    def check(self, markets: Sequence[Market], today: date) -> None:
        recent = self.levels[(self.days <= as_days(today)) & (self.days > as_days(today) - _RECENT)]
        for name, market, closes in zip(self.names, markets, recent.T, strict=True):
            ratios = closes[closes > 0][-2:] / market.spot  # One of the two may be mistyped.
            if ratios.size and not ((ratios > 1 / _FAR) & (ratios < _FAR)).any():
                whose = f" of {name}" if name else ""
                raise PricerError(
                    f"The latest close{whose} in history is "
                    f"{ratios[-1] * market.spot:.7g}, and the spot is {market.spot:.7g}. Check "
                    "which column is which, or give a split in the option splits."
                )


def _laid_on(wanted: Days, days: Days, values: Floats) -> Floats:
    found = np.full((wanted.size, values.shape[1]), np.nan)
    found[np.isin(wanted, days)] = values[np.isin(days, wanted)]
    return found


class NamedAssets(NamedTuple):
    """The names by which a trade picks its columns of a history, and its splits."""

    names: tuple[str, ...]
    """The assets' names: the whole basket's, if the trade is on one and does not name it alone."""
    headers: tuple[str, ...]
    """The header of each name's closes. A composite's are converted, under one such as SPX EUR."""
    own: slice
    """The part of `names` that holds the trade's own assets."""


def named_assets(trade: Trade, market: DeskMarket, asset: int | None) -> NamedAssets:
    """Name the assets of a trade that is on `market`, or on one `asset` of it."""
    assets = market.model.assets
    count, own_count = len(assets), len(assets) if asset is None else 1
    names = market.names or trade.underlyings
    if len(names) == 1 < own_count:
        names = tuple(name.strip() for name in re.split("[,/;+&]", names[0]))
    own = slice(None) if asset is None or len(names) == 1 < count else slice(asset, asset + 1)
    if len(names) not in (count, own_count):
        names = ("",) * count
    models = assets if len(names) == count else assets[asset or 0 :]
    currency = trade.label("currency").upper() or "converted"
    headers = tuple(
        name if fx_spot_of(model) is None else f"{name} {currency}".strip()
        for name, model in zip(names, models, strict=False)
    )
    return NamedAssets(names, headers, own)


def history_of(
    terms: ResolvedTerms, named: NamedAssets, closes: Closes, splits: Splits
) -> TradeHistory:
    """Return the closes of a trade's assets, adjusted for their splits."""
    names, headers, own = named
    columns, cure = closes.columns_of(headers)
    assets = []
    for name, header, column, market, listing in zip(
        names[own], headers[own], columns[own], terms.markets, terms.listings, strict=True
    ):
        doubt_shifted_dates(closes, column, listing.calendar, terms.dating.calendar)
        stated = splits_of(closes, column, splits, name, market.underlying.name)
        if header != name:
            stated = _as_ratios(stated, closes, name)
        assets.append(restated(closes, column, stated, terms.today, market.spot))
    return TradeHistory(
        closes.days,
        tuple(assets),
        headers[own],
        cure,
        terms.dating.calendar,
        tuple(listing.calendar for listing in terms.listings),
        terms.days_per_year,
        states_hits="barrier_hit" in terms or "extreme" in terms,
    )


def _as_ratios(splits: Splits, closes: Closes, name: str) -> Splits:
    """Turn dividends into ratios on the closes of their own currency, for a composite."""
    if all(split.dividend is None for split in splits.listed):
        return splits
    own = restated(closes, closes.columns_of([name])[0][0], splits, None, math.nan).ratios
    by_day = {x.day: x._replace(ratio=own[x.day], dividend=None) for x in splits.listed}
    return splits._replace(listed=tuple(by_day.values()))


def stated_ratios(
    terms: ResolvedTerms, named: NamedAssets, splits: Splits
) -> list[Mapping[date, float]]:
    """Return each asset's ratios by day, where there is no history. NaN is one that needs it."""
    found: list[Mapping[date, float]] = []
    for name, market in zip(named.names[named.own], terms.markets, strict=True):
        ratios: dict[date, float] = {}
        for split in splits.of(name, market.underlying.name).listed:
            ratios[split.day] = ratios.get(split.day, 1.0) * (split.ratio or math.nan)
        found.append(ratios)
    return found
