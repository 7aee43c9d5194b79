"""TRADE_SCHEDULE."""

from collections.abc import Iterator, Sequence

import numpy as np

from pricer_xl.cells.batch import Result
from pricer_xl.cells.dates import as_cell
from pricer_xl.cells.grid import Cell, Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.pricing import valuing
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.trades.sheets import single_trade
from pricer_xl.trades.dates.dating import Dating
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.past import Past
from quant.payoffs.wording import state_in_words, steps_in_words
from quant.risk.outcomes import expected_payments

_COLUMNS = (
    *("date", "years", "status", "observed", "close", "state", "probability"),
    *("amount", "payment_date", "present_value"),
)

Row = dict[str, Cell]


@worksheet_function(
    model=arguments.SURFACE,
    trade="One trade, as text or a term sheet.",
    history=arguments.HISTORY,
    options=(*method.SIMULATION, *method.READING),
    example=(
        '=TRADE_SCHEDULE(Surface_Params, "type=phoenix; expiry=1Y; frequency=3M; coupon=2%; '
        'coupon_level=70%; barrier=60%; calendar=XPAR; payment_lag=5", "paths=8192")'
    ),
)
def trade_schedule(
    model: Source, trade: Grid, options: Options = NO_OPTIONS, history: Source = NO_SOURCE
) -> Result:
    """Each date of a trade: what is observed, what was or may be paid, and when.

    A future date has the risk-neutral probability that the trade reaches it and the amount that it
    is expected to pay, both by simulation.
    """
    resolver = valuing.resolver_of(model, options, history)
    position = resolver.position(single_trade(trade, options))
    dating = Dating(resolver.today, known.days_per_year(options))
    rows = [*_gone(position), *_coming(position, options)]
    for row in rows:
        for name, time in (("date", row["years"]), ("payment_date", row.get("payment_date"))):
            if time is not None and dating.today:
                row[name] = as_cell(dating.day(time))
    return [list(_COLUMNS), *([row.get(name, "") for name in _COLUMNS] for row in rows)]


def _gone(position: Position) -> Iterator[Row]:
    market = position.market.model.market
    if position.life is None or (past := position.life.past) is None:
        return
    settlement = position.product.settlement
    values = iter(settlement.owed_values(market)[1].tolist())
    for steps in _by_date(past):
        time, last = float(past.times[steps[0]]), steps[-1]
        row: Row = {"years": time - past.years, "status": "fixed", "close": _closes(past, last)}
        row["observed"] = steps_in_words(past.payoff, time, watched=past.dated[steps].min() < 1)
        row["state"] = state_in_words(past.payoff, past.states[last].tolist())
        if paid := float(past.paid[steps].sum()):
            due = time + float(past.payoff.settlement.lag(time)) - past.years
            row |= {"amount": position.size * paid, "payment_date": due, "status": "paid"}
            if due > -SAME_TIME:
                owed = sum(next(values) for amount in past.paid[steps] if amount)
                row |= {"status": "due", "present_value": position.size * owed}
        if last == past.times.size - 1 and not past.alive:
            row["status"] = f"{row['status']}, ended"
        yield row


def _by_date(past: Past) -> Iterator[Sequence[int]]:
    """Of the days that are only watched, the last is shown, and those that change a flag."""
    flags = [n for n, x in enumerate(past.payoff.state) if x in past.payoff.layers.listed]
    states = np.vstack([list(past.payoff.state.values()), past.states])[:, flags]
    shown = (past.dated > 0) | (past.paid != 0) | np.diff(states, axis=0).any(axis=1)
    shown[-1:] = True
    places = np.flatnonzero(shown)
    for own in np.split(places, np.flatnonzero(np.diff(past.times[places]) > SAME_TIME) + 1):
        if own.size:
            yield own.tolist()


def _closes(past: Past, step: int) -> Cell:
    closes = past.levels[step].tolist()
    if len(closes) == 1:
        return closes[0] if closes[0] > 0 else ""
    return " | ".join(f"{close:.10g}" if close > 0 else "" for close in closes)


def _coming(position: Position, options: Options) -> Iterator[Row]:
    product, model, size = position.product, position.market.model, position.size
    if product.has_ended or position.trade.is_perpetual:
        return
    chances, values = expected_payments(product, model, method.settings_of(options))
    times, settlement = product.times, product.settlement
    amounts, dues = (
        values / settlement.discounts(model.market, times),
        times + settlement.lag(times),
    )
    for time, chance, amount, due, value in np.transpose(
        [times, chances, amounts, dues, values]
    ).tolist():
        observed = steps_in_words(product.payoff, time, watched=product.payoff.continuous)
        row: Row = {"years": time, "status": "to come", "observed": observed, "probability": chance}
        if value or "pay" in observed:
            row |= {"amount": size * amount, "payment_date": due, "present_value": size * value}
        yield row
