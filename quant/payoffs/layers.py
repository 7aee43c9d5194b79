"""The states that a trade can be in, and how each event moves it between them.

State that takes few values, such as whether a barrier was hit, is listed: each combination is a
layer. A grid holds a row of values for each layer, and a path holds a probability of each. The rest
of the state, such as a running sum, is called its amounts.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple, Protocol, cast

from quant.errors import InputError
from quant.payoffs.events import Effect, Event, Exercise
from quant.payoffs.expressions import (
    Expression,
    Op,
    Substitution,
    Value,
    degree,
    equals,
    extreme,
    leaves_of,
    level,
    node,
    parts_of,
    total,
)

Layer = tuple[float, ...]
Place = tuple[Value, str]

_MOST_LAYERS, _MOST_OUTCOMES, _MOST_UNTANGLED = 64, 256, 32


class _TooManyOutcomes(InputError):
    pass


class Timeline(Protocol):
    """The members of a `Payoff` that this module reads. A payoff holds its own layers."""

    @property
    def events(self) -> tuple[Event, ...]: ...
    @property
    def state(self) -> Mapping[Expression, float]: ...
    @property
    def always(self) -> Effect | None: ...
    @property
    def assets(self) -> int: ...
    @property
    def steps(self) -> list[Effect | Exercise]: ...
    @property
    def values(self) -> list[Value]: ...
    @property
    def has_choice(self) -> bool: ...
    @property
    def layers(self) -> "Layers": ...


class Outcome(NamedTuple):
    """One way in which an effect can turn out for a trade in one layer."""

    weight: Value
    """1 if it turns out so, and 0 if not. Smoothing gives values in between."""
    paid: Value
    layer: Layer | None
    """Where the trade goes, or None if it stops."""
    amounts: tuple[Value, ...]


class Layers:
    def __init__(self, payoff: Timeline) -> None:
        self._payoff = payoff
        flags, counters = _countable(payoff)
        # A counter that enters linearly, like missed coupons, is far cheaper as an amount. Others
        # are listed, and whatever would then make too many layers becomes an amount after all.
        first = [flags] if _is_linear(payoff, flags) else []
        for listed in (*first, flags | counters, flags, set()):
            self.listed = tuple(variable for variable in payoff.state if variable in listed)
            self.amounts = tuple(variable for variable in payoff.state if variable not in listed)
            self._outcomes: dict[tuple[Effect, Layer], list[Outcome]] = {}
            try:
                if self._explore():
                    break
            except _TooManyOutcomes:
                if not listed:
                    raise
        self.linear = _is_linear(payoff, listed)
        """Whether the trade's value is affine in its amounts."""

    def _explore(self) -> bool:
        """Follow the trade through its events. Return False if it can reach too many layers."""
        payoff = self._payoff
        self.first: Layer = tuple(payoff.state[variable] for variable in self.listed)
        self.before: list[tuple[Layer, ...]] = []
        """The layers that it can be in just before each event, and then after the last."""
        now, seen = [self.first], {self.first: None}
        # A daily rule makes the same move hundreds of times.
        moves: dict[tuple[int, tuple[Layer, ...]], tuple[tuple[Layer, ...], list[Layer]]] = {}
        for step in (*(step for _, step in payoff.events), None):
            key = id(step), tuple(now)
            if move := moves.get(key):
                before, after = move
                self.before.append(before)
                now = after.copy()
                continue
            while payoff.always and len(now) <= _MOST_LAYERS:
                if not (new := [x for x in self._after(payoff.always, now) if x not in now]):
                    break
                now += new
            seen.update(dict.fromkeys(now))
            if len(seen) > _MOST_LAYERS:
                return False
            self.before.append(tuple(now))
            now = self._after(step, now) if isinstance(step, Effect) else now
            moves[key] = self.before[-1], now.copy()
        self.all = list(seen)
        return True

    def _after(self, effect: Effect, layers: Iterable[Layer]) -> list[Layer]:
        reached = {outcome.layer for layer in layers for outcome in self.outcomes(effect, layer)}
        return sorted(layer for layer in reached if layer is not None)

    def within(self, layer: Layer) -> Callable[[Value], Value]:
        """Return a function that gives what an expression comes to in `layer`."""
        return Substitution(dict(zip(self.listed, layer, strict=True))) if layer else lambda x: x

    def is_in(self, layer: Layer) -> Value:
        """Return the condition that the trade is in that layer."""
        pairs = zip(self.listed, layer, strict=True)
        return math.prod((equals(variable, x) for variable, x in pairs), start=1.0)

    @property
    def number(self) -> Value:
        """An expression for the trade's place in `all`, from 1."""
        return total([n * self.is_in(layer) for n, layer in enumerate(self.all, start=1)])

    def outcomes(self, effect: Effect, layer: Layer) -> list[Outcome]:
        if (outcomes := self._outcomes.get((effect, layer))) is None:
            in_layer = effect.map(self.within(layer)) if layer else effect
            outcomes = list(islice(self._branch(in_layer, {}, untangles=True), _MOST_UNTANGLED + 1))
            if len(outcomes) > _MOST_UNTANGLED:
                outcomes = list(
                    islice(self._branch(in_layer, {}, untangles=False), _MOST_OUTCOMES + 1)
                )
            if len(outcomes) > _MOST_OUTCOMES:
                raise _TooManyOutcomes(
                    "Too many comparisons decide together whether the trade stops on one date. "
                    "Use fewer, or MIN and MAX in their place."
                )
            self._outcomes[effect, layer] = outcomes
        return outcomes

    def _branch(
        self, effect: Effect, ranges: Mapping[Value, tuple[Value, Value]], *, untangles: bool
    ) -> Iterator[Outcome]:
        """Split on each comparison that decides where the trade goes, and if it `untangles`, on
        each that could not be smoothed where it stands.

        For each compared quantity, `ranges` has two tests: the strictest that this branch takes as
        passed, and the easiest that it takes as failed. The first less the second is 1 just when
        the quantity lies between their thresholds, and is still the right weight once smoothed.
        """
        after = dict(zip(self._payoff.state, effect.state, strict=True))
        layer = [] if effect.alive == 0 else [after[variable] for variable in self.listed]
        undecided = parts_of(effect.alive, *layer)
        if untangles and not undecided:
            taken = {
                _place_of(x) for ends in ranges.values() for x in ends if isinstance(x, Expression)
            }
            undecided = _tangled([effect.paid, *(after[x] for x in self.amounts)], taken)
        if not undecided:
            weight = math.prod((passed - missed for passed, missed in ranges.values()), start=1.0)
            goes_to = None if effect.alive == 0 else cast(Layer, tuple(layer))
            yield Outcome(weight, effect.paid, goes_to, tuple(after[x] for x in self.amounts))
            return
        test = next((part for part in undecided if part.op in (Op.AT_LEAST, Op.TOUCHED)), None)
        if test is None:
            raise InputError("A rule's condition must be made of comparisons, such as x > 0.")
        quantity, threshold = _compared(test)
        others = {p: _compared(p) for p in parts_of(*effect.values) if p.op is test.op}
        passed, missed = ranges.get(quantity, (1.0, 0.0))
        for truth, ends in ((1.0, (test, missed)), (0.0, (passed, test))):
            implied = {
                other: truth
                for other, (same, at) in others.items()
                if same is quantity and (at <= threshold if truth else at >= threshold)
            }
            decided = effect.map(Substitution(implied))
            yield from self._branch(decided, {**ranges, quantity: ends}, untangles=untangles)


