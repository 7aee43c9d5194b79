"""Options that several functions and commands share."""

from typing import Any

from pricer_xl.cells.dates import to_expiry
from pricer_xl.cells.kinds import (
    NOT_NEGATIVE,
    POSITIVE,
    Kind,
    bounded,
    expiry_kind,
    strike_kind,
)
from pricer_xl.cells.options import Option, Options, choice, count, number
from pricer_xl.desk.markets import dividends, events, naming
from pricer_xl.readers.options import CASH_DIVIDENDS, LAYOUT
from pricer_xl.readers.options import DIVIDEND_YIELD as DIVIDEND_YIELD
from pricer_xl.readers.options import SPOT as SPOT
from pricer_xl.readers.options import VALUATION_DATE as VALUATION_DATE
from pricer_xl.readers.options import ZERO_CURVE as ZERO_CURVE
from pricer_xl.readers.options import ZERO_RATE as ZERO_RATE
from pricer_xl.tables.ssvi import FORM as FORM
from pricer_xl.tables.surface import EXTRAPOLATION as EXTRAPOLATION
from pricer_xl.tables.surface import FIT as FIT
from quant.market.curves import Market
from quant.models.moves import Sticky
from quant.numerics.pde.time_schemes import Scheme
from quant.surfaces.smile_loss import Wings
from quant.surfaces.weights import Weights

Group = tuple[Option[Any], ...]

DIVIDEND_POINTS = number(
    "dividend_points",
    "Index points paid up to dividend_until, as the flat yield points / (spot * years). It "
    "replaces the forwards, and the vol at each strike is kept.",
    NOT_NEGATIVE,
)
DIVIDEND_UNTIL = Option(
    "dividend_until",
    "Date, tenor or years by which dividend_points, or a sheet's stated dividend, is paid. With "
    "dividend_points on a single call spread, the default is its expiry.",
    to_expiry,
    None,
)
FORWARDS = choice(
    "forwards",
    "What to use if a sheet states a dividend that its forwards do not hold: the stated dividend, "
    "or the quoted forwards.",
    ["stated", "quoted"],
)
DIVIDENDS: Group = (DIVIDEND_YIELD, DIVIDEND_POINTS, DIVIDEND_UNTIL, FORWARDS)
MARKET: Group = (
    SPOT,
    VALUATION_DATE,
    ZERO_RATE,
    *DIVIDENDS,
    *dividends.OPTIONS,
    *naming.OPTIONS,
    *LAYOUT,
)

SMOOTHING = number(
    "smoothing",
    "Scales the penalty on a rough local volatility in the smooth and tikhonov fits; 1 by default.",
    bounded(1e-3, 1e6, "Give a number from 0.001 to 1000000."),
)
BETA = number(
    "beta", "SABR's beta, which is not fitted; 0.5 by default.", bounded(0.0, 1.0, "Give 0 to 1.")
)
WEIGHTS = choice(
    "weights",
    "How quotes count in the fit: equally from 5 to 95 delta and little beyond, by vega, or all "
    "equally.",
    Weights,
)
WINGS = choice(
    "wings",
    "Which quotes the default fit matches if they have arbitrage: quotes shares the misses among "
    "all strikes, and core favours 5 to 95 delta whatever that does to the wings.",
    Wings,
)
FITTING: Group = (FIT, SMOOTHING, FORM, BETA, WEIGHTS, WINGS, EXTRAPOLATION)
RAW_QUOTES: Group = (*MARKET, *FITTING, *events.OPTIONS)

_DAYS_PER_YEAR = {"ACT/365.25": 365.25, "ACT/365": 365.0, "ACT/360": 360.0}
DAY_COUNT = choice(
    "day_count",
    "How an expiry date and theta's day turn into years.",
    _DAYS_PER_YEAR,
    {"act365f": "ACT/365", "act365fixed": "ACT/365"},
)
_UNIT = choice("strike_unit", "", ["absolute", "spot"])
STRIKE_UNIT: Option[str | None] = Option(
    "strike_unit",
    "spot reads a strike such as 0.95 as a share of the spot, and absolute reads it as a level. By "
    "default it is a level, and one that is far from the spot and may be a share is refused.",
    _UNIT.parse,
    None,
    _UNIT.choices,
)
UNITS: Group = (DAY_COUNT, STRIKE_UNIT)
TABLES: Group = (*RAW_QUOTES, DAY_COUNT)
CURVE_RANGES: Group = (ZERO_CURVE, CASH_DIVIDENDS)
"""They carry the arguments `rates` and `dividends`, and users do not type them."""

FORWARD_START = Option(
    "forward_start", "Date, tenor or years at which forward_vol starts.", to_expiry, None
)

SCHEME = choice("scheme", "The time-stepping scheme.", Scheme, {"cn": Scheme.CRANK_NICOLSON})
SPACE_STEPS = count("space_steps", "Steps in level: 600 by default, 400 if explicit.", 20, 100_000)
TIME_STEPS = count(
    "time_steps",
    "Steps in time, plus up to one for each quoted expiry: 150 by default, 6000 if implicit and "
    "100 if two_stage.",
    4,
    1_000_000,
)
CFL = number("cfl", "The explicit scheme's CFL number, at most 1; 0.9 by default.", POSITIVE)
STICKY = choice(
    "sticky",
    "What stays fixed in delta, gamma and theta: the local volatility, the implied vol at each "
    "strike, or the implied vol at each moneyness.",
    Sticky,
)
PDE: Group = (SCHEME, SPACE_STEPS, TIME_STEPS, CFL, STICKY)


def days_per_year(options: Options) -> float:
    return _DAYS_PER_YEAR[options[DAY_COUNT]]


def expiries(market: Market, options: Options) -> Kind:
    return expiry_kind(market.valuation_date or options[VALUATION_DATE], days_per_year(options))


def strikes(market: Market, options: Options) -> Kind:
    return strike_kind(market.spot, options[STRIKE_UNIT])
