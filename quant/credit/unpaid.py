"""Amounts that are fixed and not yet paid, which a default would still take."""

from dataclasses import replace

import numpy as np

from quant.credit.future_values import Future
from quant.engines.simulation.path_reader import PathReader
from quant.engines.simulation.paths import Block
from quant.market.curves import Market
from quant.numerics.arrays import SAME_TIME, Floats, distinct_times
from quant.payoffs.events import Record
from quant.payoffs.payoff import Payoff
from quant.payoffs.settlement import Settlement


class Owed(Future):
    """The amounts that were fixed before today."""

    def __init__(self, settlement: Settlement, size: float, market: Market, times: Floats) -> None:
        paid, values = settlement.owed_values(market)
        self._values = size * (times[:, None] < paid) @ values

    def add(self, block: Block, sums: Floats) -> None:
        sums += self._values[:, None]


class Lagged:
    """A payoff that records its cash at each time, and where the amounts paid by then end."""

    def __init__(self, payoff: Payoff, times: Floats) -> None:
        lagged = [time for time, _ in payoff.settlement.lags if payoff.continuous]
        fixings = distinct_times([0.0, *payoff.times, *lagged])
        payments = np.maximum.accumulate(fixings + payoff.settlement.lag(fixings))
        fixed = np.minimum(times, payoff.expiry)
        settled = np.interp(times, payments, fixings, left=-1.0)
        if not payoff.continuous:  # Nothing is fixed between its dates, so no time need be added.
            dates = np.append(-1.0, fixings)
            fixed, settled = (dates[np.searchsorted(fixings, t, "right")] for t in (fixed, settled))
        recorded = distinct_times([*fixed, *settled[settled >= 0]])
        self.fixed, self.settled = (
            np.searchsorted(recorded, ends + 2 * SAME_TIME) for ends in (fixed, settled)
        )
        """For each time, the number of records up to it, and up to the last fixing that is paid."""
        events = tuple(event for event in payoff.events if not isinstance(event.step, Record))
        self.payoff = replace(payoff, events=events).with_events(recorded.tolist(), Record())


class Unpaid(Future):
    """The amounts that each path has fixed, until their payment dates."""

    def __init__(self, lagged: Lagged, size: float, asset: int, times: Floats) -> None:
        self._size, self._fixed, self._settled = size, lagged.fixed, lagged.settled
        self._reader = PathReader(lagged.payoff, times, drawn=True, first_asset=asset)

    def add(self, block: Block, sums: Floats) -> None:
        cash = np.vstack([np.zeros(sums.shape[1]), self._reader.read(block)])
        sums += self._size * (cash[self._fixed] - cash[self._settled])
