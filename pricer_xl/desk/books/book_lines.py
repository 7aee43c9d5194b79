"""A table of trades under one model. A bad trade fails alone, and totals say what they lack."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import mul
from typing import NamedTuple, TypeVar

import numpy as np

from pricer_xl.cells.batch import no_finite_answer
from pricer_xl.cells.errors import (
    EXPECTED,
    Code,
    PricerError,
    error_text,
    excel_error,
    refuse_error,
    short_text,
    shown,
)
from pricer_xl.cells.garbage import collector_paused
from pricer_xl.cells.grid import Cell, Rows
from pricer_xl.cells.options import Options
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing import valuing
from pricer_xl.desk.pricing.valuing import SCENARIOS
from pricer_xl.readers.trades.headers import BY
from pricer_xl.readers.trades.rows import TradeRow, in_one_currency
from pricer_xl.readers.underlyings import is_same_name
from pricer_xl.tables.book_results import RISKS
from quant.models.abilities import in_own_currency
from quant.models.moves import Sticky
from quant.numerics.arrays import Floats
from quant.products.product import Product
from quant.risk.book import Book, Outcomes
from quant.risk.valuation import GREEKS, Valuer

Result = TypeVar("Result")

FIGURES = ("price", *GREEKS, "stderr")
STANDARD_ERRORS = ("stderr", *(f"{name}_stderr" for name in GREEKS))
# Trades that may share paths: no price depends on one outside its batch. A batch is also a worker's
# task, so it must be small beside a book for the workers to finish together.
BATCH_SIZE = 250
_SHARED_TERMS = ("type", "underlying", "currency", "expiry")


def batches(lines: Sequence[TradeRow]) -> list[list[int]]:
    """Places among `lines`. Like trades come together, as they can share paths and their dates."""

    def likeness(place: int) -> list[str]:
        return [lines[place].label(term).casefold() for term in _SHARED_TERMS]

    order = sorted(range(len(lines)), key=likeness)
    return [order[start : start + BATCH_SIZE] for start in range(0, len(order), BATCH_SIZE)]


def checked(lines: Sequence[TradeRow], calibrated: DeskMarket) -> Sequence[TradeRow]:
    """Only a desk's market can tell underlyings or currencies apart."""
    if calibrated.desk is not None:
        return lines
    if len(calibrated.model.assets) == 1 and not calibrated.curves.underlying.name:
        require_one_underlying(line.underlying for line in lines)
    return in_one_currency(lines)


def require_one_underlying(names: Iterable[str]) -> None:
    """Refuse trades on two underlyings, where there is one market and it may be of either."""
    for first, second in pairwise(
        sorted({name.upper() for name in names if name and not excel_error(name)})
    ):
        if not is_same_name(first, second):
            raise PricerError(
                f"The trades are on {first} and {second}, and there is one market. Pass a "
                "DESK_MARKET table, or use pricer-xl book with --market NAME=FILE for each."
            )


def positions_of(lines: Sequence[TradeRow], resolver: Resolver) -> list[Position | Exception]:
    found: list[Position | Exception] = []
    with collector_paused():
        for line in checked(lines, resolver.market):
            try:
                refuse_error(line.label("underlying"))
                found.append(resolver.held(line.trade))
            except EXPECTED as error:
                found.append(error)
    return found


