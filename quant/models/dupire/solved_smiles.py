"""The smiles of a local volatility that has no formula for them, from the forward PDE."""

import numpy as np

from quant.market.curves import Market
from quant.models.dupire.forward_equation import ForwardSolution
from quant.models.local_vol import LocalVolModel
from quant.numerics.arrays import Floats
from quant.numerics.memory import remembered
from quant.surfaces.from_prices import Prices, PriceSurface

_SMALLEST_PRICE = 1e-7  # of the forward; the grid does not resolve a smaller one


class SolvedSurface(PriceSurface):
    """Each expiry takes one solution of the PDE."""

    def __init__(self, model: LocalVolModel) -> None:
        self._model, self.marks = model, model.marks

    @remembered(64)
    def _solution(self, time: float) -> ForwardSolution:
        return ForwardSolution(self._model, [time])

    @property
    def market(self) -> Market:
        return self._model.market

    @property
    def pillars(self) -> Floats:
        return self._model.breaks

    def prices(self, log_moneyness: Floats, time: float) -> Prices:
        y, is_put = np.exp(log_moneyness), log_moneyness < 0
        calls, slopes, bends = (self._solution(time).calls(y, time, n) for n in range(3))
        density = y * y * bends
        variances = self._model.variance_table(np.array([time]), log_moneyness)[0]
        otm = np.maximum(calls - is_put * (1 - y), 1e-12)
        return Prices(otm, y * (slopes + is_put), density, 0.5 * variances * density)

    def resolved(self, time: float, smallest: float) -> tuple[float, float]:
        solution = self._solution(time)
        y = solution.moneyness
        k = np.log(y[solution.calls(y, time) - np.maximum(1 - y, 0) > _SMALLEST_PRICE])
        return float(k.min(initial=0.0)), float(k.max(initial=0.0))
