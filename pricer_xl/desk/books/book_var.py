"""BOOK_RISK's value at risk: the history's days, and the tables of their gains."""

import math
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from datetime import date
from functools import cache
from itertools import repeat
from typing import NamedTuple, cast

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.dates import as_cell
from pricer_xl.cells.errors import EXPECTED, Code, PricerError, short_text
from pricer_xl.cells.grid import Cell, Rows
from pricer_xl.cells.options import Options, choice, count, number
from pricer_xl.cells.values import to_word
from pricer_xl.desk.books import book_lines
from pricer_xl.desk.books.book_lines import Priced
from pricer_xl.desk.books.book_scenarios import measured
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.readers.histories.adjusting import Suspect, doubt_jumps
from pricer_xl.readers.histories.closes import Series
from pricer_xl.readers.histories.restated import Restated, restated, splits_of
from pricer_xl.readers.histories.splits import SPLITS
from pricer_xl.readers.trades.rows import TradeRow
from pricer_xl.trades.values import names_in
from quant import notices
from quant.dates.calendars import Days
from quant.errors import QuantError
from quant.market.curves import Market
from quant.models.basket import with_assets
from quant.models.desk import Desk
from quant.notices import Doubt, Verdict
from quant.numerics.arrays import Floats, Indices
from quant.risk.book import Book, Outcomes
from quant.risk.value_at_risk import historical_gains, tail_losses
from quant.risk.vol_moves import PastMoves

_LONGEST_GAP = 7  # calendar days between two closes that still count as one day's move
_WILDEST_VOL = 3.0  # No implied vol is multiplied or divided by this in a day.

CONFIDENCE = number(
    "confidence",
    "The confidence level of value at risk: 0.99 by default.",
    kinds.bounded(0.5, 0.9999, "Give 0.99 for 99%."),
)
WINDOW = count(
    "window", "How many of the latest daily returns value at risk uses: 500 by default.", 2, 10_000
)
VAR_VOLS = choice(
    "var_vols",
    "How vols move in value at risk. history takes its implied vols, and estimates them from the "
    "closes where it has none. fixed moves only the spots.",
    ["history", "estimated", "fixed"],
    {"none": "fixed"},
)
OPTIONS = (CONFIDENCE, WINDOW, VAR_VOLS)

_GAPS = Doubt(
    "var_gaps",
    Verdict.SETTLED,
    "A return across more than a week is no daily move, so value at risk leaves it out.",
    "None on the other days. The window reaches further back instead.",
)
_ESTIMATED = Doubt(
    "estimated_vol_moves",
    Verdict.MODEL,
    "The history has no implied vols, so value at risk estimates their moves from the closes.",
    "From 2014 to 2018, the estimate's worst 1% of rises and of falls were each within a fifth of "
    "the VIX's.",
)


class Scenarios(NamedTuple):
    days: list[date]
    priced: Priced
    """Each line's gain on each of `days`."""
    vols: str
    """How the vols moved, in words."""


def past_gains(lines: Sequence[TradeRow], resolver: Resolver) -> Scenarios:
    """Price each line under the moves of each of the history's latest days."""
    desk, assets = resolver.market.desk, resolver.market.model.assets
    names = _of_desk(lines, resolver, desk) if desk else _of_assets(lines, resolver)
    markets = [
        desk.underlyings[name][0].market if desk else assets[cast(int, key)].market
        for key, name in names.items()
    ]
    days, histories = _histories(resolver, list(names.values()), markets)
    starts, ends = _window(days, histories, resolver)
    by_key = dict(zip(names, histories, strict=True))

    @cache
    def moves(key: Hashable) -> PastMoves:
        _doubt_jumps(by_key[key], names[key], days[starts], days[ends])
        return _moves(by_key[key].series, days, starts, ends, resolver.options[VAR_VOLS])

    def measure(book: Book, market: DeskMarket) -> Outcomes[Floats]:
        keys: Sequence[Hashable] = market.names or range(len(assets))
        if len(keys) > len(book.model.assets):
            keys = [n for n, asset in enumerate(assets) if asset is book.model][:1]
        if not by_key.keys() >= set(keys):  # No trade is on it, so these have no underlying.
            return dict.fromkeys(book.products, np.zeros(ends.size))
        try:
            return historical_gains(book, [moves(key) for key in keys])
        except EXPECTED as error:  # The trades on other underlyings keep their figures.
            return dict.fromkeys(book.products, cast(QuantError, error))

    if desk is None and len(set(assets)) < len(assets):
        # Equal models would hide which asset a trade is on.
        assets = [copy(asset) for asset in assets]
        apart = replace(resolver.market, model=with_assets(resolver.market.model, assets))
        resolver = Resolver(apart, resolver.options, resolver.closes, resolver.today)
    priced = measured(lines, resolver, measure)
    vols = [np.isfinite(x.series.vols[starts] + x.series.vols[ends]).mean() for x in histories]
    return Scenarios(days[ends].tolist(), priced, _in_words(vols, names.values(), resolver.options))


def _in_words(shares: Sequence[float], names: Iterable[str], options: Options) -> str:
    """Say how vols moved, from the share of the days that have each underlying's implied vols."""
    if options[VAR_VOLS] == "fixed":
        return "fixed"
    if options[VAR_VOLS] == "history" and min(shares) == 1:
        return "past implied vols"
    notices.warn(_ESTIMATED("Value at risk estimates moves of the vols from the closes."))
    if options[VAR_VOLS] == "estimated" or not any(shares):
        return "estimated from the closes"
    pairs = zip(names, shares, strict=True)
    known = [f"{name} {share:.0%}".strip() for name, share in pairs if share]
    return short_text(
        f"estimated, or past implied vols on these shares of days: {', '.join(known)}"
    )


