"""A payoff as rows of values on a grid of levels, and what its events do to those rows.

Each layer has a row. If the trade's value is affine in its amounts, the layer has one more row for
each amount, in which that amount is 1 and the others are 0.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations, product
from typing import NamedTuple, cast

import numpy as np

from quant.models.dividends import RUIN
from quant.numerics.arrays import SAME_TIME, Floats, Indices
from quant.numerics.compiling.kernels import kernel
from quant.numerics.lazy import lazy
from quant.payoffs.events import HOLDER, Effect, Exercise, Record
from quant.payoffs.expressions import (
    Expression,
    Op,
    Substitution,
    Value,
    leaves_of,
    level,
    maximum,
    minimum,
    node,
    total,
    where,
)
from quant.payoffs.layers import Layer, Outcome
from quant.payoffs.payoff import Payoff
from quant.payoffs.reverse_tape import run_backwards
from quant.payoffs.smoothing import Smoothing
from quant.payoffs.tape import DISCOUNT, Tape, run_tape

_NEVER = -1e300  # the floor where exercise is not allowed


@cache
def _later_value(row: int) -> Expression:
    return node(Op.INPUT, f"row {row}")


class Knock(NamedTuple):
    """A barrier that is watched at every moment."""

    level: float
    side: int
    """+1 if the trade lives above it, and -1 if below."""
    outcomes: dict[Layer, Outcome]
    """The outcome of a touch, for each layer that it changes."""
    asset: int


def fits_on_a_grid(payoff: Payoff) -> bool:
    return payoff.assets <= 2 and payoff.layers.linear and _knocks_of(payoff) is not None


def _knocks_of(payoff: Payoff) -> list[Knock] | None:
    """Return the barriers that are watched at every moment.

    Return None unless all that happens between dates is that a barrier below or one above an asset
    ends or changes the trade.
    """
    if (always := payoff.always) is None:
        return []
    watched = leaves_of(*always.values) - payoff.state.keys()
    if any(leaf.op is not Op.TOUCHED for leaf in watched):
        return None
    touches = sorted(watched, key=lambda touch: (touch.asset, touch.is_up))

    def changes(*made: Expression) -> dict[Layer, Outcome] | None:
        return _changes(payoff, always.map(Substitution({x: float(x in made) for x in touches})))

    alone = {touch: outcomes for touch in touches if (outcomes := changes(touch)) is not None}
    if changes() != {} or len(alone) < len(touches):
        return None
    for first, second in combinations(touches, 2):
        if first.asset == second.asset:
            if first.is_up == second.is_up or first.barrier >= second.barrier:
                return None
        # A grid meets one barrier at a time, so two at once must do nothing of their own.
        elif changes(first, second) not in (
            _in_turn(alone[first], alone[second]),
            _in_turn(alone[second], alone[first]),
        ):
            return None
    knocks = [
        Knock(touch.barrier, -1 if touch.is_up else 1, changed, touch.asset)
        for touch, changed in alone.items()
        if changed
    ]
    simple = all(
        (not leaves_of(outcome.paid))
        if outcome.layer is None
        else _exposure(outcome.layer, knocks) < _exposure(layer, knocks)
        and (outcome.paid, outcome.amounts) == (0, payoff.layers.amounts)
        for knock in knocks
        for layer, outcome in knock.outcomes.items()
    )
    return knocks if simple else None


def _changes(payoff: Payoff, effect: Effect) -> dict[Layer, Outcome] | None:
    """Return the one outcome of each layer that `effect` changes, or None if a layer has
    several."""
    layers, changed = payoff.layers, {}
    for layer in layers.all:
        outcome, *others = layers.outcomes(effect, layer)
        if others:
            return None
        if outcome != Outcome(1.0, 0.0, layer, layers.amounts):
            changed[layer] = outcome
    return changed


def _in_turn(first: dict[Layer, Outcome], second: dict[Layer, Outcome]) -> dict[Layer, Outcome]:
    return second | {
        layer: outcome if outcome.layer is None else second.get(outcome.layer, outcome)
        for layer, outcome in first.items()
    }


def _exposure(layer: Layer, knocks: Sequence[Knock]) -> int:
    """Count the barriers that can change `layer`."""
    return sum(layer in knock.outcomes for knock in knocks)


class Lattice:
    """A payoff's rows of values on a grid. They are discounted to today throughout."""

    def __init__(self, payoff: Payoff) -> None:
        self.payoff = payoff
        self._layers = payoff.layers
        self.knocks = _knocks_of(payoff) or []
        count = len(self._layers.amounts)
        units = [tuple(float(i == j) for j in range(count)) for i in range(-1, count)]
        # What a barrier turns a layer into must be solved before that layer.
        order = sorted(self._layers.all, key=lambda layer: _exposure(layer, self.knocks))
        self._rows = [(layer, unit) for layer in order for unit in units]
        self._first_row = {layer: n * len(units) for n, layer in enumerate(order)}
        self._later = list(map(_later_value, range(len(self._rows))))
        levels = list(map(level, range(payoff.assets)))
        bottoms, tops = (
            [node(Op.INPUT, n, f"{end} of the cell") for n in range(payoff.assets)]
            for end in ("bottom", "top")
        )
        self._tape = Tape(inputs=[*levels, *bottoms, *tops, *self._later])
        cells = dict(zip(levels, zip(bottoms, tops, strict=True), strict=True))
        self._smoothed = Smoothing(cells, kinks=True)
        self._choices: dict[Exercise, Indices] = {}
        self.size = len(self._rows)

    def _value_of(self, layer: Layer, amounts: Sequence[Value]) -> Value:
        first = self._first_row[layer]
        base, *units = self._later[first : first + 1 + len(amounts)]
        return base + total([x * (unit - base) for x, unit in zip(amounts, units, strict=True)])

    @property
    def holdings(self) -> list[Value]:
        """How much of each row the trade is, in terms of its state."""
        amounts = self._layers.amounts
        return [
            self._layers.is_in(layer)
            * (amounts[unit.index(1)] if any(unit) else 1 - total(amounts))
            for layer, unit in self._rows
        ]

    @property
    def held_today(self) -> Floats:
        return np.array(list(map(Substitution(self.payoff.state), self.holdings)))

    def today(self, values: Floats) -> Floats:
        if self.size == 1:
            return values[0]
        return np.tensordot(self.held_today, values, 1)

    @lazy
    def _calls(self) -> list[Indices | None]:
        """The tape's call for each of the payoff's events; None for a `Record`."""
        by_step: dict[tuple[int, tuple[Layer, ...]], Indices] = {}
        calls: list[Indices | None] = []
        for (_, step), reached in zip(self.payoff.events, self._layers.before, strict=False):
            if isinstance(step, Record):
                calls.append(None)
                continue
            if (key := (id(step), reached)) not in by_step:
                rows = [self._row_before(n, step, reached) for n in range(self.size)]
                by_step[key] = np.array([[*self._tape.add(rows), 0, 0]], np.intp)
            calls.append(by_step[key])
        return calls

    def undo(
        self, place: int, values: Floats, y: Sequence[Floats], terms: Floats, side: int
    ) -> None:
        """Turn the rows just after that one of the payoff's events into those just before it.

        `terms` has a row for each event: the discount, then each asset's scale and shift from its
        `y` to levels.
        """
        # Today's level is known, so there is no cell to average over.
        averaged = self.payoff.events[place].time > SAME_TIME
        call = self._calls[place]
        assert call is not None
        if values.ndim == 2:
            _undo(*self._tape.arrays, call, values, y[0], terms, place, side, averaged)
            return
        inputs = np.empty((3 * len(y) + self.size, *values.shape[1:]))
        np.multiply(values, side, out=inputs[3 * len(y) :])
        first, *second = cells = [np.empty((3, axis.size)) for axis in y]
        for n, asset_cells in enumerate(cells):
            _fill_cells(
                asset_cells, y[n], terms[place, 1 + 2 * n], terms[place, 2 + 2 * n], averaged
            )
        inputs[: 3 * len(y) : len(y)] = first[..., None]

        def rows() -> Floats:
            flat = inputs.reshape(len(inputs), 1, -1)
            return self._tape.run(call, terms[place, :1], flat, self.size).reshape(values.shape)

        if not second:
            np.multiply(rows(), side, out=values)
            return
        # A cell of two assets is averaged along two slanting lines, one in each half. Its diagonal
        # would lie along a threshold on their spread.
        (middles, bottoms, tops), values[:] = second[0], 0.0
        for low, high in ((bottoms, middles), (middles, tops)):
            inputs[1], inputs[3], inputs[5] = 0.5 * (low + high), low, high
            values += 0.5 * side * rows()

    def transposed(
        self, place: int, values: Floats, y: Floats, terms: Floats, side: int
    ) -> Callable[..., None]:
        """Return a function that applies the transpose of `undo` at these values, on one factor."""
        inputs = np.empty((3 + self.size, y.size))
        call = self._calls[place]
        averaged = self.payoff.events[place].time > SAME_TIME
        _fill_cells(inputs, y, terms[place, 1], terms[place, 2], averaged)
        np.multiply(values, side, out=inputs[3:])

        def apply(slopes: Floats, *_: Floats) -> None:
            assert call is not None
            flat = inputs.reshape(-1, 1, y.size)
            slopes[:] = run_backwards(self._tape, call, terms[place, :1], flat, slopes)[1][3:, 0]

        return apply

    def _row_before(self, row: int, step: Effect | Exercise, reached: Sequence[Layer]) -> Value:
        (layer, unit), later = self._rows[row], self._later[row]
        if layer not in reached:
            return later
        if isinstance(step, Exercise):
            value, allowed = map(self._smoothed, step.map(self._layers.within(layer)).values)
            best = maximum if step.side == HOLDER else minimum
            return where(allowed, best(later, DISCOUNT * value), later)
        at_unit = Substitution(dict(zip(self._layers.amounts, unit, strict=True)))
        parts = []
        for outcome in self._layers.outcomes(step, layer):
            figures = (outcome.weight, outcome.paid, *outcome.amounts)
            weight, paid, *amounts = map(self._smoothed, map(at_unit, figures) if unit else figures)
            ahead = 0.0 if outcome.layer is None else self._value_of(outcome.layer, amounts)
            parts.append(where(weight, DISCOUNT * paid + ahead))
        return total(parts)

    @lazy
    def knock_targets(self) -> tuple[Indices, Floats]:
        """By barrier and row: the row that a touch leads to, and its rebate, as `Constraints` holds
        them."""
        into = np.tile(np.arange(self.size), (len(self.knocks), 1))
        rebates = np.zeros(into.shape)
        for (k, knock), (n, (layer, unit)) in product(
            enumerate(self.knocks), enumerate(self._rows)
        ):
            if outcome := knock.outcomes.get(layer):
                target = outcome.layer
                into[k, n] = -1 if target is None else self._rows.index((target, unit))
                rebates[k, n] = cast(float, outcome.paid)
        return into, rebates

    def gains(self, choice: Exercise, levels: Floats, discounts: Floats) -> Floats:
        """Return what exercise brings its side, by time, row and node.

        `levels` is by asset, time and node.
        """
        if choice not in self._choices:
            by_row = [choice.map(self._layers.within(layer)) for layer, _ in self._rows]
            gains = [where(c.allowed, c.side * c.value * DISCOUNT, _NEVER) for c in by_row]
            self._choices[choice] = np.array([[*self._tape.add(gains), 0, 0]], np.intp)
        times = levels.shape[1]
        calls = self._choices[choice] + np.outer(np.arange(times), [0, 0, 1, self.size])
        results = self._tape.run(calls, discounts, levels, times * self.size)
        return results.reshape(times, self.size, -1)

    @property
    def layers(self) -> list[Layer]:
        """The layer of each row."""
        return [layer for layer, _ in self._rows]


