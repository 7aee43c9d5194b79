"""The strikes of functions that take their spot as an argument too."""

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Batch, Input
from pricer_xl.cells.grid import Cell, Grid
from pricer_xl.cells.options import Options
from pricer_xl.cells.values import is_percent_text
from pricer_xl.desk.options import STRIKE_UNIT
from quant.market.levels import may_be_share

STRIKE_HELP = 'Strike in the units of the spot, or text such as "95%" of spot.'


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


def strike_input(strike: Grid, options: Options) -> Input:
    """Return the input of a batch's strikes, which `resolve_strikes` must then turn into levels."""
    return Input("strike", strike, _SHARES_OF_SPOT if options[STRIKE_UNIT] == "spot" else _STRIKES)


def resolve_strikes(batch: Batch, spot_column: int, options: Options) -> None:
    """Turn shares into levels in the column after the spots, and fail what may be either."""
    spots, strikes = batch.columns[spot_column : spot_column + 2]
    if strikes.size == 1 and strikes[0] > 0 and not may_be_share(strikes.item(), spots.item()):
        return  # the usual formula, for which arrays are slow
    doubted = np.flatnonzero(may_be_share(strikes, spots)).tolist()
    np.multiply(-strikes, spots, out=strikes, where=strikes < 0)
    if doubted and options[STRIKE_UNIT] is None:
        batch.drop(doubted, lambda i: kinds.level_or_share(strikes[i], spots[i]).at("strike"))
