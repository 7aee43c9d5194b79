"""Collocating local volatility (Grzelak 2016): level/forward = g(t, X), for a Gaussian kernel X.

g takes each quantile of X to the same quantile of the surface. So every smile is met, and a step
of any length is exact, but the level is not a martingale from one time to the next.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from quant.market.curves import Market
from quant.models.abilities import FittedToTarget, HasLaterMoments, Moments
from quant.models.local_vol import LocalVol
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.walks import PathGenerator, PathScheme
from quant.numerics.arrays import Floats, require
from quant.numerics.collocation import normal_points
from quant.numerics.compiling.kernels import kernel
from quant.numerics.memory import remembered
from quant.surfaces.distribution import quantiles_at_scores
from quant.surfaces.surface import FIRST_INSTANT, Surface

_REACH, _CELLS = 6.0, 1200
SCORES = np.linspace(-_REACH, _REACH, _CELLS + 1)
"""Values of X in its own deviations. ln g is linear between them."""
_SHARES = np.exp(-0.5 * SCORES**2) / np.exp(-0.5 * SCORES**2).sum()
_LOWEST = 0.5  # of the lowest collocation value; a polynomial may go below 0


@dataclass(frozen=True)
class Kernel:
    """The process under a `Clv`: dX = κ(θ - X)·dt + η·dW from `start`, with time in years.

    It is Brownian if κ is 0. Prices depend on κ alone (Grzelak 2016).

    >>> round(Kernel(kappa=0.5).correlation(1.0, 2.0), 2)
    0.52
    """

    kappa: float = 0.0
    theta: float = 0.0
    eta: float = 1.0
    start: float = 0.0

    def __post_init__(self) -> None:
        require(0 <= self.kappa <= 100, self.kappa, "kappa must lie between 0 and 100")

    def spread(self, time: Floats | float) -> Floats:
        """Return the standard deviation of X after `time`, per unit of η."""
        return np.sqrt(-np.expm1(-2 * self.kappa * time) / (2 * self.kappa) if self.kappa else time)

    def correlation(self, start: float, end: float) -> float:
        return float(math.exp(-self.kappa * (end - start)) * self.spread(start) / self.spread(end))

    def points(self, time: float, count: int) -> Floats:
        mean = self.theta + (self.start - self.theta) * math.exp(-self.kappa * time)
        return mean + self.eta * self.spread(time) * normal_points(count)


class Clv(FittedToTarget, HasLaterMoments):
    """Collocating local volatility (Grzelak 2016) on the surface `smiles`.

    With `points`, g is Lagrange's polynomial through that many, and may fall. Otherwise it rises,
    and keeps the forward.

    >>> round(value(European(100.0, 1.0), Clv(model.surface))["price"], 2)
    10.45
    """

    martingale = False

    def __init__(
        self,
        smiles: Surface,
        process: Kernel | None = None,
        points: int | None = None,
        market: Market | None = None,
    ) -> None:
        (market or smiles.market).require_no_drops("CLV")
        require(points is None or 2 <= points <= 12, points or 0, "points must be 2 to 12")
        self.smiles = smiles
        self.process = process or Kernel()
        self.points = points
        self.market = market or smiles.market
        self.target = LocalVol(smiles)
        self.breaks = smiles.pillars[-1:]
        self.later_method = None if points else "quadrature"

    def moved(self, move: Move) -> Model:
        """Return the model after `move`. By default its smiles stay per strike/forward, as it has
        no dynamics to hold."""
        market = self.dividends.market_after(move)
        smiles = self.smiles
        if move.vol or move.has_curves or move.curves or move.holds_vols:
            smiles = move.surface(smiles, market)
        return Clv(smiles, self.process, self.points, market)

    def deviation(self, time: float) -> float:
        return math.sqrt(self.smiles.variance(0.0, time).w)

    def usual_steps(self, horizon: float) -> int:
        return 1

    @remembered(128)
    def log_map(self, time: float) -> Floats:
        """Return ln g at `SCORES`."""
        time = max(time, FIRST_INSTANT)
        if self.points is None:
            k = quantiles_at_scores(self.smiles, SCORES, time)
            return k - math.log(_SHARES @ np.exp(k))
        nodes = normal_points(self.points)
        values = np.exp(quantiles_at_scores(self.smiles, nodes, time))
        weights = 1 / (nodes[:, None] - nodes + np.eye(nodes.size)).prod(axis=1)
        polynomial = scipy.interpolate.BarycentricInterpolator(nodes, values, wi=weights)
        return np.log(np.maximum(polynomial(SCORES), _LOWEST * values[0]))

    def own_prices(self, log_moneyness: Floats, time: float) -> Floats:
        """Return undiscounted options per unit of forward, by quadrature."""
        scores = np.linspace(-_REACH, _REACH, 4 * _CELLS + 1)
        levels = np.exp(np.interp(scores, SCORES, self.log_map(time)))
        weights = np.exp(-0.5 * scores**2)
        gains = np.where(log_moneyness < 0, -1, 1)[:, None] * (
            levels - np.exp(log_moneyness)[:, None]
        )
        return np.maximum(gains, 0) @ weights / weights.sum()

    def later_moments(self, time: float, expiry: float, x: Floats, roots: Floats) -> Moments:
        ends = np.exp(self.log_map(expiry))
        correlation = self.process.correlation(time, expiry)
        scores = np.interp(np.log(x), self.log_map(time), SCORES)
        exponents = (
            -0.5
            * (SCORES - correlation * scores[:, None]) ** 2
            / max(1 - correlation * correlation, 1e-4)
        )
        weights = np.exp(np.maximum(exponents, -50))
        sums = weights.sum(axis=1)
        widths = np.gradient(ends) + 1e-300

        def moments(strike: float, side: int) -> tuple[Floats, Floats]:
            beyond = np.clip(0.5 + side * (ends - strike) / widths, 0, 1)
            return weights @ (beyond * ends) / sums, weights @ beyond / sums

        return moments

    def martingale_defect(self, start: float, end: float) -> float:
        """Return the root mean square of E[g(end) | X(start)] - g(start), which should be 0."""
        correlation = self.process.correlation(start, end)
        scores = SCORES[::8]
        shares = _SHARES[::8] / _SHARES[::8].sum()
        later = (
            correlation * scores[:, None]
            + math.sqrt(max(1 - correlation * correlation, 0)) * scores
        )
        expected = np.exp(np.interp(later, SCORES, self.log_map(end))) @ shares
        return math.sqrt(shares @ (expected - np.exp(self.log_map(start)[::8])) ** 2)

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        maps = np.array([self.log_map(time) for time in times[1:]])
        lengths = np.diff(times)
        spreads = np.maximum(self.process.spread(times), 1e-150)
        correlations = np.exp(-self.process.kappa * lengths) * spreads[:-1] / spreads[1:]
        terms = np.array(
            [correlations, self.process.spread(lengths) / spreads[1:], spreads[1:], lengths]
        )
        return lambda noise, walk, _: _walk(maps, terms, noise[0], walk.logs, walk.variances)


@kernel
def _walk(maps: Floats, terms: Floats, noise: Floats, logs: Floats, variances: Floats) -> None:
    scores, slopes, width = np.zeros(logs.shape[1]), np.zeros(logs.shape[1]), 2 * _REACH / _CELLS
    for n in range(maps.shape[0]):
        row, (tie, fresh, spread, length) = maps[n], terms[:, n]
        for i in range(scores.size):
            scores[i] = tie * scores[i] + fresh * noise[n, i]
            position = min(max((scores[i] + _REACH) / width, 0.0), _CELLS - 1e-9)
            cell = np.uint32(position)
            rise = row[cell + np.uint32(1)] - row[cell]
            logs[n + 1, i] = row[cell] + (position - cell) * rise
            slope = abs(rise) / (width * spread)
            variances[n, i], slopes[i] = length * slope * (slopes[i] if n else slope), slope
