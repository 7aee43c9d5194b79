"""HESTON_MODEL, JUMP_MODEL, HESTON_FIT, HESTON_FFT and HESTON_ANALYTICS."""

from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Batch, Input, Result, single_values
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options, choice, number
from pricer_xl.desk import options as known
from pricer_xl.desk.markets import heston_fits
from pricer_xl.desk.markets.measuring import require_curves
from pricer_xl.desk.markets.sources import is_raw, load_model
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import GREEKS, NO_OPTIONS, OMITTED
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.tables import heston as heston_table
from pricer_xl.tables.common import Provenance
from pricer_xl.tables.layout import Table
from quant.engines.analytic.heston_greeks import heston_greeks
from quant.market.curves import Market
from quant.models.heston import Heston, explosion_time
from quant.models.stochastic import heston_limits as limits
from quant.models.stochastic.jumps import JUMPS
from quant.notices import Notice
from quant.numerics.arrays import SAME_TIME, Floats
from quant.surfaces import fourier
from quant.surfaces.from_prices import otm_deviation

_MODEL = "A HESTON table, such as Heston_Params, or raw quotes, which are fitted on first use."
_OUTPUT = choice(
    "output",
    "The result; vol is the implied volatility. Vega moves the square roots of v0 and theta. "
    f"{arguments.GREEK_UNITS}",
    [*GREEKS, "vol", "stderr", "all"],
)
_METHOD = choice(
    "method",
    "quadrature integrates for each strike, and fft prices all strikes in one transform. auto "
    "takes the faster.",
    fourier.Method,
)
_JUMP_TERMS = tuple(
    number(name, text, kinds.NUMBER) for name, text in heston_fits.JUMP_MEANINGS.items()
)
_POWER = number("power", "The moment whose explosion time is given; 2 by default.", kinds.NUMBER)


def _heston(model: Source, options: Options) -> tuple[Heston, tuple[Notice, ...]]:
    """Return the model and its notices."""
    calibrated = (heston_fits.load_heston if is_raw(model) else load_model)(model, options)
    return heston_fits.as_heston(calibrated), calibrated.provenance.warnings


@worksheet_function(
    **arguments.FLAT_MARKET,
    **heston_fits.MEANINGS,
    options=(),
    example="=HESTON_MODEL(100, 0.02, 0.01, 0.04, 1.5, 0.05, 0.6, -0.7)",
)
def heston_model(
    spot: Grid,
    rate: Grid,
    dividend_yield: Grid,
    v0: Grid,
    kappa: Grid,
    theta: Grid,
    xi: Grid,
    rho: Grid,
) -> Table:
    """Heston's model from its parameters, as a table."""
    given = zip(heston_fits.MEANINGS, (v0, kappa, theta, xi, rho), strict=True)
    values = single_values(*(Input(name, grid, kinds.NUMBER) for name, grid in given))
    market = arguments.flat_market(spot, rate, dividend_yield)
    return heston_table.write(Heston(market, *values), Provenance())  # type: ignore[arg-type]


@worksheet_function(
    model=_MODEL,
    options=(heston_table.JUMP_KIND, *_JUMP_TERMS),
    example='=JUMP_MODEL(Heston_Params, "jumps=bates; intensity=0.2; jump_mean=-0.1; '
    'jump_vol=0.1")',
)
def jump_model(model: Source, options: Options) -> Table:
    """A Heston model with Bates's or Kou's jumps added, as a table.

    With xi=0 and v0=theta these are the plain jump diffusions of Merton and Kou.
    """
    kind, given = JUMPS.get(options[heston_table.JUMP_KIND]), options.only(_JUMP_TERMS).given
    if kind is None:
        raise PricerError("Name the jumps: add jumps=bates or jumps=kou.")
    if set(given) != set(names := [field.name for field in fields(kind)]):
        raise PricerError(f"These jumps take {', '.join(names)}. Give each, and no other.")
    plain, warnings = _heston(model, NO_OPTIONS)
    return heston_table.write(replace(plain, jumps=kind(**given)), Provenance(warnings=warnings))


@worksheet_function(
    quotes=arguments.QUOTES, options=heston_fits.OPTIONS, example="=HESTON_FIT(Surface!A1:DO23)"
)
def heston_fit(quotes: Source, options: Options = NO_OPTIONS) -> Table:
    """Fits Heston's model in implied volatility, and gives it as a table.

    The table shows the error by expiry, the Feller ratio, and parameters at a bound or not
    identified.
    """
    return heston_fits.fitted_table(quotes, options)


