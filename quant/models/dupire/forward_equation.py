"""Dupire's forward PDE: the price of every call and put from one solve."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from quant.black.implied import implied_vol_or_nan
from quant.models.abilities import HasOperator
from quant.models.model import stops_before
from quant.numerics.arrays import SAME_TIME, Floats, distinct_times, floats, require_positive
from quant.numerics.pde.grids import concentrated_grid, time_grid
from quant.numerics.pde.time_schemes import PdeSettings, Scheme, Stepper
from quant.surfaces.from_prices import Prices, variance_from_prices
from quant.surfaces.surface import Variance

_SETTINGS = PdeSettings(Scheme.CRANK_NICOLSON, 1000, 400)
_REACH = 6.0
_LEAST_STEPS = 40  # before any expiry, however short beside the longest
_SMALLEST_PRICE = 1e-7  # of the forward; below it the grid does not resolve the volatility


class ForwardSolution:
    """Undiscounted calls per unit of forward, against strike/forward, at each of `expiries`."""

    def __init__(
        self, model: HasOperator, expiries: ArrayLike, settings: PdeSettings = _SETTINGS
    ) -> None:
        require_positive(expiries, "An expiry")
        self.market = model.market
        self.expiries = distinct_times(expiries)
        horizon = float(self.expiries[-1])
        space_steps, time_steps = settings.steps
        width = np.array([0.7 * model.deviation(float(self.expiries[0]))])
        nodes, origin = concentrated_grid(
            *model.operator.reach(horizon, _REACH), space_steps, np.zeros(1), width
        )
        self.moneyness = np.exp(nodes)
        breaks = distinct_times(np.append(stops_before(model, horizon), self.expiries))
        times = np.zeros(1)
        for expiry in self.expiries.tolist():
            steps = max(
                round(time_steps * (expiry / horizon) ** 0.5), min(_LEAST_STEPS, time_steps)
            )
            grid = time_grid(expiry, breaks, steps, 1.0)
            times = np.append(times, grid[grid > times[-1] + SAME_TIME])
        stepper = Stepper(
            self.moneyness,
            lambda at: model.operator.variance_table(at, nodes),
            times,
            settings,
            kinks=[0.0],
        )
        values = np.maximum(1 - self.moneyness, 0.0)[None]
        # The kink at the forward is averaged over its cell, as a payoff's is.
        values[0, origin] = (self.moneyness[origin + 1] - self.moneyness[origin - 1]) / 16
        self._calls: list[scipy.interpolate.CubicSpline] = []
        for expiry in self.expiries.tolist():
            stepper.advance(values, expiry)
            self._calls.append(scipy.interpolate.CubicSpline(self.moneyness, values[0]))

    def calls(self, moneyness: Floats, expiry: float, derivative: int = 0) -> Floats:
        """Return calls at one of the solved expiries, or a derivative in strike/forward."""
        spline = self._calls[int(np.abs(self.expiries - expiry).argmin())]
        inside = (moneyness > self.moneyness[0]) & (moneyness < self.moneyness[-1])
        intrinsic = (np.maximum(1 - moneyness, 0), -1.0 * (moneyness < 1), 0.0)[derivative]
        return np.where(inside, spline(moneyness, derivative), intrinsic)


def implied_vols(
    model: HasOperator,
    strikes: ArrayLike,
    expiries: ArrayLike,
    settings: PdeSettings = _SETTINGS,
) -> Floats:
    """Return the model's Black volatilities, or NaN where the grid cannot resolve a price."""
    strikes, expiries = np.broadcast_arrays(floats(strikes), floats(expiries))
    solution = ForwardSolution(model, expiries, settings)
    forwards = model.market.forward(expiries)
    scale = model.dividends.smile_map(expiries)[0]
    moneyness = strikes / forwards
    calls = np.empty(moneyness.shape)
    for expiry in solution.expiries:
        rows = np.abs(expiries - expiry) <= 2 * SAME_TIME
        gearing = (scale / forwards)[rows]
        calls[rows] = gearing * solution.calls(1 + (moneyness[rows] - 1) / gearing, expiry)
    resolved = calls - np.maximum(1 - moneyness, 0) > _SMALLEST_PRICE
    return np.where(resolved, implied_vol_or_nan(calls, 1.0, moneyness, expiries), np.nan)


def total_variances(model: HasOperator, k: Floats, times: Floats) -> Variance:
    """Return total variance and its derivatives by time and k, or NaN where it is unresolved."""
    solution = ForwardSolution(model, times)
    y = np.exp(k)
    put = k < 0
    calls, slopes, bends = (np.array([solution.calls(y, t, n) for t in times]) for n in range(3))
    otm, density = calls - put * (1 - y), y * y * bends
    decay = 0.5 * model.operator.variance_table(times, k) * density
    prices = Prices(np.where(otm > _SMALLEST_PRICE, otm, 0.0), y * (slopes + put), density, decay)
    return variance_from_prices(k + 0 * otm, prices)
