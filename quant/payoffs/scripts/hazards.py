"""Whether a script divides by zero on some path, or takes a root or a logarithm that it cannot.

A simulation might miss such a path, and return a number that means nothing. So the script is run
on wild paths of no model, and each operand remembers the worst value that it met.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from quant.numerics.arrays import Floats
from quant.payoffs.events import Effect
from quant.payoffs.expressions import Expression, Op, Value, minimum, parts_of, where
from quant.payoffs.layers import updates_of
from quant.payoffs.past import as_seen
from quant.payoffs.payoff import Assign, Payoff
from quant.payoffs.scripts.formulas import Danger, Hazard
from quant.payoffs.tape import Tape

# Whether all of an operation's values must be positive, or any one, for its result to be.
_KEEPING_SIGN = {
    **dict.fromkeys((Op.ADD, Op.MULTIPLY, Op.DIVIDE, Op.MIN, Op.SQRT, Op.WHERE), all),
    Op.MAX: any,
}
UNMET = 1e300
_PATHS, _BETWEEN, _ROUNDS = 256, 128, 3
_NEGLIGIBLE = 1e-4  # of a divisor's usual size, after the search has closed in on a zero


def positive_parts(payoff: Payoff, operands: Collection[Expression]) -> set[Value]:
    """Return what is plainly over 0 and needs no trial, among the payoff's state and the parts of
    `operands`."""
    state = {variable for variable, first in payoff.state.items() if first > 0}
    updates = {variable: updates_of(payoff, [variable]) for variable in state}
    parts = parts_of(*operands, *(value for values in updates.values() for value in values))
    while True:
        positive: set[Value] = set(state)

        def is_positive(value: Value, known: set[Value] = positive) -> bool:
            return value in known if isinstance(value, Expression) else value > 0

        for part in parts:
            if part.op in (Op.LEVEL, Op.EXTREME, Op.EXP) or (
                part.op in _KEEPING_SIGN
                and _KEEPING_SIGN[part.op](map(is_positive, part.args[-2:]))
            ):
                positive.add(part)
        if not (lost := {x for x in state if not all(map(is_positive, updates[x]))}):
            return positive
        state -= lost


def remembered(hazard: Hazard, worst: Expression) -> Assign:
    operand, guard = hazard.operand, hazard.guard
    if hazard.danger is Danger.DIVISION:
        return Assign(worst, where(guard * (abs(operand) < abs(worst)), operand, worst))
    return Assign(worst, where(guard, minimum(operand, worst), worst))


def first_failure(
    probe: Payoff, dangers: Mapping[Expression, Danger], spots: Sequence[float]
) -> Expression | None:
    """Return the first of `dangers` that strikes on a wild path, or None.

    `probe` never stops, and keeps each of `dangers` as `remembered` says.
    """
    run = _Run(probe, list(dangers), spots)
    logs = _wild_paths(run.times, len(spots))
    for n, (worst, operands) in enumerate(zip(dangers, run(logs), strict=True)):
        if any(map(dangers[worst].strikes, operands.tolist())):
            return worst
        if dangers[worst] is Danger.DIVISION and _passes_zero(run, n, logs, operands):
            return worst
    return None


def _wild_paths(times: Floats, assets: int) -> Floats:
    """Draw paths of ln(level/spot), by asset, time and path. The first is flat."""
    random = np.random.default_rng(1)
    years = max(float(times[-1]), 1e-3)
    steps = np.diff(times, prepend=0.0)[:, None] / years
    vols = np.linspace(0, 0.9, _PATHS)
    trends = random.uniform(-1.5, 1.5, (assets, 1, _PATHS))
    moves = random.standard_normal((assets, times.size, _PATHS)) * np.sqrt(steps) + trends * steps
    return np.cumsum(vols * moves, axis=1)


def _passes_zero(run: "_Run", row: int, logs: Floats, divisors: Floats) -> bool:
    """Tell whether a divisor passes through 0. It may jump from one sign to the other instead,
    which blends of two paths of opposite signs show."""
    usual = np.abs(divisors[np.abs(divisors) < UNMET]).max(initial=0.0)
    low, high = (
        np.flatnonzero((side * divisors > 0) & (side * divisors < UNMET)) for side in (-1, 1)
    )
    if not (low.size and high.size):
        return False
    ends = logs[..., [low[divisors[low].argmax()], high[divisors[high].argmin()]]]
    for _ in range(_ROUNDS):
        logs = ends[..., :1] + np.linspace(0, 1, _BETWEEN) * (ends[..., 1:] - ends[..., :1])
        divisors = run(logs)[row]
        gaps = np.where(np.diff(np.sign(divisors)) != 0, np.abs(np.diff(divisors)), np.inf)
        place = int(np.nan_to_num(gaps, nan=np.inf).argmin())
        ends = logs[..., place : place + 2]
    return bool(gaps[place] < _NEGLIGIBLE * usual)


class _Run:
    def __init__(self, probe: Payoff, wanted: Sequence[Value], spots: Sequence[float]) -> None:
        self._tape = Tape(probe.state)
        self._spots = spots
        self._rows = len(wanted)
        moments = np.linspace(0, probe.expiry, 9 if probe.continuous else 0)
        self.times = np.union1d(probe.times, moments)
        programs = {
            step: self._tape.add(updates=dict(zip(probe.state, step.state, strict=True)))
            for step in probe.steps
            if isinstance(step, Effect)
        }
        steps = [(time, probe.always) for time in self.times.tolist() if probe.always]
        dated = sorted([*steps, *probe.events], key=lambda event: event[0])
        calls = [
            (*programs[step], int(np.searchsorted(self.times, time)), 0)
            for time, step in dated
            if isinstance(step, Effect)
        ]
        self._calls = np.array([*calls, (*self._tape.add(wanted), 0, 0)], np.intp)

    def __call__(self, logs: Floats) -> Floats:
        """Return the wanted values at the end of each path."""
        inputs = np.empty((len(self._tape.inputs), *logs.shape[1:]))
        for values, leaf in zip(inputs, self._tape.inputs, strict=True):
            values[:] = as_seen(leaf, self._spots[leaf.asset] * np.exp(logs[leaf.asset]))
        return self._tape.run(self._calls, np.ones(len(self._calls)), inputs, self._rows)
