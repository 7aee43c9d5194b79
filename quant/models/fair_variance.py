"""The variance that a model expects. Without jumps its smiles decide that, by replication."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from quant.errors import InputError
from quant.models.abilities import (
    FittedToTarget,
    HasVarianceProcess,
    has_jumps,
    implied_surface_of,
    target_of,
)
from quant.models.dupire.spot_dividends import local_vol_of
from quant.models.local_vol import as_local_vol
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, distinct_times
from quant.numerics.pde.grids import path_grid
from quant.surfaces.log_contract import strip_value

_STEPS = 24  # for weights that move against the forward


@dataclass(frozen=True)
class Corridor:
    """Variance counts while the level lies between `lower` and `upper`. With `initial`, as in a
    gamma swap, it is weighted by the level over that."""

    lower: float = 0.0
    upper: float = math.inf
    initial: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.lower < self.upper:
            raise InputError("The corridor's lower level must be under its upper one. Swap them.")

    @property
    def is_weighted(self) -> bool:
        return self != Corridor()


def has_fair_variance(model: Model, expiry: float, corridor: Corridor) -> bool:
    """Tell whether `fair_variance` is what the model's own paths would give."""
    if not corridor.is_weighted and isinstance(model, HasVarianceProcess):
        return True
    plain = model.dividends.is_proportional and not has_jumps(model)
    return plain and not isinstance(model, FittedToTarget) and implied_surface_of(model) is not None


def with_smiles(model: Model) -> Model:
    """Return the model that it aims at, or for a grid of local vols a fit to its prices."""
    model = target_of(model) or model
    return model if implied_surface_of(model) else local_vol_of(as_local_vol(model).nearest_surface)


def fair_variance(model: Model, expiry: float, corridor: Corridor) -> float:
    """Return the expected variance that is still to come, in total and not per year."""
    model = with_smiles(model)
    if not corridor.is_weighted and isinstance(model, HasVarianceProcess):
        return model.expected_variance(expiry)
    if has_jumps(model):
        raise InputError(
            "With jumps, options do not replicate a weighted swap. Price it as a trade, on paths."
        )
    market = model.market
    surface = implied_surface_of(model)
    assert surface is not None
    if not corridor.is_weighted or expiry <= SAME_TIME:
        return strip_value(surface, expiry)
    # Weights are on the level, so with carry they slide along k, and every expiry takes part.
    jumps_at = [*surface.pillars, *(time for time, _ in market.dividends)]
    times = path_grid(distinct_times([*(t for t in jumps_at if t < expiry), expiry]), _STEPS)
    lower, upper, initial, variance = corridor.lower, corridor.upper, corridor.initial, 0.0
    for start, end in pairwise(times.tolist()):
        forward = market.terms(0.5 * (start + end))[0]
        low, high = np.log(np.maximum([lower, upper], 1e-300) / forward).tolist()
        before, after = (strip_value(surface, t, low, high, bool(initial)) for t in (start, end))
        variance += (after - before) * (forward / initial if initial else 1.0)
    return variance
