"""Fitting a surface, and reading one: volatilities, the distribution and local volatility."""

from dataclasses import replace

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Batch, Input, Result
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options, whole_number
from pricer_xl.desk import options as known
from pricer_xl.desk.markets import points
from pricer_xl.desk.markets.measuring import require_forwards
from pricer_xl.desk.markets.reports import local_vol_table
from pricer_xl.desk.markets.sources import is_raw, load_model, load_quotes
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.tables.layout import Table
from pricer_xl.tables.surface import SVI_FORM
from quant.market.curves import Market
from quant.models.abilities import surface_of
from quant.surfaces import distribution
from quant.surfaces.ssvi import Ssvi

_POINT_OPTIONS = (*known.RAW_QUOTES, *known.UNITS)
_LEVEL_STEPS = replace(
    known.SPACE_STEPS, help="Steps in level: 200 by default.", parse=whole_number(4, 2000)
)
_TIME_STEPS = replace(
    known.TIME_STEPS,
    help="Steps in time, plus up to two for each quoted expiry: 60 by default.",
    parse=whole_number(1, 2000),
)


def _points(name: str, level: Grid, expiry: Grid, curves: Market, options: Options) -> Batch:
    return Batch(
        Input(name, level, known.strikes(curves, options)),
        Input("expiry", expiry, known.expiries(curves, options)),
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
    return load_model(quotes, options).as_table(options[SVI_FORM])


@worksheet_function(
    surface=arguments.SURFACE,
    strike=arguments.STRIKE,
    expiry=arguments.EXPIRY,
    options=(points.VOL_OUTPUT, known.FORWARD_START, *_POINT_OPTIONS),
    example='=SURFACE_VOL(Surface_Params, {"90%","100%","110%"}, {"6M";"2Y"})',
)
def surface_vol(
    surface: Source, strike: Grid, expiry: Grid, options: Options = NO_OPTIONS
) -> Result:
    """Implied volatility of any surface or model, as a decimal; or its skew or distribution.

    For a CEV table, output=hagan_woodward gives that approximation in place of the exact smile.
    """
    market = load_model(surface, options)
    batch = _points("strike", strike, expiry, market.surface.market, options)
    strikes, times = batch.columns
    return batch.spill(
        *points.smile_values(market.surface, market.notices, strikes, times, options)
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
    market = load_model(surface, options)
    require_forwards(market.notices)
    fitted = market.surface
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
    market = load_model(surface, _for_ssvi(options) if is_raw(surface) else options)
    if (fitted := surface_of(market.model)) is None or not isinstance(fitted.fitted, Ssvi):
        raise PricerError(f"This is a {market.kind} table. Pass an SSVI table, or use SURFACE_VOL.")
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
    market = load_model(surface, options)
    batch = _points("level", level, expiry, market.local_vol_model.market, options)
    return batch.spill(*points.local_vols(market.local_vol_model, market.notices, *batch.columns))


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
