"""A book's exposure to its counterparties, by date."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricer_xl.cells.cache import CACHE
from pricer_xl.cells.errors import PricerError, lacking, shown
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.cells.values import suggestion
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.books.positions import positions_of
from pricer_xl.desk.books.results import BookRow, BookTable, TradeResults, trade_error
from pricer_xl.desk.books.trade_book import TradeSource, rows_in
from pricer_xl.desk.exposure import options as credit
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets.sources import MarketSource
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing.valuing import load_for_trades
from pricer_xl.readers.histories.closes import read_closes
from pricer_xl.readers.trades.rows import TradeRow
from quant import notices
from quant.credit.exposure import USUAL_PERIODS, Collateral, Exposure, NettedProduct, exposure
from quant.credit.periods import payment_times
from quant.notices import Doubt, Verdict

OUTPUT = choice(
    "output", "A row for each date, or the method used for each trade.", ["all", "methods"]
)
OPTIONS: known.Group = (OUTPUT, credit.QUANTILE, *credit.OPTIONS, *credit.CREDIT)

NO_CLAIM = Doubt(
    "no_claim",
    Verdict.SETTLED,
    "A book holds only what no counterparty owes, such as shares, futures and cash in hand.",
    "Its exposure and its adjustments are exactly 0.",
)

_COLUMNS = ("ee", "ene", "pfe", "discounted_ee", "stderr", "date", "method")
_CACHE_CELLS = 20_000  # what one exposure counts as
_SHORTEST_EMPTY_PROFILE = 1.0  # years


class FutureValues(NamedTuple):
    """How one trade's values on later dates are found."""

    method: str
    last_payment: float
    """The years to the trade's last payment, until which it is exposed."""


@dataclass(frozen=True)
class Profile:
    market: DeskMarket
    exposure: Exposure
    methods: TradeResults[FutureValues]

    def methods_after(self, time: float) -> str:
        """Name the methods of the trades that are exposed after `time`, with a count of each."""
        counts = Counter(x.method for x in self.methods.values if x.last_payment > time)
        return ", ".join(
            f"{name} ({count})" if counts.total() > 1 else name
            for name, count in sorted(counts.items())
        )


def book_exposure(
    market: MarketSource, trades: TradeSource, history: Source, options: Options
) -> BookTable:
    """Tabulate the exposure on each date, or with `output=methods` how each trade is valued."""
    profile = profile_of(load_for_trades(market, options), trades, history, options)
    return _method_table(profile) if options[OUTPUT] == "methods" else _profile_table(profile)


def profile_of(
    market: DeskMarket, trades: TradeSource, history: Source, options: Options
) -> Profile:
    """Simulate the exposure of a book, or of the one netting set that the options name."""
    rows = _in_netting_set(rows_in(trades, options), options[credit.NETTING_SET])
    positions = positions_of(rows, Resolver(market, options, read_closes(history, options)))
    if not positions.values:
        name, error = positions.failures[0]
        raise error.at(name)
    claims = [(_netted(x), x.size) for x in positions.values if x.trade.is_claim]
    if claims:
        simulated = _simulated(claims, market, options)
    else:
        positions.require_complete()  # A trade that failed may be the only claim.
        simulated = _no_exposure(positions.values, options)

    def method_of(position: Position | PricerError) -> FutureValues | PricerError:
        if isinstance(position, PricerError):
            return position
        if not position.trade.is_claim:
            return FutureValues("no counterparty", 0.0)
        outcome = simulated.methods[_netted(position)]
        if isinstance(outcome, Exception):
            return trade_error(outcome)
        return FutureValues(outcome, payment_times(position.product)[-1])

    methods = TradeResults[FutureValues](rows, list(map(method_of, positions.outcomes)))
    methods.require_any()
    return Profile(market, simulated, methods)


def _in_netting_set(rows: Sequence[TradeRow], wanted: str | None) -> Sequence[TradeRow]:
    """Keep the trades whose netting set or counterparty is the `wanted` one, if there is one."""
    if wanted is None:
        return rows

    def names_of(row: TradeRow) -> set[str]:
        return {row.label(term).casefold() for term in ("netting_set", "counterparty")}

    members = [row for row in rows if wanted.casefold() in names_of(row)]
    if not members:
        every = {name for row in rows for name in names_of(row) if name}
        raise lacking(f"No trade is in {shown(wanted)}. {suggestion(wanted, sorted(every))}")
    return members


def _netted(position: Position) -> NettedProduct:
    return NettedProduct(position.product, position.netting_set, position.asset)


def _simulated(
    claims: Sequence[tuple[NettedProduct, float]], market: DeskMarket, options: Options
) -> Exposure:
    def simulate() -> Exposure:
        paths = options[credit.PATHS] or credit.USUAL_PATHS
        return exposure(
            claims,
            market.model,
            method.settings_of(options.with_value(credit.PATHS, paths)),
            periods=options[credit.PERIODS] or USUAL_PERIODS,
            collateral=_collateral(options),
            quantile=options[credit.QUANTILE] or 0.95,
            deform=options[credit.ENGINE] == "deformation",
        )

    options_key = options.key((*credit.SIMULATION, credit.QUANTILE, known.DAY_COUNT))
    return CACHE.get(("exposure", market, tuple(claims), options_key), simulate, _CACHE_CELLS)


def _collateral(options: Options) -> Collateral | None:
    if not options.only((credit.THRESHOLD, credit.TRANSFER, credit.MARGIN)).given:
        return None
    period = options[credit.MARGIN]
    return Collateral(
        threshold=options[credit.THRESHOLD] or 0.0,
        minimum_transfer=options[credit.TRANSFER] or 0.0,
        margin_period=period.years(None, known.days_per_year(options)) if period else 0.0,
        final_return=options[credit.FINAL_RETURN],
    )


def _no_exposure(positions: Sequence[Position], options: Options) -> Exposure:
    notices.warn(NO_CLAIM("No trade is a claim on a counterparty, so the exposure is 0."))
    horizon = max(_SHORTEST_EMPTY_PROFILE, *(x.product.expiry for x in positions))
    return Exposure.of_nothing(horizon, options[credit.PERIODS] or USUAL_PERIODS)


def _profile_table(profile: Profile) -> BookTable:
    simulated, curves = profile.exposure, profile.market.curves
    growth = np.diag(1 / curves.discount(simulated.times))
    expected, stderr = simulated.mean(simulated.positive, growth)
    negative, _ = simulated.mean(simulated.negative, growth)
    potential, _ = simulated.mean(simulated.potential, growth)
    discounted = simulated.positive.mean(axis=1)
    figures = np.column_stack([expected, negative + 0.0, potential, discounted, stderr])
    rows = [
        BookRow((time,), [*row, curves.date_at(time), profile.methods_after(time)])
        for time, row in zip(simulated.times.tolist(), figures.tolist(), strict=True)
    ]
    return BookTable(profile.market, ("years",), _COLUMNS, rows, profile.methods.failures)


def _method_table(profile: Profile) -> BookTable:
    methods = profile.methods.mapped(lambda values: values.method)
    pairs = zip(methods.trades, methods.outcomes, strict=True)
    rows = [BookRow((row.name,), [outcome]) for row, outcome in pairs]
    return BookTable(profile.market, ("id",), ("method",), rows, methods.failures, is_by_trade=True)
