"""How far a level may have strayed within a day for which there is only a close."""

from dataclasses import replace

import numpy as np
import scipy

from quant.market.fixings import Fixings
from quant.numerics.arrays import Flags, Floats

# From 1999 to 2025, Apple's low was further from the closes on either side on one day in 640.
_DEVIATIONS = 3.0
_WINDOW = 21  # days
_SETTLEMENT = 1.02  # A close that is set by auction may lie a little outside the day's trades.
_WIDEST = 2.0


def daily_deviations(closes: Floats) -> Floats:
    """Return the size of the daily moves around each row of `closes`, which may hold NaN."""
    squares = np.diff(np.log(closes), axis=0, prepend=np.nan) ** 2
    sums, counts = (
        scipy.ndimage.convolve1d(series, np.ones(_WINDOW), axis=0, mode="constant")
        for series in (np.nan_to_num(squares), np.isfinite(squares).astype(float))
    )
    return np.sqrt(sums / np.maximum(counts, 1.0))


def are_sound(levels: Floats, lows: Floats, highs: Floats) -> tuple[Flags, Flags]:
    """Tell which lows and which highs lie on the right side of their close, and not very far."""
    return (
        (lows <= levels * _SETTLEMENT) & (lows > levels / _WIDEST),
        (highs >= levels / _SETTLEMENT) & (highs < levels * _WIDEST),
    )


def narrowest_and_widest(fixings: Fixings, deviations: Floats) -> tuple[Fixings, Fixings | None]:
    """Return the lows and highs that are sure, and the widest that are likely for the others."""
    levels, lows, highs = fixings.levels, fixings.lows, fixings.highs
    if lows is None or highs is None:
        return fixings, None
    has_low, has_high = (is_sound | np.isnan(levels) for is_sound in are_sound(levels, lows, highs))
    if has_low.all() and has_high.all():
        return fixings, None
    before = np.vstack([levels[:1], levels[:-1]])
    reach = np.exp(_DEVIATIONS * deviations)
    narrowest = replace(
        fixings, lows=np.where(has_low, lows, levels), highs=np.where(has_high, highs, levels)
    )
    widest = replace(
        fixings,
        lows=np.where(has_low, lows, np.fmin(lows, np.fmin(levels, before) / reach)),
        highs=np.where(has_high, highs, np.fmax(highs, np.fmax(levels, before) * reach)),
    )
    return narrowest, widest
