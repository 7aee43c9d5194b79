"""A payoff replayed on the closes that it has lived through."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from quant.market.fixings import Fixings
from quant.numerics.arrays import SAME_TIME, Floats, floats
from quant.payoffs.events import Effect, Event, Exercise
from quant.payoffs.expressions import Expression, Op, leaves_of, node, where
from quant.payoffs.payoff import Payoff
from quant.payoffs.tape import Program, Tape

_ALIVE = node(Op.INPUT, "alive")


@dataclass(frozen=True, eq=False)
class Past:
    """The first `years` of `payoff`. Arrays have a row for each step that it took while alive."""

    payoff: Payoff
    years: float
    until: float
    """The events up to this time have happened. Those of today may still wait for the spot."""
    times: Floats
    dated: Floats
    """1 for an event. What happens at every moment has 0 on a close, and -1 on today's spot."""
    levels: Floats
    paid: Floats
    states: Floats
    """The state after the step, in the order of the payoff's state."""
    alive: bool

    @property
    def state(self) -> dict[Expression, float]:
        last = self.states[-1].tolist() if self.times.size else self.payoff.state.values()
        return dict(zip(self.payoff.state, last, strict=True))

    def from_today(self, time: float) -> float:
        """Return the years from today to `time`, or 0 if it has passed. They are rounded, so that
        trades of different ages agree on the time of a date."""
        return round(time - self.years, 13) if time > self.years + SAME_TIME else 0.0

    def coming(self, times: Sequence[float]) -> tuple[float, ...]:
        return tuple(self.from_today(time) for time in times if time > self.until)

    def fixings(self, times: Sequence[float]) -> tuple[float, ...]:
        """Return the first asset's close on each of those dates of the payoff that have passed."""
        dated = self.dated > 0
        gone = floats([time for time in times if time <= self.until])
        rows = np.searchsorted(self.times[dated], gone - SAME_TIME)
        return tuple(self.levels[dated][rows, 0].tolist())

    @property
    def rest(self) -> Payoff:
        events = (
            Event(self.from_today(t), step) for t, step in self.payoff.events if t > self.until
        )
        expiry = self.from_today(self.payoff.expiry)
        return replace(self.payoff, expiry=expiry, events=tuple(events), state=self.state)


class _Step(NamedTuple):
    """An effect that the trade has lived through. `dated` is as in `Past`."""

    time: float
    dated: int
    effect: Effect
    levels: Sequence[float]


def replay(payoff: Payoff, years: float, fixings: Fixings, spots: Sequence[float] = ()) -> Past:
    """Replay the first `years` of a payoff on `fixings`. Nobody is taken to have exercised.

    What is watched at every moment is watched on each of `fixings` with its low and high, and then
    on today's `spots`. Today's events happen only if today's close is known.
    """
    close_times = np.append(fixings.times, np.inf)
    closes = [*fixings.levels.tolist(), [np.nan] * payoff.assets]

    def rows_at(times: Sequence[float]) -> list[int]:
        rows = np.searchsorted(close_times, floats(times) - SAME_TIME)
        return np.where(close_times[rows] <= floats(times) + SAME_TIME, rows, -1).tolist()

    events = [event for event in payoff.events if event.time <= years + SAME_TIME]
    has_choice = any(isinstance(step, Exercise) and t > years - SAME_TIME for t, step in events)
    has_closed = not has_choice and np.isfinite(closes[rows_at([years])[0]]).all()
    until = years + SAME_TIME if has_closed else years - SAME_TIME
    steps = [
        _Step(time, 1, step, closes[row])
        for (time, step), row in zip(events, rows_at([time for time, _ in events]), strict=True)
        if time <= until and isinstance(step, Effect)
    ]
    if payoff.always:
        last = min(until, payoff.expiry + SAME_TIME)
        watched = zip(close_times.tolist(), closes, strict=True)
        steps += [_Step(time, 0, payoff.always, close) for time, close in watched if time <= last]
        steps.sort(key=lambda step: step.time + 2 * SAME_TIME * step.dated)
        if spots and until < payoff.expiry:
            steps.append(_Step(years, -1, payoff.always, list(spots)))
    times, dated = floats([step.time for step in steps]), floats([step.dated for step in steps])
    levels = np.reshape([step.levels for step in steps], (-1, payoff.assets)).astype(np.float64)
    lows = highs = levels
    if fixings.lows is not None and fixings.highs is not None:
        rows = rows_at(times.tolist())
        nothing = np.full((1, payoff.assets), np.nan)
        lows = np.fmin(levels, np.vstack([fixings.lows, nothing])[rows])
        highs = np.fmax(levels, np.vstack([fixings.highs, nothing])[rows])
    results = _results(payoff, [step.effect for step in steps], (levels, lows, highs), dated)
    paid, goes_on, states = results[:, 0], results[:, 1], results[:, 2:]
    count = min(int((goes_on != 0).cumprod().sum()) + 1, len(steps))
    for row, asset in np.argwhere(np.isnan(levels[:count])).tolist():
        read = leaves_of(*steps[row].effect.values)
        if any(leaf.op is not Op.STATE and leaf.asset == asset for leaf in read):
            raise fixings.missing(float(times[row]), asset)
    alive = bool(goes_on.all()) and until < payoff.expiry
    return Past(
        payoff,
        years,
        until,
        times[:count],
        dated[:count],
        levels[:count],
        paid[:count],
        states[:count],
        alive,
    )


