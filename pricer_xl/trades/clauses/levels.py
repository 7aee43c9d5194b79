"""The initial levels and the weights of a trade's assets, and the shares of those levels."""

from pricer_xl.cells import kinds
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.values import is_percent_text, to_word
from pricer_xl.trades.notation.words import AT_THE_MONEY
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Parse
from quant.market.levels import may_be_share
from quant.numerics.arrays import SAME_TIME

SHARE = kinds.bounded(0.0, 5.0, "Give a share of the initial level: 0.6 or 60%.").parse
GEARING = kinds.bounded(0.0, 20.0, "Give a multiple: 1 or 100% for none.").parse
ROUNDED_WEIGHTS = 0.0101  # three times 33% is meant as the whole
_WEIGHT = kinds.bounded(0.0, 1.0, "Give shares that add up to 100%.").parse
_HIGHEST_USUAL = 2.0
_NEAR_SPOT = (0.4, 1.6)


def level_share(terms: ResolvedTerms) -> Parse[float]:
    """Return a reader of shares that refuses the price of a cheap stock, such as 3.5."""

    def parse(cell: Cell) -> float:
        share, (low, high) = SHARE(cell), _NEAR_SPOT
        is_near = low < share / terms.market.spot < high
        if share > _HIGHEST_USUAL and is_near and not is_percent_text(cell):
            raise PricerError(
                f"{share:g} may be a price, and this term is a share of the initial level. Give "
                f'text such as "70%", or "{100 * share:g}%" if you mean that.'
            )
        return share

    return parse


def strike_share(terms: ResolvedTerms) -> float:
    """Return a strike that is a share of the initial level, and 100% by default."""
    share = level_share(terms)
    return terms.either(
        "strike",
        lambda cell: 1.0 if AT_THE_MONEY.get(to_word(cell)) == "spot" else share(cell),
        1.0,
    )


def initial_levels(terms: ResolvedTerms) -> tuple[float, ...]:
    """Return the levels on which the trade is struck: `initial`, or those of its first day."""
    if "initial" not in terms and terms.start > SAME_TIME:
        raise PricerError("The trade starts later, at a level that is not known. Add initial.")
    return dealing_levels(terms)


def dealing_levels(terms: ResolvedTerms) -> tuple[float, ...]:
    """Return `initial`, or the levels on the day of the deal even if the trade starts later."""
    levels = for_each_asset(terms, "initial", kinds.POSITIVE.parse)
    spots = terms.spots
    if levels and not all(
        0.02 < level / spot < 50 for level, spot in zip(levels, spots, strict=True)
    ):
        raise PricerError(
            "initial is far from the spot. Give levels in index points, in the order of the assets."
        )
    for level, spot in zip(levels, spots, strict=False):
        if terms.strike_unit != "absolute" and may_be_share(level, spot):
            raise PricerError(
                f"initial: {level:g} is far from the spot {spot:.10g}, and may be a share. Give "
                "the level in points; or if this is it, add strike_unit=absolute."
            )
    return tuple(levels or terms.first_levels(cure="Add initial"))


def for_each_asset(terms: ResolvedTerms, name: str, parse: Parse[float]) -> list[float]:
    values = terms.many(name, parse)
    if values and len(values) != len(terms.markets):
        raise PricerError(
            f"{name} has {len(values)} values and the model {len(terms.markets)} assets. Give "
            "one for each, as in 1 | 2."
        )
    return values


def weights_of(terms: ResolvedTerms) -> tuple[float, ...]:
    weights = for_each_asset(terms, "weights", _WEIGHT)
    if weights and abs(sum(weights) - 1) > ROUNDED_WEIGHTS:
        raise PricerError(f"weights add up to {sum(weights):.2%}. Give shares that make 100%.")
    return tuple(weight / sum(weights) for weight in weights)