def _place_of(test: Expression) -> Place:
    """Return a key for a comparison. It is the same for "over" and "at least", whose thresholds
    differ by a rounding."""
    quantity, threshold = test.args[:2]  # Of a touch, they are its asset and its barrier.
    return quantity, f"{threshold:.9g}"


def _tangled(values: Iterable[Value], taken: Collection[Place]) -> list[Expression]:
    """Find a comparison of a level whose mean over a range does not give the mean of `values`.

    That is so where its outcome is compared or curved in turn, or is multiplied by itself or by
    the branch's weight, which holds the comparisons `taken`.
    """
    within: dict[Value, dict[Place, Expression]] = {}
    for part in parts_of(*values):
        inner = [within.get(x, {}) for x in part.args] if part.op < Op.STATE else []
        if any(inner):
            first = inner[0]
            others = {key: x for tests in inner[1:] for key, x in tests.items()}
            if part.op in (Op.MULTIPLY, Op.WHERE):
                tangled = [test for key, test in first.items() if key in others]
            elif part.op in (Op.ADD, Op.SUBTRACT, Op.DIVIDE):
                tangled = [*others.values()] if part.op is Op.DIVIDE else []
            else:
                tangled = [*first.values(), *others.values()]
            if tangled:
                return tangled[:1]
            within[part] = first | others
        elif part.op is Op.AT_LEAST and any(leaf.op is Op.LEVEL for leaf in part.leaves):
            if _place_of(part) in taken:
                return [part]
            within[part] = {_place_of(part): part}
    return []


