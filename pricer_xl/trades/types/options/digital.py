"""The digital option."""

from collections.abc import Sequence

from pricer_xl.cells.kinds import NUMBER
from pricer_xl.cells.values import to_word
from pricer_xl.trades.clauses.options import StruckOption
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.trade import Sizing
from pricer_xl.trades.values import Amount
from quant.products.product import Product
from quant.products.spreads import Leg, Legs


class Digital(StruckOption):
    """It pays cash, or the asset, if it ends in the money."""

    payout: Amount | None = None
    notional: Amount | None = None

    synonyms = "binary digitale binaire"
    sizing = Sizing.PAYOUT

    def product(self, terms: ResolvedTerms) -> Product:
        strike, sign = terms.need("strike", terms.level), self.sign(terms)
        if _pays_asset(terms):
            return Legs((Leg(sign, strike, sign),), terms.expiry, (Leg(strike, strike, sign),))
        payout = terms.either("payout", NUMBER.parse, 1.0)
        return Legs((), terms.expiry, (Leg(payout, strike, sign),))

    def after_split(
        self, terms: ResolvedTerms, ratios: Sequence[float]
    ) -> tuple[ResolvedTerms, float]:
        terms, _ = super().after_split(terms, ratios)
        return terms, ratios[0] if _pays_asset(terms) else 1.0


def _pays_asset(terms: ResolvedTerms) -> bool:
    return list(map(to_word, terms.cells.get("payout", ()))) == ["asset"]
