"""Fit Heston's model, with or without jumps, by least squares in implied volatility."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
import scipy

from quant import notices
from quant.errors import InputError, NumericalError
from quant.market.quotes import BASIS_POINT, Quotes
from quant.models.heston import PARAMETERS, Heston
from quant.models.stochastic.jumps import Jumps
from quant.notices import Doubt, Verdict
from quant.numerics.arrays import Floats, Indices
from quant.numerics.normal import ROOT_TWO_PI
from quant.surfaces.fourier import Rows, out_of_the_money
from quant.surfaces.from_prices import otm_deviation
from quant.surfaces.weights import Weights, quote_weights

# Lowest, highest, and a typical size.
BOUNDS = {
    "v0": (1e-6, 9.0, 0.02),
    "kappa": (1e-3, 50.0, 1.0),
    "theta": (1e-6, 9.0, 0.02),
    "xi": (1e-3, 10.0, 0.3),
    "rho": (-0.999, 0.999, 0.3),
    "intensity": (0.0, 20.0, 0.3),
    "jump_mean": (-1.0, 1.0, 0.1),
    "jump_vol": (0.005, 1.0, 0.1),
    "up_share": (0.0, 1.0, 0.3),
    "up_mean": (0.005, 0.5, 0.05),
    "down_mean": (0.005, 1.0, 0.1),
}
_FELLER = {"xi": -0.5, "kappa": 1.0, "theta": 1.0}  # each as a power of the ratio, the others fixed
_JUMP_START = {
    "jump_mean": -0.1,
    "jump_vol": 0.1,
    "up_share": 0.3,
    "up_mean": 0.04,
    "down_mean": 0.1,
}
_PRICE_TOLERANCE = 1e-7
_LEAST_WEIGHT = {Weights.CORE: 0.999, Weights.VEGA: 1e-6, Weights.EQUAL: 1.0}
_SCOUTED_EXPIRIES, _SCOUTED_STRIKES = 4, 7

Values = dict[str, float]

TOO_FEW_QUOTES = Doubt(
    "heston_too_few_quotes",
    Verdict.ERROR,
    "A Heston fit has fewer quotes than free parameters, so it would make up a smile.",
    "It is always an error.",
    InputError,
)


@dataclass(frozen=True)
class HestonFit:
    model: Heston
    at_bound: tuple[str, ...]
    unidentified: tuple[str, ...]
    """Parameters that can move by a typical size for under 1 bp, as the others make up for it."""


def fit_heston(
    quotes: Quotes,
    *,
    jumps: type[Jumps] | None = None,
    weights: Weights = Weights.CORE,
    fixed: Mapping[str, float] | None = None,
    feller: bool = False,
    start: Mapping[str, float] | None = None,
) -> HestonFit:
    """Fit the Heston (1993) model nearest to `quotes` in implied vol, as the result's `model`.

    Several starts are tried on a few of the quotes, and the best is refined on all. With `start`,
    only that one is, so that parameters move as little as they can from day to day.

    >>> fit_heston(quotes).model.rho < 0
    True
    """
    space = _Space(quotes, jumps, dict(fixed or {}), feller)
    share = quote_weights(quotes, Weights(weights))
    used = np.flatnonzero(share >= _LEAST_WEIGHT[Weights(weights)])
    if used.size < len(space.free):
        text = (
            f"{used.size} quotes cannot decide {len(space.free)} parameters of Heston's model. "
            "Give more quotes, or fix some parameters, as in kappa=2."
        )
        notices.warn(TOO_FEW_QUOTES(text))
    starts = [space.point(values | dict(start or {})) for values in _starts(quotes, used, jumps)]
    problem = _Problem(space, quotes, used, share)
    if not space.free:
        return HestonFit(space.model(starts[0])[0], (), ())
    if start is None:
        scout = _Problem(space, quotes, _thinned(quotes, used), share)
        trials = [scout.solve(point, 1e-2) for point in starts]
        cheapest, _ = min(trials, key=lambda trial: trial[1])
        starts = [cheapest]
    best = problem.solve(starts[0], 1e-5)[0]
    return HestonFit(space.model(best)[0], space.at_bound(best), problem.unidentified(best))


class _Space:
    """The free parameters. Under Feller's condition, the ratio 2κθ/ξ² stands in for one of them."""

    def __init__(
        self, quotes: Quotes, jumps: type[Jumps] | None, fixed: Values, feller: bool
    ) -> None:
        self._market, self._jumps, self._fixed = quotes.market, jumps, fixed
        self.names = [*PARAMETERS, *(field.name for field in (fields(jumps) if jumps else ()))]
        if unknown := sorted(set(fixed) - set(self.names)):
            raise InputError(
                f"{unknown[0]} is no parameter of this model. It has {', '.join(self.names)}."
            )
        self.free = [name for name in self.names if name not in fixed]
        self._tied = next((name for name in _FELLER if feller and name in self.free), None)
        if feller and (0 in map(fixed.get, _FELLER) or (not self._tied and _ratio(fixed) < 1)):
            raise InputError("The fixed kappa, theta and xi do not suit feller=true. Free one.")
        limits = [(1.0, 1e4, 1.0) if name == self._tied else BOUNDS[name] for name in self.free]
        self.low, self.high, self.size = np.reshape(limits, (-1, 3)).T

    def point(self, values: Values) -> Floats:
        values = values | self._fixed
        x = [_ratio(values) if name == self._tied else values[name] for name in self.free]
        return np.clip(x, self.low + 1e-3 * self.size, self.high - 1e-3 * self.size)

    def model(self, x: Floats) -> tuple[Heston, Floats]:
        """Return the model at the point `x`, and the derivatives of all its parameters in `x`."""
        values = self._fixed | dict(zip(self.free, x.tolist(), strict=True))
        slopes = np.array([[float(name == free) for free in self.free] for name in self.names])
        if (tied := self._tied) is not None:
            ratio, power = values[tied], _FELLER[tied]
            values[tied] = min((ratio / _ratio(values | {tied: 1.0})) ** power, 2 * BOUNDS[tied][1])
            for name in _FELLER.keys() & set(self.free):
                slope = power / ratio if name == tied else -power / _FELLER[name] / values[name]
                slopes[self.names.index(tied), self.free.index(name)] = values[tied] * slope
        numbers = [values[name] for name in self.names]
        v0, kappa, theta, xi, rho, *rest = numbers
        jumps = self._jumps(*rest) if self._jumps else None
        return Heston(self._market, v0, kappa, theta, xi, rho, jumps), slopes

    def at_bound(self, x: Floats) -> tuple[str, ...]:
        near = np.minimum(x - self.low, self.high - x) < 1e-3 * self.size
        return tuple(
            "feller_ratio" if n == self._tied else n
            for n, at in zip(self.free, near, strict=True)
            if at
        )


