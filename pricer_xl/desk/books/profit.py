"""Each trade's profit over a period, across its fixings, payments, dealing and closing."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from pricer_xl.cells.errors import EXPECTED, PricerError
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.books.dealing import cost_of, proceeds_of
from pricer_xl.desk.books.positions import batches, checked_together, fx_rate_of
from pricer_xl.desk.books.results import TradeResults, finite_or_error, trade_error
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.replay import fixings_between
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.positions.underlyings import check_names
from pricer_xl.desk.pricing.valuing import SCENARIOS
from pricer_xl.readers.trades.rows import TradeRow
from pricer_xl.trades.trade import Trade
from quant.engines.engine import spots_of
from quant.market.fixings import Fixings
from quant.models.abilities import fx_spot_of, in_own_currency
from quant.numerics.arrays import SAME_TIME, Floats
from quant.risk.profit import ProductWithCloses, Profit, explain
from quant.risk.valuation import Valuer


class TradeProfit(NamedTuple):
    """The columns of one trade's profit, in the book's currency. docs/books.md defines each."""

    before: float
    time: float
    delta: float
    gamma: float
    curves: float
    vol: float
    after: float
    profit: float
    cash: float
    rates: float
    dividends: float
    vega: float
    unexplained: float
    fx: float
    trading: float


class _Holding(NamedTuple):
    """A position that the book holds at some time in the period."""

    position: Position
    later: DeskMarket
    """The part of the later market that prices it."""
    is_new: bool
    """Whether it was dealt in the period. It is then valued on the later market alone."""


_Group = dict[int, tuple[_Holding, ProductWithCloses]]
"""Holdings that share both their markets, by their places in the book."""


class Period:
    """The time from one market to a later one, which is `days` calendar days."""

    def __init__(self, earlier: Resolver, later: Resolver, days: float) -> None:
        self._earlier, self._later = earlier, later
        self._first, self._last = earlier.today, later.today
        self._days_per_year = known.days_per_year(earlier.options)
        self._elapsed = days / self._days_per_year

    def profits(self, trades: Sequence[TradeRow]) -> TradeResults[Floats]:
        """Return the fields of `TradeProfit` for each trade. Those of one not yet dealt are 0."""
        rows = checked_together(trades, self._earlier.market)
        outcomes: list[Floats | PricerError] = [np.zeros(len(TradeProfit._fields))] * len(rows)
        for batch in batches(rows):
            groups = defaultdict[Hashable, _Group](dict)
            for place in batch:
                try:
                    if (holding := self._holding(rows[place].trade)) is None:
                        continue
                    position = holding.position
                    if position.trade.is_perpetual:
                        outcomes[place] = self._columns(holding, self._perpetual_profit(holding))
                    else:
                        product = ProductWithCloses(position.product, self._fixings(holding))
                        key = position.market, holding.later, holding.is_new
                        groups[key][place] = holding, product
                except EXPECTED as error:
                    outcomes[place] = trade_error(error)
            for group in groups.values():
                for place, outcome in zip(group, self._group_profits(group), strict=True):
                    outcomes[place] = outcome
        return TradeResults(trades, outcomes)

    def _holding(self, trade: Trade) -> _Holding | None:
        """Resolve a trade for the period, or return None if it is dealt after its end."""
        first, last, deal = self._first, self._last, self._later.deal(trade)
        if deal.dealt and first and last and deal.dealt > first:
            if deal.dealt > last:
                return None
            # It is read as still open, so that what it paid before any closing is known.
            still_open = replace(trade, close_date=None, proceeds=None, status=None)
            position = self._later.position(still_open)
            if position.product.has_ended and position.life is None:
                raise PricerError(
                    "The trade was dealt and paid between the two dates. Explain each day apart."
                )
            return _Holding(replace(position, deal=deal), position.market, is_new=True)
        position, later = self._earlier.position(trade), self._later.market_of(trade)
        if (position.asset or 0) >= len(later.model.assets):
            raise PricerError(
                "The two models have different numbers of assets. Pass the same ones."
            )
        later = later.of_asset(position.asset)
        if position.asset is not None:  # Its name may stand for another place in the later one.
            check_names(trade, later.model)
        model = self._earlier.in_todays_shares(position, later.model, last, SCENARIOS)
        return _Holding(position, later.with_model(model), is_new=False)

    def _group_profits(self, group: _Group) -> Iterator[Floats | PricerError]:
        holdings, products = zip(*group.values(), strict=True)
        position, later, is_new = holdings[0]
        options, elapsed = self._earlier.options, 0.0 if is_new else self._elapsed
        settings, engine = method.settings_of(options), method.engine_name(options)
        profits: Sequence[Profit | Exception]
        try:
            old, new = position.market.model, later.model
            profits = explain(products, old, new, elapsed, settings, engine, SCENARIOS)
        except EXPECTED as error:
            profits = [error] * len(products)
        for holding, profit in zip(holdings, profits, strict=True):
            yield (
                self._columns(holding, profit)
                if isinstance(profit, Profit)
                else trade_error(profit)
            )

    def _fixings(self, holding: _Holding) -> Fixings:
        """Return the closes in the period on which the trade may fix."""
        position, first, last = holding.position, self._first, self._last
        spots = spots_of(holding.later.model)
        if position.history is not None and first and last and not holding.is_new:
            return fixings_between(position.product, position.history, first, last, spots)
        if not position.trade.has_underlying:  # Its payoff is the same at any close.
            times = position.product.times
            return Fixings(times, np.tile(spots, (times.size, 1)), first, self._days_per_year)
        cure = "It falls between the two dates: pass history, with dated models."
        nothing = np.empty((0, position.product.assets))
        return Fixings(np.empty(0), nothing, first, self._days_per_year, cure=cure)

    def _perpetual_profit(self, holding: _Holding) -> Profit:
        """Return the profit on a unit that does not age, and whose value follows only the spot."""
        position = holding.position
        old, new = position.market.model, holding.later.model
        before = Valuer.of([position.product], old, scenarios=SCENARIOS).price
        after = Valuer.of([position.product], new, scenarios=SCENARIOS).price
        fx, old_rate, new_rate = 0.0, fx_spot_of(old), fx_spot_of(new)
        if position.trade.has_underlying and old_rate and new_rate:
            fx = before * (new_rate / old_rate - 1)
        return Profit(before, after, carry=self._income(position), fx=fx, delta=after - before - fx)

    def _income(self, position: Position) -> float:
        """Return what a unit earned while it was held, by the earlier market's forecast."""
        trade, deal, first = position.trade, position.deal, self._first

        def years_to(day: date | None, otherwise: float) -> float:
            if not (day and first):
                return otherwise
            return min(max((day - first).days / self._days_per_year, 0.0), self._elapsed)

        model = self._earlier.market_of(trade).of_asset(position.asset).model
        curves = in_own_currency(model).market
        start, end = years_to(deal.dealt, 0.0), years_to(deal.closed, self._elapsed)
        income = trade.income(curves, start, end)
        return income * model.market.spot / curves.spot  # A composite's is converted.

    def _columns(self, holding: _Holding, unit: Profit) -> Floats | PricerError:
        """Size the profit on one unit, add any dealing or closing, and convert the result."""
        position, first, last = holding.position, self._first, self._last
        size, deal = position.size, position.deal
        size_at_start = 0.0 if holding.is_new else size
        before, after = size_at_start * unit.before, size * unit.after
        causes = np.multiply(size_at_start, unit.causes)
        cash = size * self._paid_while_held(holding, unit)
        is_closed = bool(deal.closed and first and last and first < deal.closed <= last)
        try:
            if holding.is_new:
                cash -= cost_of(position, after + cash, self._largest_move(holding))
            if is_closed:
                cash += proceeds_of(
                    position, [size * unit.before, after], self._largest_move(holding)
                )
                after = 0.0
        except PricerError as error:
            return trade_error(error)
        trading = after + cash - before - causes.sum() if holding.is_new or is_closed else 0.0

        # The causes are converted at the earlier rate, and fx takes the effect of its change.
        opening = self._later if holding.is_new else self._earlier
        old_rate = fx_rate_of(position.market, opening.market)
        new_rate = fx_rate_of(holding.later, self._later.market)
        carry, fx, delta, gamma, rates, dividends, vega, unexplained = old_rate * causes
        fx += (new_rate - old_rate) * (after + cash)
        before, after, cash = old_rate * before, new_rate * after, new_rate * cash
        columns = TradeProfit(
            before=before,
            time=carry,
            delta=delta,
            gamma=gamma,
            curves=rates + dividends,
            vol=vega + unexplained,
            after=after,
            profit=after + cash - before,
            cash=cash,
            rates=rates,
            dividends=dividends,
            vega=vega,
            unexplained=unexplained,
            fx=fx,
            trading=old_rate * trading,
        )
        return finite_or_error(np.array(columns))

    def _largest_move(self, holding: _Holding) -> float:
        """Return the largest share by which one of a position's underlyings moved."""
        position = holding.position
        try:
            earlier = self._earlier.market_of(position.trade).of_asset(position.asset)
        except EXPECTED:  # A new trade may be on an underlying that the earlier market lacks.
            return 0.0
        pairs = zip(spots_of(earlier.model), spots_of(holding.later.model), strict=False)
        return max(abs(new / old - 1) for old, new in pairs)

    def _paid_while_held(self, holding: _Holding, unit: Profit) -> float:
        """Return the cash of one unit. What is paid on the day of closing is in the proceeds."""
        position, last = holding.position, self._last
        if position.trade.is_perpetual:
            return unit.carry  # It gains nothing with time but its income.

        def years_to(day: date | None, otherwise: float) -> float:
            if not (day and last):
                return otherwise
            return (day - last).days / self._days_per_year - SAME_TIME

        paid = unit.paid
        if holding.is_new:
            paid = position.life.paid if position.life else ()
        start, end = years_to(position.deal.dealt, -np.inf), years_to(position.deal.closed, np.inf)
        return sum(amount for time, amount in paid if start < time < end)
