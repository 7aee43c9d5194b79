"""The finite differences behind a Greek: which moves to take, and how to weigh their values."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from quant.models.abilities import in_own_currency, is_sampled, target_of
from quant.models.local_vol import LocalVolModel
from quant.models.model import Model
from quant.models.moves import Move
from quant.numerics.arrays import Floats
from quant.products.product import Product

_MOST_STRAIN = 0.3  # beyond it, local variance no longer follows a move in a straight line
_WIDE = 0.035  # of the volatility


def mean_and_error(samples: Floats) -> tuple[float, float]:
    """Return the mean of independent estimates and its standard error, which is 0 for only one."""
    if samples.size == 1:
        return float(samples[0]), 0.0
    return float(samples.mean()), float(samples.std(ddof=1)) / math.sqrt(samples.size)


def spot_derivatives(
    products: Sequence[Product],
    values_at: Callable[[float], Floats],
    spot: float,
    step: float,
    order: int,
) -> Floats:
    """Return a row of samples of the first or second derivative in the spot, for each product.

    `values_at` gives such rows of values for a factor on the spot, and `step` is a relative move.
    """

    @cache
    def derivative(stencil: tuple[int, ...]) -> Floats:
        values = np.array([values_at(1 + step * place) for place in stencil])
        weights = order * np.linalg.inv(np.vander(stencil, increasing=True))[order]
        return np.tensordot(weights, values - values[0], 1) / (step * spot) ** order

    stencils = [_stencil(product, spot, step) for product in products]
    return np.array([derivative(stencil)[n] for n, stencil in enumerate(stencils)])


def _stencil(product: Product, spot: float, step: float) -> tuple[int, ...]:
    """Return the moves of the spot, in steps. Beside a kink they all lie on the spot's side."""
    for kink, side in () if product.vanillas else product.payoff.edges:
        if abs(kink / spot - 1) <= step:
            way = side if side * (spot - kink) >= 0 else -side
            return 0, way, 2 * way, 3 * way
    return -1, 0, 1


def wide_step(model: Model, field: str, move_by: Callable[[float], Move]) -> float:
    """Return a step in that field of a `Move` that stands out from the noise of random paths, and
    that the model still follows in a straight line."""
    horizon = move_by(0.0).horizon
    step = _WIDE * (model.deviation(horizon) / math.sqrt(horizon))
    if field != "vol":
        step /= max(math.sqrt(horizon), 1.0)
    return step / max(_strain(model, move_by(step)) / _MOST_STRAIN, 1.0)


def _strain(model: Model, move: Move) -> float:
    """Return the largest share by which a small move changes any local variance at the money."""
    move, strains = replace(move, asset=None), [0.0]
    for asset in map(in_own_currency, model.assets):
        local = target_of(asset) if is_sampled(asset) else asset
        if isinstance(local, LocalVolModel):
            strains.append(local.strain(move))
    return max(strains)
