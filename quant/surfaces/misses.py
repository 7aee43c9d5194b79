"""By how much a surface misses the prices of the quotes."""

import numpy as np

from quant.black.formulas import black_price
from quant.market.quotes import Quotes
from quant.numerics.arrays import Floats
from quant.surfaces.surface import Surface


def price_misses(surface: Surface, quotes: Quotes) -> Floats:
    """Return the present value of each quoted option on the surface, less that on its quote."""
    market, times = quotes.market, quotes.expiries
    vols = np.array([surface.vol(quotes.strikes, times), quotes.vols])
    fitted, quoted = black_price(market.forward(times), quotes.strikes, np.nan_to_num(vols), times)
    return np.where(quotes.mistyped, np.nan, market.discount(times) * (fitted - quoted))
