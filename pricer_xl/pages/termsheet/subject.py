"""The trade that a page describes, and the units in which the page shows its amounts."""

from dataclasses import dataclass
from functools import cached_property

from pricer_xl.cells.options import Options
from pricer_xl.desk.outlook.illustrations import Illustrations
from pricer_xl.desk.outlook.views import todays_levels, view_of
from pricer_xl.desk.positions.position import Position
from pricer_xl.trades.trade import Trade
from pricer_xl.trades.wording.numbers import amount
from pricer_xl.trades.wording.view import TradeView
from quant.numerics.arrays import Floats, floats


@dataclass(frozen=True)
class Subject:
    """Amounts are those of whoever holds the trade, whichever side the desk is on."""

    position: Position

    @property
    def options(self) -> Options:
        return self.position.options

    @property
    def trade(self) -> Trade:
        return self.position.trade

    @cached_property
    def view(self) -> TradeView:
        return view_of(self.position)

    @property
    def size(self) -> float:
        return abs(self.position.size)

    @property
    def currency(self) -> str:
        return self.position.market.currency or self.view.terms.label("currency").upper()

    @cached_property
    def spots(self) -> Floats:
        return todays_levels(self.position)

    @cached_property
    def initial(self) -> Floats | None:
        """The levels on which it was struck, if its terms are shares of those."""
        levels = self.trade.struck_levels(self.view)
        return None if levels is None else floats(levels)

    @cached_property
    def in_percent(self) -> bool:
        """Whether its amounts are shares of a notional."""
        return self.trade.pays_shares(self.view)

    @cached_property
    def illustrations(self) -> Illustrations:
        reference = self.spots if self.initial is None else self.initial
        picture = self.trade.picture(self.view)
        return Illustrations(self.position, picture, reference, self.in_percent)

    @property
    def owed(self) -> float:
        """What one unit has fixed, and is still to pay."""
        return sum(cash for _, cash in self.view.product.settlement.owed)

    @property
    def scale(self) -> float:
        """What turns an amount for one unit into the number that the page shows."""
        return 100.0 if self.in_percent else self.size

    def titled(self, title: str) -> str:
        """Add the unit to the title of an axis of amounts."""
        unit = "% of notional" if self.in_percent else self.currency
        return f"{title}, {unit}" if unit else title

    def money(self, value: float) -> str:
        """Write an amount, which is given for one unit of the trade."""
        return f"{value:z.2%}" if self.in_percent else amount(self.size * value)

    def date_in(self, years: float) -> str:
        """Write the date that lies some years after today."""
        return self.view.when(self.view.age + years)
