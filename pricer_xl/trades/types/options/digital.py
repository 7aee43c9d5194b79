"""The digital option."""

from collections.abc import Iterator, Sequence
from typing import cast

from pricer_xl.cells.kinds import NUMBER
from pricer_xl.cells.values import to_word
from pricer_xl.trades.clauses.options import StruckOption
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.trade import Sizing
from pricer_xl.trades.values import Amount
from pricer_xl.trades.wording.options import in_the_money, legs_in_words
from pricer_xl.trades.wording.view import TradeView
from quant.products.product import Product, VanillaPortfolio
from quant.products.spreads import Leg, Legs


class Digital(StruckOption):
    """At expiry it pays `payout`, which is cash or the asset, if it is in the money.

    A call is in the money at or above the strike, and a put below it.
    """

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

    def title(self, view: TradeView) -> str:
        return "Digital option"

    def words(self, view: TradeView) -> Iterator[str]:
        portfolio = cast(VanillaPortfolio, view.agreed)
        if _pays_asset(view.terms):
            (digital,) = portfolio.digitals
            where = in_the_money(digital.strike, digital.sign)
            yield f"At expiry it pays the final level, if that is {where}."
        else:
            yield from legs_in_words(portfolio)

    def after_split(
        self, terms: ResolvedTerms, ratios: Sequence[float]
    ) -> tuple[ResolvedTerms, float]:
        terms, _ = super().after_split(terms, ratios)
        return terms, ratios[0] if _pays_asset(terms) else 1.0


def _pays_asset(terms: ResolvedTerms) -> bool:
    return list(map(to_word, terms.cells.get("payout", ()))) == ["asset"]
