"""A payoff read along simulated paths.

Each path holds a probability of being in each layer. It is 0 or 1, except where a barrier may have
been touched between two steps, or a threshold is smoothed for a Greek.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from quant.engines.simulation.paths import Block, Simulator, rows_at
from quant.numerics.arrays import Floats
from quant.payoffs.events import Effect, Event, Exercise, Record
from quant.payoffs.expressions import (
    Expression,
    Op,
    Substitution,
    Value,
    leaves_of,
    level,
    node,
    parts_of,
    total,
    where,
)
from quant.payoffs.layers import Layer, updates_of
from quant.payoffs.payoff import Payoff
from quant.payoffs.smoothing import Smoothing
from quant.payoffs.tape import DISCOUNT, Program, Tape

_CASH = node(Op.INPUT, "cash")


def second_factor(asset: int) -> Expression:
    """Return the state of an asset's model beside its level, such as its variance, for
    regression."""
    return node(Op.FACTOR, asset)


class PathReader:
    """Reads one payoff on blocks of paths.

    Its results have a column for each path. Each `Record` gives a row of the cash paid so far,
    discounted to today, and a row for each of its values, which are 0 once the trade has stopped.
    The last row is all the cash paid.

    From the time since the date before, `ramp` gives the relative half width of the ramps that
    stand for steps. With `drawn`, each path is wholly in one layer. `first_asset` is the model's
    asset that the payoff calls 0.
    """

    def __init__(
        self,
        payoff: Payoff,
        times: Floats,
        *,
        ramp: Callable[[float], float] | None = None,
        drawn: bool = False,
        first_asset: int = 0,
    ) -> None:
        self._payoff, self._layers, self._first_asset = payoff, payoff.layers, first_asset
        layers = payoff.layers
        self._drawn = drawn or amounts_follow_layers(payoff)
        self._held = {layer: node(Op.INPUT, f"held {n}") for n, layer in enumerate(layers.all)}
        memory = {held: float(layer == layers.first) for layer, held in self._held.items()}
        self._tape = Tape({_CASH: 0.0, **memory, **{x: payoff.state[x] for x in layers.amounts}})
        levels = list(map(level, range(payoff.assets)))
        self._smoothing = cache(
            lambda width: Smoothing(
                {x: (x * (1 - width), x * (1 + width)) for x in levels if width}
            )
        )
        self._in_step = Substitution({x: node(Op.INPUT, *x.args, "mean level") for x in levels})
        self._horizon = float(times[-1])
        self._continuous, self._settlement = payoff.continuous, payoff.settlement
        self._schedule(times, ramp)
        # The tape now holds all that matters, and a book keeps thousands of readers.
        del self._payoff, self._layers, self._held, self._smoothing, self._in_step

    def _schedule(self, times: Floats, ramp: Callable[[float], float] | None) -> None:
        payoff, program = self._payoff, cache(self._program)
        events = [*payoff.events, Event(payoff.expiry, Record())]
        rows = rows_at(times, [time for time, _ in events])
        # The simulator has two discount factors for each time: mid-step, and then at the time.
        calls, discounts, done, self._height = [], [], 0, 0
        gaps = dict(
            zip(payoff.times.tolist(), np.diff(payoff.times, prepend=0.0).tolist(), strict=True)
        )
        narrowest = cache(_narrowest_range)
        for (time, step), row, reached in zip(
            events, rows.tolist(), self._layers.before, strict=True
        ):
            for moment in range(done, row + 1) if payoff.always else ():
                calls.append(
                    (*program(payoff.always, reached, ramp(math.inf) if ramp else 0.0), moment, 0)
                )
                discounts.append(2 * moment)
            done = row + 1
            assert not isinstance(step, Exercise), "A choice must be turned into a rule first."
            width = min(ramp(gaps.get(time, math.inf)), narrowest(step)) if ramp else 0.0
            calls.append((*program(step, reached, width), row, self._height))
            discounts.append(2 * row + 1)
            self._height += 1 + len(step.values) if isinstance(step, Record) else 0
        self._calls, self._discounts = np.array(calls, np.intp), np.array(discounts, np.intp)
        self._dated = np.unique(rows)
        if not payoff.always:  # The inputs then need a row only for each date.
            self._calls[:, 2] = np.searchsorted(self._dated, self._calls[:, 2])

    def _program(self, step: Effect | Record, reached: Sequence[Layer], width: float) -> Program:
        layers, held = self._layers, self._held
        if isinstance(step, Record):
            sums = [
                total([where(held[layer], layers.within(layer)(value)) for layer in reached])
                for value in step.values
            ]
            return self._tape.add([_CASH, *sums])
        paid = []
        arrivals = defaultdict[Layer, list[Value]](list)
        survivors: list[tuple[Value, list[Value]]] = []
        for layer in reached:
            for outcome in layers.outcomes(step, layer):
                smoothed = map(
                    self._smoothing(width), (outcome.weight, outcome.paid, *outcome.amounts)
                )
                weight, amount, *amounts = (
                    map(self._in_step, smoothed) if step is self._payoff.always else smoothed
                )
                share = held[layer] * weight
                paid.append(where(share, amount))
                if outcome.layer is not None:
                    arrivals[outcome.layer].append(share)
                    survivors.append((share, amounts))
        updates = {held[layer]: total(arrivals[layer]) for layer in (*reached, *arrivals)}
        for n, amount in enumerate(layers.amounts if survivors else ()):
            updates[amount] = _blend([(share, amounts[n]) for share, amounts in survivors], amount)
        return self._tape.add(updates={_CASH: _CASH + DISCOUNT * total(paid), **updates})

    def read(self, block: Block) -> Floats:
        discounts = self.discounts(block.simulator)
        return self._tape.run(self._calls, discounts, self._inputs(block), self._height)

    def discounts(self, simulator: Simulator) -> Floats:
        """Return a discount factor for each program that the reader runs."""
        elapsed = self._horizon - float(simulator.times[-1])
        return simulator.discounts(self._settlement, elapsed)[self._discounts]

    def _inputs(self, block: Block) -> Floats:
        rows = int(self._dated[-1]) + 1 if self._continuous else self._dated.size
        by_leaf = [self._input(block, leaf) for leaf in self._tape.inputs]
        if len(by_leaf) == 1 and len(by_leaf[0]) == rows:
            inputs = by_leaf[0][None]
        else:
            inputs = np.empty((len(by_leaf), rows, block.walks[0].logs.shape[1]))
            for rows_of_leaf, values in zip(inputs, by_leaf, strict=True):
                rows_of_leaf[slice(None) if len(values) == rows else self._dated] = values
        return inputs

    def _input(self, block: Block, leaf: Expression) -> Floats:
        """Return a leaf's values on the dates, or in each step if it is read at every moment."""
        asset = self._first_asset + leaf.asset
        count = int(self._dated[-1]) + 1
        expiry = float(block.simulator.times[count - 1])
        match leaf.op:
            case Op.LEVEL:
                return block.levels(asset, self._dated, expiry)
            case Op.FACTOR:
                return block.walks[asset].states[self._dated]
            case Op.TOUCHED:
                return block.touches(asset, count, expiry, leaf.barrier, leaf.is_up, self._drawn)
            case Op.EXTREME:
                return block.extremes(asset, count, expiry, leaf.side)
            case Op.VARIATION:
                return block.variation(asset, count, expiry)
        ends = block.levels(asset, np.arange(count), expiry).copy()
        ends[1:] = 0.5 * (ends[1:] + ends[:-1])
        return ends


