"""What Heston's model gives by transform or by formula."""

from collections.abc import Callable, Sequence

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.options import Options, choice, number
from pricer_xl.desk import options as known
from quant.engines.analytic.heston_greeks import heston_greeks
from quant.models.heston import Heston, explosion_time
from quant.models.stochastic import heston_limits as limits
from quant.numerics.arrays import SAME_TIME, Floats
from quant.surfaces import fourier
from quant.surfaces.from_prices import otm_deviation

METHOD = choice(
    "method",
    "quadrature integrates for each strike, and fft prices all strikes in one transform. auto "
    "takes the faster.",
    fourier.Method,
)
POWER = number("power", "The moment whose explosion time is given; 2 by default.", kinds.NUMBER)

# Each takes the model, ln(strike/forward), years and the power of a moment.
ANALYTICS: dict[str, Callable[[Heston, float, float, float], float]] = {
    "integrated_variance": lambda model, k, t, p: model.integrated_variance(t),
    "variance_of_integrated_variance": lambda model, k, t, p: (
        limits.variance_of_integrated_variance(model, t)
    ),
    "explosion_time": lambda model, k, t, p: explosion_time(p, model.kappa, model.xi, model.rho),
    "lowest_moment": lambda model, k, t, p: limits.critical_powers(model, t)[0],
    "highest_moment": lambda model, k, t, p: limits.critical_powers(model, t)[1],
    "left_wing_slope": lambda model, k, t, p: limits.wing_slopes(model, t)[0],
    "right_wing_slope": lambda model, k, t, p: limits.wing_slopes(model, t)[1],
    "small_xi_vol": lambda model, k, t, p: limits.small_xi_vol(model, k, t),
    "short_time_vol": lambda model, k, t, p: limits.short_time_vol(model, k),
    "long_time_vol": lambda model, k, t, p: limits.long_time_vol(model),
}
AT_THE_FORWARD = -1.0
"""Stands for the strike of an analytic figure, if none is given."""


def analytic_figure(model: Heston, name: str, options: Options) -> Callable[[float, float], float]:
    """Return one of `ANALYTICS` as a function of a strike and years. It may be infinite."""
    if model.jumps is not None:
        raise PricerError("These formulas hold without jumps. Pass a HESTON table that has none.")
    power = options[POWER]

    def figure(strike: float, years: float) -> float:
        ratio = 1.0 if strike == AT_THE_FORWARD else strike / model.market.forward(years)
        return ANALYTICS[name](model, float(np.log(ratio)), years, 2.0 if power is None else power)

    return figure


def european_figures(
    model: Heston,
    names: Sequence[str],
    options: Options,
    years: float,
    strikes: Floats,
    signs: Floats,
) -> list[Floats]:
    """Return the price, Greeks or implied vol of options of one expiry, for each of `names`.

    The vol is NaN where an option has no time value.
    """
    method = fourier.Method(options[METHOD])
    figures = {"stderr": np.zeros(strikes.size)}
    if sensitivities := set(names) - {"price", "vol", "stderr"}:
        greeks = heston_greeks(model, strikes, years, signs, method, known.days_per_year(options))
        figures |= {name: getattr(greeks, name) for name in ("price", *sensitivities)}
    elif "price" in names:
        figures["price"] = fourier.price(model, strikes, years, signs, method)
    if "vol" in names:
        k, live = np.log(strikes / model.market.forward(years)), max(years, SAME_TIME)
        time_values = fourier.out_of_the_money(model, k, live, method=method)[0]
        vols = otm_deviation(k, time_values) / live**0.5
        figures["vol"] = np.where((time_values > 0) & (years > 0), vols, np.nan)
    return [figures[name] for name in names]
