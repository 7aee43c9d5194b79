"""Today's events of a payoff, applied to the spots."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

from quant.errors import InputError
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.events import Effect, Event, Exercise, Record
from quant.payoffs.expressions import Op, Substitution, Value, leaves_of, parts_of
from quant.payoffs.payoff import Payoff


class _Ledger:
    """The state of one trade, and what it has paid, as known levels go by."""

    def __init__(self, payoff: Payoff) -> None:
        self.state = dict(payoff.state)
        self.paid = 0.0
        self.alive = True
        self._leaves = leaves_of(*payoff.values) - self.state.keys()

    def reader(self, levels: Sequence[float]) -> Callable[[Value], float]:
        """Return a function that gives an expression's value at `levels`. No time passes, so no
        variance is realised."""
        known = dict(self.state)
        for leaf in self._leaves:
            now = levels[leaf.asset]
            if leaf.op is Op.TOUCHED:
                now = now >= leaf.barrier if leaf.is_up else now <= leaf.barrier
            known[leaf] = 0.0 if leaf.op is Op.VARIATION else float(now)
        return cast(Callable[[Value], float], Substitution(known))

    def apply(self, step: Effect | Exercise | Record | None, levels: Sequence[float]) -> None:
        if self.alive and isinstance(step, Effect):
            paid, alive, *state = map(self.reader(levels), step.values)
            self.state = dict(zip(self.state, state, strict=True))
            self.paid, self.alive = self.paid + paid, bool(alive)


def decided(payoff: Payoff, spots: Sequence[float]) -> Payoff:
    """Settle each comparison of today at `spots`, so that no grid or ramp can blur it.

    Greeks keep those outcomes. A level that is paid or remembered today still moves with the spot.
    """
    if payoff.times[0] > SAME_TIME:
        return payoff
    if payoff.times[0] < -SAME_TIME:
        raise InputError("A rule has a date in the past. Replay its fixing, or drop the date.")
    ledger, events = _Ledger(payoff), list(payoff.events)
    ledger.apply(payoff.always, spots)
    for n, (time, step) in enumerate(payoff.events):
        if time <= SAME_TIME and not isinstance(step, Record):
            read = ledger.reader(spots)
            settled = {
                part: read(part) for part in parts_of(*step.values) if part.op is Op.AT_LEAST
            }
            events[n] = Event(time, step.map(Substitution(settled)))
            ledger.apply(step, spots)
    return replace(payoff, events=tuple(events))


def chosen(payoff: Payoff, price: Callable[[Payoff], float]) -> Payoff:
    """Make each choice that is dated today as is best for its side, given a way to `price`."""
    choices = {
        n: step
        for n, (time, step) in enumerate(payoff.events)
        if time <= SAME_TIME and isinstance(step, Exercise)
    }

    def taking(place: int | None) -> Payoff:
        events = list(payoff.events)
        for n, choice in choices.items():
            taken = payoff.ending(choice.allowed if n == place else 0.0, choice.value)
            events[n] = Event(events[n].time, taken)
        return replace(payoff, events=tuple(events))

    if not choices:
        return payoff
    best = taking(None)
    for n in reversed(choices):
        if choices[n].side * (price(taken := taking(n)) - price(best)) > 0:
            best = taken
    return best


def offers_today(
    payoff: Payoff, spots: Sequence[float], discount: float
) -> list[tuple[int, float]]:
    """List today's choices of a trade that may end at any time: each one's side, and all that is
    paid."""
    if payoff.anytime is None:
        return []
    ledger, offers = _Ledger(payoff), []
    today = [step for time, step in payoff.events if time <= SAME_TIME]
    later = [payoff.anytime] if payoff.expiry > SAME_TIME else []
    for step in (payoff.always, payoff.anytime, *today, *later):
        ledger.apply(step, spots)
        if ledger.alive and isinstance(step, Exercise):
            value, allowed = map(ledger.reader(spots), step.values)
            if allowed:
                offers.append((step.side, discount * (ledger.paid + value)))
    return offers
