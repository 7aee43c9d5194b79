"""Read a market at given strikes and times: vols, the distribution, local vols and curves."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pricer_xl.cells.batch import no_finite_answer
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.options import Options, choice
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.measuring import require_forwards
from pricer_xl.readers.quotes.doubts import NO_DRIFT, NO_FORWARDS, NO_RATE
from quant.market.curves import Market
from quant.models.cev import CevSurface
from quant.models.local_vol import LocalVolModel
from quant.notices import Notice
from quant.numerics.arrays import Floats
from quant.surfaces import distribution
from quant.surfaces.surface import Surface, coordinates

VOL_OUTPUT = choice(
    "output",
    "The implied volatility; its slope in ln(strike); the density per index point; the probability "
    "of ending below the strike; or the forward volatility since forward_start.",
    ["vol", "skew", "density", "probability", "forward_vol", "hagan_woodward"],
)
_CURVE_NEEDS = {
    "forward": (NO_DRIFT, NO_FORWARDS),
    "discount": (NO_RATE,),
    "rate": (NO_RATE,),
    "dividend_yield": (NO_RATE, NO_FORWARDS),
}
CURVE_OUTPUT = choice(
    "output", "The result; rates and yields are continuously compounded.", _CURVE_NEEDS
)


class Values(NamedTuple):
    """A number for each point."""

    numbers: Floats
    why: Callable[[int], Exception] = no_finite_answer
    """Gives the error of a number that is not finite, from its place."""


def smile_values(
    surface: Surface, warnings: Sequence[Notice], strikes: Floats, times: Floats, options: Options
) -> Values:
    """Return the implied vols, or the other figure of the smile that `VOL_OUTPUT` asks for."""
    output, start = options[VOL_OUTPUT], options[known.FORWARD_START]
    if (output == "forward_vol") != (start is not None):
        raise PricerError(
            "output=forward_vol and forward_start go together. Give both, or neither."
        )
    if output == "vol":
        return Values(surface.vol(strikes, times))
    if start is not None:
        today = surface.market.valuation_date or options[known.VALUATION_DATE]
        years = start.years(today, known.days_per_year(options))
        failure = PricerError(
            "Variance does not grow from forward_start to this expiry. Give a later one.", Code.NUM
        )
        return Values(distribution.forward_vol(surface, strikes, times, years), lambda _: failure)
    if output == "hagan_woodward":
        if not isinstance(surface, CevSurface):
            raise PricerError("output=hagan_woodward is for a CEV table. Pass one from CEV_MODEL.")
        return Values(surface.hagan_woodward_vol(strikes, times))
    if output != "skew":
        require_forwards(warnings)
    return Values(getattr(distribution, output)(surface, strikes, times))


def local_vols(
    model: LocalVolModel, warnings: Sequence[Notice], levels: Floats, times: Floats
) -> Values:
    """Return Dupire's local volatility. It is an error where the surface has arbitrage."""
    require_forwards(warnings)
    if model.surface is None:
        return Values(model.local_vol(levels, times))
    vols = np.sqrt(model.surface.local_variance(*coordinates(model.market, levels, times)))
    if model.surface.arbitrage_free:
        return Values(vols)
    failure = PricerError(
        "The surface has arbitrage here, so no local volatility. Use the default fit.", Code.NUM
    )
    return Values(vols, lambda _: failure)


def curve_values(
    curves: Market, warnings: Sequence[Notice], times: Floats, options: Options
) -> Values:
    """Return the forwards, or the other figure of the curves that `CURVE_OUTPUT` asks for."""
    output = options[CURVE_OUTPUT]
    if output != "forward" or times.any():  # The forward to 0 is the spot.
        for lack in _CURVE_NEEDS[output]:
            lack.refuse_if_among(warnings)
    if output == "forward":  # A decrement takes the level to 0, and no further.
        return Values(np.maximum(curves.forward(times), 0.0))
    return Values(getattr(curves, output)(times))
