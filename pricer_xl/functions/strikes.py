"""The strikes of a batch whose spots are an argument too."""

from pricer_xl.cells.batch import Batch, Input
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.options import Options
from pricer_xl.desk.strikes import level_or_share, signed_kind, to_levels

STRIKE_HELP = 'Strike in the units of the spot, or text such as "95%" of spot.'


def strike_input(strike: Grid, options: Options) -> Input:
    """Return the input of a batch's strikes, which `resolve_strikes` must then turn into levels."""
    return Input("strike", strike, signed_kind(options))


def resolve_strikes(batch: Batch, spot_column: int, options: Options) -> None:
    """Turn shares into levels in the column after the spots, and fail what may be either."""
    spots, strikes = batch.columns[spot_column : spot_column + 2]
    if doubted := to_levels(strikes, spots, options):
        batch.drop(doubted, lambda n: level_or_share(strikes[n], spots[n]))
