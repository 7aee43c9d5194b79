"""Any set of European legs."""

from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar, cast

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NUMBER
from pricer_xl.cells.values import to_sign, to_word
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.splitting import with_scaled
from pricer_xl.trades.values import Amounts, Levels
from pricer_xl.trades.wording.options import legs_in_words
from pricer_xl.trades.wording.view import TradeView
from quant.products import spreads
from quant.products.product import Product, VanillaPortfolio
from quant.products.spreads import Leg


class Legs(OnUnits):
    """At expiry it pays the sum of some calls, puts, digitals and forwards.

    `strikes`, `quantities` and `call_put` have a value for each leg.
    """

    strikes: Levels = required()
    quantities: Amounts | None = None
    call_put: str | int | Iterable[str | int] | None = None

    chooses_sign = True
    cures: ClassVar = {"strikes": "The trade has no strikes. Add a list, such as 90 | 100 | 110."}

    def product(self, terms: ResolvedTerms) -> Product:
        if not (strikes := terms.many("strikes", terms.level)):
            raise PricerError(self.cures["strikes"], Code.NA)
        quantities = terms.many("quantities", NUMBER.parse) or [1.0] * len(strikes)
        kinds = _kinds(terms, len(strikes))
        if not len(strikes) == len(quantities) == len(kinds):
            raise PricerError(
                f"There are {len(strikes)} strikes, {len(quantities)} quantities and {len(kinds)} "
                "of call_put. Give one of each for each leg."
            )
        options, digitals = list[Leg](), list[Leg]()
        for quantity, strike, (kind, sign) in zip(quantities, strikes, kinds, strict=True):
            (digitals if kind == "digital" else options).append(Leg(quantity, strike, sign))
            if kind == "forward":
                options.append(Leg(-quantity, strike, -1))
        return spreads.Legs(tuple(options), terms.expiry, tuple(digitals))

    def title(self, view: TradeView) -> str:
        return "Option strategy"

    def words(self, view: TradeView) -> Iterator[str]:
        return legs_in_words(cast(VanillaPortfolio, view.agreed))

    def after_split(
        self, terms: ResolvedTerms, ratios: Sequence[float]
    ) -> tuple[ResolvedTerms, float]:
        terms, shares = super().after_split(terms, ratios)
        # A digital's cash is due for each old share, of which there are now several.
        kinds = _kinds(terms, len(terms.cells["strikes"]))
        factors = [1 / shares if kind == "digital" else 1.0 for kind, _ in kinds]
        return with_scaled(terms, "quantities", factors, [1.0] * len(factors)), shares


def _kinds(terms: ResolvedTerms, count: int) -> list[tuple[str, int]]:
    """Return what each leg is, and its sign. One value serves for all `count` of them."""
    kinds = terms.many("call_put", _leg_kind) or [("option", 1)]
    return kinds * count if len(kinds) == 1 else kinds


def _leg_kind(cell: Cell) -> tuple[str, int]:
    word = to_word(cell)
    if word.startswith("digital"):
        return "digital", int(to_sign(word.removeprefix("digital") or "call"))
    return ("forward", 1) if word == "forward" else ("option", int(to_sign(cell)))