def _compared(test: Expression) -> tuple[Value, float]:
    if test.op is not Op.TOUCHED:
        quantity, threshold = test.args
        return quantity, threshold
    # A path that touches a far barrier has touched the nearer ones on that side too.
    side = 1 if test.is_up else -1
    return extreme(side, test.asset), side * test.barrier


def updates_of(payoff: Timeline, variables: Collection[Expression]) -> list[Value]:
    return [
        update
        for step in payoff.steps
        if isinstance(step, Effect)
        for variable, update in zip(payoff.state, step.state, strict=True)
        if variable in variables
    ]


def _countable(payoff: Timeline) -> tuple[set[Expression], set[Expression]]:
    """Return the flags, which are only ever set to numbers, and the counters, which never read a
    level's value."""
    sources: dict[Expression, set[Expression]] = {}
    flags = set()
    for variable in payoff.state:
        choices = set[Value]()
        split = set[Value]()
        open_choices = updates_of(payoff, [variable])
        while open_choices:
            value = open_choices.pop()
            if isinstance(value, Expression) and value.op is Op.WHERE:
                if value not in split:
                    _, if_true, if_false = value.args
                    open_choices += [if_true, if_false]
                split.add(value)
            else:
                choices.add(value)
        tests = [part for part in parts_of(*choices) if part.op in (Op.AT_LEAST, Op.TOUCHED)]
        untested = Substitution({test: node(Op.INPUT, "test") for test in tests})
        read = leaves_of(*map(untested, choices - {variable}))
        sources[variable] = {leaf for leaf in read if leaf.op is not Op.INPUT}
        if not sources[variable]:
            flags.add(variable)
    countable = set(payoff.state)
    while unbounded := {variable for variable in countable if sources[variable] - countable}:
        countable -= unbounded
    return flags, countable - flags


def _is_linear(payoff: Timeline, listed: Collection[Expression]) -> bool:
    if not (amounts := payoff.state.keys() - listed):
        return True
    effects = [step for step in payoff.steps if isinstance(step, Effect)]
    deciding = [*updates_of(payoff, listed), *(effect.alive for effect in effects)]
    return (
        not (payoff.has_choice or degree(amounts, *deciding))
        and degree(amounts, *payoff.values) < 2
    )


def regressors(payoff: Timeline) -> list[Expression]:
    """Return the parts of a payoff in which assets, or an asset and an amount, first come together.

    The worst performance is one, and so is the return since the last fixing. A trade's value
    depends on them more simply than on the levels.
    """
    levels, amounts = set(map(level, range(payoff.assets))), set(payoff.layers.amounts)

    def joins(value: Value) -> bool:
        read = leaves_of(value)
        return levels <= read <= levels | amounts and len(read) > 1

    parts = parts_of(*payoff.values)
    first = [p for p in parts if joins(p) and not any(map(joins, p.args))]
    return [p for p in first if p.op not in (Op.WHERE, Op.AT_LEAST)][:2]
