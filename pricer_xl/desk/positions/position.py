"""A trade on its market, ready to be priced."""

from dataclasses import KW_ONLY, dataclass, field
from datetime import date

from pricer_xl.cells.options import Options
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.positions.deals import Deal
from pricer_xl.desk.positions.history import TradeHistory
from pricer_xl.readers.histories.closes import Closes
from pricer_xl.trades.dates.dating import Dating
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.trade import Trade
from quant.products.life import Life
from quant.products.product import Product


@dataclass(frozen=True, eq=False)
class Position:
    """Only a `Resolver` makes one, and it has checked that the market's model can price it."""

    trade: Trade
    market: DeskMarket
    """The part of the desk's market that prices it."""
    terms: ResolvedTerms
    """The trade's terms as on its first day if history replays it, and otherwise as of today."""
    agreed: Product
    """One unit, in years from the day of `terms`."""
    product: Product
    """What is left of one unit today."""
    options: Options
    """The options under which the trade was read and checked, and so is priced."""
    _: KW_ONLY
    size: float = 1.0
    """The units that are held, which are negative if it is sold."""
    asset: int | None = None
    """The place of the one asset of a basket that the trade is on, if it is on only one."""
    deal: Deal = field(default_factory=Deal)
    closes: Closes | None = None
    """The whole history that it was resolved with. `history` is its own part of that."""
    history: TradeHistory | None = None
    today: date | None = None
    life: Life | None = None
    """What has happened to it, if history has been replayed."""

    @property
    def netting_set(self) -> str:
        """The name that it shares with the trades against which it nets."""
        return "/".join(map(self.trade.label, ("counterparty", "netting_set"))).casefold()

    def day(self, years: float) -> date | None:
        """Return the date that is so many years from today, if there is a valuation date."""
        return Dating(self.today, self.terms.days_per_year).day(years) if self.today else None
