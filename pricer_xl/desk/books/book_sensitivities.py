"""The tables of BOOK_RISK that hold Greeks: by trade, by bucket and by pair of underlyings."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pricer_xl.cells.batch import Result
from pricer_xl.cells.errors import PricerError, refuse_error
from pricer_xl.cells.grid import Cell, Rows
from pricer_xl.desk import options as known
from pricer_xl.desk.books import book_lines
from pricer_xl.desk.books.book_lines import Details, Priced
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.readers.trades.rows import TradeRow
from pricer_xl.tables.book_results import PER_POINT
from quant import notices
from quant.numerics.arrays import Floats
from quant.risk.book import Book, Outcomes
from quant.risk.buckets import CURVES, VEGAS, bucketed
from quant.risk.cash_greeks import CASH_GREEKS, by_pair, cash_greek
from quant.risk.valuation import GREEKS, Valuer
from quant.surfaces.shifts import STRIKES, TENORS

TABLES = {"all": book_lines.FIGURES, "standard_errors": book_lines.STANDARD_ERRORS}
IN_CASH = ("price", *CASH_GREEKS[:2], "vega", "theta", "rho", *CASH_GREEKS[2:])
_OF_A_DESK = ("underlying", "currency", "trade_currency", "trade_price")
_NOISY = 0.05  # of the largest bucket

Pairs = dict[tuple[str, str], Floats]


def figures(
    priced: Priced,
    details: Sequence[Details],
    names: Sequence[str],
    output: str,
    resolver: Resolver,
) -> Result:
    """The table `output`, or that one total, from those figures of each line."""
    groups, desk = priced.grouped(resolver.options), resolver.market.desk
    *rows, total = (
        {"id": name, **dict(zip(names, row, strict=True))}
        for name, *row in book_lines.rows_of(groups, len(names))
    )
    for row, places in zip((*rows, total), (*groups.members, range(len(details))), strict=True):
        for n in places:
            row |= details[n].withheld
        on_underlyings = (details[n] for n in places if details[n].has_underlying)
        markets = [own.market for own in on_underlyings if own.market]
        if len({market.names or market.model for market in markets}) > 1:
            row |= {name: "" for name in names if name.partition("_")[0] in PER_POINT}
    if output not in TABLES:
        if total[output] == "":
            raise PricerError(
                f"{output} does not add up over several underlyings. Use output=cash_{output}, "
                "or output=underlyings under a desk's market."
            )
        priced.require_complete()
        refuse_error(total[output])
        return total[output]
    currency, columns = desk.reporting if desk else "", ["id", *TABLES[output]]
    if groups is priced:
        columns += ["engine", *_OF_A_DESK * bool(currency and output == "all")]
        for row, (engine, market, *_) in zip(rows, details, strict=True):
            row["engine"] = engine
            if market is not None and currency:
                row |= {"underlying": " | ".join(market.names), "currency": currency}
                row |= {
                    "trade_currency": market.currency,
                    "trade_price": row["price"] / market.fx_rate,
                }
    total["currency"] = currency
    return [columns, *([row.get(name, "") for name in columns] for row in (*rows, total))]


def in_cash(lines: Sequence[TradeRow], resolver: Resolver, names: Sequence[str]) -> Priced:
    """Those of `IN_CASH`, for each line."""
    days = known.days_per_year(resolver.options)

    def of_group(valuer: Valuer) -> list[Floats]:
        usual = valuer.figures(names, days)
        if len(names) == 1 and (greek := names[0].removeprefix("cash_")) in GREEKS:
            notices.warn(*(notice for own in valuer.checked(greek) for notice in own.notices()))
        columns = [
            cash_greek(valuer, x) if x in CASH_GREEKS else [own[x] for own in usual] for x in names
        ]
        return list(np.array(columns).T)

    return book_lines.measured(
        lines, resolver, lambda book, _: book.each(of_group), book_lines.scaled
    )


def pairs(lines: Sequence[TradeRow], resolver: Resolver) -> Rows:
    totals = defaultdict[tuple[str, str], Floats](lambda: np.zeros(2))

    def measure(book: Book, market: DeskMarket) -> Outcomes[Pairs]:
        names = market.names or [f"asset {n + 1}" for n in range(len(book.model.assets))]

        def of_group(valuer: Valuer) -> list[Pairs]:
            found = by_pair(valuer).items()
            return [
                {
                    (min(names[a], names[b]), max(names[a], names[b])): own[n]
                    for (a, b), own in found
                }
                for n in range(len(valuer.engine.products))
            ]

        return book.each(of_group)

    def add(_: int, found: Pairs, size: float) -> Floats:
        for pair, own in found.items():
            totals[pair] += size * own
        return np.ravel(list(found.values()))

    priced = book_lines.measured(lines, resolver, measure, add).unless_all_failed()
    rows: Rows = [[*pair, *own.tolist()] for pair, own in sorted(totals.items())]
    total = [priced.total_label, "", *sum(totals.values(), np.zeros(2)).tolist()]
    return priced.with_failures([["first", "second", "cross_gamma", "correlation"], *rows, total])


def buckets(lines: Sequence[TradeRow], resolver: Resolver, of_vega: bool) -> Rows:
    moves = VEGAS if of_vega else CURVES
    priced = book_lines.totalled(lines, resolver, lambda book, sizes: bucketed(book, sizes, moves))
    gains, variances = priced.unless_all_failed().total((2, *moves.shape))
    header: list[Cell] = ["years", "rho", "dividend"]
    if of_vega:
        header = ["years \\ strike/spot", *STRIKES.tolist(), "total"]
    largest, noise = np.abs(gains).max(), float(np.sqrt(variances.max()))
    gains = np.column_stack([gains, gains.sum(axis=1)]) if of_vega else gains
    table = [
        header,
        *([time, *row] for time, row in zip(TENORS.tolist(), gains.tolist(), strict=True)),
    ]
    table.append([priced.total_label, *gains.sum(axis=0).tolist()])
    if noise > _NOISY * largest:
        header[0] = f"{header[0]} (simulated: up to ± {noise:.2g} each)"
    return priced.with_failures(table)
