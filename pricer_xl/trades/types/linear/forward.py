"""The forward."""

from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.values import Level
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
