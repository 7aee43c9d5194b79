"""The three kinds of step that an engine meets in a payoff."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from quant.payoffs.expressions import Value

HOLDER, ISSUER = 1, -1


@dataclass(frozen=True)
class Exercise:
    """`side` may end the trade for `value`, and does so when that is best for that side."""

    value: Value
    side: int = HOLDER
    allowed: Value = 1.0

    def map(self, change: Callable[[Value], Value]) -> "Exercise":
        return Exercise(change(self.value), self.side, change(self.allowed))

    @property
    def values(self) -> tuple[Value, ...]:
        return self.value, self.allowed


@dataclass(frozen=True)
class Effect:
    """What the rules of one date do together, in terms of the state before them."""

    paid: Value
    alive: Value
    """1 if the trade goes on, and 0 if it stops."""
    state: tuple[Value, ...]
    """The state after the rules, in the order of `Payoff.state`."""

    def map(self, change: Callable[[Value], Value]) -> "Effect":
        return Effect(change(self.paid), change(self.alive), tuple(map(change, self.state)))

    @property
    def values(self) -> tuple[Value, ...]:
        return self.paid, self.alive, *self.state


@dataclass(frozen=True)
class Record:
    """A step that does nothing to the trade. An engine reports its values when it gets there."""

    values: tuple[Value, ...] = ()


class Event(NamedTuple):
    time: float
    step: Effect | Exercise | Record
