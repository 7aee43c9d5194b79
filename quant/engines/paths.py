"""Simulated paths, in blocks of bounded size, as products see them."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import chain, islice

import numpy as np
from numpy.typing import ArrayLike

from quant.engines.engine import Settings, ex_dates
from quant.errors import InputError
from quant.models.model import Model
from quant.models.walks import Walk
from quant.numerics.arrays import SAME_TIME, Floats, Indices, distinct_times, floats
from quant.numerics.compiled import kernel
from quant.numerics.grids import path_grid
from quant.numerics.random import LARGEST_NET, Brownian, fill_uniform, subkey, uniform
from quant.numerics.vector_math import vector_exp, vector_log
from quant.products.product import Product

MOST_STEPS, MOST_PATH_STEPS = 20_000, 10**10
_BLOCK_NUMBERS = 2**18  # few enough for the processor's cache, and enough to keep threads apart
_BATCHES = 32  # enough for a standard error that can be trusted
_WATCHED_STEPS = 48  # for a product that looks at every moment


def simulation_times(
    products: Sequence[Product], model: Model, settings: Settings, extra: ArrayLike = ()
) -> Floats:
    horizon = max(product.expiry for product in products)
    steps, marks = model.usual_steps(horizon), [floats(extra), model.breaks[model.breaks < horizon]]
    if any(product.continuous for product in products):
        steps = _WATCHED_STEPS + 2 * steps
        marks.append(floats(ex_dates(model, horizon)))
    marks += [product.times for product in products]
    return path_grid(distinct_times(np.concatenate(marks)), settings.time_steps or steps)


class Simulator:
    """Batches of paths that are independent of each other, each with its own scrambling."""

    def __init__(self, model: Model, times: Floats, settings: Settings) -> None:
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
        self._walkers = (
            [a.walker(times, settings.stepping) for a in model.assets] if times.size > 1 else []
        )
        self._maps: dict[tuple[int, float], tuple[Floats, Floats]] = {}
        self._rows: dict[bytes, Indices] = {}

    def level_map(self, asset: int, expiry: float) -> tuple[Floats, Floats]:
        model = self.model.assets[asset]
        key = asset, expiry if model.escrowed and model.market.dividends else 0.0
        if key not in self._maps:
            self._maps[key] = model.level_map(self.times, expiry)
        return self._maps[key]

    def rows(self, times: ArrayLike) -> Indices:
        if (key := floats(times).tobytes()) not in self._rows:
            wanted = np.frombuffer(key)
            rows = np.searchsorted(self.times, wanted - 2 * SAME_TIME)
            if (np.abs(self.times.take(rows, mode="clip") - wanted) > 10 * SAME_TIME).any():
                raise LookupError("A product looks at a time that its `times` does not list.")
            self._rows[key] = rows
        return self._rows[key]

    def blocks(self, *batches: int, smoothing: float = 0.0) -> Iterator["Block"]:
        """Each block's arrays are written over by the next."""
        assets = self.model.assets
        noise = np.empty((self.model.factors, self.times.size, self.block_size))
        walks = [Walk(*np.zeros((3, self.times.size, self.block_size))) for _ in assets]
        for batch in batches:
            key = subkey(self._seed, batch)
            for first in range(0, self.batch_size, self.block_size):
                self._brownian.fill(noise, key, first)
                self.model.correlate(noise)
                factor, own = 0, subkey(key, -2 - first)
                for asset, walker, walk in zip(assets, self._walkers, walks, strict=False):
                    walker(noise[factor : factor + asset.factors], walk, subkey(own, factor))
                    factor += asset.factors
                yield Block(self, walks, own, smoothing)


def _power_of_two(most: int) -> int:
    return 1 << (most.bit_length() - 1)


