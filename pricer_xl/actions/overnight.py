"""Price a book: that of a workbook, or one on many underlyings, here or on a cluster."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from pricer_xl.actions.closes import closes_in
from pricer_xl.actions.inputs import market_in, options_in
from pricer_xl.actions.many_markets import on_one_date
from pricer_xl.cells.errors import EXPECTED, Code, PricerError, error_text, shown
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.cells.values import suggestion
from pricer_xl.desk import options as known
from pricer_xl.desk.books.book_lines import (
    FIGURES,
    batches,
    price_lines,
    require_one_underlying,
)
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets.naming import UNDERLYING
from pricer_xl.desk.markets.reports import Progress
from pricer_xl.desk.markets.sources import is_raw, load_desk, load_quotes
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing.valuing import load_any_market
from pricer_xl.readers.histories.closes import Closes
from pricer_xl.readers.histories.splits import SPLITS
from pricer_xl.readers.options import ACCEPT
from pricer_xl.readers.trades import sheets
from pricer_xl.readers.trades.rows import TradeRow, in_one_currency
from pricer_xl.readers.trades.sheets import trades_in
from pricer_xl.readers.underlyings import currency_named, is_same_name, underlying_named
from pricer_xl.tables import book_results as book_table
from pricer_xl.tables.book_results import Valued
from pricer_xl.trades.values import names_in
from pricer_xl.workbook.interface import Workbook
from pricer_xl.workbook.results import (
    MARKET_NAME,
    SAMPLE_TRADES_LEFT,
    TRADES_NAME,
    sheet_for,
    users_grids,
    write_tables,
)
from quant import notices
from quant.models.abilities import Converted, in_own_currency
from quant.notices import Notice

BOOK_NAME = "Book_Values"

Quoted = tuple[Source, Options]


class Task(NamedTuple):
    """All that a worker needs. It is the same wherever it runs, and so are its numbers."""

    underlying: str
    source: Source
    options: Options
    lines: list[TradeRow]
    closes: Closes | None = None
    names_market: bool = False
    """Whether the user gave the market under the name `underlying`."""


Done = tuple[list[Valued], list[Notice]]
Runner = Callable[[Sequence[Task]], Iterator[tuple[int, Done]]]
"""Gives each task's place and result, in any order."""


def _failed(line: TradeRow, underlying: str, error: str) -> Valued:
    return Valued(line.name, underlying, line.label("type"), {}, "", error)


def run_task(task: Task) -> Done:
    with notices.accepting(task.options[ACCEPT]), notices.muted(), notices.collected() as warnings:
        try:
            calibrated = load_any_market(task.source, _named_as_given(task))
        except EXPECTED as error:
            return [_failed(line, task.underlying, error_text(error)) for line in task.lines], []
        resolver, desk = (
            Resolver(calibrated, task.options, task.closes),
            calibrated.desk,
        )
        with np.errstate(all="ignore"):  # As in a formula, a figure that is not finite fails alone.
            priced, details = price_lines(task.lines, resolver, split=desk is not None)
    market = calibrated.curves
    listed = underlying_named(task.underlying) if not market.underlying.name else market.underlying
    currency = market.underlying.currency or listed.currency
    if isinstance(calibrated.model.assets[0], Converted):
        currency = ""  # A quanto pays in another, which its table does not name.
    found = [
        _failed(line, task.underlying, result)
        if isinstance(result, str)
        else Valued(
            line.name,
            task.underlying,
            line.label("type"),
            {**dict(zip(FIGURES, result.tolist(), strict=True)), **own.withheld},
            own.engine,
            currency=desk.reporting if desk else currency_named(line.label("currency")) or currency,
            risks=own.risks,
            terms=line.description,
            spots=_spots(own.market, calibrated, task.underlying) if own.has_underlying else {},
            valuation_date=resolver.today,
            calendar=market.underlying.calendar or listed.calendar,
            rate=None if desk else float(market.rate(1.0)),
        )
        for line, result, own in zip(task.lines, priced.results, details, strict=True)
    ]
    is_one_of_many = task.underlying and desk is None
    return found, [x.about(task.underlying) if is_one_of_many else x for x in warnings]


def _named_as_given(task: Task) -> Options:
    """Return the task's options, with the name that the user gave to the market's quotes.

    Quotes that are those of a known index keep their own name, so that a mix-up is caught.
    """
    if not task.names_market or UNDERLYING in task.options or not is_raw(task.source):
        return task.options
    with notices.muted():
        name = load_quotes(task.source, task.options).quotes.market.underlying.name
    is_known = bool(underlying_named(name).currency)
    return task.options if is_known else task.options.with_value(UNDERLYING, task.underlying)


def _spots(market: DeskMarket | None, calibrated: DeskMarket, underlying: str) -> dict[str, float]:
    """In each underlying's own currency."""
    if market is not None and market.names:
        names, assets = list(market.names), market.model.assets
    else:
        assets = calibrated.model.assets
        names = [f"{underlying} asset {n + 1}".strip() for n in range(len(assets))]
        names = names if len(assets) > 1 else [underlying]
        if market is not None and market.model in assets:  # The trade is on one of them.
            names, assets = [names[assets.index(market.model)]], (market.model,)
    return {name: in_own_currency(x).market.spot for name, x in zip(names, assets, strict=True)}


