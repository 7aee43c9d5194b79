"""A payoff read along many given paths at once: those of a picture, or of a back-test.

As in the replay of a live trade, nobody exercises.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from quant.errors import NumericalError
from quant.numerics.arrays import SAME_TIME, Floats
from quant.payoffs.events import Effect
from quant.payoffs.expressions import Expression, Op, Value, node, where
from quant.payoffs.past import as_seen, watched_in
from quant.payoffs.payoff import Payoff
from quant.payoffs.tape import DISCOUNT, Program, Tape

_ALIVE, _CASH, _END = (node(Op.INPUT, name) for name in ("alive", "cash", "end"))


class Outcome(NamedTuple):
    """How a trade turned out, with a number for each path in each field."""

    paid: Floats
    """The sum of all payments, not discounted."""
    end: Floats
    """When the trade stopped or expired, in years."""
    final: Floats
    """The value that was asked for at the expiry, or 0 if the trade stopped."""


def along(
    payoff: Payoff,
    times: Floats,
    levels: Floats,
    final: Value = 0.0,
    ranges: tuple[Floats, Floats] | None = None,
) -> Outcome:
    """Read a payoff along the paths `levels`, which are by asset, time and path.

    `times` rise to the expiry and hold all the payoff's.

    What is watched at every moment is watched at each of `times`. `ranges` are the lows and the
    highs since the time before, laid out as `levels`.
    """
    tape = Tape({_ALIVE: 1.0, _CASH: 0.0, _END: 0.0, **payoff.state})

    @cache
    def program(step: Effect) -> Program:
        after = {
            _ALIVE: where(_ALIVE, step.alive),
            _CASH: _CASH + where(_ALIVE, step.paid),
            # Nothing is discounted here, so that input carries the step's time.
            _END: where(_ALIVE, DISCOUNT, _END),
        }
        after |= {x: where(_ALIVE, new, x) for x, new in zip(payoff.state, step.state, strict=True)}
        return tape.add(updates=after)

    steps = [(row, payoff.always) for row in range(times.size)] if payoff.always else []
    steps += [
        (int(np.searchsorted(times, time - SAME_TIME)), step)
        for time, step in payoff.events
        if isinstance(step, Effect)
    ]
    steps.sort(key=lambda step: step[0])
    calls = [(*program(step), row, 0) for row, step in steps]
    results = tape.add([_CASH, where(_ALIVE, payoff.expiry, _END), where(_ALIVE, final)])
    rows = np.array([*calls, (*results, times.size - 1, 0)], np.intp)
    inputs = np.empty((len(tape.inputs), *levels.shape[1:]))
    lows, highs = ranges or (levels, levels)
    for values, leaf in zip(inputs, tape.inputs, strict=True):
        watched = watched_in(leaf, levels, lows, highs)
        values[:] = _seen(leaf, watched[leaf.asset])
    outcome = tape.run(rows, times[rows[:, 2]], inputs, 3)
    if not np.isfinite(outcome).all():
        raise NumericalError("The trade's formulas have no value on some of these paths.")
    return Outcome(*outcome)


def _seen(leaf: Expression, levels: Floats) -> Floats:
    if leaf.op is not Op.VARIATION:
        return as_seen(leaf, levels)
    logs = np.log(levels)
    return np.diff(logs, axis=0, prepend=logs[:1]) ** 2


def is_daily(payoff: Payoff) -> bool:
    """Tell whether most of the payoff's dates are one trading day apart."""
    return payoff.times.size > 5 and float(np.median(np.diff(payoff.times))) < 2.5 / 365