class Block:
    """`quant.products.product.Paths`, once `of` has named the trade."""

    parts = 1
    """How many blocks were joined to make it."""
    decided = False
    """Whether a barrier is hit or not on each path, in place of having a probability."""

    def __init__(
        self, simulator: Simulator, walks: Sequence[Walk], key: int, smoothing: float
    ) -> None:
        self._simulator, self.walks, self.smoothing = simulator, walks, smoothing
        self._key, self._walk_key = subkey(key, -2), key
        self.times, self._expiry, self._first = simulator.times, float(simulator.times[-1]), 0

    def of(self, product: Product, first: int = 0) -> "Block":
        """`first` is the model's asset that the product counts as its own first."""
        view = Block.__new__(Block)  # several times faster than copy
        vars(view).update(vars(self), _expiry=product.expiry, _first=first)
        view.walks = self.walks[first : first + product.assets]
        return view

    def kept(self) -> "Block":
        """A copy that the next block does not write over."""
        view = copy(self)
        view.walks = [Walk(*np.array(walk)) for walk in self.walks]
        return view

    def means(self, values: Floats) -> Floats:
        """Over the paths of each part, which take the place of the last axis."""
        parts = values.reshape(*values.shape[:-1], self.parts, -1)
        return np.add.reduce(parts, axis=-1) / parts.shape[-1]

    def _map(self, asset: int) -> tuple[Floats, Floats]:
        return self._simulator.level_map(self._first + asset, self._expiry)

    def rows(self, times: ArrayLike) -> Indices:
        return self._simulator.rows(times)

    def levels(self, times: ArrayLike, asset: int = 0) -> Floats:
        return _levels(self.walks[asset].logs, self.rows(times), *self._map(asset))

    def states(self, times: ArrayLike) -> list[Floats]:
        """The second factor of each asset that has one."""
        pairs = zip(self._simulator.model.assets[self._first :], self.walks, strict=False)
        return [walk.states[self.rows(times)] for asset, walk in pairs if asset.factors > 1]

    def above(self, levels: Floats, threshold: ArrayLike) -> Floats:
        if not self.smoothing:
            return (levels >= floats(threshold)).astype(float)
        ratio = levels / np.maximum(threshold, 1e-150)
        return np.clip(0.5 + (ratio - 1) / (2 * self.smoothing), 0, 1)

    def survival(self, barrier: float, up: bool, times: ArrayLike, asset: int = 0) -> Floats:
        (scale, shift), walk = self._map(asset), self.walks[asset]
        barriers = np.log(np.maximum((barrier - shift) / scale, 1e-300))
        safe = _survival(walk.logs, walk.variances, barriers, -1.0 if up else 1.0, self.rows(times))
        if self.decided:
            draws = np.empty(safe.shape[1])
            fill_uniform(subkey(self._key, -2 - self._first - asset), 0, draws)
            return (safe > draws).astype(float)
        return safe

    def variation(self) -> Floats:
        variances, shift = self.walks[0].variances[:-1], self._map(0)[1]
        if shift.any():
            variances = variances * (1 - shift[:, None] / self.levels(self.times))[:-1] ** 2
        *earlier, model = self._simulator.model.assets[: self._first + 1]
        key = subkey(self._walk_key, sum(asset.factors for asset in earlier))
        return variances + model.squared_jumps(self.times, variances.shape[1], key)

    def extremes(self, sign: int, times: ArrayLike) -> Floats:
        (scale, shift), (logs, variances, _) = self._map(0), self.walks[0]
        if shift.any():
            levels = self.levels(self.times)
            logs, variances = np.log(levels), variances * (1 - shift[:, None] / levels) ** 2
        offsets = 0 * scale if shift.any() else np.log(scale)
        return np.exp(
            sign * _highest(logs, variances, offsets, float(sign), self.rows(times), self._key)
        )


def joined(blocks: Iterator[Block], width: int) -> Iterator[Block]:
    """Side by side, up to `width` paths. They keep their levels and states, and nothing else."""
    for first in blocks:
        size = first.walks[0].logs.shape[1]
        if width < 2 * size:
            yield first
            continue
        whole, arrays = copy(first), np.empty((len(first.walks), 2, first.times.size, width))
        for count, block in enumerate(chain([first], islice(blocks, width // size - 1)), start=1):
            for own, walk in zip(
                arrays[..., (count - 1) * size : count * size], block.walks, strict=True
            ):
                own[0], own[1] = walk.logs, walk.states
        filled = np.ascontiguousarray(arrays[..., : count * size])
        whole.walks = [Walk(logs, np.empty(0), states) for logs, states in filled]
        whole.parts = count
        yield whole


@kernel
def _levels(logs: Floats, rows: Indices, scale: Floats, shift: Floats) -> Floats:
    levels = np.empty((rows.size, logs.shape[1]))
    for n in range(rows.size):
        row, own, factor, added = logs[rows[n]], levels[n], scale[rows[n]], shift[rows[n]]
        for i in range(own.size):
            own[i] = vector_exp(row[i]) * factor + added
    return levels


@kernel
def _survival(
    logs: Floats, variances: Floats, barriers: Floats, side: float, rows: Indices
) -> Floats:
    """Between two times the path is a Brownian bridge, whose chance of touching is known."""
    safe, found = np.ones(logs.shape[1]), np.empty((rows.size, logs.shape[1]))
    done = 0
    for n in range(rows[-1] + 1):
        before = max(n - 1, 0)
        for i in range(safe.size):
            start = side * (logs[before, i] - barriers[before])
            end = side * (logs[n, i] - barriers[n])
            if end <= 1e-14:
                safe[i] = 0.0
            elif n > 0 and start * end < 12.0 * variances[before, i] and safe[i] > 0.0:
                safe[i] *= -math.expm1(-2.0 * start * end / variances[before, i])
        while done < rows.size and rows[done] == n:
            for i in range(safe.size):
                found[done, i] = safe[i]
            done += 1
    return found


@kernel
def _highest(
    logs: Floats, variances: Floats, offsets: Floats, sign: float, rows: Indices, key: int
) -> Floats:
    """Of `sign` times the logarithm, with each bridge's maximum drawn from its law."""
    best, found = sign * (logs[0] + offsets[0]), np.empty((rows.size, logs.shape[1]))
    done = 0
    for n in range(rows[-1] + 1):
        for i in range(best.size if n else 0):
            start, end = sign * (logs[n - 1, i] + offsets[n - 1]), sign * (logs[n, i] + offsets[n])
            draw = -2.0 * variances[n - 1, i] * vector_log(uniform(key, n * best.size + i))
            best[i] = max(best[i], 0.5 * (start + end + math.sqrt((end - start) ** 2 + draw)))
        while done < rows.size and rows[done] == n:
            for i in range(best.size):
                found[done, i] = best[i]
            done += 1
    return found
