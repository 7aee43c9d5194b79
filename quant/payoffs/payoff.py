"""What a trade pays, as data. Times are years from today, and amounts are not discounted.

A product writes rules, as a term sheet does. `Payoff.of` turns them into a list of events, which is
all that the engines read.

>>> hit, spot = state("hit"), level()
>>> knock_in_put = Payoff.of(
...     1.0,
...     on([0.5, 1.0], Assign(hit, 1), when=spot <= 80),
...     on([1.0], Pay(hit * maximum(100 - spot, 0))),
...     state={hit: 0},
... )
>>> knock_in_put.times.tolist()
[0.5, 1.0]
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress, groupby
from typing import Any, NamedTuple, cast

import numpy as np

from quant.errors import InputError
from quant.numerics.arrays import SAME_TIME, Floats, frozen
from quant.numerics.lazy import lazy
from quant.payoffs.events import Effect, Event, Exercise, Record
from quant.payoffs.expressions import (
    Expression,
    Op,
    Substitution,
    Value,
    leaves_of,
    line_of,
    parts_of,
    total,
    where,
)
from quant.payoffs.layers import Layers, updates_of
from quant.payoffs.settlement import PROMPT, Settlement
from quant.payoffs.touch_order import nearest_first

ALWAYS = None
"""In place of a rule's dates: at every moment up to the expiry."""


@dataclass(frozen=True)
class Assign:
    variable: Expression
    value: Value


@dataclass(frozen=True)
class Pay:
    value: Value


@dataclass(frozen=True)
class Stop:
    """End the trade."""


class Rule(NamedTuple):
    dates: Sequence[float] | None
    actions: tuple[Assign | Pay | Stop | Exercise, ...]
    condition: Value


def on(
    dates: Sequence[float] | None, *actions: Assign | Pay | Stop | Exercise, when: Value = 1.0
) -> Rule:
    """Take these actions in turn on each date on which the condition holds.

    The condition is made of comparisons, or is a piece of state that is 0 or 1.
    """
    if isinstance(when, bool):
        raise InputError(f"The condition is Python's {when}. In place of ==, use equals(a, b).")
    if len(actions) > 1 and any(isinstance(action, Exercise) for action in actions):
        raise InputError("A choice of exercise needs a rule of its own. Split the rule.")
    return Rule(dates, actions, when > 0.5 if getattr(when, "op", None) is Op.STATE else when)


