"""One constant volatility."""

import numpy as np
from numpy.typing import ArrayLike

from quant.black.formulas import black_probabilities
from quant.market.curves import Market
from quant.models.abilities import HasLaterMoments, Lognormal, Moments
from quant.models.dividends import DividendPolicy, Escrowed
from quant.models.local_vol import LocalVol, LocalVolModel, MovedLocalVol
from quant.models.moves import Move
from quant.models.walks import PathGenerator, PathScheme, walk_flat
from quant.numerics.arrays import Floats, floats, require
from quant.surfaces.surface import Surface, Variance

_LEAST_VOL = 1e-8  # stands for 0, at which a grid would have no width


class _Flat(Surface):
    def __init__(self, market: Market, vol: float) -> None:
        self._market = market
        self._variance = max(vol, _LEAST_VOL) ** 2

    @property
    def market(self) -> Market:
        return self._market

    @property
    def pillars(self) -> Floats:
        return np.empty(0)

    def variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Variance:
        zeros = np.zeros(np.broadcast(floats(log_moneyness), floats(time)).shape)
        return Variance(zeros + self._variance * floats(time), zeros, zeros, zeros + self._variance)

    def local_variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        return np.full((times.size, log_moneyness.size), self._variance)


class BlackScholes(LocalVol, Lognormal, HasLaterMoments):
    """One volatility, as a decimal (Black and Scholes 1973).

    Cash dividends are escrowed: `vol` is that of the level less those due before a trade ends.

    >>> round(value(European(100.0, 1.0), BlackScholes(market, 0.2))["price"], 2)
    10.45
    """

    later_method = "formula"
    has_flat_vol, needs_step_tables = True, False

    def __init__(self, market: Market, vol: float) -> None:
        require(0 <= vol <= 10, vol, "The volatility must lie between 0 and 10")
        super().__init__(_Flat(market, vol))
        self.vol = vol
        self.dividends = Escrowed(market)

    def moved(self, move: Move) -> LocalVolModel:
        if move.bends_smile:
            return MovedLocalVol(self, move)
        vol = min(max(self.vol + move.vol, 0.0), 10.0)
        return flat_model(self.dividends.on(self.dividends.market_after(move)), vol)

    def later_moments(self, time: float, expiry: float, x: Floats, roots: Floats) -> Moments:
        def moments(strike: float, side: int) -> tuple[Floats, Floats]:
            asset, cash, _ = black_probabilities(x, strike, self.deviation(expiry - time), side)
            return x * asset, cash

        return moments

    def deviation(self, time: float) -> float:
        return max(self.vol, _LEAST_VOL) * time**0.5

    def usual_steps(self, horizon: float) -> int:
        return 1

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        totals = self.vol**2 * np.diff(times)
        return lambda noise, walk, _: walk_flat(noise[0], totals, walk.logs, walk.variances)


def flat_model(dividends: DividendPolicy, vol: float) -> BlackScholes:
    """Return Black-Scholes on the market of `dividends`, which may be proportional or escrowed."""
    model = BlackScholes(dividends.market, vol)
    model.dividends = dividends
    return model
