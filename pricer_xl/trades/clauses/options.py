"""What calls and puts share."""

from collections.abc import Iterator
from typing import cast

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.values import to_sign, to_word
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.trade import Contract
from pricer_xl.trades.values import Level
from pricer_xl.trades.wording.options import legs_in_words
from pricer_xl.trades.wording.view import TradeView
from quant.products.product import VanillaPortfolio
from quant.products.spreads import CallSpread


class CallOrPut(Contract):
    call_put: str | int | None = None

    chooses_sign = True
    is_never_negative = True

    def sign(self, terms: ResolvedTerms) -> int:
        """Return 1 for a call and -1 for a put."""
        if self.call_put is None or self.call_put == "call":  # Most are, and a book has thousands.
            return 1
        return int(terms.need("call_put", to_sign))

    def title(self, view: TradeView) -> str:
        return f"{super().title(view)} {self.call_or_put(view.terms)}"

    def call_or_put(self, terms: ResolvedTerms) -> str:
        return "call" if self.sign(terms) > 0 else "put"


class StruckOption(CallOrPut):
    """A call or a put whose strike is a level."""

    strike: Level = required()


class VerticalSpread(OnUnits):
    """One option bought and one sold, at two strikes."""

    lower: Level = required()
    upper: Level = required()
    call_put: str | int | None = None

    is_never_negative = True

    def strikes(self, terms: ResolvedTerms, sign: int) -> CallSpread:
        """Return the checked strikes. `sign` is that of the type, which call_put may repeat."""
        if terms.either("call_put", to_sign, float(sign)) != sign:
            raise PricerError(
                "call_put goes against the type. Use call_spread or put_spread alone."
            )
        lower, upper = terms.need("lower", terms.level), terms.need("upper", terms.level)
        return CallSpread(lower, upper, terms.expiry)

    def words(self, view: TradeView) -> Iterator[str]:
        return legs_in_words(cast(VanillaPortfolio, view.agreed))


def strike_or_floating(terms: ResolvedTerms) -> float | None:
    """Return the strike in points, or None if the option is struck at its own figure."""
    return terms.need(
        "strike", lambda cell: None if to_word(cell) == "floating" else terms.level(cell)
    )
