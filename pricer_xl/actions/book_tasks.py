"""One batch of a book on its market: the unit of work of a run, here or on a cluster."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricer_xl.cells.errors import EXPECTED, PricerError
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.books.greeks import BookValue, value_trades
from pricer_xl.desk.books.results import trade_error
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets.naming import UNDERLYING
from pricer_xl.desk.markets.sources import is_raw, load_quotes
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing.valuation import MAIN_FIGURES
from pricer_xl.desk.pricing.valuing import load_any_market
from pricer_xl.readers.histories.closes import Closes
from pricer_xl.readers.options import ACCEPT
from pricer_xl.readers.trades.rows import TradeRow
from pricer_xl.tables.book_results import TradeReport
from pricer_xl.trades.underlyings import currency_named, underlying_named
from quant import notices
from quant.models.abilities import Converted, in_own_currency
from quant.notices import Notice


class Task(NamedTuple):
    """All that a worker needs. It is the same wherever it runs, and so are its numbers."""

    underlying: str
    source: Source
    options: Options
    trades: list[TradeRow]
    closes: Closes | None = None
    names_market: bool = False
    """Whether the user gave the market under the name `underlying`."""


class TaskResult(NamedTuple):
    reports: list[TradeReport]
    notices: list[Notice]


Runner = Callable[[Sequence[Task]], Iterator[tuple[int, TaskResult]]]
"""Gives each task's place and result, in any order."""


def in_process(tasks: Sequence[Task]) -> Iterator[tuple[int, TaskResult]]:
    """Run the tasks here, one after another."""
    return enumerate(map(run_task, tasks))


def run_task(task: Task) -> TaskResult:
    """Price a task's trades, as BOOK_RISK does."""
    with notices.accepting(task.options[ACCEPT]), notices.muted(), notices.collected() as heard:
        try:
            market = load_any_market(task.source, _named_as_given(task))
        except EXPECTED as error:
            return TaskResult([failed_report(x, task.underlying, error) for x in task.trades], [])
        resolver = Resolver(market, task.options, task.closes)
        with np.errstate(all="ignore"):  # As in a formula, a figure that is not finite fails alone.
            values = value_trades(task.trades, resolver, by_underlying=bool(market.names))
    reports = _reports(task, resolver, values.outcomes)
    if task.underlying and not market.names:  # The book may have other markets.
        heard = [notice.about(task.underlying) for notice in heard]
    return TaskResult(reports, heard)


def failed_report(trade: TradeRow, underlying: str, error: Exception) -> TradeReport:
    """Return the report of a trade that has no figures."""
    return TradeReport(trade.name, underlying, trade.label("type"), trade_error(error))


def _reports(
    task: Task, resolver: Resolver, values: Sequence[BookValue | PricerError]
) -> list[TradeReport]:
    market, stated = resolver.market, resolver.market.curves.underlying
    implied = stated if stated.name else underlying_named(task.underlying)
    home_currency = stated.currency or implied.currency
    if isinstance(market.model.assets[0], Converted):
        home_currency = ""  # A quanto pays in another, which its table does not name.
    rate = None if market.currency else float(market.curves.rate(1.0))
    spots = _named_spots(market, task.underlying)

    def report(trade: TradeRow, value: BookValue | PricerError) -> TradeReport:
        if isinstance(value, PricerError):
            return failed_report(trade, task.underlying, value)
        return TradeReport(
            trade.name,
            task.underlying,
            trade.label("type"),
            figures=value.figures(MAIN_FIGURES),
            engine=value.engine,
            currency=market.currency or currency_named(trade.label("currency")) or home_currency,
            risks=value.risks,
            terms=trade.description,
            spots=dict(spots[place] for place in value.underlyings),
            valuation_date=resolver.today,
            calendar=stated.calendar or implied.calendar,
            rate=rate,
        )

    return list(map(report, task.trades, values))


def _named_spots(market: DeskMarket, underlying: str) -> list[tuple[str, float]]:
    """Return a name for each underlying of a market, with its spot in its own currency."""
    spots = [in_own_currency(part.model).market.spot for part in market.underlyings]
    numbered = [f"{underlying} asset {n + 1}".strip() for n in range(len(spots))]
    names = market.names or (numbered if len(spots) > 1 else [underlying])
    return list(zip(names, spots, strict=True))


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
