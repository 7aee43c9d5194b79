"""CBOE's margin on a customer's position in one option, per unit of the underlying (Tankov 1.2)."""

from enum import StrEnum

import numpy as np

from quant.numerics.arrays import Floats

_STOCK_MARGIN = 0.5


class Strategy(StrEnum):
    SHORT_CALL = "short_call"
    SHORT_PUT = "short_put"
    LONG = "long"
    COVERED_CALL = "covered_call"
    LONG_CALL_SHORT_STOCK = "long_call_short_stock"


def margin(
    position: Strategy,
    price: Floats,
    spot: Floats,
    strike: Floats,
    alpha: float = 0.15,
    beta: float = 0.1,
) -> Floats:
    """Return the margin that a position needs, with the proceeds of a sale included.

    `alpha` is 0.15 on a broad index and 0.2 on a stock.
    """
    match position:
        case Strategy.SHORT_CALL:
            return price + np.maximum(alpha * spot - np.maximum(strike - spot, 0), beta * spot)
        case Strategy.SHORT_PUT:
            return price + np.maximum(alpha * spot - np.maximum(spot - strike, 0), beta * strike)
        case Strategy.COVERED_CALL:
            return _STOCK_MARGIN * spot
        case Strategy.LONG_CALL_SHORT_STOCK:
            return price + (1 + _STOCK_MARGIN) * spot
    return price