@worksheet_function(
    model=_MODEL,
    strike=arguments.STRIKE,
    expiry=arguments.EXPIRY,
    call_put=arguments.CALL_PUT,
    options=(_OUTPUT, _METHOD, *known.MARKET, *known.UNITS),
    example='=HESTON_FFT(Heston_Params, {4500,5000,5500}, "1Y", "put")',
)
def heston_fft(
    model: Source,
    strike: Grid,
    expiry: Grid,
    call_put: Grid = OMITTED,
    options: Options = NO_OPTIONS,
) -> Result:
    """Present value, Greeks or implied volatility of a European option, by Fourier transform."""
    output = options[_OUTPUT]
    dynamics, warnings = _heston(model, options)
    if output != "vol":
        require_curves(warnings)
    market, method = dynamics.market, fourier.Method(options[_METHOD])
    batch = Batch(
        Input("strike", strike, known.strikes(market, options)),
        Input("expiry", expiry, known.expiries(market, options)),
        Input("call_put", call_put, kinds.SIGN, 1.0),
    )
    names = [*GREEKS, "vol"] if output == "all" else [output]

    def compute(time: float, strikes: Floats, signs: Floats) -> list[Floats]:
        results = {"stderr": np.zeros(strikes.size)}
        if output == "price":
            results["price"] = fourier.price(dynamics, strikes, time, signs, method)
        elif output in (*GREEKS, "all"):
            greeks = heston_greeks(
                dynamics, strikes, time, signs, method, known.days_per_year(options)
            )
            results = {name: getattr(greeks, name) for name in GREEKS}
        if "vol" in names:
            k, live = np.log(strikes / market.forward(time)), max(time, SAME_TIME)
            otm = fourier.out_of_the_money(dynamics, k, live, method=method)[0]
            results["vol"] = np.where(
                (otm > 0) & (time > 0), otm_deviation(k, otm) / live**0.5, np.nan
            )
        return [results[name] for name in names]

    reason = "The option has no time value that a number can hold, and so no volatility."
    results, why = batch.by_value(
        1, compute, len(names), PricerError(f"{reason} Move nearer the money.", Code.NUM)
    )
    return batch.outputs(dict(zip(names, results, strict=True)), why)


def _analytics(model: Heston, power: float) -> dict[str, Callable[[float, float], float]]:
    """Each takes ln(strike/forward) and years."""
    return {
        "integrated_variance": lambda _, t: model.integrated_variance(t),
        "variance_of_integrated_variance": lambda _, t: limits.variance_of_integrated_variance(
            model, t
        ),
        "explosion_time": lambda *_: explosion_time(power, model.kappa, model.xi, model.rho),
        "lowest_moment": lambda _, t: limits.critical_powers(model, t)[0],
        "highest_moment": lambda _, t: limits.critical_powers(model, t)[1],
        "left_wing_slope": lambda _, t: limits.wing_slopes(model, t)[0],
        "right_wing_slope": lambda _, t: limits.wing_slopes(model, t)[1],
        "small_xi_vol": lambda k, t: limits.small_xi_vol(model, k, t),
        "short_time_vol": lambda k, _: limits.short_time_vol(model, k),
        "long_time_vol": lambda *_: limits.long_time_vol(model),
    }


_FIGURE = choice(
    "output",
    "The figure to return.",
    ["all", *_analytics(Heston(Market.from_rates(1.0), 1, 1, 1, 1, 0), 2)],
)


@worksheet_function(
    model=_MODEL,
    expiry=arguments.EXPIRY,
    strike="Strike for the three limiting smiles; the forward by default.",
    options=(_FIGURE, _POWER, *known.MARKET, *known.UNITS),
    example='=HESTON_ANALYTICS(Heston_Params, "1Y", "90%")',
)
def heston_analytics(
    model: Source, expiry: Grid, strike: Grid = OMITTED, options: Options = NO_OPTIONS
) -> Result:
    """Heston's integrated variance, moment explosions, Lee's wing slopes and limiting smiles.

    A time or a moment with no limit is the text "unbounded". The model must have no jumps.
    """
    dynamics, power = _heston(model, options)[0], options[_POWER]
    if dynamics.jumps is not None:
        raise PricerError("These formulas hold without jumps. Pass a HESTON table that has none.")
    market, figures = dynamics.market, _analytics(dynamics, 2.0 if power is None else power)
    batch = Batch(
        Input("strike", strike, known.strikes(market, options), -1.0),
        Input("expiry", expiry, kinds.positive_only(known.expiries(market, options))),
    )
    strikes, times = batch.columns
    batch.columns[0] = np.log(np.where(strikes > 0, strikes / market.forward(times), 1.0))
    names = list(figures) if options[_FIGURE] == "all" else [options[_FIGURE]]
    return batch.figures({name: figures[name] for name in names})
