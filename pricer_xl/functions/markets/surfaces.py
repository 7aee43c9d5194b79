"""Fitting a surface, and reading one: volatilities, the distribution and local volatility."""

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Batch, Input, Result, no_finite_answer
from pricer_xl.cells.dates import to_expiry
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Option, Options, choice, count
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.fits import surface_as_table
from pricer_xl.desk.markets.measuring import require_forwards
from pricer_xl.desk.markets.reports import local_vol_table
from pricer_xl.desk.markets.sources import is_raw, load_model, load_quotes
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.tables.layout import Table
from pricer_xl.tables.surface import SVI_FORM
from quant.market.curves import Market
from quant.models.cev import CevSurface
from quant.surfaces import distribution
from quant.surfaces.ssvi import Ssvi
from quant.surfaces.surface import coordinates

_POINT_OPTIONS = (*known.RAW_QUOTES, *known.UNITS)
_LEVEL_STEPS = count("space_steps", "Steps in level: 200 by default.", 4, 2000)
_TIME_STEPS = count(
    "time_steps", "Steps in time, plus up to two for each quoted expiry: 60 by default.", 1, 2000
)
_VOL_OUTPUT = choice(
    "output",
    "The implied volatility; its slope in ln(strike); the density per index point; the probability "
    "of ending below the strike; or the forward volatility since forward_start.",
    ["vol", "skew", "density", "probability", "forward_vol", "hagan_woodward"],
)
_FORWARD_START = Option(
    "forward_start", "Date, tenor or years at which forward_vol starts.", to_expiry, None
)


def _points(name: str, level: Grid, expiry: Grid, market: Market, options: Options) -> Batch:
    return Batch(
        Input(name, level, known.strikes(market, options)),
        Input("expiry", expiry, known.expiries(market, options)),
    )


def _for_ssvi(options: Options) -> Options:
    if options.given.get(known.FIT.name, "ssvi") != "ssvi":
        raise PricerError(
            "This function is for SSVI. For another fit, use SURFACE_FIT or SURFACE_VOL."
        )
    return options.with_value(known.FIT, "ssvi")


@worksheet_function(
    quotes=arguments.QUOTES,
    options=(SVI_FORM, *known.TABLES),
    example="=SURFACE_FIT(Surface!A1:DO23)",
)
def surface_fit(quotes: Source, options: Options = NO_OPTIONS) -> Table:
    """Fits a volatility surface, by default free of arbitrage, and returns it as a table."""
    load_quotes(quotes, options)
    if SVI_FORM in options and options[known.FIT] != "svi":
        raise PricerError("The option parameters goes with fit=svi. Add that, or drop it.")
    return surface_as_table(load_model(quotes, options), options[SVI_FORM])


@worksheet_function(
    surface=arguments.SURFACE,
    strike=arguments.STRIKE,
    expiry=arguments.EXPIRY,
    options=(_VOL_OUTPUT, _FORWARD_START, *_POINT_OPTIONS),
    example='=SURFACE_VOL(Surface_Params, {"90%","100%","110%"}, {"6M";"2Y"})',
)
def surface_vol(
    surface: Source, strike: Grid, expiry: Grid, options: Options = NO_OPTIONS
) -> Result:
    """Implied volatility of any surface or model, as a decimal; or its skew or distribution.

    For a CEV table, output=hagan_woodward gives that approximation in place of the exact smile.
    """
    calibrated = load_model(surface, options)
    fitted, output, start = calibrated.surface, options[_VOL_OUTPUT], options[_FORWARD_START]
    if output in ("density", "probability"):
        require_forwards(calibrated.provenance.warnings)
    batch = _points("strike", strike, expiry, fitted.market, options)
    strikes, times = batch.columns
    if (output == "forward_vol") != (start is not None):
        raise PricerError(
            "output=forward_vol and forward_start go together. Give both, or neither."
        )
    if start is not None:
        years = start.years(
            fitted.market.valuation_date or options[known.VALUATION_DATE],
            known.days_per_year(options),
        )
        failure = PricerError(
            "Variance does not grow from forward_start to this expiry. Give a later one.", Code.NUM
        )
        return batch.spill(
            distribution.forward_vol(fitted, strikes, times, years), lambda _: failure
        )
    if output == "hagan_woodward":
        if not isinstance(fitted, CevSurface):
            raise PricerError("output=hagan_woodward is for a CEV table. Pass one from CEV_MODEL.")
        return batch.spill(fitted.hagan_woodward_vol(strikes, times))
    return batch.spill(
        fitted.vol(strikes, times)
        if output == "vol"
        else getattr(distribution, output)(fitted, strikes, times)
    )


