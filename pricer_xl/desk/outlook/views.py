"""From a position to what its type writes its words from."""

from pricer_xl.cells.errors import PricerError
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.trades.trade import Trade
from pricer_xl.trades.wording.view import TradeView
from quant.engines.engine import spots_of
from quant.numerics.arrays import Floats, floats


def open_position(resolver: Resolver, trade: Trade) -> Position:
    """Resolve a trade that is to be described. One that was closed has no terms left to read."""
    position = resolver.position(trade)
    if (closed := position.deal.closed) and resolver.today and closed <= resolver.today:
        raise PricerError(f"The trade was closed on {closed}. Clear close_date to describe it.")
    return position


def view_of(position: Position) -> TradeView:
    past = position.life.past if position.life else None
    return TradeView(position.terms, position.agreed, position.product, _names(position), past)


def todays_levels(position: Position) -> Floats:
    return floats(spots_of(position.market.model))


def _names(position: Position) -> tuple[str, ...]:
    """Return the underlyings' names from the first source that has them all, or else none."""
    if not position.trade.has_underlying:
        return ()
    sources = [position.market.names, position.trade.underlyings]
    if position.history:
        sources.append(position.history.names)
    count = len(position.market.model.assets)
    return next((names for names in sources if len(names) == count and all(names)), ())
