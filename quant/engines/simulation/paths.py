"""Simulated paths, in blocks of bounded size, and what a payoff can read from them."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import chain, islice, product

import numpy as np
from numpy.typing import ArrayLike

from quant.engines.engine import Settings, ex_dates
from quant.errors import InputError
from quant.models.abilities import MayJump, drift_of, in_own_currency
from quant.models.basket import Basket
from quant.models.dividends import RUIN
from quant.models.local_vol import stepping_model
from quant.models.model import Model, stops_before
from quant.models.scenarios import Scenarios
from quant.models.walks import PathScheme, Walk, walking
from quant.numerics.arrays import SAME_TIME, Floats, Indices, distinct_times, floats
from quant.numerics.compiling.kernels import kernel
from quant.numerics.compiling.vector_math import vector_exp, vector_log
from quant.numerics.pde.grids import path_grid
from quant.numerics.sampling import bridges, lamperti
from quant.numerics.sampling.random import LARGEST_NET, Brownian, fill_uniform, subkey, uniform
from quant.payoffs.expressions import Op, leaves_of
from quant.payoffs.payoff import Payoff
from quant.payoffs.settlement import Settlement

MOST_STEPS, MOST_PATH_STEPS = 20_000, 10**10
_BLOCK_NUMBERS = 2**18  # few enough for the processor's cache, and enough to keep threads apart
_BATCHES = 32  # enough for a standard error that can be trusted
_WATCHED_STEPS = 48  # for a product that looks at every moment
_BARRIER_DEVIATION = 0.16  # the most of one step, in ln(level)
_CORRIDOR_DEVIATIONS = 3.5  # of one step


def simulation_times(
    payoffs: Sequence[Payoff], model: Model, settings: Settings, extra: ArrayLike = ()
) -> Floats:
    horizon = max(payoff.expiry for payoff in payoffs)
    steps = model.usual_steps(horizon)
    marks = [floats(extra), stops_before(model, horizon)]
    marks.append(floats([time for time in settings.stops if time < horizon]))
    if any(payoff.continuous for payoff in payoffs):
        steps = max(
            _WATCHED_STEPS + 2 * steps,
            *(_corridor_steps(p, model, horizon) for p in payoffs),
            *(_barrier_steps(p, model, horizon) for p in payoffs),
        )
        marks.append(floats(ex_dates(model, horizon)))
    marks += [floats([p.expiry, *(time for time, _ in p.events)]) for p in payoffs]
    return path_grid(distinct_times(np.concatenate(marks)), settings.time_steps or steps)


def _barrier_steps(payoff: Payoff, model: Model, horizon: float) -> int:
    """Return enough steps for a barrier that lies where the local volatility is very high.

    A fit to quotes with arbitrage has such a band, and a long step crosses it unseen.
    """
    times = payoff.expiry * np.linspace(0.1, 1.0, 10)
    highest = 0.0
    for leaf in leaves_of(*payoff.always.values) if payoff.always else ():
        if leaf.op is Op.TOUCHED and 0 < leaf.barrier < math.inf:
            local = stepping_model(model.assets[leaf.asset])
            highest = max(highest, local.local_vol(leaf.barrier, times).max() if local else 0.0)
    return math.ceil(min(horizon * (highest / _BARRIER_DEVIATION) ** 2, 2000))


def _corridor_steps(payoff: Payoff, model: Model, horizon: float) -> int:
    """Return enough steps that a path seldom meets a barrier below and one above in one step, as
    nothing would tell which came first."""
    leaves = leaves_of(*payoff.always.values) if payoff.always else ()
    touches = [leaf.args for leaf in leaves if leaf.op is Op.TOUCHED]
    widths = [
        math.log(high / low)
        for (asset, low, up), (other, high, other_up) in product(touches, repeat=2)
        if asset == other and other_up and not up and 0 < low < high
    ]
    if not widths:
        return 0
    deviation = max(asset.deviation(horizon) for asset in model.assets)
    return math.ceil(min((_CORRIDOR_DEVIATIONS * deviation / min(widths)) ** 2, 2000))


def rows_at(times: Floats, wanted: ArrayLike) -> Indices:
    """Return the place of each of `wanted` among the simulated `times`."""
    rows = np.searchsorted(times, floats(wanted).reshape(-1) - 2 * SAME_TIME)
    if (np.abs(times.take(rows, mode="clip") - floats(wanted)) > 10 * SAME_TIME).any():
        raise LookupError("A payoff looks at a time that was not simulated.")
    return rows


class Simulator:
    """Batches of paths that are independent of each other, each with its own scrambling."""

    tilts: Floats | None = None
    """By factor and early step, a shift of the normals. Each path's weight makes up for it."""

    def __init__(
        self,
        model: Model,
        times: Floats,
        settings: Settings,
        steps: Sequence[lamperti.Steps] = (),
        scenarios: Scenarios | None = None,
    ) -> None:
        work = settings.paths * (times.size - 1) * len(model.assets)
        if times.size > MOST_STEPS + 200 or work > MOST_PATH_STEPS:
            raise InputError(
                f"{settings.paths:,} paths of {times.size - 1:,} steps are too many: the limits "
                f"are {MOST_STEPS:,} steps, and {MOST_PATH_STEPS:,} steps over all paths and "
                "assets. Lower paths or time_steps."
            )
        self.model, self.times, self._seed = model, times, settings.seed
        self.batch_size = min(_power_of_two(settings.paths // _BATCHES), LARGEST_NET)
        self.batches = math.ceil(settings.paths / self.batch_size)
        # From the count of times alone, so that a bumped model meets the same numbers.
        block = _power_of_two(max(_BLOCK_NUMBERS // (times.size * model.factors), 128))
        self.block_size = min(block, self.batch_size)
        self._brownian = Brownian.on(times, settings.sampling)
        assets = model.assets if times.size > 1 else ()
        is_best = settings.stepping == PathScheme.BEST
        scenarios = scenarios or Scenarios()
        self.steps: Sequence[lamperti.Steps | None] = steps or [
            local.steps(times, scenarios) if is_best and local else None
            for local in map(stepping_model, assets)
        ]
        """For each asset that has a local volatility, the laws of its steps."""
        self.drifts = np.outer([drift_of(asset) for asset in assets], np.sqrt(np.diff(times)))
        self._generators = [
            walking(asset_steps, drifts)
            if asset_steps
            else asset.path_generator(times, settings.stepping)
            for asset, asset_steps, drifts in zip(assets, self.steps, self.drifts, strict=True)
        ]
        self._maps: dict[tuple[int, float], tuple[Floats, Floats]] = {}
        self._discounts: dict[tuple[Settlement, float], Floats] = {}
        self._rows: dict[bytes, Indices] = {}

    def level_map(self, asset: int, expiry: float) -> tuple[Floats, Floats]:
        model = self.model.assets[asset]
        key = asset, expiry if model.dividends.depends_on_expiry else 0.0
        if key not in self._maps:
            self._maps[key] = model.dividends.level_map(self.times, expiry)
        return self._maps[key]

    def barriers(self, asset: int, expiry: float, level: float) -> Floats:
        """Return where `level` lies in k at each time."""
        scale, shift = self.level_map(asset, expiry)
        return np.log(np.maximum((level - shift) / scale, 1e-300))

    def rows(self, times: ArrayLike) -> Indices:
        if (key := floats(times).tobytes()) not in self._rows:
            self._rows[key] = rows_at(self.times, times)
        return self._rows[key]

    def discounts(self, settlement: Settlement, elapsed: float) -> Floats:
        """Return two discount factors for each time in turn: in the middle of the step before it,
        and then at it."""
        if (factors := self._discounts.get(key := (settlement, elapsed))) is None:
            middles = 0.5 * (self.times + np.append(0.0, self.times[:-1]))
            times = np.column_stack([middles, self.times]).ravel()
            factors = self._discounts[key] = settlement.discounts(self.model.market, times, elapsed)
        return factors

    def blocks(self, *batches: int) -> Iterator["Block"]:
        """Yield the blocks of paths in `batches`. Each block's arrays are written over by the
        next."""
        assets = self.model.assets
        noise = np.empty((self.model.factors, self.times.size, self.block_size))
        walks = [Walk(*np.zeros((3, self.times.size, self.block_size))) for _ in assets]
        for batch in batches:
            key = subkey(self._seed, batch)
            for first in range(0, self.batch_size, self.block_size):
                self._brownian.fill(noise, key, first)
                weights = None
                if self.tilts is not None:
                    tilts, early = self.tilts, noise[:, : self.tilts.shape[1]]
                    weights = np.exp(-np.einsum("ft,ftp->p", tilts, early) - 0.5 * np.sum(tilts**2))
                    early += tilts[..., None]
                if isinstance(self.model, Basket):
                    self.model.correlate(noise)
                factor, block_key = 0, subkey(key, -2 - first)
                for asset, generate, walk in zip(assets, self._generators, walks, strict=False):
                    generate(
                        noise[factor : factor + asset.factors], walk, subkey(block_key, factor)
                    )
                    factor += asset.factors
                yield Block(self, walks, block_key, noise, weights)


def _power_of_two(most: int) -> int:
    return 1 << (most.bit_length() - 1)


class Block:
    """Some paths of a batch. Arrays have a row for each time and a column for each path."""

    parts = 1
    """How many blocks were joined to make it."""
    _levels: tuple[object, Floats] = None, np.empty(0)

    def __init__(
        self,
        simulator: Simulator,
        walks: Sequence[Walk],
        key: int,
        noise: Floats,
        weights: Floats | None,
    ) -> None:
        self.simulator, self.walks, self._key = simulator, walks, key
        self.noise, self.weights = noise, weights

    def kept(self) -> "Block":
        """Return a copy that the next block does not write over."""
        view = copy(self)
        view.walks = [Walk(*np.array(walk)) for walk in self.walks]
        return view

    def means(self, values: Floats) -> Floats:
        """Average `values` over the paths of each part. The parts take the place of the last
        axis."""
        parts = values.reshape(*values.shape[:-1], self.parts, -1)
        return np.add.reduce(parts, axis=-1) / parts.shape[-1]

    def rows(self, times: ArrayLike) -> Indices:
        return self.simulator.rows(times)

    def levels(self, asset: int, rows: Indices, expiry: float) -> Floats:
        """Return an asset's levels at `rows`, which the caller must not change. The last are kept,
        as the next product often has the same dates."""
        if (key := (asset, rows.tobytes(), expiry)) != self._levels[0]:
            scale, shift = self.simulator.level_map(asset, expiry)
            self._levels = key, _levels(self.walks[asset].logs, rows, scale, shift)
        return self._levels[1]

    def touches(
        self, asset: int, count: int, expiry: float, barrier: float, up: bool, drawn: bool
    ) -> Floats:
        """Return the probability of a touch in the step to each of the first `count` times. If
        `drawn`, each path touches or does not."""
        logs, variances, _ = self.walks[asset]
        side = -1.0 if up else 1.0
        barriers = self.simulator.barriers(asset, expiry, barrier)
        if count > 1 and (steps := self.simulator.steps[asset]):
            chances = bridges.touches(*steps, logs[:count], barriers, side)
        else:
            chances = _touches(logs[:count], variances, barriers, side)
        if not drawn:
            return chances
        draws = np.empty(chances.size)
        fill_uniform(subkey(subkey(self._key, -2), -2 - asset), 0, draws)
        return (chances > draws.reshape(chances.shape)).astype(float)

    def _of_level(self, asset: int, count: int, expiry: float) -> tuple[Floats, Floats, Floats]:
        """Return the paths' logarithms, the offsets that make them ln(level), and the variance of
        that in each step."""
        scale, shift = self.simulator.level_map(asset, expiry)
        logs, variances, _ = self.walks[asset]
        if not shift.any():
            return logs[:count], np.log(scale), variances[:count]
        levels = self.levels(asset, np.arange(count), expiry)
        return (
            np.log(levels),
            0 * scale,
            variances[:count] * np.where(levels > 1e-50, 1 - shift[:count, None] / levels, 0) ** 2,
        )

    def variation(self, asset: int, count: int, expiry: float) -> Floats:
        """Return the quadratic variation of ln(level) in the step to each of the first `count`
        times."""
        *earlier, model = self.simulator.model.assets[: asset + 1]
        variances = self._of_level(asset, count, expiry)[2]
        key = subkey(self._key, sum(other.factors for other in earlier))
        squares = np.zeros(variances.shape)
        squares[1:] = variances[:-1]
        unconverted = in_own_currency(model)
        if isinstance(unconverted, MayJump) and unconverted.has_jumps:
            jumps = unconverted.squared_jumps(self.simulator.times, variances.shape[1], key)
            squares[1:] += jumps[: count - 1]
        return squares

    def extremes(self, asset: int, count: int, expiry: float, side: int) -> Floats:
        """Draw the highest (+1) or lowest (-1) level in the step to each of the first `count`
        times."""
        key = subkey(self._key, -2)
        asset_key = subkey(key, asset) if asset else key
        logs, offsets, variances = self._of_level(asset, count, expiry)
        has_shift = self.simulator.level_map(asset, expiry)[1].any()
        if count > 1 and not has_shift and (steps := self.simulator.steps[asset]):
            return bridges.extremes(*steps, logs, offsets, float(side), asset_key)
        return _extremes(logs, offsets, variances, float(side), asset_key)


def joined(blocks: Iterator[Block], width: int) -> Iterator[Block]:
    """Yield blocks joined side by side, up to `width` paths. They keep their levels and states, and
    nothing else."""
    for first in blocks:
        size = first.walks[0].logs.shape[1]
        if width < 2 * size:
            yield first
            continue
        whole = copy(first)
        shape = (first.simulator.times.size, width)
        # A model with one factor has no states to copy.
        arrays = [
            np.empty((min(asset.factors, 2), *shape)) for asset in first.simulator.model.assets
        ]
        for count, block in enumerate(chain([first], islice(blocks, width // size - 1)), start=1):
            for asset_arrays, walk in zip(arrays, block.walks, strict=True):
                for kept, values in zip(asset_arrays, (walk.logs, walk.states), strict=False):
                    kept[:, (count - 1) * size : count * size] = values
        filled = (
            np.ascontiguousarray(asset_arrays[..., : count * size]) for asset_arrays in arrays
        )
        whole.walks = [
            Walk(logs, np.empty(0), states[0] if states else np.broadcast_to(0.0, logs.shape))
            for logs, *states in filled
        ]
        whole.parts = count
        yield whole


@kernel
def _levels(logs: Floats, rows: Indices, scale: Floats, shift: Floats) -> Floats:
    levels = np.empty((rows.size, logs.shape[1]))
    for n in range(rows.size):
        row, row_levels, factor, added = logs[rows[n]], levels[n], scale[rows[n]], shift[rows[n]]
        for i in range(row_levels.size):
            row_levels[i] = max(vector_exp(row[i]) * factor + added, RUIN * factor)
    return levels


@kernel
def _touches(logs: Floats, variances: Floats, barriers: Floats, side: float) -> Floats:
    """Return the chance of a touch in each step, within which the path is a Brownian bridge."""
    chances = np.empty(logs.shape)
    for n in range(logs.shape[0]):
        before = max(n - 1, 0)
        earlier, later, spread, row_chances = logs[before], logs[n], variances[before], chances[n]
        first, second, scale = barriers[before], barriers[n], 2.0 if n else 1e300
        for i in range(row_chances.size):
            start, end = side * (earlier[i] - first), side * (later[i] - second)
            exponent = scale * start * end / spread[i]
            bridged = vector_exp(-exponent)
            row_chances[i] = (
                1.0 if (start <= 1e-14) | (end <= 1e-14) else bridged if exponent < 24.0 else 0.0
            )
    return chances


@kernel
def _extremes(logs: Floats, offsets: Floats, variances: Floats, side: float, key: int) -> Floats:
    """Draw the highest (+1) or lowest (-1) level in each step from the law of its Brownian
    bridge."""
    drawn, paths = np.empty(logs.shape), logs.shape[1]
    for n in range(logs.shape[0]):
        before, levels, scale = max(n - 1, 0), drawn[n], -2.0 if n else 0.0
        earlier, later, spread = logs[before], logs[n], variances[before]
        first, second = offsets[before], offsets[n]
        for i in range(paths):
            levels[i] = scale * spread[i] * vector_log(uniform(key, n * paths + i))
        for i in range(paths):
            start, end = earlier[i] + first, later[i] + second
            levels[i] = vector_exp(
                0.5 * (start + end + side * math.sqrt((end - start) ** 2 + levels[i]))
            )
    return drawn
