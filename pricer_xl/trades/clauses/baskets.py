"""What the options on several assets share."""

from collections.abc import Iterator, Sequence
from functools import partial
from operator import mul
from typing import ClassVar, cast

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NUMBER, strike_kind
from pricer_xl.cells.values import is_percent_text, number_or_none, to_word
from pricer_xl.trades.clauses.levels import (
    ROUNDED_WEIGHTS,
    for_each_asset,
    initial_levels,
    strike_share,
)
from pricer_xl.trades.clauses.options import CallOrPut
from pricer_xl.trades.notation.words import AT_THE_MONEY
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnNotional
from pricer_xl.trades.splitting import with_scaled
from pricer_xl.trades.values import Amounts, Level, Levels, Share
from pricer_xl.trades.wording.exhibits import Picture
from pricer_xl.trades.wording.numbers import listed, plain, share
from pricer_xl.trades.wording.options import excess
from pricer_xl.trades.wording.view import TradeView
from quant.products.basket import BasketOption, Combination
from quant.products.product import Product

_HIGHEST_SHARE = 2.0


class OnSeveralAssets(CallOrPut, OnNotional):
    initial: Levels | None = None

    def require_several(self, terms: ResolvedTerms) -> None:
        if len(terms.markets) > 1:
            return
        cure = (
            "Name them all, and clear asset"
            if terms.is_picked
            else "Pass a table from BASKET_MODEL, or in Python a market from px.basket"
        )
        raise PricerError(f"This trade is on several assets. {cure}.")


class RankedOption(OnSeveralAssets):
    """An option on the performance of one asset, which is chosen at the expiry by its rank."""

    strike: Share | None = None

    combination: ClassVar[Combination]

    def product(self, terms: ResolvedTerms) -> Product:
        self.require_several(terms)
        weights = tuple(1 / level for level in initial_levels(terms))
        return BasketOption(
            weights, strike_share(terms), terms.expiry, self.sign(terms), self.combination
        )

    def title(self, view: TradeView) -> str:
        return f"{self._rank.capitalize()}-of {self.call_or_put(view.terms)}"

    def words(self, view: TradeView) -> Iterator[str]:
        option = cast(BasketOption, view.agreed)
        paid = excess(f"the {self._rank} of these", share(option.strike), option.sign)
        yield (
            "Each underlying's final level is taken as a percentage of its initial level. At "
            f"expiry it pays the notional times {paid}."
        )

    def pays_shares(self, view: TradeView) -> bool:
        return True

    def struck_levels(self, view: TradeView) -> Sequence[float]:
        return initial_levels(view.terms)

    @property
    def _rank(self) -> str:
        return "worst" if self.combination is Combination.WORST else "best"


class WeightedOption(OnSeveralAssets):
    """An option on a weighted sum of shares, or of performances."""

    strike: Level = required()
    weights: Amounts | None = None

    def usual_weights(self, count: int) -> list[float]:
        """Return the weights of that many assets, for a trade that gives none."""
        raise NotImplementedError

    def product(self, terms: ResolvedTerms) -> Product:
        self.require_several(terms)
        weights = for_each_asset(terms, "weights", NUMBER.parse) or self.usual_weights(
            len(terms.markets)
        )
        if "notional" in terms:
            _require_shares(terms, weights)
        if weighs_performances(terms):
            today = sum(weights)
            weights = [w / level for w, level in zip(weights, initial_levels(terms), strict=True)]
        else:
            today = sum(map(mul, weights, terms.spots))
        strike = terms.need("strike", partial(_strike, terms, today, min(weights) >= 0))
        return BasketOption(tuple(weights), strike, terms.expiry, self.sign(terms))

    def words(self, view: TradeView) -> Iterator[str]:
        option, initial = cast(BasketOption, view.agreed), self.struck_levels(view)
        names = view.names or [f"underlying {n + 1}" for n in range(option.assets)]
        if initial is None:
            weights, figure = option.weights, "the final level"
        else:
            weights, figure = tuple(map(mul, option.weights, initial)), "final over initial level"
        parts = [
            f"{plain(weight)} times {figure} of {name}"
            for weight, name in zip(weights, names, strict=True)
        ]
        paid = excess("the basket", plain(option.strike), option.sign)
        yield f"The basket is the sum of {listed(parts)}. At expiry it pays {paid}."

    def struck_levels(self, view: TradeView) -> Sequence[float] | None:
        return initial_levels(view.terms) if weighs_performances(view.terms) else None

    def picture(self, view: TradeView) -> Picture:
        return Picture(moves_first_alone=min(cast(BasketOption, view.agreed).weights) < 0)

    def counts_shares(self, terms: ResolvedTerms) -> bool:
        return not weighs_performances(terms)

    def after_split(
        self, terms: ResolvedTerms, ratios: Sequence[float]
    ) -> tuple[ResolvedTerms, float]:
        if weighs_performances(terms):
            return super().after_split(terms, ratios)
        return with_scaled(terms, "weights", ratios, self.usual_weights(len(ratios))), 1.0


def _strike(terms: ResolvedTerms, today: float, is_long: bool, cell: Cell) -> float:
    """Parse the strike of a sum that is worth `today`. It `is_long` if no weight is negative."""
    is_share = is_percent_text(cell) or (terms.strike_unit == "spot" and is_long)
    if "initial" not in terms and (is_share or to_word(cell) in AT_THE_MONEY):
        terms.first_levels()
    if AT_THE_MONEY.get(to_word(cell)) == "spot":
        return today
    number = NUMBER.parse(cell)
    if not number or is_percent_text(cell):
        return number * (1.0 if weighs_performances(terms) and not is_long else today)
    if is_long and number > 0 and today > 0:
        return strike_kind(today, terms.strike_unit).parse(cell)
    return number


def weighs_performances(terms: ResolvedTerms) -> bool:
    """Say whether a basket or a spread adds up performances, and not numbers of shares."""
    return "initial" in terms or "notional" in terms


def _require_shares(terms: ResolvedTerms, weights: list[float]) -> None:
    """Refuse a notional beside weights or a strike that count shares or points."""
    strike, is_long = terms.label("strike"), min(weights) >= 0
    if is_long and "initial" not in terms and abs(sum(weights) - 1) > ROUNDED_WEIGHTS:
        raise PricerError(
            f"weights add up to {sum(weights):g}, and with a notional they are shares of it. Make "
            "them 100%, or give quantity instead."
        )
    number = 0.0 if is_percent_text(strike) else abs(number_or_none(strike) or 0.0)
    highest = _HIGHEST_SHARE * max(sum(weights), 1.0) if is_long or "initial" in terms else 0.0
    if number > highest or max(map(abs, weights)) > _HIGHEST_SHARE:
        raise PricerError(
            "notional is money, and the strike or the weights may count points or shares. Write "
            'them as text such as "100%", or give quantity instead.'
        )