@dataclass
class Priced:
    """One figure or array for each line, or else the text of its error."""

    lines: Sequence[TradeRow]
    results: list[Floats | str]
    members: Sequence[Sequence[int]] = ()
    """Of subtotals: the places of the lines in each."""
    whole: "Priced | None" = None
    """Of subtotals: the lines that they add up."""

    def __post_init__(self) -> None:
        self.members = self.members or [[n] for n in range(len(self.lines))]

    def grouped(self, options: Options) -> "Priced":
        """With the option `by`, a line for each value in that column."""
        if (header := options[BY]) is None:
            return self
        labels, groups = (
            [line.text_under(header) for line in self.lines],
            defaultdict(list),
        )
        if not any(labels):
            raise PricerError(
                f"by: no trade has a value under {shown(header)}. Give a header.", Code.NA
            )
        for n, label in enumerate(labels):
            groups[label.casefold()].append(n)
        lines, results, members = [], list[Floats | str](), [groups[x] for x in sorted(groups)]
        for places in members:
            part = Priced([self.lines[n] for n in places], [self.results[n] for n in places])
            name = short_text(labels[places[0]], 60) or "(blank)"
            lines.append(TradeRow(name + part.total_label.removeprefix("total")))
            priced = [x for x in part.results if not isinstance(x, str)]
            results.append(np.sum(priced, axis=0) if priced else part.results[0])
        return Priced(lines, results, members, self)

    @property
    def failures(self) -> Rows:
        if self.whole is not None:
            return self.whole.failures
        pairs = zip(self.lines, self.results, strict=True)
        return [[line.name, result] for line, result in pairs if isinstance(result, str)]

    def total(self, shape: int | tuple[int, ...]) -> Floats:
        return sum((r for r in self.results if not isinstance(r, str)), np.zeros(shape))

    @property
    def total_label(self) -> str:
        count = len(self.failures)
        return f"total, incomplete: {count} failed" if count else "total"

    def unless_all_failed(self) -> "Priced":
        if len(self.failures) == len(self.lines):
            self.require_complete()
        return self

    def with_failures(self, table: Rows, *, has_total: bool = True) -> Rows:
        """`table`, with the reason of each failed trade under it."""
        rows = self.failures
        rows = rows if has_total or not rows else [[self.total_label, ""], *rows]
        return [*table, *([*row, *[""] * (len(table[0]) - 2)] for row in rows)]

    def require_complete(self) -> None:
        if failures := self.failures:
            name, reason = failures[0]
            raise PricerError(
                f"The total is incomplete, as {len(failures)} of the trades failed. {name}: "
                f"{reason.partition(' ')[2]}",
                Code.NUM,
            )


def measured(
    lines: Sequence[TradeRow],
    resolver: Resolver,
    measure: Callable[[Book, DeskMarket], Outcomes[Result]],
    sized: Callable[[int, Result, float], Floats],
) -> Priced:
    """`sized` gets a line's place, its result, and its size in the reporting currency."""
    results, books = _books(lines, resolver)
    for book, market, held in books:
        outcomes = measure(book, market)
        for n, position in held.items():
            if not isinstance(outcome := outcomes[position.product], Exception):
                results[n] = _checked(n, sized(n, outcome, position.size * market.fx_rate))
            else:
                results[n] = error_text(outcome)
    return Priced(lines, results)


def totalled(
    lines: Sequence[TradeRow],
    resolver: Resolver,
    measure: Callable[[Book, Mapping[Product, float]], Outcomes[Floats]],
) -> Priced:
    """For a measure that takes each product's size. Only the total of the results has a meaning."""
    results, books = _books(lines, resolver)
    for book, market, held in books:
        sizes = defaultdict[Product, float](float)
        for position in held.values():
            sizes[position.product] += position.size * market.fx_rate
        outcomes = measure(book, sizes)
        for n, position in held.items():
            if isinstance(outcome := outcomes[position.product], Exception):
                results[n] = error_text(outcome)
            else:
                results[n], outcomes[position.product] = _checked(n, outcome), 0 * outcome
    return Priced(lines, results)


def _books(
    lines: Sequence[TradeRow], resolver: Resolver
) -> tuple[list[Floats | str], Iterator[tuple[Book, DeskMarket, dict[int, Position]]]]:
    """The error of each line that cannot be read; and the others, with their places, in books."""
    positions, options = positions_of(lines, resolver), resolver.options
    how = method.settings_of(options), method.engine_name(options), Sticky(options[known.STICKY])

    def books() -> Iterator[tuple[Book, DeskMarket, dict[int, Position]]]:
        for batch in batches(lines):
            by_market: dict[DeskMarket, dict[int, Position]] = defaultdict(dict)
            for n in batch:
                if isinstance(own := positions[n], Position):
                    by_market[own.market][n] = own
            for market, held in by_market.items():
                products = [x.product for x in held.values()]
                yield Book(products, market.model, *how, SCENARIOS), market, held

    return [error_text(x) if isinstance(x, Exception) else "" for x in positions], books()


