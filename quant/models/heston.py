"""Heston's model (1993): dv = κ(θ - v)·dt + ξ√v·dW, with correlation ρ to the level."""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np
import scipy

from quant.errors import InputError
from quant.market.curves import Market
from quant.models.abilities import (
    HasLaterMoments,
    HasPlane,
    HasVarianceProcess,
    Moments,
    require_can_follow,
)
from quant.models.moves import Move
from quant.models.planes import Plane, SquareRootAxis
from quant.models.stochastic.jumps import Jumps
from quant.models.stochastic.transform import FourierModel, blended_moments
from quant.models.walks import PathGenerator, PathScheme, Walk, memory_of, walk_heston
from quant.numerics.arrays import Floats, require
from quant.numerics.compiling.kernels import kernel
from quant.numerics.complex import (
    Complexes,
    exp,
    inverse,
    log_ratio,
    mean_decay,
    root,
    size_squared,
)

PARAMETERS = ("v0", "kappa", "theta", "xi", "rho")
_FARTHEST = 10.0  # in ln(level/forward), where the moments explode too soon to bound a tail
_MOST = {"v0": 25.0, "kappa": 1000.0, "theta": 25.0, "xi": 50.0}


@dataclass(frozen=True, eq=False)
class Heston(FourierModel, HasPlane, HasVarianceProcess, HasLaterMoments):
    """Stochastic variance (Heston 1993), with optional jumps.

    `v0` and `theta` are variances, so 0.04 is a volatility of 20%. `kappa` is per year.

    >>> heston = Heston(market, v0=0.04, kappa=1.5, theta=0.04, xi=0.5, rho=-0.7)
    >>> round(value(European(100.0, 1.0), heston)["price"], 2)
    10.06
    """

    market: Market
    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float
    jumps: Jumps | None = None

    factors, later_method = 2, "fourier"

    def __post_init__(self) -> None:
        object.__setattr__(self, "market", self.market.without_drops("Heston"))
        for name, most in _MOST.items():
            value = getattr(self, name)
            require(0 <= value <= most, value, f"{name} must lie between 0 and {most:g}")
        require(abs(self.rho) <= 1, self.rho, "rho must lie between -1 and 1")
        if self.v0 + self.kappa * self.theta < 1e-12:
            raise InputError("v0 and kappa*theta are both 0, so there is no variance. Raise one.")

    @property
    def has_jumps(self) -> bool:
        return self.jumps is not None

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters by name, in the order of the cumulant's derivatives."""
        diffusion = {name: getattr(self, name) for name in PARAMETERS}
        return diffusion | (asdict(self.jumps) if self.jumps else {})

    @property
    def diffusion(self) -> Floats:
        return np.array((self.v0, self.kappa, self.theta, self.xi, self.rho), dtype=np.float64)

    @property
    def feller_ratio(self) -> float:
        """2κθ/ξ². From 1 up, the variance never reaches 0."""
        return 2 * self.kappa * self.theta / self.xi**2 if self.xi**2 > 0 else math.inf

    @property
    def plane(self) -> Plane:
        axis = SquareRootAxis(self.v0, self.kappa, self.theta, self.xi)
        return Plane(_Unlevered(self), self.rho, axis, self.jumps)

    def discounted_on(self, curve: Market) -> "Heston":
        return replace(self, market=self.market.discounted_on(curve))

    def with_variance(self, variance: float) -> "Heston":
        return replace(self, v0=min(variance, _MOST["v0"]))

    def moved(self, move: Move) -> "Heston":
        """Return the model after `move`. Its parameters stay, but a move of the vols is added to
        √v0 and √theta."""
        require_can_follow(self, move)
        v0, theta = (
            max(math.sqrt(v) + move.vol, 1e-4) ** 2 if move.vol else v
            for v in (self.v0, self.theta)
        )
        return replace(self, market=self.dividends.market_after(move), v0=v0, theta=theta)

    def integrated_variance(self, time: float) -> float:
        """Return E[∫ v dt] up to `time`, which leaves out the jumps."""
        return self.theta * time + (self.v0 - self.theta) * memory_of(
            float(self.kappa), float(time)
        )

    def expected_variance(self, expiry: float) -> float:
        jumps = self.jumps.intensity * self.jumps.mean_square if self.jumps else 0.0
        return self.integrated_variance(expiry) + jumps * expiry

    def vol_moves(self, states: Floats, times: Floats, expiries: Floats) -> Floats:
        """Return the moves of the root of the mean variance to each expiry."""
        left = np.maximum(self.kappa * (expiries[:, None] - times), 1e-12)[..., None]
        vols = np.sqrt(self.theta + (np.maximum(states, 0) - self.theta) * -np.expm1(-left) / left)
        return vols - vols[:, :1]

    def factor_roots(self, horizon: float) -> Floats:
        spread = 2.2 * self.xi * math.sqrt(min(horizon, 1 / (self.kappa + 1e-9)))
        return np.linspace(0, min(math.sqrt(max(self.v0, self.theta)) + spread + 0.01, 5.0), 33)

    def later_moments(self, time: float, expiry: float, x: Floats, roots: Floats) -> Moments:
        solved_roots = roots[-1] * np.linspace(0, 1, 9) ** 1.5
        models = [self.with_variance(max(root * root, 1e-6)) for root in solved_roots.tolist()]
        widths = [math.sqrt(model.integrated_variance(expiry - time) + 1e-10) for model in models]
        blend = scipy.interpolate.CubicSpline(solved_roots, np.eye(solved_roots.size))(roots)
        return blended_moments(models, widths, blend, expiry - time, x)

    def usual_steps(self, horizon: float) -> int:
        speed = max(32, 8 * self.kappa, self.xi**2 / max(self.v0, self.theta))
        return math.ceil(min(24 + speed * horizon, 1000))

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        parameters, lengths = self.diffusion, np.diff(times)

        def fill(noise: Floats, walk: Walk, key: int) -> None:
            walk_heston(noise, parameters, lengths, scheme == PathScheme.EULER, *walk)
            if self.jumps is not None:
                self.jumps.add_to(walk.logs, times, np.random.default_rng(key))

        return fill

    def squared_jumps(self, times: Floats, paths: int, key: int) -> Floats:
        if self.jumps is None:
            return np.zeros((times.size - 1, paths))
        return self.jumps.by_time(times, paths, np.random.default_rng(key), power=2)[1:]

    def cumulant(self, z: Complexes, time: float, derivatives: bool = False) -> Complexes:
        rows = _cumulant(z, time, self.diffusion, derivatives)
        if self.jumps is None:
            return rows
        rates = self.jumps.rates(z)
        rows[0] += time * rates[0]
        rows[1:2] += rates[0]
        return np.vstack([rows, time * rates[1:]]) if derivatives else rows

    def cumulant_bound(self, z: Complexes, time: float) -> Floats:
        bound = _bound(z, time, self.diffusion)
        return bound if self.jumps is None else bound + time * self.jumps.rate_bound(z)


