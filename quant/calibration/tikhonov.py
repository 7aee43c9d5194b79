"""Local volatility by Tikhonov regularisation (Tankov 2015, section 3.6.2).

All nodes are fitted at once. The penalty is on the gradient of ln σ in strike and in time, and the
misfit's own gradient is the exact adjoint of the implicit forward scheme.
"""

import numpy as np
import scipy

from quant.black.formulas import black_price, black_probabilities
from quant.market.quotes import Quotes
from quant.numerics.arrays import Floats, require
from quant.numerics.compiling.kernels import kernel
from quant.numerics.pde.finite_differences import stencil
from quant.numerics.pde.tridiagonal import solve
from quant.surfaces.diffusion import DiffusionSurface, Lattice, vol_limits
from quant.surfaces.diffusion_fit import extrapolation_for, span_of
from quant.surfaces.from_prices import otm_sign
from quant.surfaces.smiles import smiles_of
from quant.surfaces.surface import Extrapolation
from quant.surfaces.weights import Weights

NODES = 14
_STEPS, _EVERY = 6, 4  # time steps to each expiry, and which of the lattice's nodes are kept
_PENALTY = 1e-6
_ROUNDS = 3


@kernel
def _sweep(values: Floats, source: Floats, below: Floats, above: Floats) -> Floats:
    """Take `_STEPS` implicit steps, and return the result of each."""
    last, results = values.size - 1, np.empty((_STEPS, values.size))
    diagonal, floor, work = 1.0 + below + above, np.full(last + 1, -np.inf), np.empty((3, last + 1))
    for n in range(_STEPS):
        given = values + source
        values = results[n]
        values[0], values[last] = given[0], given[last]
        solve(values, given, below, diagonal, above, floor, 0, last, last // 2, work, n > 0)
    return results


class Objective:
    """Misfit plus penalty, with its gradient, as a function of ln σ at every node."""

    def __init__(self, quotes: Quotes, smoothing: float, weights: Weights) -> None:
        self.smiles = smiles_of(quotes, weights, least_weight=1e-4)
        self.spans = [span_of(smile) for smile in self.smiles]
        self._penalty = smoothing * _PENALTY
        lattice = Lattice(self.spans)
        self._y = y = lattice.y[lattice.origin % _EVERY :: _EVERY]
        self._stencil = stencil(y)
        self._lengths = np.diff(quotes.pillars, prepend=0.0) / _STEPS
        # Scaled by this over σ², the matrix is symmetric: the adjoint needs no solver of its own.
        self._mass = np.gradient(y) / y**2
        self._bases = [span.basis(np.log(y), NODES) for span in self.spans]
        self._readers, self.targets = [], []
        for smile in self.smiles:
            strikes = np.exp(smile.k)
            deviations = smile.vols * smile.time**0.5
            vega = black_probabilities(1.0, strikes, deviations)[2] * smile.time**0.5 + 1e-12
            scale = np.sqrt(smile.weights / smile.weights.sum()) / (vega * smile.at_money)
            position = np.interp(strikes, y, np.arange(y.size))
            self._readers.append(
                np.maximum(1 - np.abs(position[:, None] - np.arange(y.size)), 0) * scale[:, None]
            )
            self.targets.append(
                scale * black_price(1.0, strikes, smile.vols, smile.time, otm_sign(smile.k))
            )

    def solve_forward(self, logs: Floats) -> tuple[list[Floats], list[Floats], list[Floats]]:
        """Return for each expiry the scheme's rates, the time values at each step, and scaled
        prices."""
        values = np.zeros(self._y.size)
        kink = (self._y == 1) * np.diff(self._y, prepend=0.0)
        rates, histories, prices = [], [], []
        for row, basis, length, reader in zip(
            logs, self._bases, self._lengths, self._readers, strict=True
        ):
            rates.append(self._stencil * np.exp(2 * (basis @ row)) * length)
            histories.append(np.vstack([values, _sweep(values, kink * rates[-1][0], *rates[-1])]))
            values = histories[-1][-1]
            prices.append(reader @ values)
        return rates, histories, prices

    def __call__(self, flat: Floats) -> tuple[float, Floats]:
        logs = flat.reshape(-1, NODES)
        rates, histories, prices = self.solve_forward(logs)
        cost = 0.0
        gradient = np.empty_like(logs)
        adjoint = np.zeros(self._y.size)
        for i in reversed(range(len(logs))):
            errors = prices[i] - self.targets[i]
            cost += errors @ errors
            mass = self._mass * np.exp(-2 * (self._bases[i] @ logs[i]))
            scaled = (adjoint + 2 * errors @ self._readers[i]) / mass
            scaled[[0, -1]] = 0.0
            backward = mass * _sweep(scaled, 0 * scaled, *rates[i])
            moved = (backward[::-1] * np.diff(histories[i], axis=0)).sum(axis=0)
            gradient[i], adjoint = 2 * moved @ self._bases[i], backward[-1]
        for axis in (0, 1):
            steps = np.diff(logs, axis=axis)
            cost += self._penalty * np.sum(steps**2)
            gradient -= 2 * self._penalty * np.diff(steps, axis=axis, prepend=0.0, append=0.0)
        return 1e4 * cost, 1e4 * gradient.ravel()


def fit_tikhonov(
    quotes: Quotes,
    smoothing: float = 1.0,
    weights: Weights = Weights.CORE,
    extrapolation: Extrapolation | None = None,
) -> DiffusionSurface:
    """Fit the local volatility at all nodes at once. The scheme is coarse, so each round moves the
    targets by its gap to the true surface."""
    require(0 < smoothing <= 1e9, smoothing, "smoothing must be positive, and at most 1e9")
    extrapolation = extrapolation or extrapolation_for(quotes)
    objective = Objective(quotes, smoothing, weights)
    pairs = list(zip(objective.smiles, objective.spans, strict=True))
    quoted = objective.targets
    logs = np.log([np.interp(span.nodes(NODES), smile.k, smile.vols) for smile, span in pairs])
    bounds = np.repeat(
        np.log([vol_limits(span, smile.time) for smile, span in pairs]), NODES, axis=0
    )
    for _ in range(_ROUNDS):
        start = np.clip(logs.ravel(), *bounds.T)
        options = {"maxiter": 250, "maxcor": 30, "ftol": 1e-10}
        logs = scipy.optimize.minimize(
            objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x.reshape(-1, NODES)
        surface = DiffusionSurface(
            quotes.market, quotes.pillars, objective.spans, np.exp(logs), extrapolation
        )
        objective.targets = []
        for smile, target, coarse in zip(
            objective.smiles, quoted, objective.solve_forward(logs)[2], strict=True
        ):
            market = black_price(1.0, np.exp(smile.k), smile.vols, smile.time, otm_sign(smile.k))
            objective.targets.append(
                coarse + target * (1 - surface.prices(smile.k, smile.time).otm / (market + 1e-300))
            )
    return surface