def _results(
    payoff: Payoff, steps: Sequence[Effect], seen: tuple[Floats, Floats, Floats], dated: Floats
) -> Floats:
    """Return for each step what it pays, whether the trade goes on, and the state after it.

    `seen` holds the steps' closes, lows and highs.
    """
    tape = Tape({_ALIVE: 1.0, **payoff.state})
    width = 2 + len(payoff.state)
    if not steps:
        return np.empty((0, width))

    @cache
    def program(step: Effect) -> Program:
        after = {_ALIVE: where(_ALIVE, step.alive)}
        after |= {x: where(_ALIVE, new, x) for x, new in zip(payoff.state, step.state, strict=True)}
        return tape.add([where(_ALIVE, step.paid), *after.values()], after)

    calls = np.array([(*program(step), n, n * width) for n, step in enumerate(steps)], np.intp)
    inputs = np.empty((len(tape.inputs), len(steps), 1))
    for values, leaf in zip(inputs, tape.inputs, strict=True):
        values[:, 0] = _seen(leaf, watched_in(leaf, *seen)[:, leaf.asset], dated)
    return tape.run(calls, np.ones(len(steps)), inputs, len(steps) * width).reshape(-1, width)


def watched_in(leaf: Expression, closes: Floats, lows: Floats, highs: Floats) -> Floats:
    """Return the highs or the lows for a touch or an extreme, and else the closes."""
    if leaf.op is Op.TOUCHED:
        return highs if leaf.is_up else lows
    if leaf.op is Op.EXTREME:
        return highs if leaf.side > 0 else lows
    return closes


def as_seen(leaf: Expression, levels: Floats) -> Floats:
    """Return what a level, an extreme or a touch comes to when nothing is known between two
    closes."""
    if leaf.op is Op.TOUCHED:
        is_touched = levels >= leaf.barrier if leaf.is_up else levels <= leaf.barrier
        return is_touched.astype(float)
    return levels


def _seen(leaf: Expression, levels: Floats, dated: Floats) -> Floats:
    if leaf.op is not Op.VARIATION:
        return as_seen(leaf, levels)
    squares = np.zeros(levels.size)
    logs = np.log(levels[dated == 0])
    squares[dated == 0] = np.diff(logs, prepend=logs[:1]) ** 2
    return squares


def replayed(payoff: Payoff, closes: Mapping[float, Sequence[float]]) -> Payoff:
    """Return what is left today of a payoff whose first dates are those of `closes`, in the
    past."""
    if not closes:
        return payoff
    past = replay(payoff, 0.0, Fixings(floats(list(closes)), floats(list(closes.values()))))
    if not past.alive:
        return Payoff.of(0.0, assets=payoff.assets)
    events = tuple(event for event in payoff.events if event.time > past.until)
    return replace(payoff, events=events, state=past.state)
