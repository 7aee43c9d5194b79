"""Sample deformation: move a sample at one date until it reprices the smile there.

The sample is cut into buckets of equal probability. Each is laid between the surface's quantiles,
then drawn towards one edge until its mean is the surface's. Calls at the edges and the forward are
then exact, and no value changes its rank.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from quant.black.formulas import black_price
from quant.engines.engine import Engine, Settings
from quant.engines.simulation.monte_carlo import MonteCarlo
from quant.engines.simulation.paths import Simulator
from quant.errors import ArbitrageError, InputError
from quant.models.abilities import implied_surface_of
from quant.models.basket import with_assets
from quant.models.clv import Clv
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.scenarios import Scenarios
from quant.models.walks import PathGenerator, PathScheme, Walk
from quant.numerics.arrays import SAME_TIME, Floats, distinct_times
from quant.products.product import Product
from quant.surfaces.distribution import quantiles_at_scores
from quant.surfaces.surface import Surface

_BUCKET_SIZE, _MOST_BUCKETS = 128, 64


class Buckets(NamedTuple):
    """Buckets of equal probability under a smile: their inner edges and means, in level/forward."""

    edges: Floats
    means: Floats

    @classmethod
    def of(cls, surface: Surface, time: float, count: int) -> "Buckets":
        k = quantiles_at_scores(surface, scipy.special.ndtri(np.arange(1, count) / count), time)
        edges = np.exp(k)
        calls = black_price(1.0, edges, np.sqrt(surface.variance(k, time).w), 1.0)
        above = np.concatenate([[1.0], calls + edges * np.arange(count - 1, 0, -1) / count, [0.0]])
        means = -count * np.diff(above)
        if (means[:-1] > edges + 1e-12).any() or (means < np.append(0, edges) - 1e-12).any():
            raise ArbitrageError(
                f"No sample can reprice this surface at {time:.4g} years, as it has arbitrage "
                "there. Use the default fit."
            )
        return cls(edges, means)

    def deform(self, sample: Floats) -> Floats:
        """Move a sample so that it reprices the smile. Its values may be of any law, but must be
        positive and fill each bucket equally."""
        if sample.size % self.means.size or sample.size < 2 * self.means.size:
            raise InputError("The sample must fill each bucket equally, with two values or more.")
        order = np.argsort(sample, kind="stable")
        rows = sample[order].reshape(self.means.size, -1)
        edges = self.edges
        means = self.means
        cuts = 0.5 * (rows[:-1, -1] + rows[1:, 0])
        lows, highs = np.append(0.0, cuts), np.append(cuts, 2 * cuts[-1])
        low, high = np.append(0.0, edges), np.append(edges, 2 * edges[-1])
        stretch = (high - low) / np.maximum(highs - lows, 1e-300)
        rows = low[:, None] + (rows - lows[:, None]) * stretch[:, None]
        row_means = rows.mean(axis=1)
        anchors = np.where(row_means > means, low, high)
        anchors[-1] = low[-1]  # it has no upper edge, and may widen as well
        if edges[0] > row_means[0] and rows[0, 0] * (edges[0] - means[0]) > edges[0] * (
            row_means[0] - means[0]
        ):
            anchors[0] = edges[0]  # so may the first, while it stays positive
        gaps = row_means - anchors
        scales = np.divide(means - anchors, gaps, out=0 * gaps, where=gaps != 0)
        deformed = np.empty(sample.size)
        deformed[order] = (means[:, None] + scales[:, None] * (rows - row_means[:, None])).ravel()
        return deformed


class _Deformed(Clv):
    """A model whose paths are deformed at each date. It starts from the quantile map, so that the
    two outer buckets have the right shape too."""

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        plain = super().path_generator(times, scheme)
        buckets = cache(Buckets.of)

        def fill(noise: Floats, walk: Walk, key: int) -> None:
            plain(noise, walk, key)
            count = min(max(walk.logs.shape[1] // _BUCKET_SIZE, 2), _MOST_BUCKETS)
            for row, time in zip(walk.logs[1:], times[1:].tolist(), strict=True):
                if time > SAME_TIME:
                    row[:] = np.log(buckets(self.smiles, time, count).deform(np.exp(row)))

        return fill


def deformed(model: Model) -> Model:
    """Return a model whose samples are right at each date alone. Several assets keep the ranks of
    correlated normal samples."""
    if len(model.assets) > 1:
        return with_assets(model, [deformed(asset) for asset in model.assets])
    surface = implied_surface_of(model)
    assert surface is not None
    sampled = _Deformed(surface, market=model.market)
    sampled.dividends = model.dividends
    return sampled


class Deformation(MonteCarlo):
    name = "deformation"
    limit = (
        ": it moves each date's sample on its own, which breaks the paths, so it takes only "
        "European payoffs, on a model with a smile"
    )

    def __init__(
        self,
        products: Sequence[Product],
        model: Model,
        settings: Settings,
        scenarios: Scenarios | None = None,
    ) -> None:
        super().__init__(products, model, settings, scenarios)
        self.times = distinct_times([0.0, *(product.expiry for product in products)])

    @staticmethod
    def supports(product: Product, model: Model) -> bool:
        has_smiles = all(
            implied_surface_of(asset) and not asset.dividends.is_geared for asset in model.assets
        )
        return product.payoff.is_european and has_smiles

    def simulator(self, model: Model, times: Floats) -> Simulator:
        return Simulator(deformed(model), times, self.settings)

    def _tilts(self, model: Model) -> None:
        """Leave the noise unshifted, as buckets of equal probability need paths of equal weight."""

    def adjoint(self, moves: Sequence[Move], sizes: Sequence[float]) -> Floats:
        return Engine.adjoint(self, moves, sizes)
