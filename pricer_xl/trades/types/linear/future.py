"""The listed future."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.splitting import Points, require_told_of_split, typed_levels
from pricer_xl.trades.trade import Trade
from pricer_xl.trades.values import Level, Time
from pricer_xl.trades.wording.numbers import plain
from pricer_xl.trades.wording.options import HOLDER_MAY_PAY
from pricer_xl.trades.wording.view import TradeView
from quant.market.curves import Market
from quant.numerics.arrays import Floats, floats
from quant.payoffs.settlement import Pairs, Settlement
from quant.products.product import Product
from quant.products.spreads import Leg, Legs


@dataclass(frozen=True)
class _Margined(Settlement):
    """Each day's gain is paid that day, so the amount at the expiry is not discounted."""

    spreads: Pairs = ((0.0, 0.0),)
    """Having any tells an engine that the market's own discount factors do not apply."""

    def discounts(self, market: Market, times: ArrayLike, elapsed: float = 0.0) -> Floats:
        return np.ones_like(floats(times))


class Future(Trade):
    """It is worth the forward less `strike`, the price at which it was dealt, undiscounted."""

    expiry: Time = required()
    strike: Level = required()

    synonyms = "futures fut indexfuture contratfuture terminkontrakt"
    is_linear = True
    is_margined = True
    cures: ClassVar = {
        "strike": "A future needs its strike, the price at which it was dealt. Add it, or 0 for "
        "the futures price itself.",
        "notional": "notional does not say how many futures are held. Give quantity, or "
        "contracts and multiplier.",
    }

    def product(self, terms: ResolvedTerms) -> Product:
        expiry, strike = terms.expiry, terms.need("strike", terms.level_or_zero)
        return Legs((Leg(1.0, 0.0, 1),), expiry, (Leg(-strike, 0.0, 1),), settlement=_Margined())

    @property
    def is_claim(self) -> bool:
        return False

    def after_split(
        self, terms: ResolvedTerms, ratios: Sequence[float]
    ) -> tuple[ResolvedTerms, float]:
        if not any(isinstance(level, Points) for level in typed_levels(terms, "strike")):
            require_told_of_split(terms)
        return super().after_split(terms, ratios)

    def words(self, view: TradeView) -> Iterator[str]:
        strike = view.terms.need("strike", view.terms.level_or_zero)
        yield f"Over its life it pays the final level less {plain(strike)}. {HOLDER_MAY_PAY}"
        yield "Each day's gain or loss is settled that day, as margin."
