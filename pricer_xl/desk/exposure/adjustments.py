"""What a book's exposure costs: the credit, debit and funding valuation adjustments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pricer_xl.cells.errors import PricerError, lacking
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.books.results import Failure, incomplete_total
from pricer_xl.desk.books.trade_book import TradeSource
from pricer_xl.desk.exposure import options as credit
from pricer_xl.desk.exposure.profiles import profile_of
from pricer_xl.desk.markets.sources import MarketSource
from pricer_xl.desk.pricing.valuing import load_for_trades
from quant.credit.exposure import USUAL_PERIODS
from quant.credit.xva import USUAL_RECOVERY, Credit, adjustments
from quant.market.curves import Market
from quant.notices import Notice

NAMES = ("cva", "dva", "fca", "fba", "fva", "total")
OPTIONS: known.Group = (*credit.CREDIT, *credit.OPTIONS, credit.QUANTILE)


@dataclass(frozen=True)
class Adjustments:
    """Valuation adjustments. A cost is positive, so `dva` and `fba` are negative."""

    cva: float
    dva: float
    fca: float
    fba: float
    fva: float
    """The sum of `fca` and `fba`."""
    total: float
    stderrs: Mapping[str, float]
    """The standard error of each, by its name."""
    method: str
    """How the trades' future values were found."""
    failures: Sequence[Failure]
    """The trades that the figures lack."""
    notices: tuple[Notice, ...] = ()

    @property
    def stderr(self) -> float:
        """The standard error of `cva`."""
        return self.stderrs["cva"]

    def require_complete(self) -> None:
        """Refuse figures that lack a trade."""
        if self.failures:
            raise incomplete_total(self.failures)


def book_adjustments(
    market: MarketSource, trades: TradeSource, history: Source, options: Options
) -> Adjustments:
    """Return the adjustments of a book, or of the one netting set that the options name."""
    loaded = load_for_trades(market, options)
    theirs = _credit(credit.THEIRS, loaded.curves, options)
    ours = _credit(credit.OURS, loaded.curves, options)
    if theirs is None:
        raise lacking(
            "The counterparty's default risk is missing. Add hazard_rate or cds_spread, which "
            "may be 0."
        )
    if (options[credit.PERIODS] or USUAL_PERIODS) < USUAL_PERIODS:  # Fewer would move the sums.
        options = options.with_value(credit.PERIODS, USUAL_PERIODS)
    profile = profile_of(loaded, trades, history, options)
    borrowing, lending = options[credit.FUNDING] or 0.0, options[credit.LENDING]
    lending = borrowing if lending is None else lending
    estimates = adjustments(profile.exposure, theirs, ours, borrowing, lending)
    cva, dva, fca, fba, fva, total = (estimates[name][0] for name in NAMES)
    stderrs = {name: estimates[name][1] for name in NAMES}
    method, failures = profile.methods_after(0.0), profile.methods.failures
    return Adjustments(cva, dva, fca, fba, fva, total, stderrs, method, failures)


def _credit(side: credit.CreditOptions, curves: Market, options: Options) -> Credit | None:
    """Return one side's risk of default, or None if the options do not give it."""
    hazards, spreads = options[side.hazard_rate], options[side.cds_spread]
    if hazards and spreads:
        raise PricerError(
            f"{side.hazard_rate.name} and {side.cds_spread.name} both give the default risk. "
            "Keep one."
        )
    if not (curve := hazards or spreads):
        return None
    days_per_year = known.days_per_year(options)
    ends = tuple(tenor.years(curves.valuation_date, days_per_year) for tenor, _ in curve)
    values = tuple(value for _, value in curve)
    stated = options[side.recovery]
    recovery = USUAL_RECOVERY if stated is None else stated
    if hazards:
        return Credit(ends, values, recovery)
    return Credit.from_spreads(ends, values, recovery, curves)
