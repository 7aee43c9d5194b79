"""A price's derivatives in every step's law and every forward, from paths run in reverse.

A derivative along a path grows without bound where local volatility is steep. There a share of it
is replaced by the likelihood ratio's estimate, which has the same mean (Fournié and others 1999).
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from quant.engines.engine import Settings
from quant.engines.simulation.path_reader import PathReader, amounts_follow_layers
from quant.engines.simulation.paths import Block, Simulator
from quant.models.basket import precision_of
from quant.models.local_vol import LocalVolModel, stepping_model
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.walks import PathScheme
from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import in_threads
from quant.numerics.sampling import lamperti
from quant.numerics.sampling.bridges import extremes_back, touches_back
from quant.numerics.sampling.transposed_walk import walk_back
from quant.payoffs.events import Record
from quant.payoffs.expressions import Expression, Op, leaves_of
from quant.payoffs.payoff import Payoff
from quant.payoffs.reverse_tape import run_backwards

_SAMPLES = 8
_SHARE = 1e-3  # of a move, for the change in a step's law, which is far from linear
_MOST_NUMBERS = 2**24  # in the tables of all samples together


def can_reverse(payoffs: Sequence[Payoff], model: Model, settings: Settings) -> bool:
    kinds = {leaf.op for payoff in payoffs for leaf in leaves_of(*payoff.values)}
    has_cash = not all(asset.dividends.is_proportional for asset in model.assets)
    return (
        settings.stepping == PathScheme.BEST
        and all(map(stepping_model, model.assets))
        and not (has_cash and kinds & {Op.EXTREME, Op.VARIATION})
        # A touch that is drawn at random has no derivative.
        and not (Op.TOUCHED in kinds and any(map(amounts_follow_layers, payoffs)))
    )


class _Slopes(NamedTuple):
    """The derivatives of a value. The first three are for one block, by time and path; all but
    `surprises` are by asset first."""

    logs: Floats
    variances: Floats
    surprises: Floats
    """Summed up to a time: what a path pays after it, less the mean of that."""
    laws: Floats
    forwards: Floats
    """The derivatives in ln(forward) at each time, with the walk fixed."""


class _Sample(NamedTuple):
    """The mean derivatives of a value over some batches of paths."""

    by_laws: Floats
    by_forwards: Floats
    by_discounts: Floats


class _Reader(PathReader):
    def __init__(self, payoff: Payoff, times: Floats, ramp: Callable[[float], float]) -> None:
        self._dates = np.union1d([0.0], payoff.times)
        recorded = payoff.with_events(self._dates.tolist(), Record((1.0,)))
        super().__init__(recorded, times, ramp=ramp)

    def add(self, block: Block, size: float, slopes: _Slopes) -> Floats:
        """Add to `slopes` the derivatives of `size` of the payoff on a block, and return those in
        its discount factors."""
        inputs = self._inputs(block)
        weights = np.zeros((self._height, slopes.logs.shape[2]))
        weights[-1] = size
        outputs, by_inputs, by_discounts = run_backwards(
            self._tape, self._calls, self.discounts(block.simulator), inputs, weights
        )
        for leaf, values, by_leaf in zip(self._tape.inputs, inputs, by_inputs, strict=True):
            self._add_leaf(block, leaf, values, by_leaf, slopes)
        later = size * (outputs[-1] - outputs[:-1:2])
        alive = outputs[1::2]
        later -= alive * (later.sum(axis=1) / np.maximum(alive.sum(axis=1), 1e-9))[:, None]
        later[1:] -= later[:-1].copy()
        np.add.at(slopes.surprises, block.rows(self._dates), later)
        return by_discounts

    def _add_leaf(
        self, block: Block, leaf: Expression, values: Floats, by: Floats, slopes: _Slopes
    ) -> None:
        asset, count = leaf.asset, int(self._dated[-1]) + 1
        expiry = float(block.simulator.times[count - 1])
        walk = block.walks[asset]
        scale, shift = (term[:count, None] for term in block.simulator.level_map(asset, expiry))
        logs = slopes.logs[asset, :count]
        variances = slopes.variances[asset, : count - 1]
        forwards, steps = slopes.forwards[asset, :count], block.simulator.steps[asset]
        assert steps is not None
        path = steps.laws, steps.guides, walk.logs[:count]
        if leaf.op is Op.VARIATION:
            variances += by[1:]
        elif leaf.op is Op.TOUCHED:
            barriers = block.simulator.barriers(asset, expiry, leaf.barrier)
            side = -1.0 if leaf.is_up else 1.0
            touches_back(*path, barriers, side, by * values, logs, slopes.laws[asset], forwards)
        elif leaf.op is Op.EXTREME:
            offsets = np.log(scale[:, 0])
            extremes_back(*path, offsets, values, by * values, logs, slopes.laws[asset], forwards)
        elif leaf.op is Op.LEVEL:
            rows = self._dated if self._continuous else slice(None)
            by_log = by[rows] * (values[rows] - shift[self._dated])
            logs[self._dated] += by_log
            forwards[self._dated] += by_log.sum(axis=1)
        else:  # It is the mean of the levels at a step's ends.
            by[0] = 0.0
            by[:-1] += by[1:]
            by_log = 0.5 * by * scale * np.exp(walk.logs[:count])
            logs += by_log
            forwards += by_log.sum(axis=1)


class PathGradient:
    """The gradient of a sum of payoffs, in a few independent samples. Its memory does not grow with
    paths."""

    def __init__(
        self,
        payoffs: Sequence[Payoff],
        sizes: Sequence[float],
        model: Model,
        times: Floats,
        settings: Settings,
        ramp: Callable[[float], float],
    ) -> None:
        self._model, self._times, self._settings, self._sizes = model, times, settings, sizes
        self._readers = [_Reader(payoff, times, ramp) for payoff in payoffs]
        self._tables = [_local(asset).step_variances(times)[1:] for asset in model.assets]
        self._steps = [lamperti.Steps.of(times, *table, shared=False) for table in self._tables]
        self._simulator = Simulator(model, times, settings, self._steps)
        numbers = sum(steps.laws.size for steps in self._steps)
        count = _SAMPLES if _SAMPLES * numbers <= _MOST_NUMBERS else _SAMPLES // 2
        parts = np.array_split(np.arange(self._simulator.batches), count)
        self._samples = in_threads(self._run, [part.tolist() for part in parts])
        self._visited = np.any(
            [sample.by_laws[..., lamperti.DEVIATION] != 0 for sample in self._samples], axis=0
        )

    def _run(self, batches: Sequence[int]) -> _Sample:
        """Return the derivatives in each asset's laws and ln(forward), and in each discount
        factor."""
        simulator, assets = self._simulator, self._model.assets
        by_laws = np.zeros((len(assets), *self._steps[0].laws.shape))
        by_forwards, by_discounts = np.zeros((len(assets), self._times.size)), np.zeros(1)
        precision = precision_of(self._model)
        shape = (self._times.size, simulator.block_size)
        by_asset = np.empty((2, len(assets), *shape))
        slopes = _Slopes(by_asset[0], by_asset[1], np.empty(shape), by_laws, by_forwards)
        for block in simulator.blocks(*batches):
            for array in (slopes.logs, slopes.variances, slopes.surprises):
                array.fill(0.0)
            pairs = zip(self._readers, self._sizes, strict=True)
            by_discounts = by_discounts + np.concatenate(
                [reader.add(block, size, slopes) for reader, size in pairs]
            )
            for before, row in pairwise(surprises := slopes.surprises):  # np.cumsum is far slower.
                row += before
            for n, (steps, walk) in enumerate(zip(self._steps, block.walks, strict=True)):
                noise = block.noise[n]
                scores = noise
                if precision is not None and len(assets) > 1:
                    scores = np.einsum("a,atp->tp", precision[n], block.noise)
                walk_back(
                    steps.laws, steps.guides, noise, simulator.drifts[n], scores,
                    surprises, precision is not None, walk.logs, slopes.logs[n],
                    slopes.variances[n], by_laws[n],
                )  # fmt: skip
        paths = len(batches) * simulator.batch_size
        return _Sample(by_laws / paths, by_forwards / paths, by_discounts / paths)

    def changes(self, move: Move) -> Floats:
        """Return what a small move of the vols or the curves adds to each sample, to first order.

        It is NaN for a move of the curves under cash dividends, which changes more than a forward.
        """
        moved = self._model.moved(move)
        times = self._times
        added = np.zeros(len(self._samples))
        for n, (asset, (nodes, before)) in enumerate(zip(moved.assets, self._tables, strict=True)):
            rises = _local(asset).step_variances(times)[2] - before
            for step in np.flatnonzero((np.abs(rises) > 1e-13 * before).any(axis=1)).tolist():
                variance = before[step] + _SHARE * rises[step]
                change = lamperti.law_of(
                    nodes, variance, times[step], times[step + 1], self._visited[n, step]
                )
                change = (change - self._steps[n].laws[step]) / _SHARE
                added += [
                    np.einsum("ij,ij", sample.by_laws[n, step], change) for sample in self._samples
                ]
            if move.has_curves:
                scale, _ = self._simulator.level_map(n, times[-1])
                growths = np.log(asset.dividends.level_map(times, times[-1])[0] / scale)
                added += [sample.by_forwards[n] @ growths for sample in self._samples]
                if not asset.dividends.is_proportional_until(times[-1]):
                    added += np.nan
        if move.has_curves:
            base, other = (
                np.concatenate([reader.discounts(simulator) for reader in self._readers])
                for simulator in (
                    self._simulator,
                    Simulator(moved, times, self._settings, self._steps),
                )
            )
            added += [sample.by_discounts @ (other - base) for sample in self._samples]
        return added


def _local(asset: Model) -> LocalVolModel:
    local = stepping_model(asset)
    assert local is not None
    return local
