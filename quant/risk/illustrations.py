"""What a trade pays on paths that are simple enough to draw or to put in words.

Nobody exercises on them.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from quant.dates.periods import TRADING_DAYS
from quant.numerics.arrays import SAME_TIME, Floats, distinct_times
from quant.payoffs.events import Effect, Event
from quant.payoffs.expressions import Expression, Substitution, leaves_of, state
from quant.payoffs.given_paths import Outcome, along, is_daily
from quant.payoffs.payoff import Payoff
from quant.payoffs.scripts.rules import initial_of

_MOST_WATCHED = 2520


def _times(payoff: Payoff) -> Floats:
    count = min(round(payoff.expiry * TRADING_DAYS), _MOST_WATCHED) * payoff.continuous
    return distinct_times([0.0, *payoff.times, *np.linspace(0.0, payoff.expiry, count + 1)])


def on_straight_paths(
    payoff: Payoff, spots: Floats, finals: Floats, begin: float = 0.0, end: float | None = None
) -> Outcome:
    """Run the payoff along paths on which each asset moves in a straight line.

    Each goes from its spot at `begin` to its final level at `end`, by default the expiry. It is
    still before and after. `finals` is by asset and path.
    """
    times = _times(payoff)
    span = (payoff.expiry if end is None else end) - begin
    way = np.clip((times - begin) / max(span, SAME_TIME), 0.0, 1.0)
    return along(payoff, times, spots[:, None, None] + way[:, None] * (finals.T - spots).T[:, None])


def on_zigzags(payoff: Payoff, spot: float, vols: Floats) -> Outcome:
    """Run the payoff on one asset that goes up and down in turn, to realise each of `vols`."""
    times = _times(payoff)
    steps = np.full(times.size - 1, 1 / TRADING_DAYS) if is_daily(payoff) else np.diff(times)
    logs = np.append(0.0, np.cumsum(np.sqrt(steps) * (-1.0) ** np.arange(steps.size)))
    return along(payoff, times, spot * np.exp(np.outer(logs, vols))[None])


def on_last_date(
    payoff: Payoff, reference: Floats, finals: Floats, owed: Mapping[str, float]
) -> dict[bool | None, Floats] | None:
    """Return what a trade still alive pays on its last date, for `finals` by asset and path.

    If that depends on a barrier that earlier dates may hit, there is a curve for True and one for
    False. If not, its one curve is under None. If it depends on any other part of the path, there
    is no such curve. The state named in `owed` takes those values, and any initial levels that
    are still to be fixed take `reference`.
    """
    effects = [(time, step) for time, step in payoff.events if isinstance(step, Effect)]
    last = [step for time, step in effects if time >= payoff.expiry - SAME_TIME]
    earlier = [step for time, step in effects if time < payoff.expiry - SAME_TIME]
    watched = [payoff.always] if payoff.always else []
    changed = {
        variable
        for step in {*earlier, *watched}
        for variable, new in zip(payoff.state, step.state, strict=True)
        if new is not variable
    }
    given = {state(name): value for name, value in owed.items()}
    given |= {initial_of(n): level for n, level in enumerate(reference.tolist())}
    given = {variable: value for variable, value in given.items() if variable in payoff.state}
    hit = state("hit")
    open_ = (_read_by(payoff, [*watched, *last]) & changed) - given.keys()
    hits = _values_of(payoff, hit)
    if open_ - {hit} or (open_ and not {0.0, 1.0} >= hits > set()):
        return None

    def curve(flags: dict[Expression, float]) -> Floats:
        events = tuple(Event(0.0, step) for step in last)
        rest = replace(payoff, expiry=0.0, events=events, state={**payoff.state, **given, **flags})
        return along(rest, np.zeros(1), finals[:, None]).paid

    if not open_ or len(hits) == 1:
        return {None: curve({})}
    return {False: curve({hit: 0.0}), True: curve({hit: 1.0})}


def _values_of(payoff: Payoff, variable: Expression) -> set[float]:
    """Return the values that a state variable can take, or none if they cannot be listed."""
    listed = payoff.layers.listed
    return {layer[listed.index(variable)] for layer in payoff.layers.all if variable in listed}


def _read_by(payoff: Payoff, steps: list[Effect]) -> frozenset[Expression]:
    """Return the state, as it stands before `steps`, on which their payments depend."""
    read, now = frozenset[Expression](), Substitution({})
    for step in steps:
        read |= leaves_of(now(step.paid), now(step.alive))
        now = Substitution(dict(zip(payoff.state, map(now, step.state), strict=True)))
    return read
