"""A payoff replayed on the closes that it has lived through."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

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
        dated, gone = self.dated > 0, floats([time for time in times if time <= self.until])
        rows = np.searchsorted(self.times[dated], gone - SAME_TIME)
        return tuple(self.levels[dated][rows, 0].tolist())

    @property
    def rest(self) -> Payoff:
        events = (
            Event(self.from_today(t), step) for t, step in self.payoff.events if t > self.until
        )
        expiry = self.from_today(self.payoff.expiry)
        return replace(self.payoff, expiry=expiry, events=tuple(events), state=self.state)


def replay(payoff: Payoff, years: float, fixings: Fixings, spots: Sequence[float] = ()) -> Past:
    """Replay the first `years` of a payoff on `fixings`. Nobody is taken to have exercised.

    What is watched at every moment is watched on each of `fixings` with its low and high, and then
    on today's `spots`. Today's events happen only if today's close is known.
    """
    known = np.append(fixings.times, np.inf)
    closes = [*fixings.levels.tolist(), [np.nan] * payoff.assets]

    def rows_at(times: Sequence[float]) -> list[int]:
        rows = np.searchsorted(known, floats(times) - SAME_TIME)
        return np.where(known[rows] <= floats(times) + SAME_TIME, rows, -1).tolist()

    events = [event for event in payoff.events if event.time <= years + SAME_TIME]
    has_choice = any(isinstance(step, Exercise) and t > years - SAME_TIME for t, step in events)
    has_closed = not has_choice and np.isfinite(closes[rows_at([years])[0]]).all()
    until = years + SAME_TIME if has_closed else years - SAME_TIME
    steps = [
        (time, 1, step, closes[row])
        for (time, step), row in zip(events, rows_at([time for time, _ in events]), strict=True)
        if time <= until and isinstance(step, Effect)
    ]
    if payoff.always:
        last = min(until, payoff.expiry + SAME_TIME)
        watched = zip(known.tolist(), closes, strict=True)
        steps += [(time, 0, payoff.always, own) for time, own in watched if time <= last]
        steps.sort(key=lambda step: step[0] + 2 * SAME_TIME * step[1])
        steps += [(years, -1, payoff.always, list(spots))] * bool(spots and until < payoff.expiry)
    times, dated = floats([step[0] for step in steps]), floats([step[1] for step in steps])
    levels = np.reshape([step[3] for step in steps], (-1, payoff.assets)).astype(np.float64)
    lows = highs = levels
    if fixings.lows is not None and fixings.highs is not None:
        rows, nothing = rows_at(times.tolist()), np.full((1, payoff.assets), np.nan)
        lows = np.fmin(levels, np.vstack([fixings.lows, nothing])[rows])
        highs = np.fmax(levels, np.vstack([fixings.highs, nothing])[rows])
    results = _results(payoff, [step[2] for step in steps], (levels, lows, highs), dated)
    count = min(int((results[:, 1] != 0).cumprod().sum()) + 1, len(steps))
    for row, asset in np.argwhere(np.isnan(levels[:count])).tolist():
        if any(
            x.op is not Op.STATE and x.args[0] == asset for x in leaves_of(*steps[row][2].values)
        ):
            raise fixings.missing(float(times[row]), asset)
    alive = bool(results[:, 1].all()) and until < payoff.expiry
    taken = (own[:count] for own in (times, dated, levels, results[:, 0], results[:, 2:]))
    return Past(payoff, years, until, *taken, alive)  # type: ignore[arg-type,call-arg]


def _results(
    payoff: Payoff, steps: Sequence[Effect], seen: tuple[Floats, Floats, Floats], dated: Floats
) -> Floats:
    """Return for each step what it pays, whether the trade goes on, and the state after it.

    `seen` holds the steps' closes, lows and highs.
    """
    tape, width = Tape({_ALIVE: 1.0, **payoff.state}), 2 + len(payoff.state)
    if not steps:
        return np.empty((0, width))

    @cache
    def program(step: Effect) -> Program:
        after = {_ALIVE: where(_ALIVE, step.alive)}
        after |= {x: where(_ALIVE, new, x) for x, new in zip(payoff.state, step.state, strict=True)}
        return tape.add([where(_ALIVE, step.paid), *after.values()], after)

    calls = np.array([(*program(step), n, n * width) for n, step in enumerate(steps)], np.intp)
    inputs = np.empty((len(tape.inputs), len(steps), 1))
    for own, leaf in zip(inputs, tape.inputs, strict=True):
        own[:, 0] = _seen(leaf, watched_in(leaf, *seen)[:, leaf.args[0]], dated)
    return tape.run(calls, np.ones(len(steps)), inputs, len(steps) * width).reshape(-1, width)


def watched_in(leaf: Expression, closes: Floats, lows: Floats, highs: Floats) -> Floats:
    """Return the highs or the lows for a touch or an extreme, and else the closes."""
    if leaf.op is Op.TOUCHED:
        _, _, is_up = leaf.args
        return highs if is_up else lows
    if leaf.op is Op.EXTREME:
        _, side = leaf.args
        return highs if side > 0 else lows
    return closes


def as_seen(leaf: Expression, levels: Floats) -> Floats:
    """Return what a level, an extreme or a touch comes to when nothing is known between two
    closes."""
    if leaf.op is Op.TOUCHED:
        return (levels >= leaf.args[1] if leaf.args[2] else levels <= leaf.args[1]).astype(float)
    return levels


def _seen(leaf: Expression, levels: Floats, dated: Floats) -> Floats:
    if leaf.op is not Op.VARIATION:
        return as_seen(leaf, levels)
    squares, logs = np.zeros(levels.size), np.log(levels[dated == 0])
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
