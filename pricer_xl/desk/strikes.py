"""The strikes of functions that take their spot as an argument too."""

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import Options
from pricer_xl.cells.values import is_percent_text
from pricer_xl.desk.options import STRIKE_UNIT
from quant.market.levels import may_be_share
from quant.numerics.arrays import Floats


def _signed_strikes(relative: bool) -> kinds.Kind:
    """Spots broadcast too, so a share of spot travels as a negative number until they meet."""
    share = kinds.strike_kind(1.0, "spot")

    def parse(cell: Cell) -> float:
        return (
            -share.parse(cell) if relative or is_percent_text(cell) else kinds.POSITIVE.parse(cell)
        )

    plain = share if relative else kinds.POSITIVE
    return kinds.Kind(parse, plain.low, plain.high)


_STRIKES, _SHARES_OF_SPOT = _signed_strikes(relative=False), _signed_strikes(relative=True)


def signed_kind(options: Options) -> kinds.Kind:
    """Return what reads strikes, which `to_levels` must then turn into levels."""
    return _SHARES_OF_SPOT if options[STRIKE_UNIT] == "spot" else _STRIKES


def to_levels(strikes: Floats, spots: Floats, options: Options) -> list[int]:
    """Turn shares into levels in place, and return the places of those that may be either."""
    if strikes.size == 1 and strikes[0] > 0 and not may_be_share(strikes.item(), spots.item()):
        return []  # the usual formula, for which arrays are slow
    doubted = np.flatnonzero(may_be_share(strikes, spots)).tolist()
    np.multiply(-strikes, spots, out=strikes, where=strikes < 0)
    return doubted if options[STRIKE_UNIT] is None else []


def level_or_share(strike: float, spot: float) -> PricerError:
    """Return the error of a strike that may be either."""
    return kinds.level_or_share(strike, spot).at("strike")
