"""Flat markets and a short way to price on them."""

import udfs

FLAT = udfs.BS_MODEL(100, 0.05, 0.02, 0.25)
HESTON = udfs.HESTON_MODEL(100, 0.05, 0.02, 0.04, 1.5, 0.05, 0.6, -0.7)
FEW = "paths=2048"


def black(strike, expiry=1, kind="call", output="price"):
    return udfs.BS_PRICE(0.25, 100, strike, expiry, 0.05, 0.02, kind, f"output={output}")


def price(terms, model=FLAT, options=None):
    return udfs.TRADE_PRICE(model, f"type={terms}", options)
