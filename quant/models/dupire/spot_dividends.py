"""A local volatility whose level drops by each cash dividend, and never under 0.

`quant.market.cash_dividends` has the change of variable from the level to x, which does not jump.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from quant.market.cash_dividends import CashSplit, regeared
from quant.market.curves import Market
from quant.models.abilities import Lognormal, converted_like, in_own_currency
from quant.models.basket import with_assets
from quant.models.black_scholes import BlackScholes, flat_model
from quant.models.dividends import SpotDrops
from quant.models.dupire.response import Response, response_of
from quant.models.dupire.solved_smiles import SolvedSurface
from quant.models.local_vol import LocalVol, LocalVolModel
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.scenarios import Scenarios
from quant.models.walks import PathGenerator, PathScheme, table_nodes
from quant.numerics.arrays import SAME_TIME, Floats, Indices, distinct_times, floats
from quant.numerics.compiling.kernels import kernel
from quant.numerics.compiling.vector_math import vector_exp, vector_log
from quant.numerics.lazy import lazy
from quant.numerics.sampling import lamperti
from quant.surfaces.shifts import TENORS
from quant.surfaces.surface import FIRST_INSTANT, Surface
from quant.surfaces.with_cash import CashSurface

_RUINED = 1e-12  # the variance of x once the level is 0
_DEEPEST = -7.0  # in ln(level/scale); under it the volatility is taken as flat


def local_vol_of(surface: Surface) -> LocalVolModel:
    """Return the local volatility that reprices `surface`, whatever its dividends do."""
    if not isinstance(surface, CashSurface):
        return LocalVol(surface)
    return SpotDividends(LocalVol(surface.risky), surface.split, surface)


def with_drops(model: LocalVolModel, market: Market) -> LocalVolModel:
    """Return a model with the volatility of `model` at each level, and the drops of `market`."""
    if not market.drops:
        return model
    split = CashSplit(market, reserve=0.0)
    return SpotDividends(_AtLevels(model, split), split)


def without_drops(model: Model, name: str) -> Model:
    """Return `model` with the same forwards and smiles, for a calculation that cannot drop the
    spot. A flat volatility stays flat. `name` is the calculation, as a message should give it."""
    if not isinstance(model, SpotDividends):
        model.market.require_no_drops(name)
        return model
    market = model.market.without_drops(name)
    if isinstance(model.at_levels, Lognormal):
        return BlackScholes(market, model.at_levels.vol)
    return model.proportional


def at_flat_vol(model: Model, vol: float) -> Model:
    """Return Black-Scholes for each asset, on its own market and with its dividends as before."""

    def flat(unconverted: Model) -> Model:
        if isinstance(unconverted.dividends, SpotDrops):
            return with_drops(BlackScholes(unconverted.market.undivided, vol), unconverted.market)
        return flat_model(unconverted.dividends, vol)

    assets = [converted_like(asset, flat(in_own_currency(asset))) for asset in model.assets]
    return with_assets(model, assets)


class SpotDividends(LocalVolModel):
    """A local volatility whose level drops by each cash dividend. `risky` is the law of x.

    A fitted one reserves every cash dividend, so it reprices the forwards as well as the smiles.
    One whose volatility is given reserves none. Its level may then be too low to pay, and stays at
    0, which lifts its mean over the market's forward.
    """

    def __init__(
        self,
        risky: LocalVolModel,
        split: CashSplit,
        surface: Surface | None = None,
        *,
        smile_varies: bool = False,
    ) -> None:
        self.risky, self.split, self.market, self.surface = risky, split, split.market, surface
        self.breaks, self.marks = risky.breaks, risky.marks
        self.dividends = SpotDrops(split)
        self._smile_varies = smile_varies
        self.has_flat_vol = isinstance(self.at_levels, Lognormal)
        self.needs_step_tables = bool(split.reserve)

    @property
    def at_levels(self) -> LocalVolModel | None:
        """The model that gives its volatility, if it was not fitted."""
        return self.risky.given if isinstance(self.risky, _AtLevels) else None

    @lazy
    def implied_surface(self) -> Surface:
        """Its fitted surface, or else the one that the forward PDE gives."""
        return self.surface or CashSurface(SolvedSurface(self.risky), self.split)

    @lazy
    def proportional(self) -> LocalVolModel:
        """The default fit to its smiles, with dividends in proportion to the level."""
        market = replace(self.market, cash=None, cash_by_default=False)
        return local_vol_of(self.refitted_surface(0.0, market))

    @property
    def reshaping(self) -> tuple[Response, Floats] | None:
        return self.risky.reshaping

    def require_fitted(self, expiry: float) -> None:
        self.split.require_covered(expiry)

    def local_vol(self, level: ArrayLike, time: ArrayLike) -> Floats:
        if self.at_levels:
            return self.at_levels.local_vol(level, time)
        risky = floats(level) - self.split.level_map(time)[1]
        risky = np.maximum(risky, 1e-3 * self.split.risky.spot)
        moneyness = risky / self.split.risky.forward(time)
        risky_vol = self.risky.local_vol(moneyness * self.risky.market.forward(time), time)
        return risky_vol * np.minimum(risky / floats(level), 1e3)

    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        return self.risky.variance_table(times, log_moneyness)

    def rough_total_variance(self, log_moneyness: Floats, time: float) -> Floats:
        return self.risky.rough_total_variance(log_moneyness, time)

    def steps(self, times: Floats, scenarios: Scenarios) -> lamperti.Steps:
        return self.risky.steps(times, scenarios)

    def usual_steps(self, horizon: float) -> int:
        # A flat volatility steps exactly between dividends, but not once buckets bend it.
        if self.has_flat_vol and not self._smile_varies:
            return math.ceil(min(12 + 12 * horizon, 500)) if self.market.decrement else 1
        return super().usual_steps(horizon)

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        if self.split.reserve or scheme == PathScheme.EULER:
            return super().path_generator(times, scheme)
        # The volatility of x vanishes as the level nears 0, so the steps are those of the level.
        middles = np.maximum(0.5 * (times[1:] + times[:-1]), FIRST_INSTANT)
        scale, shift = self.split.level_map(middles)
        nodes = table_nodes(self.deviation(max(times[-1], 1e-4)))
        offsets = shift / scale
        levels = np.exp(np.maximum(nodes, _DEEPEST))
        variances = [
            self.variance_table(middles[n : n + 1], np.log(levels - offset))[0]
            * (1 - offset / levels) ** 2
            for n, offset in enumerate(offsets.tolist())
        ]
        steps = lamperti.Steps.of(times, nodes, np.array(variances))
        return lambda noise, walk, _: _walk_levels(
            *steps, offsets, noise[0], walk.logs, walk.variances
        )

    def discounted_on(self, curve: Market) -> "SpotDividends":
        split = CashSplit(self.market.discounted_on(curve), self.split.horizon, self.split.reserve)
        return SpotDividends(self.risky, split, self.surface)

    def _split_after(self, move: Move) -> CashSplit:
        horizon = self.split.horizon - move.elapsed
        return CashSplit(
            self.dividends.market_after(move), horizon, None if self.split.reserve else 0.0
        )

    def shift_after(self, move: Move) -> float:
        return self._on_risky(move, self._split_after(move)).shift(self.split.risky)

    def _on_risky(self, move: Move, split: CashSplit) -> Move:
        """Return the move of the spot and the date, as the risky part feels it."""
        factor = split.risky.spot / self.split.risky.spot
        return replace(move.spot_and_date(), spot=factor)

    def moved(self, move: Move) -> LocalVolModel:
        given = self.at_levels
        if isinstance(given, Lognormal) and not move.bends_smile:
            market = self.dividends.market_after(move)
            vol = min(max(given.vol + move.vol, 0.0), 10.0)
            return with_drops(BlackScholes(market.undivided, vol), market)
        if self.has_flat_vol and move.smile_varies:
            return SpotDividends(self.risky, self.split, smile_varies=True)
        if move.refit:
            return local_vol_of(self.refitted_surface(move.vol, move.curves))
        reshapes = bool(move.vol) or move.has_curves
        if move.moves_spot_or_date and reshapes and not move.holds_vols:
            return self.moved(move.vols_and_curves()).moved(move.spot_and_date())
        split, surface = self._split_after(move), self.surface
        if reshapes or (move.moves_spot_or_date and move.holds_vols):
            risky = _Reshaped(self, move, split)
            return SpotDividends(risky, split, surface and move.surface(surface, split.market))
        if move.moves_spot_or_date:
            return SpotDividends(self.risky.moved(self._on_risky(move, split)), split)
        if move.bucket:
            return SpotDividends(_Reshaped(self, move, split), split, surface)
        return self


@kernel
def _walk_levels(
    laws: Floats,
    guides: lamperti.Guide,
    tables: Indices,
    offsets: Floats,
    noise: Floats,
    logs: Floats,
    variances: Floats,
) -> None:
    """Fill paths of ln x by stepping the level over its scale, which is x plus each step's
    offset."""
    work = np.empty((4, logs.shape[1]))
    before, start, end, positions = work[0], work[1], work[2], work[3]
    for n in range(tables.size):
        law, offset, spread = laws[tables[n]], offsets[n], variances[n]
        for i in range(before.size):
            before[i] = vector_exp(logs[n, i])
            start[i] = vector_log(max(before[i] + offset, 1e-100))
        lamperti.locate(law, guides[tables[n]], start, positions)
        lamperti.advance(law, noise[n], positions, end, spread)
        for i in range(before.size):
            share = max(1.0 + offset / before[i], 0.0)
            moved = vector_log(max(vector_exp(end[i]) - offset, 1e-300))
            logs[n + 1, i] = moved if share > 0.0 else logs[n, i]
            spread[i] = spread[i] * share * share + 1e-300


class _Derived(LocalVolModel):
    """A law of x that is known by its `variance_table`."""

    def local_vol(self, level: ArrayLike, time: ArrayLike) -> Floats:
        return self.local_vol_by_table(level, time)


class _AtLevels(_Derived):
    def __init__(self, given: LocalVolModel, split: CashSplit) -> None:
        self.given, self._split, self.market, self.breaks = given, split, split.risky, given.breaks
        self.marks = distinct_times([*given.marks, *(time for time, _ in split.market.dividends)])

    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        scale, shift = self._split.level_map(times[:, None])
        risky = scale * np.exp(log_moneyness)
        levels = np.maximum(risky + shift, 1e-9 * scale)
        given = self.given
        vols = (
            given.vol if isinstance(given, Lognormal) else given.local_vol(levels, times[:, None])
        )
        shares = levels / risky * vols
        return np.maximum(shares**2 * (risky + shift > 0), _RUINED)

    def rough_total_variance(self, log_moneyness: Floats, time: float) -> Floats:
        # x falls no further than the level can, so the level's own variance is enough for a grid.
        return self.given.rough_total_variance(log_moneyness, time)


class _Reshaped(_Derived):
    """The law of x after a move that fixes the implied vols of the level, and not those of x."""

    def __init__(self, base: SpotDividends, move: Move, split: CashSplit) -> None:
        self._base, self._move, self._split, self.market = base, move, split, split.risky
        self._shift = base.shift_after(move)
        breaks = distinct_times([*base.breaks, *TENORS]) if move.bucket else base.breaks
        self.breaks, self.marks = (x[x > move.elapsed] - move.elapsed for x in (breaks, base.marks))
        self._response = response_of(base.risky, move.horizon)
        self._change = self._response.to_variance(self._added_variance, self._shift)

    @property
    def reshaping(self) -> tuple[Response, Floats]:
        return self._response, self._change

    def _added_variance(self, k: Floats, time: Floats) -> Floats:
        """Return what the move adds to the total variance of x, at the k and time from before
        it."""
        move, old, new = self._move, self._base.split, self._split
        smiles = self._base.risky.nearest_surface
        left = np.maximum(time - move.elapsed, SAME_TIME)

        with np.errstate(all="ignore"):
            scale, shift = new.level_map(left)
            strikes = scale * np.exp(k - self._shift) + shift
            old_scale = old.risky.forward(time)
            old_x = (strikes * math.exp(-move.slide) - old.level_map(time)[1]) / old_scale
            old_k = np.log(np.maximum(old_x, 1e-9))
            deviation = regeared(
                old_k, np.sqrt(smiles.total_variance(old_k, time)), old.gearing(time)
            )[1]
            new_k = np.log(np.maximum(strikes / new.market.forward(left), 1e-12))
            share = move.bucket.shape(new.market, new_k, left).w if move.bucket else 1.0
            deviation = deviation + move.vol * share * np.sqrt(time)
            after = regeared(new_k, deviation, 1 / new.gearing(left))[1] ** 2
            return after * (1 - move.elapsed / time) - smiles.total_variance(k, time)

    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        times = times + self._move.elapsed
        k = log_moneyness + self._shift
        return self._response.apply(self._change, times, k, self._base.variance_table(times, k))

    def rough_total_variance(self, log_moneyness: Floats, time: float) -> Floats:
        return self._base.rough_total_variance(log_moneyness, time)
