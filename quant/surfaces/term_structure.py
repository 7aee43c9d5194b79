"""The level and the slope of the smile at the forward, by expiry."""

import numpy as np

from quant.market.quotes import Quotes
from quant.numerics.arrays import Floats
from quant.surfaces.surface import Surface

_STEP = 0.25  # standard deviations on each side of the forward


def at_the_money(surface: Surface, times: Floats) -> tuple[Floats, Floats]:
    """Return the implied volatility at the forward, and its slope in ln(strike).

    The slope is a chord, as that at one point would show each ripple of a close fit.
    """
    forwards = surface.market.forward(times)
    vols = surface.vol(forwards, times)
    step = _STEP * vols * np.sqrt(times)
    below, above = (surface.vol(forwards * np.exp(side * step), times) for side in (-1, 1))
    return vols, (above - below) / (2 * step)


def quoted_at_the_money(quotes: Quotes) -> Floats:
    """Interpolate each expiry's vol between the quotes on both sides of the forward; NaN if a side
    has none."""
    return np.array(
        [
            np.interp(0.0, quotes.log_moneyness[rows], quotes.vols[rows], np.nan, np.nan)
            for rows in quotes.pillar_slices
        ]
    )
