"""Implied volatilities from simulated paths: of options that start today, or later."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from quant.engines.engine import Settings
from quant.engines.simulation.monte_carlo import batch_means, controlled_mean
from quant.engines.simulation.paths import Block, Simulator
from quant.models.model import Model, stops_before
from quant.numerics.arrays import SAME_TIME, Floats, Indices, distinct_times, floats
from quant.numerics.compiling.kernels import kernel
from quant.numerics.pde.grids import path_grid
from quant.numerics.sampling.random import subkey
from quant.surfaces.from_prices import otm_deviation

_SPAN = 6.0  # expiries within this ratio share paths; shorter ones need finer steps


def simulated_vols(
    model: Model,
    log_moneyness: ArrayLike,
    expiries: ArrayLike,
    settings: Settings | None = None,
    start: float = 0.0,
) -> Floats:
    """Return implied vols from paths, at k = ln(strike/forward) and on the return from `start`.
    They are NaN where no path pays."""
    k, times = np.broadcast_arrays(floats(log_moneyness), floats(expiries))
    prices = np.empty(k.shape)
    left = np.ones(k.shape, dtype=bool)
    settings = settings or Settings()
    while left.any():
        chosen = left & (times >= times[left].max() / _SPAN)
        prices[chosen] = _otm_prices(model, k[chosen], times[chosen], settings, start)
        left &= ~chosen
        settings = replace(settings, seed=subkey(settings.seed, -2))
    return np.where(prices > 0, otm_deviation(k, prices), np.nan) / np.sqrt(times - start)


def _otm_prices(model: Model, k: Floats, times: Floats, settings: Settings, start: float) -> Floats:
    horizon = float(times.max())
    ends = distinct_times(times)
    marks = distinct_times([start, *ends, *stops_before(model, horizon)])
    grid = path_grid(marks, settings.time_steps or model.usual_steps(horizon))
    which = np.searchsorted(ends, times - 2 * SAME_TIME)
    strikes = np.exp(k)

    def measure(block: Block) -> Floats:
        logs = block.walks[0].logs
        returns = np.exp(logs[block.rows(ends)] - logs[block.rows(start)])
        if model.dividends.is_geared:
            both = np.append(start, ends)
            ratios = (
                block.levels(0, block.rows(both), horizon) / model.market.forward(both)[:, None]
            )
            drift = returns.mean(axis=1) - 1
            returns = ratios[1:] / ratios[0]
            return np.append(_mean_payoffs(returns, which, strikes), drift)
        return np.append(_mean_payoffs(returns, which, strikes), returns.mean(axis=1) - 1)

    means = batch_means(Simulator(model, grid, settings), measure)
    drifts = means[k.size :][which, None] * model.martingale
    return np.array([controlled_mean(*pair)[0] for pair in zip(means, drifts, strict=False)])


@kernel
def _mean_payoffs(returns: Floats, rows: Indices, strikes: Floats) -> Floats:
    means = np.zeros(strikes.size)
    for j in range(strikes.size):
        sign, total = -1.0 if strikes[j] < 1.0 else 1.0, 0.0
        for value in returns[rows[j]]:
            total += max(sign * (value - strikes[j]), 0.0)
        means[j] = total / returns.shape[1]
    return means
