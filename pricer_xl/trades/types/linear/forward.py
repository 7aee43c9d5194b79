"""The forward."""

from collections.abc import Iterator

from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.values import Level
from pricer_xl.trades.wording.numbers import plain
from pricer_xl.trades.wording.options import HOLDER_MAY_PAY
from pricer_xl.trades.wording.view import TradeView
from quant.products.product import Product
from quant.products.spreads import Leg, Legs


class Forward(OnUnits):
    """It pays the level less the strike at its expiry."""

    strike: Level = required()

    synonyms = "fwd termingeschaft"
    is_linear = True

    def product(self, terms: ResolvedTerms) -> Product:
        strike = terms.need("strike", terms.level_or_zero)
        return Legs((Leg(1.0, 0.0, 1),), terms.expiry, (Leg(-strike, 0.0, 1),))

    def words(self, view: TradeView) -> Iterator[str]:
        strike = view.terms.need("strike", view.terms.level_or_zero)
        yield f"At expiry it pays the final level less {plain(strike)}. {HOLDER_MAY_PAY}"