@dataclass(frozen=True, eq=False)
class Payoff:
    expiry: float
    events: tuple[Event, ...]
    """Its events, in the order in which they happen. Several may share a time."""
    state: Mapping[Expression, float]
    """The value today of each figure that the trade remembers."""
    always: Effect | None = None
    """What happens at every moment. On a date it comes before the events."""
    anytime: Exercise | None = None
    assets: int = 1
    settlement: Settlement = PROMPT

    @classmethod
    def of(
        cls,
        expiry: float,
        *rules: Rule,
        state: Mapping[Expression, float] | None = None,
        assets: int = 1,
    ) -> "Payoff":
        """Build a payoff from rules. Those that share a date run in the order given."""
        first = {variable: float(value) for variable, value in (state or {}).items()}
        events: list[Event] = []
        steps_of: dict[frozenset[int], list[Effect | Exercise]] = {}
        for time, places in places_by_date([rule.dates for rule in rules], expiry).items():
            if (key := frozenset(places)) not in steps_of:
                steps_of[key] = _steps([rules[n] for n in sorted(places)], first)
            events += [Event(time, step) for step in steps_of[key]]
        moment = [rule for rule in rules if rule.dates is ALWAYS]
        steps = _steps(sorted(moment, key=_is_choice), first) if moment else []
        choices = [step for step in steps if isinstance(step, Exercise)]
        if len(choices) > 1:
            raise InputError("Only one choice may be open at every moment. Give the other dates.")
        always = next((step for step in steps if isinstance(step, Effect)), None)
        always = always and nearest_first(always, list(first))
        payoff = cls(expiry, tuple(events), first, always, next(iter(choices), None), assets)
        _require_known_leaves(payoff)
        _require_no_count_of_steps(payoff)
        return payoff

    @lazy
    def times(self) -> Floats:
        """When it looks at levels: increasing, and ending at the expiry."""
        times = {time for time, step in self.events if not isinstance(step, Record)}
        return frozen(sorted({*times, self.expiry}))

    @lazy
    def steps(self) -> list[Effect | Exercise]:
        """Each different thing that it does, once."""
        steps = dict.fromkeys([self.always, self.anytime, *(step for _, step in self.events)])
        return [step for step in steps if isinstance(step, Effect | Exercise)]

    @lazy
    def values(self) -> list[Value]:
        return [value for step in self.steps for value in step.values]

    @lazy
    def layers(self) -> Layers:
        return Layers(self)

    @property
    def continuous(self) -> bool:
        """Whether it looks between its times too."""
        return self.always is not None

    @property
    def has_choice(self) -> bool:
        return any(isinstance(step, Exercise) for step in self.steps)

    @property
    def is_european(self) -> bool:
        """Whether it depends on the levels at its expiry alone."""
        return self.times.size == 1 and not self.continuous and not self.has_choice

    @property
    def edges(self) -> list[tuple[float, int]]:
        """Levels of the spot at which its value has a kink today, each with its live side."""
        if self.always is None or self.assets > 1:
            return []
        touches = [leaf for leaf in leaves_of(*self.always.values) if leaf.op is Op.TOUCHED]
        edges = [(touch.barrier, -1 if touch.is_up else 1) for touch in touches]
        for part in map(Substitution(self.state), parts_of(*self.always.state)):
            if isinstance(part, Expression) and part.op in (Op.MAX, Op.MIN, Op.AT_LEAST):
                seen, so_far = part.args
                leaf = next(iter(part.leaves))
                line = line_of(seen - so_far, leaf) if leaf.op is Op.EXTREME else None
                slope, constant = line or (0.0, 0.0)
                if slope:
                    edges.append((-constant / slope, -leaf.side))
        return edges

    @property
    def may_pay(self) -> bool:
        """Whether any state that it can reach leads to a payment."""
        layers = self.layers
        steps = [*(step for _, step in self.events), None]
        return self.has_choice or any(
            outcome.paid != 0
            for step, reached in zip(steps[::-1], layers.before[::-1], strict=True)
            for effect in (step, self.always)
            for layer in (reached if isinstance(effect, Effect) else ())
            for outcome in layers.outcomes(cast(Effect, effect), layer)
        )

    def without_idle_state(self) -> "Payoff":
        """Return the payoff without the state that no later date reads, which would only slow the
        engines."""
        effects = [step for step in self.steps if isinstance(step, Effect)]
        deciding = [x for step in self.steps for x in step.values[:2]]
        read = leaves_of(*deciding)
        while more := leaves_of(*updates_of(self, read)) - read:
            read |= more
        if read >= self.state.keys():
            return self
        kept = [variable in read for variable in self.state]
        new: dict[object, Any] = {
            x: replace(x, state=tuple(compress(x.state, kept))) for x in effects
        }
        return replace(
            self,
            events=tuple(Event(time, new.get(step, step)) for time, step in self.events),
            state=dict(compress(self.state.items(), kept)),
            always=new.get(self.always),
        )

    def aged(self, years: float) -> "Payoff":
        """Return the same payoff `years` later, if nothing is fixed in between."""
        events = tuple(Event(max(time - years, 0.0), step) for time, step in self.events)
        expiry = max(self.expiry - years, 0.0)
        settlement = self.settlement.aged(years)
        return replace(self, expiry=expiry, events=events, settlement=settlement)

    def with_events(self, times: Iterable[float], step: Exercise | Record) -> "Payoff":
        """Return the payoff with `step` at each of `times`, after whatever else happens then."""
        dates = self.times
        nearest = ((time, float(dates[np.abs(dates - time).argmin()])) for time in times)
        added = [Event(near if abs(near - t) <= SAME_TIME else t, step) for t, near in nearest]
        return replace(self, events=tuple(sorted([*self.events, *added], key=lambda e: e.time)))

    def ending(self, condition: Value, amount: Value) -> Effect:
        """Return the effect of paying `amount` and stopping, if `condition` holds."""
        return Effect(where(condition, amount), where(condition, 0.0, 1.0), tuple(self.state))


