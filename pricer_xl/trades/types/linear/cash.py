"""An amount of money."""

from collections.abc import Iterator

from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import sole_notional
from pricer_xl.trades.trade import Sizing, Trade
from pricer_xl.trades.values import Amount, Time
from pricer_xl.trades.wording.view import TradeView
from quant.numerics.arrays import SAME_TIME
from quant.products.product import Ended, Product
from quant.products.spreads import Leg, Legs


class Cash(Trade):
    """`quantity` or `notional` of a currency. It is held today, or else paid at its `expiry`."""

    notional: Amount | None = None
    expiry: Time | None = None

    synonyms = "cashflow liquidites especes kasse barbestand"
    sizing = Sizing.NOTIONAL
    is_linear = True
    is_never_negative = True
    has_underlying = False

    def product(self, terms: ResolvedTerms) -> Product:
        if "notional" in terms:
            sole_notional(terms)  # A quantity beside it may repeat the amount.
        if self.is_perpetual:
            return Legs((), 0.0, (Leg(1.0, 0.0, 1),))
        if terms.has_history and terms.need("expiry", terms.years) <= -SAME_TIME:
            return Ended()
        return Legs((), terms.expiry, (Leg(1.0, 0.0, 1),))

    @property
    def is_perpetual(self) -> bool:
        return self.expiry is None

    @property
    def is_claim(self) -> bool:
        return not self.is_perpetual

    def words(self, view: TradeView) -> Iterator[str]:
        if self.is_perpetual:
            yield "It is cash in hand, and earns no interest."
        else:
            yield "Each unit pays one of the currency at expiry, whatever any underlying does."
