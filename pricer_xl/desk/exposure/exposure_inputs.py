"""Exposure and its cost, for a table of trades."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.cache import CACHE
from pricer_xl.cells.curves import TenorCurve, tenor_curve
from pricer_xl.cells.dates import Expiry, to_expiry
from pricer_xl.cells.errors import Code, PricerError, error_text, shown
from pricer_xl.cells.grid import Cell, Source
from pricer_xl.cells.options import Option, Options, choice, count, flag, number, text
from pricer_xl.cells.values import number_or_none, suggestion, to_number
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.books.book_lines import Priced, positions_of
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing.valuing import load_for_trades
from pricer_xl.readers.histories.closes import read_closes
from pricer_xl.readers.histories.splits import SPLITS
from pricer_xl.readers.trades.headers import IGNORE_COLUMNS
from pricer_xl.readers.trades.sheets import trades_in
from pricer_xl.trades.notation.shorthand import scaled, split_scale, without_basis_points
from quant.credit.exposure import USUAL_PERIODS, Collateral, Exposure, exposure
from quant.credit.exposure import Position as NettedProduct
from quant.credit.periods import payment_times
from quant.credit.xva import USUAL_RECOVERY, Credit, adjustments
from quant.engines.engine import LEAST_PATHS
from quant.market.curves import Market
from quant.products.product import Ended, Product

_SHARE = kinds.bounded(0.0, 1.0, "Give a decimal from 0 to 1, or basis points: 0.01 or 100bp.")


def _days(cell: Cell) -> Expiry:
    days = number_or_none(cell)
    period = to_expiry(cell) if days is None else Expiry(days=days)
    if period.day or not 0 <= period.whole_years + period.days / 365 <= 1 or 0 < period.days < 1:
        raise PricerError(
            f"{shown(cell)} is not a period of up to a year. Give days, or a tenor such as 2W."
        )
    return period


def _curve(cell: Cell) -> TenorCurve:
    return tenor_curve(
        cell, lambda value: _SHARE.parse(to_number(without_basis_points(value), decimal_comma=True))
    )


def _spread(cell: Cell) -> float:
    return kinds.RATE.parse(to_number(without_basis_points(cell), decimal_comma=True))


def _amount(cell: Cell) -> float:
    digits, power = split_scale(cell.strip()) if isinstance(cell, str) else (cell, 0)
    return kinds.NOT_NEGATIVE.parse(scaled(to_number(digits, decimal_comma=not power), power))


def _credit_options(prefix: str, whose: str) -> known.Group:
    return (
        Option(
            f"{prefix}hazard_rate",
            f"{whose} default intensity per year, or a curve such as 1Y:0.01 | 5Y:0.02.",
            _curve,
            None,
        ),
        Option(
            f"{prefix}cds_spread",
            "A CDS spread such as 0.03 or 300bp, or a curve of them, instead of the hazard rate.",
            _curve,
            None,
        ),
        number(f"{prefix}recovery", f"{whose} recovery rate: 0.4 by default.", _SHARE),
    )


THRESHOLD: Option[float | None] = Option(
    "threshold",
    "Each side posts collateral for the exposure above this amount, such as 1m. By default there "
    "is no collateral.",
    _amount,
    None,
)
TRANSFER: Option[float | None] = Option(
    "minimum_transfer",
    "The smallest amount of collateral that is transferred, such as 5k.",
    _amount,
    None,
)
MARGIN: Option[Expiry | None] = Option(
    "margin_period",
    "The margin period of risk, from the last margin call to default, in calendar days or as a "
    "tenor.",
    _days,
    None,
)
FINAL_RETURN = flag(
    "final_return",
    "true also counts a default in the margin period after a netting set's last payment, when "
    "only collateral is left to return.",
)
PERIODS = count(
    "periods",
    "The least number of dates in the profile: 40 by default. Payments add dates, and the "
    "adjustments use at least 40.",
    2,
    500,
)
QUANTILE = number(
    "quantile",
    "The quantile that defines potential future exposure: 0.95 by default.",
    kinds.bounded(0.5, 0.999, "Give 0.5 to 0.999."),
)
NETTING_SET = text("netting_set", "Restricts the result to this netting set or counterparty.")
ENGINE = choice(
    "engine",
    "How future levels are sampled: auto simulates paths, and deformation maps one sample to each "
    "date, for European payoffs only.",
    ["auto", "deformation"],
)
PATHS = count("paths", "The number of paths to simulate: 32768 by default.", LEAST_PATHS, 10**7)
OWN: known.Group = (
    THRESHOLD,
    TRANSFER,
    MARGIN,
    FINAL_RETURN,
    NETTING_SET,
    PERIODS,
    ENGINE,
    PATHS,
    method.SEED,
    method.SAMPLING,
    method.STEPS,
)
OPTIONS = (*OWN, IGNORE_COLUMNS, SPLITS, *known.RAW_QUOTES, *known.UNITS)

THEIRS, OURS = _credit_options("", "The counterparty's"), _credit_options("own_", "Your")
FUNDING: Option[float | None] = Option(
    "funding_spread",
    "The spread over the discount rate that is paid to fund positive exposure.",
    _spread,
    None,
)
LENDING: Option[float | None] = Option(
    "lending_spread",
    "The spread that is earned on negative exposure. It equals funding_spread by default.",
    _spread,
    None,
)
CREDIT = (*THEIRS, *OURS, FUNDING, LENDING)


@dataclass(frozen=True)
class Profile:
    market: Market
    exposure: Exposure
    priced: Priced
    """It holds only the failures."""
    methods: list[tuple[str, float]]
    """The method that values each line, and the time of that line's last payment."""

    def methods_after(self, time: float) -> str:
        counts = Counter(method for method, expiry in self.methods if method and expiry > time)
        return ", ".join(
            f"{method} ({n})" if counts.total() > 1 else method
            for method, n in sorted(counts.items())
        )


