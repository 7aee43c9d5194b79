"""The forward-starting option."""

from collections.abc import Iterator, Sequence
from typing import cast

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.options import choice
from pricer_xl.trades.clauses.levels import strike_share
from pricer_xl.trades.clauses.options import CallOrPut
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnNotional
from pricer_xl.trades.values import Level, Share, Time
from pricer_xl.trades.wording.exhibits import Picture
from pricer_xl.trades.wording.numbers import share
from pricer_xl.trades.wording.options import FINAL_LEVEL, excess, legs_in_words
from pricer_xl.trades.wording.view import TradeView
from quant.numerics.arrays import SAME_TIME
from quant.products import fixings
from quant.products.product import Product, VanillaPortfolio

_PAYOFF = choice("", "", ("level", "return")).parse


class ForwardStart(CallOrPut, OnNotional):
    """At expiry it pays a call or a put that is struck at a share of the level at `start`.

    With a notional, or with payoff="return", the amount is divided by that level.
    """

    start: Time = required()
    strike: Share | None = None
    payoff: str | None = None
    initial: Level | None = None

    def product(self, terms: ResolvedTerms) -> Product:
        moneyness, sign = strike_share(terms), self.sign(terms)
        start, on_return = terms.start, _pays_return(terms)
        if start > SAME_TIME:
            terms.refuse_idle("initial")
            return fixings.ForwardStart(moneyness, start, terms.expiry, sign, on_return)
        if start < -SAME_TIME or "initial" in terms:
            first = terms.need("initial", terms.level)
        else:
            first = terms.first_levels()[0]
        option = fixings.ForwardStart(moneyness, 0.0, 1.0, sign, on_return)
        return option.struck_at(first, terms.expiry)

    def words(self, view: TradeView) -> Iterator[str]:
        option = view.agreed
        if not isinstance(option, fixings.ForwardStart):  # Its strike has been fixed.
            yield from legs_in_words(cast(VanillaPortfolio, option))
            return
        yield f"The strike is {share(option.moneyness)} of the level on {view.when(option.start)}."
        relative = ", divided by that first level" if option.on_return else ""
        yield f"At expiry it pays {excess(FINAL_LEVEL, 'the strike', option.sign)}{relative}."

    def picture(self, view: TradeView) -> Picture:
        return Picture(struck_at=view.years_to_start)

    def uses_start(self, terms: ResolvedTerms) -> bool:
        return True

    def counts_shares(self, terms: ResolvedTerms) -> bool:
        return "initial" not in terms and "notional" not in terms

    def after_split(
        self, terms: ResolvedTerms, ratios: Sequence[float]
    ) -> tuple[ResolvedTerms, float]:
        terms, _ = super().after_split(terms, ratios)
        return terms, 1.0 if _pays_return(terms) else ratios[0]


def _pays_return(terms: ResolvedTerms) -> bool:
    """Say whether a forward-starting option pays a return, as one on a notional does."""
    payoff = terms.get("payoff", _PAYOFF)
    if payoff == "level" and "notional" in terms:
        raise PricerError("notional is money, and payoff=level pays points. Give quantity instead.")
    return payoff == "return" or "notional" in terms