def _is_choice(rule: Rule) -> bool:
    return any(isinstance(action, Exercise) for action in rule.actions)


def places_by_date(lists: Sequence[Sequence[float] | None], expiry: float) -> dict[float, set[int]]:
    """Return for each date, in order, the places of the lists that have it."""
    stamps = [
        (float(time), n) for n, dates in enumerate(lists) if dates is not None for time in dates
    ]
    places = defaultdict[float, set[int]](set)
    date = -math.inf
    for time, n in sorted(stamps):
        if time > expiry + SAME_TIME:
            raise InputError("A rule has a date after the expiry. Drop it, or move the expiry.")
        if time - date > SAME_TIME:
            date = expiry if time >= expiry - SAME_TIME else time
        if n in places[date]:
            raise InputError(f"A rule has the date {time:g} twice. Give each date once.")
        places[date].add(n)
    return places


def _steps(rules: Sequence[Rule], variables: Collection[Expression]) -> list[Effect | Exercise]:
    """Turn rules into steps. Rules that follow each other merge into one effect, and a choice
    stands between effects."""
    steps: list[Effect | Exercise] = []
    for is_choice, run in groupby(rules, _is_choice):
        if not is_choice:
            steps.append(_effect(run, variables))
            continue
        for _, (choice,), condition in run:
            assert isinstance(choice, Exercise)
            steps.append(replace(choice, allowed=choice.allowed * condition))
    return steps


def _effect(rules: Iterable[Rule], variables: Collection[Expression]) -> Effect:
    now: dict[Expression, Value] = {variable: variable for variable in variables}
    assigned: dict[Expression, Value] = {}
    payments: list[Value] = []
    alive: Value = 1.0

    def current(value: Value) -> Value:
        return Substitution(assigned)(value) if assigned else value

    for rule in rules:
        holds = current(rule.condition)
        # An amount that repeats its rule's test must not be smoothed a second time.
        given = Substitution(dict(_implied_by(holds)))
        for action in rule.actions:
            if isinstance(action, Pay):
                payments.append(where(alive * holds, given(current(action.value))))
            elif not isinstance(action, Assign):
                alive = where(holds, 0.0, alive)
            elif (variable := action.variable) in now:
                now[variable] = assigned[variable] = where(
                    holds, current(action.value), now[variable]
                )
            else:
                raise InputError(f"{variable} has no first value. Add it to the state.")
    return Effect(total(payments), alive, tuple(now.values()))


def _implied_by(condition: Value) -> Iterator[tuple[Expression, float]]:
    """Yield the comparisons whose outcomes are known if `condition` holds."""
    if not isinstance(condition, Expression):
        return
    match condition.op, condition.args:
        case Op.AT_LEAST, _:
            yield condition, 1.0
        case Op.SUBTRACT, (1.0, Expression(op=Op.AT_LEAST) as test):
            yield test, 0.0
        case Op.MULTIPLY, both:
            for factor in both:
                yield from _implied_by(factor)


def _require_no_count_of_steps(payoff: Payoff) -> None:
    """Refuse a rule at every moment whose result depends on how many steps an engine takes."""
    if payoff.always is None:
        return
    moments = [x for x in leaves_of(*payoff.always.values) if x.op in (Op.TOUCHED, Op.VARIATION)]
    quiet = payoff.always.map(Substitution(dict.fromkeys(moments, 0.0)))
    for value, unchanged in zip(quiet.values, (0.0, 1.0, *payoff.state), strict=True):
        if value != unchanged and not any(x.op is Op.EXTREME for x in leaves_of(value)):
            raise InputError(
                "A rule on ALWAYS would act once in every time step. Write it with touched(), "
                "extreme() or variation(), or give it dates."
            )


def _require_known_leaves(payoff: Payoff) -> None:
    for step in payoff.steps:
        for leaf in leaves_of(*step.values):
            if leaf.op is Op.STATE:
                if leaf not in payoff.state:
                    raise InputError(f"{leaf} has no first value. Add it to the state.")
            elif leaf.asset >= payoff.assets:
                raise InputError(f"{leaf} is past the last asset. Raise the payoff's assets.")
            elif leaf.op is not Op.LEVEL and step is not payoff.always:
                raise InputError(f"{leaf} has no meaning on a date. Use it in a rule on ALWAYS.")
