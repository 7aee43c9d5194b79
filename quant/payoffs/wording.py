"""A payoff's events and state in a few words, for a schedule."""

from collections.abc import Sequence

from quant.numerics.arrays import SAME_TIME
from quant.payoffs.events import HOLDER, Effect, Exercise
from quant.payoffs.expressions import Expression, Op, Value, level, line_of, parts_of
from quant.payoffs.payoff import Payoff

_NOTHING = 1e-100  # A threshold of 0 is kept as a tiny number, and is no level.


def steps_in_words(payoff: Payoff, time: float, *, watched: bool) -> str:
    """Say what may happen at `time`, and with `watched` what may happen at every moment too."""
    dated = [step for date, step in payoff.events if abs(date - time) <= SAME_TIME]
    words = [
        text
        for step in dated
        if isinstance(step, Effect | Exercise)
        for text in _words(payoff, step)
    ]
    for step in filter(None, [payoff.always if watched else None, payoff.anytime]):
        words += [f"at any time {text}" for text in _words(payoff, step)]
    return "; ".join(dict.fromkeys(words))


def state_in_words(payoff: Payoff, values: Sequence[float]) -> str:
    read = {leaf for part in parts_of(*payoff.values) for leaf in part.leaves}
    pairs = zip(payoff.state, values, strict=True)
    return "; ".join(f"{x.name} = {value:.8g}" for x, value in pairs if x in read)


def _words(payoff: Payoff, step: Effect | Exercise) -> list[str]:
    if isinstance(step, Exercise):
        return [f"the {'holder' if step.side == HOLDER else 'issuer'} may exercise"]
    changed = [(x, new) for x, new in zip(payoff.state, step.state, strict=True) if new is not x]
    words = [f"fixes {variable.name}{_tests(new)}" for variable, new in changed]
    if step.paid != 0:
        words.append(f"pays{_tests(step.paid)}")
    if step.alive != 1:
        words.append(f"may end{_tests(step.alive)}")
    return words


def _tests(value: Value) -> str:
    thresholds = dict.fromkeys(filter(None, map(_threshold, parts_of(value))))
    return f" (tested at {', '.join(thresholds)})" if thresholds else ""


def _threshold(test: Expression) -> str:
    """Write the threshold of a test as a level, or for several assets as a share of the initial
    one."""
    if test.op is Op.TOUCHED:
        return f"{test.barrier:.8g}"
    if test.op is not Op.AT_LEAST or all(leaf.op is Op.STATE for leaf in test.leaves):
        return ""
    quantity, threshold = test.args
    slope, constant = line_of(quantity, level()) or (0.0, 0.0)
    if slope:
        crossed = (threshold - constant) / slope
        return f"{crossed:.8g}" if crossed > _NOTHING else ""
    is_nested = any(part.op is Op.AT_LEAST for part in parts_of(quantity))
    return "" if is_nested or abs(threshold) < _NOTHING else f"{100 * threshold:.6g}%"
