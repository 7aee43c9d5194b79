"""The sentences that the trades with a barrier share."""

from collections.abc import Iterator

from pricer_xl.trades.wording.numbers import plain
from pricer_xl.trades.wording.options import final_excess
from pricer_xl.trades.wording.view import TradeView
from quant.payoffs.events import Effect
from quant.payoffs.expressions import state
from quant.payoffs.past import Past

HAS_BEEN_HIT = "The barrier has been hit."
HAS_ENDED = "The barrier has been hit, so the trade has ended."


def at_or_past(barrier: float, *, is_up: bool) -> str:
    """Say where a level must be to reach a barrier."""
    return f"at or {'above' if is_up else 'below'} {plain(barrier)}"


def knock_in_words(strike: float, sign: float, rebate: float) -> Iterator[str]:
    """Say what an option pays that a barrier must bring to life."""
    yield f"At expiry it pays {final_excess(strike, sign)}, if the barrier was hit."
    yield _otherwise(rebate, "at expiry")


def knock_out_words(strike: float, sign: float, rebate: float, *, at_hit: bool) -> Iterator[str]:
    """Say what an option pays that a barrier ends."""
    yield f"At expiry it pays {final_excess(strike, sign)}, if the barrier was never hit."
    yield _otherwise(rebate, "when the barrier is hit" if at_hit else "at expiry")


def _otherwise(rebate: float, when: str) -> str:
    if not rebate:
        return "Otherwise it pays nothing."
    return f"Otherwise it pays a rebate of {plain(rebate)} {when}."


def barrier_so_far(view: TradeView) -> Iterator[str]:
    """Say whether the replay has hit the barrier, if the payoff keeps that in a state, hit."""
    past, hit = view.past, state("hit")
    if past is None or past.payoff.state.get(hit) != 0:
        return
    place = list(past.payoff.state).index(hit)
    hits = past.times[past.states[:, place] > 0]
    if hits.size:
        yield f"The barrier was hit on {view.when(hits[0])}."
    elif past.alive and _has_watched(past, place):
        yield "The barrier has not been hit on any close on which it was observed."


def _has_watched(past: Past, place: int) -> bool:
    """Say whether any step so far could have changed the state in that place."""
    payoff = past.payoff
    unchanged = list(payoff.state)[place]
    steps = {payoff.always, *(step for time, step in payoff.events if time <= past.until)}
    return any(isinstance(step, Effect) and step.state[place] is not unchanged for step in steps)
