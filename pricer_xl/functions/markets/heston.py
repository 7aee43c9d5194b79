"""HESTON_MODEL, JUMP_MODEL, HESTON_FIT, HESTON_FFT and HESTON_ANALYTICS."""

from functools import partial

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Batch, Input, Result
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.desk import options as known
from pricer_xl.desk.markets import heston_fits
from pricer_xl.desk.markets.measuring import require_curves
from pricer_xl.desk.markets.parametric import parametric_table
from pricer_xl.desk.studies import heston as study
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, OMITTED, PRICE_AND_GREEKS
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.tables.heston import JUMP_OPTIONS
from pricer_xl.tables.layout import Table

_MODEL = "A HESTON table, such as Heston_Params, or raw quotes, which are fitted on first use."
_OUTPUT = choice(
    "output",
    "The result; vol is the implied volatility. Vega moves the square roots of v0 and theta. "
    f"{arguments.GREEK_UNITS}",
    [*PRICE_AND_GREEKS, "vol", "stderr", "all"],
)
_FIGURE = choice("output", "The figure to return.", ["all", *study.ANALYTICS])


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
    parameters = {"v0": v0, "kappa": kappa, "theta": theta, "xi": xi, "rho": rho}
    return parametric_table("heston", spot, rate, dividend_yield, OMITTED, NO_OPTIONS, parameters)


@worksheet_function(
    model=_MODEL,
    options=JUMP_OPTIONS,
    example='=JUMP_MODEL(Heston_Params, "jumps=bates; intensity=0.2; jump_mean=-0.1; '
    'jump_vol=0.1")',
)
def jump_model(model: Source, options: Options) -> Table:
    """A Heston model with Bates's or Kou's jumps added, as a table.

    With xi=0 and v0=theta these are the plain jump diffusions of Merton and Kou.
    """
    return heston_fits.jump_table(model, options)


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
    options=(_OUTPUT, study.METHOD, *known.MARKET, *known.UNITS),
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
    market = heston_fits.heston_in(model, options)
    heston = heston_fits.as_heston(market)
    if output != "vol":
        require_curves(market.notices)
    batch = Batch(
        Input("strike", strike, known.strikes(heston.market, options)),
        Input("expiry", expiry, known.expiries(heston.market, options)),
        Input("call_put", call_put, kinds.SIGN, 1.0),
    )
    names = [*PRICE_AND_GREEKS, "vol"] if output == "all" else [output]
    compute = partial(study.european_figures, heston, names, options)
    reason = "The option has no time value that a number can hold, and so no volatility."
    results, why = batch.by_value(
        1, compute, len(names), PricerError(f"{reason} Move nearer the money.", Code.NUM)
    )
    return batch.outputs(dict(zip(names, results, strict=True)), why)


@worksheet_function(
    model=_MODEL,
    expiry=arguments.EXPIRY,
    strike="Strike for the three limiting smiles; the forward by default.",
    options=(_FIGURE, study.POWER, *known.MARKET, *known.UNITS),
    example='=HESTON_ANALYTICS(Heston_Params, "1Y", "90%")',
)
def heston_analytics(
    model: Source, expiry: Grid, strike: Grid = OMITTED, options: Options = NO_OPTIONS
) -> Result:
    """Heston's integrated variance, moment explosions, Lee's wing slopes and limiting smiles.

    A time or a moment with no limit is the text "unbounded". The model must have no jumps.
    """
    heston = heston_fits.as_heston(heston_fits.heston_in(model, options))
    batch = Batch(
        Input("strike", strike, known.strikes(heston.market, options), study.AT_THE_FORWARD),
        Input("expiry", expiry, kinds.positive_only(known.expiries(heston.market, options))),
    )
    names = list(study.ANALYTICS) if options[_FIGURE] == "all" else [options[_FIGURE]]
    return batch.figures({name: study.analytic_figure(heston, name, options) for name in names})