def load_profile(model: Source, sheet: Source, options: Options, history: Source) -> Profile:
    calibrated, lines = load_for_trades(model, options), trades_in(sheet, options)
    if (wanted := options[NETTING_SET]) is not None:
        names = [
            {line.label(n).casefold() for n in ("netting_set", "counterparty")} for line in lines
        ]
        if not (
            lines := [
                line for line, own in zip(lines, names, strict=True) if wanted.casefold() in own
            ]
        ):
            raise PricerError(
                f"No trade is in {shown(wanted)}. "
                f"{suggestion(wanted, sorted(set().union(*names) - {''}))}",
                Code.NA,
            )
    held = positions_of(lines, Resolver(calibrated, options, read_closes(history, options)))
    positions = {
        n: (NettedProduct(_claim(x), x.netting_set, x.asset), x.size)
        for n, x in enumerate(held)
        if isinstance(x, Position)
    }
    if not positions:
        raise PricerError(f"{lines[0].name}: {held[0]}", getattr(held[0], "code", Code.VALUE))
    if all(isinstance(x, Position) and not x.trade.is_claim for x in held):
        raise PricerError(
            "No trade is a claim on a counterparty, so there is no exposure. Pass one that is.",
            Code.NA,
        )
    days, late = known.days_per_year(options), options[MARGIN]
    terms = Collateral(
        options[THRESHOLD] or 0.0,
        options[TRANSFER] or 0.0,
        late.years(None, days) if late else 0.0,
        bool(options[FINAL_RETURN]),
    )
    found = CACHE.get(
        (
            "exposure",
            calibrated,
            tuple(positions.values()),
            options.key((*OWN, QUANTILE, known.DAY_COUNT)),
        ),
        lambda: exposure(
            list(positions.values()),
            calibrated.model,
            method.settings_of(options.with_value(PATHS, options[PATHS] or 2**15)),
            periods=options[PERIODS] or USUAL_PERIODS,
            collateral=terms if options.only((THRESHOLD, TRANSFER, MARGIN)).given else None,
            quantile=options[QUANTILE] or 0.95,
            deform=options[ENGINE] == "deformation",
        ),
        20_000,
    )
    outcomes = [
        found.methods[positions[n][0]] if n in positions else error for n, error in enumerate(held)
    ]
    for n, position in enumerate(held):
        if isinstance(position, Position) and not position.trade.is_claim:
            outcomes[n] = "no counterparty"
    priced = Priced(
        lines, [error_text(o) if isinstance(o, Exception) else np.zeros(0) for o in outcomes]
    )
    if len(priced.failures) == len(lines):
        priced.require_complete()
    methods = [
        (o, payment_times(positions[n][0].product)[-1]) if isinstance(o, str) else ("", 0.0)
        for n, o in enumerate(outcomes)
    ]
    return Profile(calibrated.curves, found, priced, methods)


def _claim(position: Position) -> Product:
    """Return what a counterparty owes on a position, which is nothing on one that is no claim."""
    return position.product if position.trade.is_claim else Ended(position.product.assets)


def _credit(group: known.Group, market: Market, options: Options) -> Credit | None:
    hazards, spreads, recovery = (options[option] for option in group)
    if hazards and spreads:
        raise PricerError(
            f"{group[0].name} and {group[1].name} both give the default risk. Keep one."
        )
    if not (hazards or spreads):
        return None
    ends = tuple(
        when.years(market.valuation_date, known.days_per_year(options))
        for when, _ in hazards or spreads
    )
    values = tuple(value for _, value in hazards or spreads)
    recovery = USUAL_RECOVERY if recovery is None else recovery
    return (
        Credit(ends, values, recovery)
        if hazards
        else Credit.from_spreads(ends, values, recovery, market)
    )


def load_adjustments(
    model: Source, sheet: Source, options: Options, history: Source
) -> tuple[Profile, dict[str, tuple[float, float]]]:
    market = load_for_trades(model, options).curves
    theirs, ours = (_credit(group, market, options) for group in (THEIRS, OURS))
    if theirs is None:
        raise PricerError(
            "The counterparty's default risk is missing. Add hazard_rate or cds_spread, which "
            "may be 0.",
            Code.NA,
        )
    if (options[PERIODS] or USUAL_PERIODS) < USUAL_PERIODS:  # Fewer would move the sums over time.
        options = options.with_value(PERIODS, USUAL_PERIODS)
    profile = load_profile(model, sheet, options, history)
    borrowing = options[FUNDING] or 0.0
    lending = options[LENDING]
    return profile, adjustments(
        profile.exposure, theirs, ours, borrowing, borrowing if lending is None else lending
    )