def _of_desk(lines: Sequence[TradeRow], resolver: Resolver, desk: Desk) -> dict[Hashable, str]:
    found = set[str]()
    for line in lines:
        with suppress(*EXPECTED):  # Such a trade fails alone when it is priced.
            found.update(resolver.market_of(line.trade).names)
    return {name: name for name in sorted(found or desk.underlyings)}


def _of_assets(lines: Sequence[TradeRow], resolver: Resolver) -> dict[Hashable, str]:
    """What the trades call each of the model's assets that they are on. If they name none, the
    history's columns are taken in order."""
    count, found = len(resolver.market.model.assets), dict[int, str]()
    for line, position in zip(lines, book_lines.positions_of(lines, resolver), strict=True):
        if isinstance(position, Exception) or not position.trade.has_underlying:
            continue
        places = range(count) if position.asset is None else [position.asset]
        names = names_in([line.underlying])
        for place, name in zip(
            places, names if len(names) == len(places) else repeat(""), strict=False
        ):
            known = found[place] = found.get(place) or name
            if name and to_word(name) != to_word(known):
                raise PricerError(
                    f"The trades call asset {place + 1} both {known} and {name}. Use one order of "
                    "the underlyings, or pass a DESK_MARKET table."
                )
    if not any(found.values()):
        return dict.fromkeys(range(count), "")
    return {place: name or f"asset {place + 1}" for place, name in found.items()}


def _histories(
    resolver: Resolver, names: Sequence[str], markets: Sequence[Market]
) -> tuple[Days, list[Restated]]:
    """Return the history's days, and each underlying's figures adjusted for its splits."""
    if (closes := resolver.closes) is None:
        raise PricerError("Value at risk needs past closes. Pass them as history.", Code.NA)
    desk = resolver.market.desk
    closes = closes.named if desk and len(desk.underlyings) > 1 else closes
    (columns, cure), found = closes.columns_of(names), []
    for name, column, market in zip(names, columns, markets, strict=True):
        if column is None:
            whose = name or "the underlying"
            raise PricerError(f"Value at risk needs the closes of {whose}. {cure}", Code.NA)
        splits = splits_of(closes, column, resolver.options[SPLITS], name, market.underlying.name)
        found.append(restated(closes, column, splits, resolver.today, market.spot))
    return closes.days, found


def _window(
    days: Days, histories: Sequence[Restated], resolver: Resolver
) -> tuple[Indices, Indices]:
    """Return the rows on which the latest daily moves start and end. Each has every close."""
    is_whole = np.isfinite([own.series.closes for own in histories]).all(axis=0)
    rows = np.flatnonzero(is_whole & (days <= np.datetime64(resolver.today or date.max)))
    is_daily = np.diff(days[rows]).astype(int) <= _LONGEST_GAP
    kept = np.flatnonzero(is_daily)[-(resolver.options[WINDOW] or 500) :]
    if kept.size < (least := round(1 / (1 - _confidence(resolver.options)))):
        raise PricerError(
            f"At that confidence, value at risk needs {least} daily moves, and has {kept.size}. "
            "Give a longer history or window, or a lower confidence.",
            Code.NA,
        )
    if skipped := int((~is_daily[kept[0] :]).sum()):
        notices.warn(
            _GAPS(f"Value at risk leaves out {skipped} gaps of over a week in the history.")
        )
    return rows[kept], rows[kept + 1]


def _doubt_jumps(history: Restated, name: str, starts: Days, ends: Days) -> None:
    def is_used(jump: Suspect) -> bool:
        day = np.datetime64(cast(date, jump.after))
        if jump.is_spike:
            return day in starts or day in ends
        return bool(((starts < day) & (day <= ends)).any())

    doubt_jumps(filter(is_used, history.adjustment.suspects), name)


def _moves(series: Series, days: Days, starts: Indices, ends: Indices, source: str) -> PastMoves:
    returns = series.closes[ends] / series.closes[starts] - 1
    if source != "history":
        return PastMoves(returns, None if source == "fixed" else np.full(returns.size, np.nan))
    before, after = series.vols[starts], series.vols[ends]
    if (is_wild := (np.abs(np.log(after / before)) > math.log(_WILDEST_VOL)) | (after > 5)).any():
        n = int(is_wild.argmax())
        raise PricerError(
            f"history: the implied vol goes from {before[n]:.2%} to {after[n]:.2%} on "
            f"{days[ends[n]]}. Correct or clear it, or set var_vols=estimated."
        )
    return PastMoves(returns, after - before, series.vol_years)


def _confidence(options: Options) -> float:
    return options[CONFIDENCE] or 0.99


def value_at_risk(scenarios: Scenarios, options: Options) -> Rows:
    days, priced, vols = scenarios

    def figures(name: str, gains: Floats | str) -> list[Cell]:
        if isinstance(gains, str):
            return [name, *[gains] * 5]
        worst = int(gains.argmin())
        losses = tail_losses(gains, _confidence(options))
        return [name, *losses, 0.0 - float(gains[worst]), as_cell(days[worst]), vols]

    groups = priced.grouped(options)
    return [
        ["id", "var", "expected_shortfall", "worst_loss", "worst_day", "vols"],
        *(figures(line.name, own) for line, own in zip(groups.lines, groups.results, strict=True)),
        figures(priced.total_label, priced.total(len(days))),
    ]


def gains_by_day(scenarios: Scenarios) -> Rows:
    days, priced, _ = scenarios
    rows = zip(map(as_cell, days), priced.total(len(days)).tolist(), strict=True)
    return priced.with_failures([["date", "gain"], *map(list, rows)], has_total=False)
