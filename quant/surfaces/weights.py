"""How much each quote counts in a fit."""

from enum import StrEnum

import numpy as np

from quant.market.quotes import CORE_D1, Quotes
from quant.numerics.arrays import Floats


class Weights(StrEnum):
    CORE = "core"  # 1 from 5 to 95 delta, fading quickly beyond
    VEGA = "vega"
    EQUAL = "equal"


def quote_weights(quotes: Quotes, kind: Weights) -> Floats:
    """Return weights on squared volatility errors, at most 1. A mistyped quote has none."""
    sound = ~quotes.mistyped
    if kind == Weights.EQUAL:
        return sound.astype(float)
    distance = np.where(sound, np.abs(quotes.d1), np.inf)
    # An expiry that is quoted only in its wings must still be fitted: its three quotes nearest
    # the money are brought to the edge of the core.
    for rows in quotes.pillar_slices:
        nearest = np.sort(distance[rows][sound[rows]])[:3]
        distance[rows] *= CORE_D1 / max(nearest[-1], CORE_D1)
    if kind == Weights.CORE:
        return np.exp(-2.0 * np.maximum(distance**2 - CORE_D1**2, 0.0))
    market, expiries = quotes.market, quotes.expiries
    vega = market.discount(expiries) * market.forward(expiries) * np.sqrt(expiries)
    vega *= np.exp(-0.5 * distance**2)
    return vega / vega.max()
