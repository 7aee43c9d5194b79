"""Make the tables that Recalibrate writes, and the reports on a fitted market."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets import heston_fits
from pricer_xl.desk.markets.fits import for_fit
from pricer_xl.desk.markets.market_options import with_market
from pricer_xl.desk.markets.sources import load_model, load_quotes
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables import arbitrage, fit_report, local_vol, quotes
from pricer_xl.tables.layout import Table
from pricer_xl.tables.ssvi import FORM
from quant import notices
from quant.models.dupire.local_vol_grid import tabulate
from quant.notices import Doubt, Verdict
from quant.risk.fit_quality import forward_gap, reprice
from quant.surfaces.ssvi_fit import LEAST_QUOTES_PER_SLICE

SURFACE_NAME, ARBITRAGE_NAME, SLV_NAME = "Surface_Params", "Arbitrage_Report", "SLV_Params"
NAMES = (
    "Market_Quotes",
    SURFACE_NAME,
    "SSVI_Params",
    "LocalVol_Grid",
    "Heston_Params",
    "Fit_Report",
    ARBITRAGE_NAME,
)

PROPORTIONAL_IN_HESTON = Doubt(
    "proportional_in_heston",
    Verdict.MODEL,
    "Recalibrate's Heston table takes cash dividends or a decrement as proportional to the spot.",
    "It keeps every forward and is fitted to the same vols. Early exercise and barriers do not "
    "see the drop, as they do under the surface's table.",
)
OTHER_MARKET = Doubt(
    "compared_across_markets",
    Verdict.HARMLESS,
    "A fit report compares a model with quotes that have another date or other forwards.",
    "It moves no price. The report's errors then include the move of the market.",
)

Progress = Callable[[str], None]


def calibration_tables(source: Source, options: Options, progress: Progress) -> dict[str, Table]:
    """Fit the quotes, and return the tables that Recalibrate writes, by range name."""
    reading, chosen = load_quotes(source, options), for_fit(options, options[known.FIT])
    progress(f"Fitting the surface to {len(reading.quotes):,} quotes")
    market = load_model(source, chosen)
    progress("Fitting SSVI and Heston")
    for_ssvi = for_fit(options, "ssvi")
    if FORM not in options and min(np.diff(reading.quotes.pillar_bounds)) < LEAST_QUOTES_PER_SLICE:
        for_ssvi = for_ssvi.with_value(FORM, "global")  # a thin expiry must not stop all the rest
    with notices.muted():  # their own tables carry their warnings
        ssvi = load_model(source, for_ssvi).as_table()
        fourier = _heston_table(source, reading, options)
    progress("Computing local volatility and repricing the quotes")
    tables = (
        quotes.write(reading),
        market.as_table(),
        ssvi,
        local_vol_table(market),
        fourier,
        fit_report_table(market, reading),
        arbitrage_table(source, chosen),
    )
    return dict(zip(NAMES, tables, strict=True))


def _heston_table(source: Source, reading: Reading, options: Options) -> Table:
    """Heston cannot drop the spot, and that must not stop all the other tables."""
    if not (market := reading.quotes.market).drops:
        return heston_fits.fitted_table(source, options)
    smooth, times = replace(market, cash=None), reading.quotes.pillars
    if market.decrement:
        smooth = replace(
            market.undivided,
            times=times,
            forwards=market.forward(times),
            discounts=market.discount(times),
        )
    note = PROPORTIONAL_IN_HESTON(
        "Heston cannot drop the spot, so this table takes what it loses as proportional."
    )
    smoothed = replace(with_market(reading, smooth), notes=(*reading.notes, note))
    table = Source((Grid.of(quotes.write(smoothed).to_rows()),))
    return heston_fits.fitted_table(table, options.without(known.MARKET))


def arbitrage_table(source: Source, options: Options) -> Table:
    reading, market = load_quotes(source, options), load_model(source, options)
    return arbitrage.write(reading, market.surface, market.provenance.warnings)


def local_vol_table(market: DeskMarket, **steps: int) -> Table:
    model = market.local_vol_model
    return local_vol.write(tabulate(model, **steps), model.market, market.provenance)


def fit_report_table(market: DeskMarket, reading: Reading, *, each_quote: bool = False) -> Table:
    model, quoted = market.model, reading.quotes
    with notices.collected() as warnings:
        notices.warn(*market.provenance.warnings, *reading.warnings)
        if model.market.valuation_date != quoted.market.valuation_date:
            text = (
                f"The model is of {model.market.valuation_date} and the quotes are of "
                f"{quoted.market.valuation_date}. They are compared at equal years to expiry."
            )
            notices.warn(OTHER_MARKET(text))
        if (gap := forward_gap(model, quoted)) > 1e-6:
            text = (
                f"The model's forwards differ from the quotes' by up to {gap:.2%}. Vols are "
                "compared at equal strikes."
            )
            notices.warn(OTHER_MARKET(text))
    repricing = reprice(model, quoted)
    return fit_report.write(
        market.fit or market.kind, reading, repricing, warnings, each_quote=each_quote
    )
