"""Shares that are owned, or sold short."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from pricer_xl.cells.errors import PricerError
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.splitting import require_told_of_split
from pricer_xl.trades.trade import Trade
from pricer_xl.trades.wording.view import TradeView
from quant.market.curves import Market
from quant.products.product import Product
from quant.products.spreads import Leg, Legs

_HALF_A_DAY = 0.5 / 365  # Day counts put one ex-date at slightly different times.


class Stock(Trade):
    """It is worth the spot for each unit, never expires, and earns the dividends."""

    synonyms = "stocks share shares equity cashequity action actions aktie aktien"
    is_linear = True
    is_never_negative = True
    cures: ClassVar = {"notional": "notional does not say how many shares are held. Give quantity."}

    def product(self, terms: ResolvedTerms) -> Product:
        if terms.is_quanto:
            raise PricerError(
                "A share is worth its own currency, and this one pays in another at a fixed rate. "
                "Clear currency, or add composite=true to convert it."
            )
        return Legs((Leg(1.0, 0.0, 1),), 0.0)

    @property
    def is_perpetual(self) -> bool:
        return True

    @property
    def is_claim(self) -> bool:
        return False

    def income(self, market: Market, start: float, end: float) -> float:
        """Return the dividends that go ex in the period, and the yield on the spot."""
        listed = sum(cash for time, cash in market.dividends if start < time - _HALF_A_DAY <= end)
        times = [start, end]
        before, after = market.spot * (1 / market.discount(times) - market.growth(times))
        return listed + float(after - before)

    def after_split(
        self, terms: ResolvedTerms, ratios: Sequence[float]
    ) -> tuple[ResolvedTerms, float]:
        require_told_of_split(terms)
        return super().after_split(terms, ratios)

    def words(self, view: TradeView) -> Iterator[str]:
        yield "The holder owns the underlying, and receives its dividends. There is no expiry."