@kernel
def _fill_cells(cells: Floats, y: Floats, scale: float, shift: float, averaged: bool) -> None:
    """Fill three rows: the levels, and the bottom and the top of a cell that is centred on each."""
    levels, bottoms, tops = cells[0], cells[1], cells[2]
    for i in range(y.size):
        levels[i] = bottoms[i] = tops[i] = max(scale * y[i] + shift, RUIN * scale)
    for i in range(y.size - 2 if averaged else 0):
        half = min(0.25 * (levels[i + 2] - levels[i]), 0.5 * levels[i + 1])
        bottoms[i + 1], tops[i + 1] = levels[i + 1] - half, levels[i + 1] + half


@kernel
def _undo(
    code: Indices,
    numbers: Floats,
    first: Floats,
    registers: int,
    call: Indices,
    values: Floats,
    y: Floats,
    terms: Floats,
    place: int,
    side: int,
    averaged: bool,
) -> None:
    """Apply one event to `values` in place, on one factor. The tape reads the cells, and then the
    rows."""
    inputs = np.empty((3 + len(values), 1, y.size))
    _fill_cells(inputs.reshape(-1, y.size), y, terms[place, 1], terms[place, 2], averaged)
    for row in range(len(values)):
        for i in range(y.size):
            inputs[3 + row, 0, i] = side * values[row, i]
    run_tape(code, numbers, first, registers, call, terms[place, :1], inputs, values)
    for row in range(len(values) if side < 0 else 0):
        for i in range(y.size):
            values[row, i] = -values[row, i]