def _ratio(values: Mapping[str, float]) -> float:
    return 2 * values["kappa"] * values["theta"] / max(values["xi"] ** 2, 1e-300)


class _Problem:
    def __init__(self, space: _Space, quotes: Quotes, used: Indices, weights: Floats) -> None:
        self._space, self._k, self._vols = space, quotes.log_moneyness[used], quotes.vols[used]
        times, counts = np.unique(quotes.expiries[used], return_counts=True)
        self._smiles = list(
            zip(np.split(self._k, np.cumsum(counts)[:-1]), times.tolist(), strict=True)
        )
        self._root_times = np.sqrt(quotes.expiries[used])
        self._roots = np.sqrt(weights[used] / weights[used].sum())
        self._last: tuple[bytes, Floats, Floats] = (b"", np.empty(0), np.empty(0))

    def linearise(self, x: Floats) -> tuple[bytes, Floats, Floats]:
        """Return the bytes of `x`, the weighted errors, whose norm is their root mean square, and
        their Jacobian."""
        if x.tobytes() == self._last[0]:
            return self._last
        model, slopes = self._space.model(x)
        try:
            rows = np.hstack(
                [
                    out_of_the_money(model, *smile, Rows.GRADIENT, tolerance=_PRICE_TOLERANCE)
                    for smile in self._smiles
                ]
            )
        except NumericalError:  # a bad fit, which the search then leaves
            rows = np.zeros((1 + len(slopes), self._k.size))
        deviation = otm_deviation(self._k, np.maximum(rows[0], 1e-290))
        deviation[np.isnan(deviation)] = 20.0
        d1 = 0.5 * deviation - self._k / deviation
        vega = np.maximum(np.exp(-0.5 * d1 * d1), 1e-290) * (self._root_times / ROOT_TWO_PI)
        errors = self._roots * (deviation / self._root_times - self._vols)
        self._last = x.tobytes(), errors, (rows[1:] / vega * self._roots).T @ slopes
        return self._last

    def solve(self, start: Floats, tolerance: float) -> tuple[Floats, float]:
        space = self._space
        result = scipy.optimize.least_squares(
            lambda x: self.linearise(x)[1],
            start,
            lambda x: self.linearise(x)[2],
            bounds=(space.low, space.high),
            x_scale=space.size,
            ftol=tolerance,
            xtol=1e-2 * tolerance,
            gtol=1e-14,
            max_nfev=12 if tolerance > 1e-3 else 200,
        )
        return result.x, result.cost

    def unidentified(self, x: Floats) -> tuple[str, ...]:
        slopes = self.linearise(x)[2] * np.maximum(self._space.size, 0.5 * np.abs(x))
        spread = np.diag(np.linalg.inv(slopes.T @ slopes + 1e-14 * np.eye(x.size)))
        return tuple(
            n for n, v in zip(self._space.free, spread, strict=True) if v * BASIS_POINT**2 > 1
        )


