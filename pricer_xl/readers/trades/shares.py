"""The terms that are shares of the initial level, as those of a note are."""

from pricer_xl.cells import kinds
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.values import is_percent_text, to_word
from pricer_xl.readers.trades.terms import Parse, Terms
from pricer_xl.readers.trades.words import AT_THE_MONEY

SHARE = kinds.bounded(0.0, 5.0, "Give a share of the initial level: 0.6 or 60%.").parse
_HIGHEST_USUAL = 2.0
_NEAR_SPOT = (0.4, 1.6)


def level_share(terms: Terms) -> Parse[float]:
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


def strike_share(terms: Terms) -> float:
    """Return a strike that is a share of the initial level, and 100% by default."""
    share = level_share(terms)
    return terms.either(
        "strike",
        lambda cell: 1.0 if AT_THE_MONEY.get(to_word(cell)) == "spot" else share(cell),
        1.0,
    )
