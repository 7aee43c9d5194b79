"""Local volatility models: from a surface by Dupire's formula, and after a move."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from quant.errors import ArbitrageError, InputError
from quant.market.curves import Market
from quant.market.quotes import Quotes
from quant.models.abilities import (
    Converted,
    FittedToTarget,
    HasMovableSmiles,
    HasOperator,
    fx_spot_of,
    implied_surface_of,
    in_own_currency,
)
from quant.models.dupire.forward_equation import implied_vols
from quant.models.dupire.response import Response, covering, response_of
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.scenarios import Scenarios
from quant.models.walks import PathGenerator, PathScheme, table_nodes, walk_euler, walking
from quant.numerics.arrays import (
    Floats,
    distinct_times,
)
from quant.numerics.lazy import lazy
from quant.numerics.memory import remembered
from quant.numerics.sampling import lamperti
from quant.surfaces.diffusion_fit import fit_diffusion
from quant.surfaces.shifts import TENORS
from quant.surfaces.surface import (
    FIRST_INSTANT,
    VARIANCE_LIMITS,
    Extrapolation,
    Surface,
    coordinates,
)
from quant.surfaces.with_cash import fit_with_cash

_PROBES = np.geomspace(0.5, 400.0, 48)  # in at-the-money deviations
_WIDEST = 30.0  # in log-moneyness
_NUDGE = 1e-4  # in k, for the slope of local variance
_LEAST_VOL = 0.005
_MOST_EXPIRIES = 30
_MOST_WIDTHS = 512  # Every grid to one expiry asks for the same ones.
# Shares of the way to each wing's end. They crowd near the money, as a wide wing would otherwise
# leave only a few strikes where prices depend on them.
_SAMPLED = np.sinh(np.linspace(-3.5, 3.5, 65)) / np.sinh(3.5)


class LocalVolModel(HasOperator, HasMovableSmiles):
    """dS/S = carry(t)·dt + σ(S, t)·dW. Times are years and k = ln(S / forward(t))."""

    has_flat_vol = False
    """Whether it is lognormal, at least between dividends, so that long steps are exact."""
    needs_step_tables = True
    """Whether its paths walk on the laws that `steps` gives."""

    @abstractmethod
    def local_vol(self, level: ArrayLike, time: ArrayLike) -> Floats:
        """Return σ at absolute levels; arguments broadcast."""

    @abstractmethod
    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        """Return σ² with a row for each time and a column for each k; k must increase."""

    @abstractmethod
    def rough_total_variance(self, log_moneyness: Floats, time: float) -> Floats:
        """Estimate the total implied variance at increasing k, well enough to size a grid."""

    @property
    def operator(self) -> Self:
        return self

    @property
    def reshaping(self) -> tuple[Response, Floats] | None:
        """The response and the relative change of local variance at fixed levels, if a move
        reshaped this model."""
        return None

    def strain(self, move: Move) -> float:
        """Return the largest share by which a small move changes a local variance at the money."""
        if (reshaping := self.moved(move).reshaping) is None:
            return 0.0
        response, change = reshaping
        return float(np.abs(change[response.edges[:-1] < move.horizon, change.shape[1] // 2]).max())

    def shift_after(self, move: Move) -> float:
        """Return what to add to k after the move, to find the same place before."""
        return move.shift(self.market)

    def local_vol_by_table(self, level: ArrayLike, time: ArrayLike) -> Floats:
        k, time = np.broadcast_arrays(*coordinates(self.market, level, time))
        pairs = zip(time.reshape(-1, 1), k.reshape(-1, 1), strict=True)
        return np.sqrt([self.variance_table(*pair) for pair in pairs]).reshape(k.shape)

    def moved(self, move: Move) -> "LocalVolModel":
        if move.refit:
            return LocalVol(self.refitted_surface(move.vol, move.curves))
        if move == Move():
            return self
        shared = replace(move, horizon=covering(self, move.horizon))
        # Only the small moves of Greeks have a horizon. A run's `Scenarios` keeps the others.
        return self._bumped(shared) if move.horizon else MovedLocalVol(self, shared)

    @remembered(8)
    def _bumped(self, move: Move) -> "LocalVolModel":
        """Return the model after a small move. Every trade on it asks for the same few."""
        return MovedLocalVol(self, move)

    @lazy
    def nearest_surface(self) -> Surface:
        """The surface that it is built on, or else the default fit to its prices."""
        return self.surface or self.refitted_surface(0.0, None)

    def refitted_surface(self, vol: float, curves: Market | None) -> Surface:
        """Return the default fit to its implied vols plus `vol`, on `curves` if they are given."""
        quotes = self.sample_quotes()
        vols = np.maximum(quotes.vols + vol, _LEAST_VOL)
        moved = replace(quotes, vols=vols, market=curves or quotes.market)
        rule = self.surface.extrapolation if self.surface else Extrapolation.LOCAL_VOL
        return fit_with_cash(partial(fit_diffusion, extrapolation=rule), moved)

    def sample_quotes(self) -> Quotes:
        """Return its implied vols out to three deviations."""
        pillars = self.breaks if 0 < self.breaks.size <= _MOST_EXPIRIES else TENORS
        if self.surface and self.surface.turns.size:
            pillars = self.surface.turns
        k = [
            np.interp(_SAMPLED, [-1, 0, 1], np.insert(self.reach(t, 3.0), 1, 0.0))
            for t in pillars.tolist()
        ]
        times = np.repeat(pillars, _SAMPLED.size)
        scale, shift = self.dividends.smile_map(times)
        strikes = scale * np.exp(np.ravel(k)) + shift
        kept = (strikes > 0) & (self.market.forward(times) > 0)
        strikes, times = strikes[kept], times[kept]
        vols = (
            self.surface.vol(strikes, times) if self.surface else implied_vols(self, strikes, times)
        )
        return Quotes(self.market, times[vols > 0], strikes[vols > 0], vols[vols > 0])

    @remembered(_MOST_WIDTHS)
    def deviation(self, time: float) -> float:
        return float(np.sqrt(self.rough_total_variance(np.zeros(1), time)[0]))

    def usual_steps(self, horizon: float) -> int:
        return math.ceil(min(32 + 20 * horizon, 500))

    def step_variances(self, times: Floats) -> tuple[float, Floats, Floats]:
        """Return the width of `table_nodes`, those nodes, and σ² there midway in each step."""
        width = self.deviation(max(times[-1], 1e-4))
        nodes = table_nodes(width)
        middles = 0.5 * (times[1:] + times[:-1])
        return width, nodes, self.variance_table(np.maximum(middles, FIRST_INSTANT), nodes)

    def steps(self, times: Floats, scenarios: Scenarios) -> lamperti.Steps:
        """Return the laws of its steps between `times`."""

        def build() -> lamperti.Steps:
            _, nodes, variances = self.step_variances(times)
            return lamperti.Steps.of(times, nodes, variances)

        return scenarios.steps(self, times, build)

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        if scheme == PathScheme.EULER:
            width, _, variance = self.step_variances(times)
            totals = variance * np.diff(times)[:, None]
            return lambda noise, walk, _: walk_euler(
                noise[0], totals, width, walk.logs, walk.variances
            )
        return walking(self.steps(times, Scenarios()))

    @remembered(_MOST_WIDTHS)
    def reach(self, time: float, deviations: float) -> tuple[float, float]:
        """Return the k on each side that lies this many of its own deviations from the forward."""
        distance = np.minimum(_PROBES * self.deviation(time), _WIDEST)
        k = np.concatenate([-distance[::-1], distance])
        score = np.abs(k) / np.sqrt(self.rough_total_variance(k, time))
        down, up = (
            float(np.interp(deviations, np.fmax.accumulate(side), distance))
            for side in (score[: distance.size][::-1], score[distance.size :])
        )
        return -down, up


class LocalVol(LocalVolModel):
    """The local volatility that reprices `surface` (Dupire 1994).

    Only a surface that may have arbitrage gets a floor and a cap: see `Surface.is_limited`.

    >>> round(float(LocalVol(fit_ssvi(quotes)).local_vol(100.0, 0.5)), 1)
    0.2
    """

    surface: Surface

    def __init__(self, surface: Surface) -> None:
        if surface.market.drops:
            raise InputError(
                "This market's dividends drop the spot. Use local_vol_of or with_drops."
            )
        self.surface, self.market, self.breaks = surface, surface.market, surface.pillars
        self.marks = surface.marks

    def local_vol(self, level: ArrayLike, time: ArrayLike) -> Floats:
        k, time = coordinates(self.market, level, time)
        return np.sqrt(self._checked(self.surface.local_variance(k, time), k, time))

    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        table = self.surface.local_variance_table(times, log_moneyness)
        return self._checked(table, log_moneyness, times[:, None])

    def rough_total_variance(self, log_moneyness: Floats, time: float) -> Floats:
        return self.surface.total_variance(log_moneyness, time)

    def _checked(self, variance: Floats, log_moneyness: Floats, time: Floats) -> Floats:
        if not self.surface.arbitrage_free:
            # No density is the limit of a large volatility, and no growth that of a small one.
            falling = ~(self.surface.variance(log_moneyness, time).dt > 0)
            stand_in = np.where(falling, *VARIANCE_LIMITS)
            return np.clip(np.where(np.isnan(variance), stand_in, variance), *VARIANCE_LIMITS)
        broken = ~np.isfinite(variance)
        if broken.any():
            k, t = (np.broadcast_to(a, broken.shape)[broken][0] for a in (log_moneyness, time))
            raise ArbitrageError(
                "The surface gives no local volatility at strike "
                f"{self.market.forward(t) * np.exp(k):.6g} and {t:.4g} years. Use another fit or "
                "less extreme parameters."
            )
        return variance


def as_local_vol(model: Model) -> LocalVolModel:
    """Return the local volatility that has the smiles of `model`, or those that it aims at."""
    if isinstance(model, LocalVolModel):
        return model
    if isinstance(model, FittedToTarget):
        return as_local_vol(model.target)
    if isinstance(model, Converted):
        raise InputError(
            "A quanto or composite model has no smile of its own. Pass the model that it "
            "converts, or price a trade under it."
        )
    if (surface := implied_surface_of(model)) is None:
        raise InputError("This model has no single smile. Pass one underlying's model.")
    return LocalVol(surface)


def stepping_model(asset: Model) -> LocalVolModel | None:
    """Return the local volatility whose `steps` an asset's paths take, if they take any.

    A quanto takes those of the model that it converts, with its drift added to their noise.
    """
    model = in_own_currency(asset) if fx_spot_of(asset) is None else asset
    return model if isinstance(model, LocalVolModel) and model.needs_step_tables else None


class MovedLocalVol(LocalVolModel):
    """`base` after a move. A move of the implied vols or the rates must be small."""

    def __init__(self, base: LocalVolModel, move: Move) -> None:
        self._base = base
        self._move = move
        self._shift = move.shift(base.market)
        self.market = base.dividends.market_after(move)
        self.dividends = base.dividends.on(self.market)
        breaks = distinct_times([*base.breaks, *TENORS]) if move.bends_smile else base.breaks
        self.breaks, self.marks = (x[x > move.elapsed] - move.elapsed for x in (breaks, base.marks))
        held = move.holds_vols and (self._shift or move.elapsed)
        self._reshaped = bool(move.vol or move.has_curves or held)
        if base.surface is not None and (move.holds_vols or not move.moves_spot_or_date):
            self.surface = move.surface(base.surface, self.market)

    @lazy
    def _response(self) -> tuple[Response, Floats]:
        move = self._move
        response = response_of(self._base, move.horizon)
        to_vol = response.to_bucket(move.bucket) if move.bucket else response.to_vol
        change = move.vol * to_vol
        if move.has_curves:
            change = change + response.to_growth(move.growth(response.edges))
        if move.holds_vols:
            change = change + response.to_forward(self._shift) + move.elapsed * response.to_time
        return response, change

    @property
    def reshaping(self) -> tuple[Response, Floats] | None:
        return self._response if self._reshaped else None

    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        times = times + self._move.elapsed
        k = log_moneyness + self._shift
        variance = self._base.variance_table(times, k)
        if self._move.has_curves:
            slope = (self._base.variance_table(times, k + _NUDGE) - variance) / _NUDGE
            growth = self._move.growth(times)[:, None]
            variance = np.maximum(variance + growth * slope, 0.5 * variance)
        if self._reshaped:
            response, change = self._response
            return response.apply(change, times, k, variance)
        return variance

    def steps(self, times: Floats, scenarios: Scenarios) -> lamperti.Steps:
        # The base's tables reach far enough for a Greek's move of the spot, but not for a ladder's.
        far = abs(self._shift) > 0.3 * self.deviation(max(times[-1], 1e-8))
        if self._reshaped or self._move.elapsed or far:
            return super().steps(times, scenarios)
        return self._base.steps(times, scenarios).shifted(self._shift)

    def local_vol(self, level: ArrayLike, time: ArrayLike) -> Floats:
        return self.local_vol_by_table(level, time)

    def rough_total_variance(self, log_moneyness: Floats, time: float) -> Floats:
        return self._base.rough_total_variance(log_moneyness, time)

    def deviation(self, time: float) -> float:
        return self._base.deviation(time)