def _narrowest_range(step: Effect | Record) -> float:
    """Return half the least relative gap between two thresholds on one quantity. Wider ramps would
    overlap, and their product would not be the mean of the range between them."""
    thresholds = defaultdict[Value, set[float]](set)
    for part in parts_of(*step.values):
        if part.op is Op.AT_LEAST:
            quantity, threshold = part.args
            if isinstance(threshold, float | int) and threshold > 0:
                thresholds[quantity].add(float(f"{threshold:.6g}"))
    pairs = (pair for levels in thresholds.values() for pair in pairwise(sorted(levels)))
    return min(((high - low) / (high + low) for low, high in pairs), default=math.inf)


def _blend(choices: Sequence[tuple[Value, Value]], unchanged: Value) -> Value:
    """Return the weighted mean of (weight, value) pairs, or `unchanged` where all weights are 0."""
    if len({value for _, value in choices}) == 1:
        return choices[0][1]
    whole = total([weight for weight, _ in choices])
    return where(whole > 0, total([where(*choice) for choice in choices]) / whole, unchanged)


def amounts_follow_layers(payoff: Payoff) -> bool:
    """Tell whether a path that may have touched a barrier would need other amounts in each
    layer."""
    updates = updates_of(payoff, payoff.layers.amounts)
    return any(
        leaf.op is Op.TOUCHED or leaf in payoff.layers.listed for leaf in leaves_of(*updates)
    )