@dataclass(frozen=True)
class _Unlevered:
    model: Heston

    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        return np.ones((times.size, log_moneyness.size))

    def reach(self, time: float, deviations: float) -> tuple[float, float]:
        """Return the k on each side where Chernoff's bound on the tail is that of so many normal
        deviations."""
        powers = np.geomspace(0.05, 20, 40) / max(self.model.deviation(time), 1e-8)
        down, up = (
            (self.model.cumulant_bound(side * powers.astype(complex), time) + 0.5 * deviations**2)
            / powers
            for side in (-1, 1)
        )
        return -min(float(down.min()), _FARTHEST), min(float(up.min()), _FARTHEST)


@kernel
def explosion_time(power: float, kappa: float, xi: float, rho: float) -> float:
    """Return the time at which E[x^power] turns infinite (Andersen and Piterbarg 2007)."""
    b, a = kappa - rho * xi * power, xi * xi * power * (power - 1.0)
    if a <= 0.0 or (b * b >= a and b >= 0.0):
        return math.inf
    d = math.sqrt(abs(b * b - a))
    if d == 0.0:
        return -2.0 / b
    return 2.0 * math.atan2(d, -b) / d if b * b < a else math.log((d - b) ** 2 / a) / d


@kernel
def _bound(z: Complexes, time: float, parameters: Floats) -> Floats:
    alive = np.empty(z.size, np.bool_)
    for n in range(z.size):
        alive[n] = z[n].imag != 0.0 or time < explosion_time(
            z[n].real, parameters[1], parameters[3], parameters[4]
        )
    values, bound, done = _cumulant(z[alive], time, parameters, False), np.full(z.size, math.inf), 0
    for n in range(z.size):
        if alive[n]:
            bound[n] = values[0, done].real
            done += 1
    return bound


@kernel
def _cumulant(z: Complexes, time: float, parameters: Floats, derivatives: bool) -> Complexes:
    """Compute K = v0·D + κθ·C in a form that divides by no small ξ, κ or d, and crosses no branch
    cut.

    With a = z(z - 1), b = κ - ρξz, d² = b² - ξ²a, r = (b - d)/ξ², E = (1 - exp(-dt))/d and
    y = ξ²rE/2: D = aE / 2(1 + y), and C = r·(t - E·ln(1 + y)/y).
    """
    v0 = parameters[0]
    kappa = parameters[1]
    theta = parameters[2]
    xi = parameters[3]
    rho = parameters[4]
    if kappa + xi < 1e-30:
        kappa = 1e-30
    rows, square = np.empty((7 if derivatives else 1, z.size), np.complex128), xi * xi
    for n in range(z.size):
        a, b = z[n] * (z[n] - 1.0), kappa - rho * xi * z[n]
        d = root(b * b - square * a)
        summed = size_squared(b + d) >= size_squared(b - d)
        r = a * inverse(b + d) if summed else (b - d) * (1.0 / square)
        decay = exp(-d * time)
        e = time * mean_decay(d * time, decay)
        y = 0.5 * square * r * e
        damping, (ratio, ratio_slope) = inverse(1.0 + y), log_ratio(y)
        by_v0, rest = 0.5 * a * e * damping, time - e * ratio
        rows[0, n] = v0 * by_v0 + kappa * theta * r * rest
        if not derivatives:
            continue
        rows[1, n] = 0.5 * v0 * a * decay * damping * damping + kappa * theta * by_v0
        rows[2, n], rows[4, n] = by_v0, kappa * r * rest
        # K's derivatives in r, E and ξ² at fixed others; then the chain through b and ξ².
        by_y = -v0 * by_v0 * damping - kappa * theta * r * e * ratio_slope
        by_r = kappa * theta * rest + 0.5 * square * e * by_y
        by_e = 0.5 * v0 * a * damping - kappa * theta * r * ratio + 0.5 * square * r * by_y
        over_d = inverse(d)
        by_d = by_e * (time * decay - e) * over_d
        by_b = (by_d * b - by_r * r) * over_d
        by_square = 0.5 * (r * e * by_y + (by_r * r * r - by_d * a) * over_d)
        rows[3, n] = theta * r * rest + by_b
        rows[5, n], rows[6, n] = 2.0 * xi * by_square - rho * z[n] * by_b, -xi * z[n] * by_b
    return rows
