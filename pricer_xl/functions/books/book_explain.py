"""BOOK_EXPLAIN."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Result
from pricer_xl.cells.dates import to_date
from pricer_xl.cells.errors import EXPECTED, Code, PricerError, error_text
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Option, Options, number, open_choice
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.books import book_lines
from pricer_xl.desk.books.book_lines import Priced
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.positions.deals import Deal
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.replay import fixings_between
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.positions.underlyings import check_names
from pricer_xl.desk.pricing import valuing
from pricer_xl.desk.pricing.valuing import SCENARIOS
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.histories.closes import read_closes
from pricer_xl.readers.options import ACCEPT
from pricer_xl.readers.trades import sheets
from pricer_xl.readers.trades.rows import TradeRow
from pricer_xl.trades.trade import Trade
from quant.engines.engine import spots_of
from quant.market.fixings import Fixings
from quant.models.abilities import fx_spot_of, in_own_currency
from quant.numerics.arrays import SAME_TIME, Floats
from quant.risk.profit import Position as ProductWithCloses
from quant.risk.profit import Profit, explain
from quant.risk.valuation import Valuer

_SHORT = ("before", "time", "delta", "gamma", "curves", "vol", "after", "profit")
COLUMNS = (
    *_SHORT,
    *("cash", "rates", "dividends", "vega", "unexplained", "fx", "trading"),
)
_OUTPUT = open_choice(
    "output",
    "short stops at the column profit. The default is all if there is a history or a DESK_MARKET "
    "table, and otherwise short.",
    ["short", "all"],
)
_DAYS = number(
    "days",
    "The calendar days between the two models, if they have no dates.",
    kinds.bounded(0.0, 3660.0, "Give 0 to 3660."),
)
_FIRST_DATE: Option[date | None] = Option(
    "valuation_date", "The date of the earlier model, if the models have no dates.", to_date, None
)


@worksheet_function(
    before=(
        "The earlier model's table, or raw quotes. Tenors and strikes such as 95% count from it."
    ),
    after="The later model's table, or raw quotes.",
    trades=arguments.TRADES,
    history=arguments.HISTORY,
    options=(_OUTPUT, _DAYS, _FIRST_DATE, *method.METHOD, *sheets.OPTIONS, *known.UNITS, ACCEPT),
    example=(
        "=BOOK_EXPLAIN(BS_MODEL(100, 0.03, 0, 0.2), BS_MODEL(102, 0.03, 0, 0.19), "
        '"type=european; strike=100; expiry=1Y", "days=1; output=all")'
    ),
)
def book_explain(
    before: Source,
    after: Source,
    trades: Source,
    options: Options = NO_OPTIONS,
    history: Source = NO_SOURCE,
) -> Result:
    """Each trade's profit between two markets, by its causes, across fixings and payments.

    profit is after + cash - before. It is also the sum of time, delta, gamma, curves, vol, fx and
    trading, where curves is rates + dividends and vol is vega + unexplained.
    """
    given, options = options[_FIRST_DATE], options.without((_FIRST_DATE,))
    old, new = (valuing.load_any_market(source, options) for source in (before, after))
    if (old.desk and old.desk.reporting) != (new.desk and new.desk.reporting):
        raise PricerError("Pass two DESK tables that report in one currency, or two models.")
    first, last, days = old.valuation_date or given, new.valuation_date, options[_DAYS]
    if given not in (None, first):
        raise PricerError(f"The earlier model is of {first}. Drop valuation_date.")
    if first and last:
        if last < first or days not in (None, (last - first).days):
            raise PricerError(
                f"The models are of {first} and {last}. Pass the earlier one first, and drop days."
            )
        days = (last - first).days
    last = last or (first and first + timedelta(round(days or 0)))
    closes = read_closes(history, options)
    day = _Day(
        Resolver(old, options, closes, first),
        Resolver(new, options, closes, last),
        days or 0.0,
    )
    priced = day.explained(sheets.trades_in(trades, options))
    rows = [["id", *COLUMNS], *book_lines.rows_of(priced.grouped(options), len(COLUMNS))]
    is_short = options[_OUTPUT] == "short" or not (options[_OUTPUT] or closes or old.desk)
    return [row[: 1 + len(_SHORT)] for row in rows] if is_short else rows


class _Day:
    def __init__(self, old: Resolver, new: Resolver, days: float) -> None:
        self._old, self._new, self._days_per_year = old, new, known.days_per_year(old.options)
        self._elapsed = days / self._days_per_year

    def explained(self, lines: Sequence[TradeRow]) -> Priced:
        lines = book_lines.checked(lines, self._old.market)
        results: list[Floats | str] = [np.zeros(len(COLUMNS))] * len(lines)
        for batch in book_lines.batches(lines):
            # A new trade is valued on the later market alone, as if no time passed.
            groups = defaultdict[tuple[DeskMarket, DeskMarket, bool], dict[int, Position]](dict)
            products: dict[int, ProductWithCloses] = {}
            for n in batch:
                try:
                    if (found := self._resolved(lines[n].trade)) is None:
                        continue
                    position, later, is_new = found
                    if position.trade.is_perpetual:
                        profit = self._of_holding(position, later)
                        results[n] = self._row(position, profit, later, is_new)
                    else:
                        products[n] = ProductWithCloses(position.product, self._fixings(*found))
                        groups[position.market, later, is_new][n] = position
                except EXPECTED as error:
                    results[n] = error_text(error)
            for (earlier, later, is_new), own in groups.items():
                profits = self._profits([products[n] for n in own], earlier, later, is_new)
                for n, outcome in zip(own, profits, strict=True):
                    try:
                        if isinstance(outcome, Exception):
                            raise outcome
                        results[n] = self._row(own[n], outcome, later, is_new)
                    except EXPECTED as error:
                        results[n] = error_text(error)
        return Priced(lines, results)

    def _resolved(self, trade: Trade) -> tuple[Position, DeskMarket, bool] | None:
        """Return the position, its later market and whether it is new; or None if not yet dealt."""
        first, last, deal = self._old.today, self._new.today, self._new.deal(trade)
        if deal.dealt and first and last and deal.dealt > first:
            if deal.dealt > last:
                return None
            # It is read as still open, so that what it paid before any closing is known.
            position = self._new.position(
                replace(trade, close_date=None, proceeds=None, status=None)
            )
            if position.product.has_ended and position.life is None:
                raise PricerError(
                    "The trade was dealt and paid between the two dates. Explain each day apart."
                )
            return replace(position, deal=deal), position.market, True
        position, later = self._old.position(trade), self._new.market_of(trade)
        if (position.asset or 0) >= len(later.model.assets):
            raise PricerError(
                "The two models have different numbers of assets. Pass the same ones."
            )
        later = later.of_asset(position.asset)
        if position.asset is not None:  # Its name may stand for another place in the later one.
            check_names(trade, later.model)
        model = self._old.in_todays_shares(position, later.model, last)
        return position, later.with_model(model), False

    def _of_holding(self, position: Position, later: DeskMarket) -> Profit:
        """Return the profit on a unit that does not age, and whose value follows only the spot."""
        old, new = position.market.model, later.model
        before, after = (Valuer.of([position.product], model).price for model in (old, new))
        fx, old_rate, new_rate = 0.0, fx_spot_of(old), fx_spot_of(new)
        if position.trade.has_underlying and old_rate and new_rate:
            fx = before * (new_rate / old_rate - 1)
        delta, income = after - before - fx, self._income(position)
        return Profit(
            before,
            after,
            (),
            income,
            fx,
            delta,
            gamma=0.0,
            rates=0.0,
            dividends=0.0,
            vega=0.0,
            unexplained=0.0,
        )

    def _income(self, position: Position) -> float:
        """Return what a unit earned while it was held, by the earlier market's forecast."""
        trade, deal, first = position.trade, position.deal, self._old.today

        def years(day: date | None, otherwise: float) -> float:
            if not (day and first):
                return otherwise
            return min(max((day - first).days / self._days_per_year, 0.0), self._elapsed)

        model = self._old.market_of(trade).of_asset(position.asset).model
        curves = in_own_currency(model).market
        income = trade.income(curves, years(deal.dealt, 0.0), years(deal.closed, self._elapsed))
        return income * model.market.spot / curves.spot  # A composite's is converted.

    def _profits(
        self,
        products: Sequence[ProductWithCloses],
        earlier: DeskMarket,
        later: DeskMarket,
        is_new: bool,
    ) -> Sequence[Profit | Exception]:
        options, model = self._old.options, earlier.model
        how = method.settings_of(options), method.engine_name(options)
        try:
            return explain(
                products, model, later.model, self._elapsed * (not is_new), *how, SCENARIOS
            )
        except EXPECTED as error:
            return [error] * len(products)

    def _fixings(self, position: Position, later: DeskMarket, is_new: bool) -> Fixings:
        first, last = self._old.today, self._new.today
        if position.history is not None and first and last and not is_new:
            return fixings_between(
                position.product, position.history, first, last, spots_of(later.model)
            )
        if not position.trade.has_underlying:  # Its payoff is the same at any close.
            times, levels = position.product.times, np.array([spots_of(later.model)])
            return Fixings(times, levels.repeat(times.size, axis=0), first, self._days_per_year)
        cure = "It falls between the two dates: pass history, with dated models."
        nothing = np.empty((0, position.product.assets))
        return Fixings(np.empty(0), nothing, first, self._days_per_year, cure=cure)

    def _row(
        self,
        position: Position,
        profit: Profit,
        later: DeskMarket,
        is_new: bool,
    ) -> Floats:
        """In the reporting currency. The causes are converted at the earlier rate."""
        size, deal = position.size, position.deal
        before, after = 0.0 if is_new else size * profit.before, size * profit.after
        causes = np.multiply(0.0 if is_new else size, profit[3:])
        cash = size * self._paid_while_held(position, profit, is_new)
        cash -= _amount(deal, "cost") if is_new else 0.0
        first, last = self._old.today, self._new.today
        is_closed = bool(deal.closed and first and last and first < deal.closed <= last)
        if is_closed:
            after, cash = 0.0, cash + _amount(deal, "proceeds")
        traded = after + cash - before - causes.sum() if is_new or is_closed else 0.0
        old_rate, new_rate = position.market.fx_rate, later.fx_rate
        carry, fx, delta, gamma, rates, dividends, vega, rest = old_rate * causes
        fx += (new_rate - old_rate) * (after + cash)
        before, after, cash = old_rate * before, new_rate * after, new_rate * cash
        return 0.0 + np.array(
            [
                *(before, carry, delta, gamma, rates + dividends, vega + rest, after),
                *(after + cash - before, cash, rates, dividends, vega, rest, fx, old_rate * traded),
            ]
        )

    def _paid_while_held(self, position: Position, profit: Profit, is_new: bool) -> float:
        """Per unit. What is paid on the day of closing is part of the proceeds."""
        if position.trade.is_perpetual:
            return profit.carry  # It gains nothing with time but its income.
        deal, life, last = position.deal, position.life, self._new.today

        def time(day: date | None, otherwise: float) -> float:
            return (
                (day - last).days / self._days_per_year - SAME_TIME if day and last else otherwise
            )

        paid = (life.paid if life else ()) if is_new else profit.paid
        start, end = time(deal.dealt, -np.inf), time(deal.closed, np.inf)
        return sum(amount for when, amount in paid if start < when < end)


def _amount(deal: Deal, term: str) -> float:
    if (amount := deal.cost if term == "cost" else deal.proceeds) is None:
        event = "dealt" if term == "cost" else "closed"
        raise PricerError(
            f"The trade was {event} between the two dates. Add its {term}, in cash and not in "
            "percent.",
            Code.NA,
        )
    return amount