def _thinned(quotes: Quotes, used: Indices) -> Indices:
    def spread(items: np.ndarray, count: int) -> np.ndarray:
        return items[np.unique(np.linspace(0, items.size - 1, count).round().astype(int))]

    times = np.unique(quotes.expiries[used])
    times = spread(times[times.size // 8 :], _SCOUTED_EXPIRIES)
    return np.concatenate(
        [spread(used[quotes.expiries[used] == t], _SCOUTED_STRIKES) for t in times]
    )


def _starts(quotes: Quotes, used: Indices, jumps: type[Jumps] | None) -> list[Values]:
    """Return starting values. The first matches the short-time smile: vol = √v0·(1 + ρy/4 + (2 -
    5ρ²)y²/48), with y = ξk/v0."""
    expiries, k, vols = quotes.expiries[used], quotes.log_moneyness[used], quotes.vols[used]

    def parabola(time: float) -> Floats:
        rows = expiries == time
        terms = np.polynomial.polynomial.polyfit(k[rows], vols[rows], min(rows.sum() - 1, 2))
        terms[0] = np.clip(terms[0], vols[rows].min(), vols[rows].max())
        return np.pad(terms, (0, 3 - terms.size))

    level, slope, bend = parabola(expiries[np.abs(expiries - 0.08).argmin()])
    product = 4 * level * slope
    xi = math.sqrt(max(24 * level**3 * bend + 2.5 * product**2, 1.2 * product**2, 0.01))
    shared = {
        "v0": level**2,
        "theta": parabola(expiries[-1])[0] ** 2,
        "intensity": 0.2,
    } | _JUMP_START
    starts = [
        shared | {"kappa": 2.0, "xi": min(xi, 3.0), "rho": product / xi},
        shared | {"kappa": 0.5, "xi": 0.4, "rho": math.copysign(0.6, slope)},
        shared | {"kappa": 8.0, "xi": 1.5, "rho": math.copysign(0.4, slope)},
    ]
    frequent = {"intensity": 2.0, "jump_mean": -0.03, "jump_vol": 0.03, "down_mean": 0.03}
    return starts + ([starts[1] | frequent] if jumps else [])
