"""How well a model gives back the quotes."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from quant.engines.engine import Settings
from quant.engines.simulation.simulated_smiles import simulated_vols
from quant.market.quotes import Quotes
from quant.models.abilities import FittedToTarget, implied_surface_of
from quant.models.dupire import forward_equation
from quant.models.local_vol import as_local_vol
from quant.models.model import Model
from quant.numerics.arrays import Flags, Floats, floats
from quant.surfaces.from_prices import otm_deviation
from quant.surfaces.surface import Surface, coordinates


@dataclass(frozen=True, slots=True)
class Repricing:
    """Volatilities at each quote. The PDE's are NaN where its grid does not resolve the price."""

    fitted: Floats
    """From the model's surface; from the PDE if it has none."""
    by_pde: Floats
    local: Floats
    limited: Flags
    """Where a floor or a cap sets the local volatility."""
    target: Floats | None = None
    """Of the surface that the model is fitted to. `fitted` is then from its own dynamics."""


def own_vols(
    model: Model, log_moneyness: Floats, times: Floats, settings: Settings | None = None
) -> Floats:
    """Return the vols that a model's own dynamics give: by quadrature, or else on paths."""
    if not isinstance(model, FittedToTarget):
        return simulated_vols(model, log_moneyness, times, settings)
    prices = np.empty(times.shape)
    for time in np.unique(times).tolist():
        if (known := model.own_prices(log_moneyness[times == time], time)) is None:
            return simulated_vols(model, log_moneyness, times, settings)
        prices[times == time] = known
    return np.where(prices > 0, otm_deviation(log_moneyness, prices), np.nan) / np.sqrt(times)


def delta_strikes(surface: Surface, times: Floats) -> Floats:
    """k from 90 to 10 delta, in steps of 10, with a row for each time."""
    scores, k = scipy.special.ndtri(np.linspace(0.1, 0.9, 9)), np.zeros((times.size, 9))
    for _ in range(12):
        w = surface.variance(k, times[:, None]).w
        k += 0.7 * (0.5 * w + scores * np.sqrt(w) - k)
    return k


def target_errors(model: Model, times: ArrayLike, settings: Settings | None = None) -> Floats:
    """Return the model's implied vols less its surface's, at `delta_strikes`."""
    surface, times = implied_surface_of(model), floats(times)
    assert surface is not None
    k, times = np.broadcast_arrays(delta_strikes(surface, times), times[:, None])
    return own_vols(model, k, times, settings) - np.sqrt(surface.variance(k, times).w / times)


def reprice(model: Model, quotes: Quotes) -> Repricing:
    if isinstance(model, FittedToTarget):
        found = reprice(model.target, quotes)
        own = own_vols(model, *coordinates(model.market, quotes.strikes, quotes.expiries))
        return replace(found, fitted=own, target=found.fitted)
    model = as_local_vol(model)
    by_pde = forward_equation.implied_vols(model, quotes.strikes, quotes.expiries)
    fitted, limited = by_pde, np.zeros(len(quotes), dtype=bool)
    if model.surface is not None:
        limited = model.surface.is_limited(
            *coordinates(model.market, quotes.strikes, quotes.expiries)
        )
        fitted = model.surface.vol(quotes.strikes, quotes.expiries)
    return Repricing(fitted, by_pde, model.local_vol(quotes.strikes, quotes.expiries), limited)


def forward_gap(model: Model, quotes: Quotes) -> float:
    """Return the largest relative difference between the model's forwards and the quotes'."""
    ratios = model.market.forward(quotes.pillars) / quotes.market.forward(quotes.pillars)
    return float(np.abs(ratios - 1).max())
