"""Each date of a position: what is observed, what was or may be paid, and when."""

from collections.abc import Iterator, Sequence

import numpy as np

from pricer_xl.cells.results import Entry, ResultTable
from pricer_xl.desk import method
from pricer_xl.desk.positions.position import Position
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.past import Past
from quant.payoffs.wording import state_in_words, steps_in_words
from quant.risk.outcomes import expected_payments

_COLUMNS = (
    *("date", "years", "status", "observed", "close", "state", "probability"),
    *("amount", "payment_date", "present_value"),
)

OPTIONS = (*method.SIMULATION, *method.READING)

Row = dict[str, Entry]


def schedule_of(position: Position) -> ResultTable:
    """Return a row for each date that has been fixed, and then for each that is to come."""
    rows = [*_gone(position), *_coming(position)]
    return ResultTable(_COLUMNS, [[row.get(name) for name in _COLUMNS] for row in rows])


def _when(position: Position, years: float) -> Row:
    return {"date": position.day(years), "years": years}


def _payment(position: Position, amount: float, due: float) -> Row:
    """Describe a unit's payment. Its date is in years if there is no valuation date."""
    return {"amount": position.size * amount, "payment_date": position.day(due) or due}


def _gone(position: Position) -> Iterator[Row]:
    market = position.market.model.market
    if position.life is None or (past := position.life.past) is None:
        return
    settlement = position.product.settlement
    values = iter(settlement.owed_values(market)[1].tolist())
    for steps in _by_date(past):
        time, last = float(past.times[steps[0]]), steps[-1]
        row = _when(position, time - past.years) | {"status": "fixed", "close": _closes(past, last)}
        row["observed"] = steps_in_words(past.payoff, time, watched=past.dated[steps].min() < 1)
        row["state"] = state_in_words(past.payoff, past.states[last].tolist())
        if paid := float(past.paid[steps].sum()):
            due = time + float(past.payoff.settlement.lag(time)) - past.years
            row |= _payment(position, paid, due) | {"status": "paid"}
            if due > -SAME_TIME:
                owed = sum(next(values) for amount in past.paid[steps] if amount)
                row |= {"status": "due", "present_value": position.size * owed}
        if last == past.times.size - 1 and not past.alive:
            row["status"] = f"{row['status']}, ended"
        yield row


def _by_date(past: Past) -> Iterator[Sequence[int]]:
    """Group the steps by date. Of the days that are only watched, keep the last and those that
    change a flag."""
    flags = [n for n, x in enumerate(past.payoff.state) if x in past.payoff.layers.listed]
    states = np.vstack([list(past.payoff.state.values()), past.states])[:, flags]
    shown = (past.dated > 0) | (past.paid != 0) | np.diff(states, axis=0).any(axis=1)
    shown[-1:] = True
    places = np.flatnonzero(shown)
    for own in np.split(places, np.flatnonzero(np.diff(past.times[places]) > SAME_TIME) + 1):
        if own.size:
            yield own.tolist()


def _closes(past: Past, step: int) -> Entry:
    closes = past.levels[step].tolist()
    if len(closes) == 1:
        return closes[0] if closes[0] > 0 else None
    return " | ".join(f"{close:.10g}" if close > 0 else "" for close in closes)


def _coming(position: Position) -> Iterator[Row]:
    product, model = position.product, position.market.model
    if product.has_ended or position.trade.is_perpetual:
        return
    chances, values = expected_payments(product, model, method.settings_of(position.options))
    times, settlement = product.times, product.settlement
    amounts = values / settlement.discounts(model.market, times)
    dues = times + settlement.lag(times)
    dates = np.transpose([times, chances, amounts, dues, values]).tolist()
    for time, chance, amount, due, value in dates:
        observed = steps_in_words(product.payoff, time, watched=product.payoff.continuous)
        row = _when(position, time)
        row |= {"status": "to come", "observed": observed, "probability": chance}
        if value or "pay" in observed:
            row |= _payment(position, amount, due) | {"present_value": position.size * value}
        yield row
