"""Several assets, each with its own model, whose Brownian motions are correlated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from quant import notices
from quant.errors import InputError
from quant.market.discounting import SAME_CURRENCY, UNLIKE_RATES, mean_curve, rate_gap
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.walks import PathGenerator, PathScheme
from quant.numerics.arrays import Floats, Indices, distinct_times, floats, frozen, require

_ROUNDING = 1e-9


class Basket(Model):
    """Several assets, each with its own model, and the correlation matrix of their returns.

    All are in one currency. If their curves differ, the mean of their zero rates discounts, or
    with `on_first_curve` those of the first asset.

    >>> len(Basket([model, model], [[1, 0.5], [0.5, 1]]).assets)
    2
    """

    def __init__(
        self, assets: Sequence[Model], correlation: ArrayLike, *, on_first_curve: bool = False
    ) -> None:
        self.on_first_curve = on_first_curve
        self._assets = tuple(assets)
        self.correlation = frozen(correlation)
        if any(len(asset.assets) > 1 for asset in assets):
            raise InputError("A basket holds single assets. Pass each one's model.")
        require_correlations(self.correlation, len(assets))
        eigenvalues, axes = np.linalg.eigh(self.correlation)
        if eigenvalues[0] < -_ROUNDING:
            raise InputError(
                "The correlation matrix is not positive semi-definite: it has the eigenvalue "
                f"{eigenvalues[0]:.3g}. Correct it, or add repair=true for the nearest one that is."
            )
        if len({asset.market.valuation_date for asset in assets} - {None}) > 1:
            raise InputError("The assets have different valuation dates. Use markets of one day.")
        # The main axis comes first, where Sobol's points are best. LAPACK's signs may vary.
        axes = axes * np.where(np.arange(1, eigenvalues.size + 1) ** 0.5 @ axes < 0, -1, 1)
        self._root = (axes * np.sqrt(np.maximum(eigenvalues, 0)))[:, ::-1]
        discounting = assets[:1] if on_first_curve else assets
        self.market = mean_curve([asset.market for asset in discounting])
        self.dividends = assets[0].dividends.on(self.market)
        self.breaks = distinct_times(np.concatenate([asset.breaks for asset in assets]))
        self.marks = distinct_times(np.concatenate([asset.marks for asset in assets]))
        self.factors = sum(asset.factors for asset in assets)
        self.martingale = all(asset.martingale for asset in assets)

    @property
    def assets(self) -> Sequence[Model]:
        return self._assets

    @property
    def precision(self) -> Floats | None:
        """The inverse of its correlation matrix, or None if that is next to singular."""
        is_singular = np.linalg.eigvalsh(self.correlation)[0] < 0.02
        return None if is_singular else floats(np.linalg.inv(self.correlation))

    def require_fitted(self, expiry: float) -> None:
        markets = [asset.market for asset in self.assets]
        for asset in self.assets:
            asset.require_fitted(expiry)
        if self.on_first_curve or (gap := rate_gap(markets, expiry)) <= SAME_CURRENCY:
            return
        text = (
            f"The assets' rates differ by {gap:.2%}, as in two currencies. Give them one curve, or "
            "make each a quanto model on the paying currency's."
        )
        discounts = floats([market.discount(expiry) for market in markets])
        notices.warn(UNLIKE_RATES(text, np.abs(discounts - self.market.discount(expiry)).max()))

    def moved(self, move: Move) -> Model:
        asset_move = replace(move, asset=None, correlation=0.0)
        assets = [
            a.moved(asset_move) if move.applies_to(n) else a for n, a in enumerate(self.assets)
        ]
        moved = Basket(assets, self._correlation_after(move), on_first_curve=self.on_first_curve)
        if move.correlation:
            # Its paths must stay close to ours, though equal correlations have no unique axes.
            left, _, right = np.linalg.svd(moved._root.T @ self._root)
            moved._root = moved._root @ left @ right
        return moved

    def _correlation_after(self, move: Move) -> Floats:
        if not move.correlation:
            return self.correlation
        chosen = list(map(move.applies_to, range(len(self.assets))))
        pairs = np.outer(chosen, chosen) * (1 - np.eye(len(chosen)))
        matrix = np.clip(self.correlation + move.correlation * pairs, -1.0, 1.0)
        return matrix if np.linalg.eigvalsh(matrix)[0] > -_ROUNDING else nearest_correlation(matrix)

    def deviation(self, time: float) -> float:
        return min(asset.deviation(time) for asset in self.assets)

    def usual_steps(self, horizon: float) -> int:
        return max(asset.usual_steps(horizon) for asset in self.assets)

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        raise InputError("A basket has no single path. Simulate each of its assets.")

    @property
    def _firsts(self) -> Indices:
        """The factor that drives each asset's level."""
        return np.cumsum([0, *(asset.factors for asset in self.assets[:-1])])

    def factor_shifts(self, shifts: Floats) -> Floats:
        """Return the shifts of the independent factors that move the assets' drivers by about
        `shifts`."""
        factor_shifts = np.zeros(self.factors)
        root = self._root
        # A direction with next to no variance cannot be shifted.
        factor_shifts[self._firsts] = root.T @ shifts / (np.sum(root**2, axis=0) + 0.02)
        return factor_shifts

    def correlate(self, noise: Floats) -> None:
        """Turn independent factors into those that drive each asset, in place."""
        firsts = self._firsts
        noise[firsts] = np.einsum("ij,jtp->itp", self._root, noise[firsts])


def with_assets(model: Model, assets: Sequence[Model]) -> Model:
    """Return `assets` tied together as those of `model` are, or the one if it is no basket."""
    if not isinstance(model, Basket):
        return assets[0]
    return Basket(assets, model.correlation, on_first_curve=model.on_first_curve)


def precision_of(model: Model) -> Floats | None:
    """Return the inverse of the assets' correlations, or None if they are next to singular."""
    return model.precision if isinstance(model, Basket) else np.ones((1, 1))


def require_correlations(matrix: Floats, count: int) -> None:
    if matrix.shape != (count, count):
        raise InputError(
            f"{count} assets need a {count} by {count} correlation matrix, or one number."
        )
    require(np.abs(matrix) <= 1 + _ROUNDING, matrix, "A correlation must lie between -1 and 1")
    require(
        np.abs(np.diag(matrix) - 1) < _ROUNDING,
        np.diag(matrix),
        "The diagonal of a correlation matrix must be 1",
    )
    if np.abs(matrix - matrix.T).max() > _ROUNDING:
        raise InputError(
            "The correlation matrix is not symmetric. Fill one half, or make them equal."
        )


def nearest_correlation(matrix: ArrayLike) -> Floats:
    """Return the nearest correlation matrix in the Frobenius norm (Higham 2002)."""
    nearest = np.array(floats(matrix))
    correction, positive = 0 * nearest, nearest
    for _ in range(2000):
        eigenvalues, axes = np.linalg.eigh(nearest - correction)
        positive = (axes * np.maximum(eigenvalues, 0)) @ axes.T
        correction = positive - (nearest - correction)
        nearest = positive.copy()
        np.fill_diagonal(nearest, 1.0)
        if np.abs(np.diag(positive) - 1).max() < 1e-13:
            break
    scales = np.sqrt(np.diag(positive))
    return positive / np.outer(scales, scales)
