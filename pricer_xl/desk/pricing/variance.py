"""The fair strike of a variance swap, the volatility index, and bounds on options on variance."""

import math
from typing import NamedTuple

import numpy as np

from pricer_xl.cells.options import Option, Options, choice
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.readers.quotes.reading import Reading
from quant.engines.analytic.variance_bounds import Bounds, variance_option_bounds
from quant.market import vix
from quant.market.curves import Market
from quant.models.dupire.spot_dividends import without_drops
from quant.models.fair_variance import Corridor, fair_variance
from quant.models.local_vol import as_local_vol
from quant.models.model import Model
from quant.numerics.arrays import Floats
from quant.products.variance import VarianceSwap
from quant.risk.checks import warn_of_extrapolation
from quant.risk.valuation import Valuer
from quant.risk.wings import wing_share
from quant.surfaces.log_contract import listed_vol

METHOD = choice(
    "method",
    "replication integrates the fitted surface. strip and cboe use only the quotes, with the "
    "weights of Demeterfi, Derman, Kamal and Zou, or those of the VIX.",
    ["replication", "strip", "cboe"],
    {"vix": "cboe", "derman": "strip"},
)
_SWAP = choice("swap", "A gamma swap weights variance by level/spot.", ["variance", "gamma"])
_LOWER, _UPPER = (
    Option(
        name,
        f"The {name} level of a corridor, outside which no variance counts.",
        lambda cell: cell,
        None,
    )
    for name in ("lower", "upper")
)
WEIGHTING: known.Group = (_SWAP, _LOWER, _UPPER)
"""The options that make a swap other than a plain one."""

BOUNDS = Bounds._fields


class FairStrike(NamedTuple):
    strike: float
    """The fair strike, as a volatility."""
    variance: float
    wing_share: float
    """The part of the variance that comes from beyond the quoted strikes."""


class Chain(NamedTuple):
    """The listed options of one expiry."""

    columns: Floats
    """The strikes, the calls' bids and asks, and the puts' bids and asks."""
    minutes: float
    rate: float


def corridor_of(curves: Market, options: Options) -> Corridor:
    """Return where a swap's variance counts, and by what it is weighted."""

    def level(option: Option[object], unbounded: float) -> float:
        if option not in options:
            return unbounded
        return known.strikes(curves, options).parse_as(option.name, options[option])

    initial = curves.spot if options[_SWAP] == "gamma" else None
    return Corridor(level(_LOWER, 0.0), level(_UPPER, math.inf), initial)


def fair_strike(
    market: DeskMarket, years: float, corridor: Corridor, *, checks_wings: bool
) -> FairStrike:
    """Return a swap's strike by replication. With `checks_wings`, one that rests on the
    extrapolated wings is an error."""
    warn_of_extrapolation(market.model, years)
    share = wing_share(market.model, market.provenance.quoted, years, corridor, checks_wings)
    vol = math.sqrt(max(_expected_variance(market.model, years, corridor), 0.0) / years)
    return FairStrike(vol, vol * vol, share or 0.0)


def _expected_variance(model: Model, years: float, corridor: Corridor) -> float:
    if not model.dividends.is_geared:
        return fair_variance(model, years, corridor)
    # Options replicate variance only if all that the level loses is in proportion to it.
    swap = VarianceSwap(
        0.0, years, 1.0, lower=corridor.lower, upper=corridor.upper, initial=corridor.initial
    )
    model.require_fitted(years)
    return Valuer.of([swap], as_local_vol(model)).price / float(model.market.discount(years))


def listed_strike(reading: Reading, years: float, options: Options) -> float:
    """Return a plain swap's strike as a volatility, from the quotes alone."""
    is_cboe = options[METHOD] == "cboe"
    year = 365 / known.days_per_year(options) if is_cboe else 1.0  # The VIX's year has 365 days.
    return listed_vol(reading.quotes, reading.unbid, years, cboe=is_cboe) * year**0.5


def volatility_index(near: Chain, far: Chain) -> float:
    """Return the 30-day index by CBOE's method, in points."""
    terms = []
    for chain in (near, far):
        columns = chain.columns[:, np.argsort(chain.columns[0])]
        years = chain.minutes / vix.MINUTES_PER_YEAR
        terms.append(vix.listed_term(columns[0], columns[1:3], columns[3:], years, chain.rate))
    return 100 * vix.interpolated_vol(terms[0], terms[1])


def boundable(market: DeskMarket) -> DeskMarket:
    """Return the market on which `option_bounds` hold, where no dividend drops the spot."""
    return market.with_model(without_drops(market.model, "The theory of these bounds"))


def option_bounds(market: DeskMarket, strike: float, years: float, sign: int) -> Bounds:
    """Return the `BOUNDS` on an option on variance, whose strike is a volatility."""
    wing_share(market.model, market.provenance.quoted, years, Corridor())  # It checks.
    return variance_option_bounds(market.surface, strike, years, sign)
