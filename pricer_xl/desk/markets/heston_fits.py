"""Fit Heston's model to a range of quotes."""

from dataclasses import replace
from typing import Any

from pricer_xl.cells.cache import CACHE
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell, Grid
from pricer_xl.cells.kinds import NUMBER
from pricer_xl.cells.options import TABLE_OPTION, Option, Options, flag, number
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets.market_options import with_market
from pricer_xl.desk.markets.measuring import fitted_vols, measured
from pricer_xl.desk.markets.sources import (
    MarketSource,
    is_raw,
    load_model,
    load_quotes,
    market_quotes,
)
from pricer_xl.readers.options import ACCEPT
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables import heston as heston_table
from pricer_xl.tables.common import Provenance, dates
from pricer_xl.tables.layout import Section, Table
from quant import notices
from quant.calibration.heston import fit_heston
from quant.market.quotes import rms_bp
from quant.models.heston import Heston
from quant.models.stochastic.jumps import JUMPS
from quant.notices import Doubt, Verdict
from quant.surfaces.weights import Weights

MEANINGS = {
    "v0": "Variance today: 0.04 for a volatility of 20%.",
    "kappa": "Speed of mean reversion, per year.",
    "theta": "Long-run variance.",
    "xi": "Volatility of the variance.",
    "rho": "Correlation of the level and its variance.",
}

AT_BOUND = Doubt(
    "heston_at_bound",
    Verdict.MODEL,
    "A parameter of a Heston fit has reached a limit of the search.",
    "The table is the best model within those limits, and its fit_error_bp says how far it is "
    "from the quotes.",
)
UNIDENTIFIED = Doubt(
    "heston_unidentified",
    Verdict.MODEL,
    "The quotes do not decide a parameter of a Heston fit, as with one expiry or a flat surface.",
    "Changing that parameter by half moves the quoted vols by under 1 bp. Other expiries and "
    "path-dependent trades depend on it, as they do on the choice of model.",
)


def _start(cell: Cell) -> tuple[tuple[str, float], ...]:
    table = Table.from_grid(cell) if isinstance(cell, Grid) else None
    if table is None or table.kind != heston_table.KIND:
        raise PricerError("give a HESTON table as the options range, alone or under other options.")
    return tuple(heston_table.read(table).parameters.items())


FELLER = flag("feller", "true keeps 2*kappa*theta at or above xi^2.")
START: Option[tuple[tuple[str, float], ...] | None] = Option(
    TABLE_OPTION,
    "A HESTON table from which the fit starts. Pass it as the options argument, or put it below "
    "the other options in their range.",
    _start,
    None,
)
FIXED = tuple(
    replace(option, help=f"{option.help} If it is given, it is not fitted.")
    for option in (*(number(*pair, NUMBER) for pair in MEANINGS.items()), *heston_table.JUMP_TERMS)
)
OWN: tuple[Option[Any], ...] = (heston_table.JUMP_KIND, FELLER, START, *FIXED)
OPTIONS = (*OWN, known.WEIGHTS, *known.MARKET, known.DAY_COUNT)


def load_heston(source: MarketSource, options: Options) -> DeskMarket:
    """Fit Heston's model to quotes. The market holds it as it was fitted, with no table."""
    quotes = market_quotes(source, options)
    options = quotes.options | options.only(OWN)
    key = "heston", quotes.source.key, options.key((*OPTIONS, *known.CURVE_RANGES))
    with notices.accepting(options[ACCEPT]):
        market = CACHE.get(key, lambda: _fit(quotes.reading, options), quotes.source.size)
    notices.warn(*market.notices)
    return market


def heston_in(source: MarketSource, options: Options) -> DeskMarket:
    """Return the market of a table, or else fit Heston's model to raw quotes."""
    return load_heston(source, options) if is_raw(source) else load_model(source, options)


def _fit(reading: Reading, options: Options) -> DeskMarket:
    with notices.collected() as doubts:
        reading = with_market(reading, reading.quotes.market.without_drops("Heston"))
    reading, start = replace(reading, notes=(*reading.notes, *doubts)), options[START]
    fit = fit_heston(
        reading.quotes,
        jumps=JUMPS.get(options[heston_table.JUMP_KIND]),
        weights=Weights(options[known.WEIGHTS]),
        fixed=options.only(FIXED).given,
        feller=options[FELLER],
        start=None if start is None else dict(start),
    )
    warnings = []
    if bound := ", ".join(fit.at_bound):
        warnings.append(AT_BOUND(f"Heston parameters at a bound of the search: {bound}."))
    if free := ", ".join(fit.unidentified):
        text = f"Heston parameters not identified by these quotes: {free}. Fix one."
        warnings.append(UNIDENTIFIED(text))
    provenance = measured(fit.model, reading, *warnings)
    return DeskMarket(heston_table.KIND, fit.model, provenance, notices=provenance.warnings)


def as_heston(market: DeskMarket) -> Heston:
    if not isinstance(market.model, Heston):
        raise PricerError(f"This is a {market.kind} table. Pass a HESTON table or raw quotes.")
    return market.model


def starting_from(source: MarketSource | None, options: Options) -> Options:
    """Return the options under which a fit starts from a Heston market, if one is given."""
    if source is None:
        return options
    model = as_heston(load_model(source, Options()))
    return options.with_value(START, tuple(model.parameters.items()))


def jump_table(source: MarketSource, options: Options) -> Table:
    """Return the table of a Heston model with jumps added."""
    market = heston_in(source, Options())
    model = heston_table.with_jumps(as_heston(market), options)
    return heston_table.write(model, Provenance(warnings=market.provenance.warnings))


def fitted_table(source: MarketSource, options: Options) -> Table:
    """Fit Heston's model to quotes, and return its table with the error of each expiry."""
    market, quotes = load_heston(source, options), load_quotes(source, options).quotes
    expiries, core = quotes.expiries[quotes.core], quotes.core
    errors = (fitted_vols(market.model, quotes) - quotes.vols)[core]
    report = Section.of(
        "errors",
        date=dates(quotes.market, quotes.pillars),
        years=quotes.pillars,
        fit_error_bp=[rms_bp(errors[expiries == time]) for time in quotes.pillars],
    )
    return heston_table.write(as_heston(market), market.provenance, [report])
