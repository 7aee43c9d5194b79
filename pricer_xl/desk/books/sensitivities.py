"""A book's Greeks as amounts of money: by trade, by pair of underlyings and by bucket."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricer_xl.cells.errors import PricerError
from pricer_xl.desk import options as known
from pricer_xl.desk.books.positions import (
    PricingGroup,
    measure_positions,
    positions_of,
    times_size,
)
from pricer_xl.desk.books.results import (
    BookRow,
    BookTable,
    TradeResults,
    finite_or_error,
    sum_of,
)
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.readers.trades.rows import TradeRow
from quant import notices
from quant.numerics.arrays import Floats
from quant.products.product import Product
from quant.risk.book import Outcomes
from quant.risk.buckets import CURVES, VEGAS, Buckets, bucketed
from quant.risk.cash_greeks import CASH_GREEKS, by_pair, cash_greek
from quant.risk.valuation import GREEKS, Valuer
from quant.surfaces.shifts import STRIKES, TENORS

CASH_COLUMNS = ("price", *CASH_GREEKS[:2], "vega", "theta", "rho", *CASH_GREEKS[2:])
_NOISY = 0.05  # of the largest bucket

_PairRisks = dict[tuple[str, str], Floats]
"""The cross gamma and the correlation risk of each pair of underlyings."""


def cash_greeks(
    trades: Sequence[TradeRow], resolver: Resolver, names: Sequence[str]
) -> TradeResults[Floats]:
    """Return those of `CASH_COLUMNS` for each trade."""
    days_per_year = known.days_per_year(resolver.options)

    def figures_of(valuer: Valuer) -> list[Floats]:
        plain = valuer.figures(names, days_per_year)
        if len(names) == 1 and (greek := names[0].removeprefix("cash_")) in GREEKS:
            for figure in valuer.checked(greek):  # Alone in its cell, it must be sound.
                notices.warn(*figure.notices())
        columns = [
            cash_greek(valuer, name) if name in CASH_GREEKS else [row[name] for row in plain]
            for name in names
        ]
        return list(np.array(columns).T)

    positions = positions_of(trades, resolver)
    return measure_positions(
        positions, resolver, lambda group: group.book.each(figures_of), times_size
    )


def pair_risks(trades: Sequence[TradeRow], resolver: Resolver) -> BookTable:
    """Tabulate the cross gamma and the correlation risk of each pair of underlyings."""
    positions = positions_of(trades, resolver)
    results = measure_positions(positions, resolver, _unit_pair_risks, _sized_pair_risks)
    results.require_any()
    sums = defaultdict[tuple[str, str], Floats](lambda: np.zeros(2))
    for risks in results.values:
        for pair, risk in risks.items():
            sums[pair] += risk
    return BookTable(
        resolver.market,
        ("first", "second"),
        ("cross_gamma", "correlation"),
        [BookRow(pair, risk.tolist()) for pair, risk in sorted(sums.items())],
        results.failures,
        total=sum(sums.values(), np.zeros(2)).tolist(),
    )


def _unit_pair_risks(group: PricingGroup) -> Outcomes[_PairRisks]:
    names = group.market.names or [f"asset {place + 1}" for place in group.underlyings]

    def risks_of(valuer: Valuer) -> list[_PairRisks]:
        by_product: list[_PairRisks] = [{} for _ in valuer.engine.products]
        for assets, rows in by_pair(valuer).items():
            first, second = sorted(names[asset] for asset in assets)
            for risks, row in zip(by_product, rows, strict=True):
                risks[first, second] = row
        return by_product

    return group.book.each(risks_of)


def _sized_pair_risks(
    unit: _PairRisks, position: Position, group: PricingGroup
) -> _PairRisks | PricerError:
    rows = times_size(np.array(list(unit.values())), position, group)
    return rows if isinstance(rows, PricerError) else dict(zip(unit, rows, strict=True))


def vega_buckets(trades: Sequence[TradeRow], resolver: Resolver) -> BookTable:
    """Tabulate the book's vega by expiry and strike."""
    table = _buckets(trades, resolver, VEGAS, STRIKES.tolist())
    row_totals = np.array([row.entries for row in table.rows]).sum(axis=1)
    return replace(table, across="strike/spot", row_totals=row_totals.tolist())


def curve_buckets(trades: Sequence[TradeRow], resolver: Resolver) -> BookTable:
    """Tabulate the book's rho and dividend risk by date."""
    return _buckets(trades, resolver, CURVES, ("rho", "dividend"))


def _buckets(
    trades: Sequence[TradeRow], resolver: Resolver, moves: Buckets, columns: Sequence[str | float]
) -> BookTable:
    """Tabulate the gain from each of `moves`, which has a row for each tenor."""
    counted = set[Product]()

    def group_gains(group: PricingGroup) -> Outcomes[Floats]:
        """Measure whole holdings, as the engines do. Only the sum of the results has a meaning."""
        sizes = defaultdict[Product, float](float)
        for position in group.positions.values():
            sizes[position.product] += group.size_of(position)
        counted.clear()
        return bucketed(group.book, sizes, moves)

    def once_for_each_product(
        gains: Floats, position: Position, _: PricingGroup
    ) -> Floats | PricerError:
        share = 0.0 if position.product in counted else 1.0
        counted.add(position.product)
        return finite_or_error(share * gains)

    positions = positions_of(trades, resolver)
    results = measure_positions(positions, resolver, group_gains, once_for_each_product)
    results.require_any()
    gains, variances = sum_of(results, (2, *moves.shape))
    noise = float(np.sqrt(variances.max()))
    pairs = zip(TENORS.tolist(), gains.tolist(), strict=True)
    return BookTable(
        resolver.market,
        ("years",),
        columns,
        [BookRow((years,), row) for years, row in pairs],
        results.failures,
        total=gains.sum(axis=0).tolist(),
        noise=noise if noise > _NOISY * np.abs(gains).max() else None,
    )
