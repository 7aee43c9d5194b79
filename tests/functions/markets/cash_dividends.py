"""Cash dividends, and a short way to price under them."""

from functools import cache

import numpy as np

import udfs
from tests.support import through_excel

SPOT, ESCROWED = "dividend_model=spot", "dividend_model=escrowed"
TWO = [[0.5, 4], [1.5, 4]]
QUARTERLY = [[n / 4 - 0.01, 1.0] for n in range(1, 17)]


def price(model, terms, options=None):
    return udfs.TRADE_PRICE(model, f"type={terms}", options)


@cache
def generated():
    """Quotes from a known local volatility whose level drops by quarterly dividends."""
    model = udfs.CEV_MODEL(100, 0.03, 0, 0.25, 0.5, QUARTERLY, SPOT)
    rows = [["expiry", "strike", "vol"]]
    for expiry in (0.25, 0.5, 1, 1.5, 2, 3):
        forward = udfs.SURFACE_FORWARD(model, expiry)
        for strike in np.round(
            forward * (1 + 0.12 * np.linspace(-2.2, 2.8, 15) * expiry**0.5) ** 2, 2
        ):
            call = price(model, f"call; strike={strike}; expiry={expiry}", "space_steps=1500")
            rows.append([expiry, strike, udfs.IMPLVOL(call, forward, strike, expiry, 0.03, 0.03)])
    return model, udfs.MARKET_QUOTES(
        rows, 0.03, QUARTERLY, f"spot=100; quote_expiries=years; {SPOT}"
    )


@cache
def fitted():
    return through_excel(udfs.SURFACE_FIT(through_excel(generated()[1])))


GRID = [["expiry", 90, 100, 110], ["1Y", 0.22, 0.2, 0.19], ["2Y", 0.22, 0.21, 0.2]]
