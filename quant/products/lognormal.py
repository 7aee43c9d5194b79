"""When a model is simple enough for the closed forms of Black and Scholes."""

import numpy as np

from quant.models.abilities import Lognormal
from quant.models.model import Model


def is_lognormal(model: Model, expiry: float) -> bool:
    return isinstance(model, Lognormal) and not model.market.paid(expiry)


def has_flat_curves(model: Model, expiry: float) -> bool:
    """Tell whether the model is lognormal with constant rates, and has enough volatility for the
    reflection principle to be computed."""
    if not is_lognormal(model, expiry) or vol_of(model) < 1e-3:
        return False
    market = model.market
    times = np.append(market.times[market.times < expiry], expiry)
    return bool(max(np.ptp(market.rate(times)), np.ptp(market.carry(times))) < 1e-9)


def vol_of(model: Model) -> float:
    assert isinstance(model, Lognormal)
    return model.vol
