"""A trade on its market, ready to be priced."""

from dataclasses import KW_ONLY, dataclass, field

from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.positions.deals import Deal
from pricer_xl.desk.positions.history import TradeHistory
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.trade import Trade
from quant.products.life import Life
from quant.products.product import Product


@dataclass(frozen=True, eq=False)
class Position:
    trade: Trade
    market: DeskMarket
    """The part of the desk's market that prices it."""
    terms: ResolvedTerms
    """As on its first day if history replays it, and otherwise as of today."""
    agreed: Product
    """One unit, in years from the day of `terms`."""
    product: Product
    """What is left of one unit today."""
    _: KW_ONLY
    size: float = 1.0
    """The units that are held, which are negative if it is sold."""
    asset: int | None = None
    """Of a basket, the one that it is on."""
    deal: Deal = field(default_factory=Deal)
    history: TradeHistory | None = None
    life: Life | None = None
    """What has happened to it, if history has been replayed."""

    @property
    def netting_set(self) -> str:
        """The name that it shares with the trades against which it nets."""
        return "/".join(map(self.trade.label, ("counterparty", "netting_set"))).casefold()