def in_process(tasks: Sequence[Task]) -> Iterator[tuple[int, Done]]:
    return enumerate(map(run_task, tasks))


def price_all(
    lines: Sequence[TradeRow],
    markets: Mapping[str, Callable[[], Quoted]],
    runner: Runner = in_process,
    progress: Callable[[int], None] = lambda _: None,
    closes: Closes | None = None,
) -> list[Valued]:
    """A market named "" is a desk's, or serves a book on one underlying. `progress` gets the
    number of trades done."""
    markets = {name: cache(opened) for name, opened in markets.items()}
    is_desk = "" in markets and _is_desk(markets[""])
    names, places = {name.casefold(): name for name in markets}, defaultdict[str, list[int]](list)
    for n, line in enumerate(lines):
        # Among several markets, even a trade that needs no underlying must name one for its rates.
        label = line.underlying if len(markets) == 1 else line.label("underlying")
        label = label or (next(iter(markets)) if len(markets) == 1 else "")
        if label.casefold() not in names:
            alike = (name for name in (*markets, *places) if name and is_same_name(name, label))
            names[label.casefold()] = next(alike, label)
        places[names[label.casefold()]].append(n)
    if "" in markets and not is_desk:
        require_one_underlying(places)
    closes = closes.named if closes and len(markets) > 1 else closes
    found: dict[int, Valued] = {}
    tasks, owned = list[Task](), list[list[int]]()
    for name, own in places.items():
        try:
            if (opened := markets.get(name) or markets.get("")) is None:
                raise PricerError(
                    f"There is no market for the underlying {shown(name)}. "
                    f"{suggestion(name, markets)}",
                    Code.NA,
                )
            market = opened()
            if len(markets) > 1:
                market[1][SPLITS].require_names()
        except EXPECTED as error:
            found |= {n: _failed(lines[n], name, error_text(error)) for n in own}
            continue
        group = [lines[n] for n in own] if is_desk else in_one_currency([lines[n] for n in own])
        own_closes = closes and closes.only(names_in([name]))
        for batch in batches(group):
            owned.append([own[n] for n in batch])
            tasks.append(
                Task(
                    name,
                    *market,
                    [group[n] for n in batch],
                    own_closes,
                    bool(name) and name in markets,
                )
            )
    warnings: dict[int, list[Notice]] = {}
    for place, (valued, heard) in runner(tasks):
        warnings[place] = heard
        found |= zip(owned[place], valued, strict=True)
        progress(len(found))
    notices.warn(*(text for place in sorted(warnings) for text in warnings[place]))
    with notices.accepting(code for task in tasks for code in task.options[ACCEPT]):
        return on_one_date([found[n] for n in range(len(lines))])


def _is_desk(opened: Callable[[], Quoted]) -> bool:
    with suppress(*EXPECTED), notices.muted():  # Each trade is then given that error.
        return load_desk(opened()[0], Options()) is not None
    return False


def book_market_in(book: Workbook, given: Options) -> Quoted:
    """The model or the desk's market that the workbook names for its book, or else its quotes."""
    if (named := book.named_range(MARKET_NAME)) is None:
        return market_in(book, given)
    options = options_in(book, given)
    return Source((named,)), given | options.only((*sheets.OPTIONS, *known.UNITS, ACCEPT, SPLITS))


def lines_in(book: Workbook, given: Options) -> list[TradeRow]:
    if (left := book.named_range(SAMPLE_TRADES_LEFT)) is not None and left.rows[0][0] is True:
        raise PricerError(
            "The book still holds sample trades, and the quotes are real. Replace them."
        )
    named = book.named_range(TRADES_NAME)
    grids = users_grids(book) if named is None else [named]
    return trades_in(Source(tuple(grids)), options_in(book, given))


def summary(valued: Sequence[Valued]) -> str:
    failed = [line for line in valued if line.error]
    text = f"Priced {len(valued) - len(failed):,} of {len(valued):,} trades."
    if reason := book_table.why_not_added(valued):
        text += f" They are not added: {reason}"
    if not failed:
        return text
    return (
        f"{text} The totals are incomplete. {failed[0].name}: {failed[0].error.partition(' ')[2]}"
    )


def price_book(book: Workbook, given: Options, progress: Progress = lambda _: None) -> str:
    """The workbook's trades on its own market, frozen into a named range."""
    sheet_for(book, BOOK_NAME)
    lines = lines_in(book, given)
    progress(f"Pricing {len(lines):,} trades")
    with notices.collected() as warnings:
        valued = price_all(
            lines,
            {"": lambda: book_market_in(book, given)},
            progress=lambda done: progress(f"Priced {done:,} of {len(lines):,} trades"),
            closes=closes_in(book, given),
        )
    if all(line.error for line in valued) and book.named_range(BOOK_NAME) is not None:
        raise PricerError(summary(valued))  # The last good results stay.
    write_tables(book, {BOOK_NAME: book_table.write(valued, FIGURES, warnings)})
    book.show(sheet_for(book, BOOK_NAME))
    return summary(valued)