def _checked(place: int, values: Floats) -> Floats | str:
    return values + 0.0 if np.isfinite(values).all() else error_text(no_finite_answer(place))


def scaled(_: int, values: Floats, size: float) -> Floats:
    return size * values


class Details(NamedTuple):
    """What is known of a priced line beside its figures."""

    engine: str = ""
    market: DeskMarket | None = None
    risks: Mapping[str, tuple[float, ...]] = {}
    """Under a desk's market: the `RISKS` to each underlying, with one moving at a time."""
    withheld: Mapping[str, Cell] = {}
    """The error to show in place of each Greek that is unsound."""
    has_underlying: bool = True
    """If not, its delta and gamma are 0 in the points of any underlying."""


def price_lines(
    lines: Sequence[TradeRow],
    resolver: Resolver,
    names: Sequence[str] = FIGURES,
    *,
    split: bool = False,
) -> tuple[Priced, list[Details]]:
    """Those figures of each line. With `split`, its risks by underlying too."""
    details, days = [Details()] * len(lines), known.days_per_year(resolver.options)

    def sized(place: int, result: tuple[dict[str, float], Details], size: float) -> Floats:
        figures, own = valuing.sized(result[0], size), result[1]
        sizes = [math.nan if greek in own.withheld else size for greek in RISKS]
        risks = {name: tuple(map(mul, sizes, risk)) for name, risk in own.risks.items()}
        details[place] = own._replace(risks=risks)
        return np.array([figures[name] for name in names])

    def measure(book: Book, market: DeskMarket) -> Outcomes[tuple[dict[str, float], Details]]:
        # On a desk, a composite's delta and gamma are per point of its underlying, so as to add up.
        unit = in_own_currency(book.model.assets[0]) if resolver.market.desk else book.model
        ratio = book.model.market.spot / unit.market.spot
        scales = {"delta": ratio, "gamma": ratio**2}

        def of_group(valuer: Valuer) -> list[tuple[dict[str, float], Details]]:
            found = [
                {name: x * scales.get(name.partition("_")[0], 1.0) for name, x in figures.items()}
                for figures in valuer.figures(names, days)
            ]
            risks = _risks(valuer, market, found) if split else [{}] * len(found)
            withheld = valuing.withheld(valuer, names)
            return [
                (figures, Details(valuer.engine.name, market, risk, errors))
                for figures, risk, errors in zip(found, risks, withheld, strict=True)
            ]

        return book.each(of_group)

    priced = measured(lines, resolver, measure, sized)
    for n, line in enumerate(lines):
        if not details[n].engine:
            continue
        if absence := resolver.absence(line.trade):
            details[n] = details[n]._replace(engine=absence)
        if not line.trade.has_underlying:
            details[n] = details[n]._replace(has_underlying=False)
    return priced, details


def _risks(
    valuer: Valuer, market: DeskMarket, figures: Sequence[dict[str, float]]
) -> list[dict[str, tuple[float, ...]]]:
    if len(market.names) < 2:
        return [dict.fromkeys(market.names, tuple(own[x] for x in RISKS)) for own in figures]
    by_asset = {
        name: np.transpose([valuer.samples(greek, asset).mean(axis=1) for greek in RISKS]).tolist()
        for asset, name in enumerate(market.names)
    }
    return [{name: tuple(own[n]) for name, own in by_asset.items()} for n in range(len(figures))]


def rows_of(priced: Priced, width: int) -> Rows:
    """A row for each line and one for the total, each after its name."""
    rows: list[list[Cell]] = [
        [line.name, *([result] * width if isinstance(result, str) else result.tolist())]
        for line, result in zip(priced.lines, priced.results, strict=True)
    ]
    columns = np.reshape([r for r in priced.results if not isinstance(r, str)], (-1, width)).T
    return [*rows, [priced.total_label, *map(math.fsum, columns.tolist())]]
