"""A book's trades as positions, in the groups that can share their work."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from pricer_xl.cells.errors import EXPECTED, PricerError, excel_error, refuse_error
from pricer_xl.cells.garbage import collector_paused
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.books.results import TradeResults, finite_or_error, trade_error
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing.valuing import SCENARIOS
from pricer_xl.readers.trades.rows import TradeRow, in_one_currency
from pricer_xl.trades.underlyings import is_same_name
from quant.errors import QuantError
from quant.models.moves import Sticky
from quant.numerics.arrays import Floats
from quant.products.product import Product
from quant.risk.book import Book

Unit = TypeVar("Unit")
Value = TypeVar("Value")

# Trades that may share paths: no price depends on one outside its batch. A batch is also a worker's
# task, so it must be small beside a book for the workers to finish together.
BATCH_SIZE = 250
_SHARED_TERMS = ("type", "underlying", "currency", "expiry")


class PricingGroup(NamedTuple):
    """The positions of one batch that are on the same part of the market."""

    book: Book
    market: DeskMarket
    positions: Mapping[int, Position]
    """The group's positions, by their places in the book."""
    underlyings: tuple[int, ...]
    """The place of each of the model's assets among the underlyings of the whole market."""
    fx_rate: float
    """Units of the whole market's currency for one of this part's."""

    def size_of(self, position: Position) -> float:
        """Return what turns a figure of one unit into the position's, in the book's currency."""
        return position.size * self.fx_rate


def batches(trades: Sequence[TradeRow]) -> list[list[int]]:
    """Split the trades' places into batches. Like trades come together, as they can share paths."""

    def likeness(place: int) -> list[str]:
        return [trades[place].label(term).casefold() for term in _SHARED_TERMS]

    order = sorted(range(len(trades)), key=likeness)
    return [order[start : start + BATCH_SIZE] for start in range(0, len(order), BATCH_SIZE)]


def checked_together(trades: Sequence[TradeRow], market: DeskMarket) -> Sequence[TradeRow]:
    """Refuse trades on underlyings, or in currencies, that the market cannot tell apart."""
    if len(market.underlyings) == 1 and not market.name:
        require_one_underlying(row.underlying for row in trades)
    return trades if market.currency else in_one_currency(trades)


def require_one_underlying(names: Iterable[str]) -> None:
    """Refuse trades on two underlyings, where there is one market and it may be of either."""
    distinct = sorted({name.upper() for name in names if name and not excel_error(name)})
    for first, second in pairwise(distinct):
        if not is_same_name(first, second):
            raise PricerError(
                f"The trades are on {first} and {second}, and there is one market. Pass a "
                "DESK_MARKET table, or use pricer-xl book with --market NAME=FILE for each."
            )


def positions_of(trades: Sequence[TradeRow], resolver: Resolver) -> TradeResults[Position]:
    """Resolve each trade as the book holds it today."""
    positions: list[Position | PricerError] = []
    with collector_paused():
        for row in checked_together(trades, resolver.market):
            try:
                refuse_error(row.label("underlying"))
                positions.append(resolver.held(row.trade))
            except EXPECTED as error:
                positions.append(trade_error(error))
    return TradeResults(trades, positions)


def underlying_names(market: DeskMarket) -> list[str]:
    """Return the name of each underlying. It is blank if it is unknown, or does not pick one."""
    names = [part.name for part in market.underlyings]
    return [name if names.count(name) == 1 else "" for name in names]


def underlyings_of(position: Position, market: DeskMarket) -> tuple[int, ...]:
    """Return the place of each asset of a position's model among the market's underlyings."""
    if market.names:
        return tuple(map(market.names.index, position.market.names))
    if position.asset is not None:
        return (position.asset,)
    return tuple(range(len(market.model.assets)))


def fx_rate_of(part: DeskMarket, market: DeskMarket) -> float:
    """Return the units of a market's currency that one of its part's currency is worth."""
    return part.fx_rate / market.fx_rate


def measure_positions(
    positions: TradeResults[Position],
    resolver: Resolver,
    measure: Callable[[PricingGroup], Mapping[Product, Unit | QuantError | PricerError]],
    sized: Callable[[Unit, Position, PricingGroup], Value | PricerError],
) -> TradeResults[Value]:
    """Measure one unit of each product, a group at a time, and size that for each position."""
    outcomes: dict[int, Value | PricerError] = {
        place: x for place, x in enumerate(positions.outcomes) if isinstance(x, PricerError)
    }
    for group in _pricing_groups(positions, resolver):
        units = measure(group)
        for place, position in group.positions.items():
            unit = units[position.product]
            if isinstance(unit, EXPECTED):
                outcomes[place] = trade_error(unit)
            else:
                outcomes[place] = sized(unit, position, group)
    return TradeResults(positions.trades, [outcomes[n] for n in range(len(outcomes))])


def times_size(figures: Floats, position: Position, group: PricingGroup) -> Floats | PricerError:
    """Size figures that are amounts of money."""
    return finite_or_error(group.size_of(position) * figures)


def _pricing_groups(
    positions: TradeResults[Position], resolver: Resolver
) -> Iterator[PricingGroup]:
    whole, options = resolver.market, resolver.options
    settings, engine = method.settings_of(options), method.engine_name(options)
    sticky = Sticky(options[known.STICKY])
    for batch in batches(positions.trades):
        by_market = defaultdict[DeskMarket, dict[int, Position]](dict)
        for place in batch:
            if isinstance(position := positions.outcomes[place], Position):
                by_market[position.market][place] = position
        for market, members in by_market.items():
            products = [position.product for position in members.values()]
            book = Book(products, market.model, settings, engine, sticky, SCENARIOS)
            underlyings = underlyings_of(next(iter(members.values())), whole)
            yield PricingGroup(book, market, members, underlyings, fx_rate_of(market, whole))