@worksheet_function(
    surface=arguments.SURFACE,
    probability="The probability of ending below the result, strictly between 0 and 1.",
    expiry=arguments.EXPIRY,
    options=known.TABLES,
    example='=SURFACE_QUANTILE(Surface_Params, {0.05,0.5,0.95}, "1Y")',
)
def surface_quantile(
    surface: Source, probability: Grid, expiry: Grid, options: Options = NO_OPTIONS
) -> Result:
    """A quantile of the risk-neutral distribution of the level at expiry, in index points."""
    calibrated = load_model(surface, options)
    require_forwards(calibrated.provenance.warnings)
    fitted = calibrated.surface
    batch = Batch(
        Input(
            "probability",
            probability,
            kinds.bounded(1e-12, 1 - 1e-12, "Give more than 0 and less than 1."),
        ),
        Input("expiry", expiry, kinds.positive_only(known.expiries(fitted.market, options))),
    )
    return batch.spill(distribution.quantile(fitted, *batch.columns))


@worksheet_function(
    quotes=arguments.QUOTES,
    options=known.TABLES,
    example='=SSVI_FIT(Surface!A1:DO23, "form=global")',
)
def ssvi_fit(quotes: Source, options: Options = NO_OPTIONS) -> Table:
    """Fits an arbitrage-free surface SVI (SSVI), and returns it as a table."""
    return surface_fit(quotes, _for_ssvi(options))


@worksheet_function(
    surface="An SSVI table, such as SSVI_Params, or raw quotes, which are fitted on first use.",
    strike=arguments.STRIKE,
    expiry=arguments.EXPIRY,
    options=_POINT_OPTIONS,
    example="=SSVI_VOL(Surface!A1:DO23, 7000, DATE(2030,11,12))",
)
def ssvi_vol(surface: Source, strike: Grid, expiry: Grid, options: Options = NO_OPTIONS) -> Result:
    """Implied volatility of the SSVI surface, as a decimal."""
    calibrated = load_model(surface, _for_ssvi(options) if is_raw(surface) else options)
    if (fitted := calibrated.model.surface) is None or not isinstance(fitted.fitted, Ssvi):
        raise PricerError(
            f"This is a {calibrated.kind} table. Pass an SSVI table, or use SURFACE_VOL."
        )
    batch = _points("strike", strike, expiry, fitted.market, options)
    return batch.spill(fitted.vol(*batch.columns))


@worksheet_function(
    surface=arguments.SURFACE,
    level='Level of the underlying in index points, or text such as "95%" of spot.',
    expiry=arguments.EXPIRY,
    options=_POINT_OPTIONS,
    example='=DUPIRE_LV(Surface_Params, "90%", "1Y")',
)
def dupire_lv(surface: Source, level: Grid, expiry: Grid, options: Options = NO_OPTIONS) -> Result:
    """Dupire's local volatility, as a decimal.

    It jumps at each quoted expiry, and takes there its value just before.
    """
    calibrated = load_model(surface, options)
    require_forwards(calibrated.provenance.warnings)
    model = calibrated.local_vol
    batch = _points("level", level, expiry, model.market, options)
    if model.surface is None:
        return batch.spill(model.local_vol(*batch.columns))
    variance = model.surface.local_variance(*coordinates(model.market, *batch.columns))
    free = model.surface.arbitrage_free
    failure = PricerError(
        "The surface has arbitrage here, so no local volatility. Use the default fit.", Code.NUM
    )
    return batch.spill(np.sqrt(variance), no_finite_answer if free else lambda _: failure)


@worksheet_function(
    surface=arguments.SURFACE,
    options=(_LEVEL_STEPS, _TIME_STEPS, *known.TABLES),
    example="=DUPIRE_GRID(Surface_Params)",
)
def dupire_grid(surface: Source, options: Options = NO_OPTIONS) -> Table:
    """Local volatility on a grid of times and levels, as a table that prices like any model.

    Between its nodes the table is bilinear, and outside them flat.
    """
    steps = {"level_steps": options[_LEVEL_STEPS], "time_steps": options[_TIME_STEPS]}
    given = {name: value for name, value in steps.items() if value is not None}
    return local_vol_table(load_model(surface, options), **given)
