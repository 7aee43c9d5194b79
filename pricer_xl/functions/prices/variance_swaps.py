"""VARSWAP_STRIKE, VIX_INDEX, VARIANCE_BOUNDS and STATIC_REPLICATION."""

import math
from dataclasses import replace

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Batch, Input, Result
from pricer_xl.cells.errors import Code, PricerError, refuse_error, warning_rows
from pricer_xl.cells.grid import Grid, Rows, Source, is_blank
from pricer_xl.cells.options import Option, Options, choice
from pricer_xl.cells.values import is_percent_text, number_or_none
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.measuring import require_forwards
from pricer_xl.desk.markets.sources import load_for_pricing, load_model, load_quotes
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, OMITTED
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.sheet import with_settled_numbers
from pricer_xl.trades.clauses.variance import VOL_STRIKE
from quant import notices
from quant.engines.analytic.variance_bounds import Bounds, variance_option_bounds
from quant.market import vix
from quant.models.abilities import target_of
from quant.models.dupire.spot_dividends import without_drops
from quant.models.fair_variance import Corridor, fair_variance
from quant.models.local_vol import as_local_vol
from quant.models.model import Model
from quant.numerics.arrays import Floats
from quant.products.spreads import Legs, piecewise_linear
from quant.products.variance import VarianceSwap
from quant.risk.checks import warn_of_extrapolation
from quant.risk.valuation import Valuer
from quant.risk.wings import wing_share
from quant.surfaces.log_contract import listed_vol

_STRIKE_OUTPUT = choice(
    "output",
    "wing_share is the part of the variance that comes from beyond the quoted strikes.",
    ["strike", "variance", "wing_share", "all"],
)
_METHOD = choice(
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
_BOUND = choice(
    "output", "root and dupire are lower bounds, and rost the upper one.", ["all", *Bounds._fields]
)
_REPLICATION = choice(
    "output", "The present value, or the options that make it.", ["price", "portfolio"]
)
_CHAIN = "five columns: strike, call bid, call ask, put bid, put ask"
_MINUTES = kinds.bounded(60.0, 1e7, "Give minutes to expiry: 43200 for 30 days.")


@worksheet_function(
    model=arguments.SURFACE,
    expiry=arguments.EXPIRY,
    options=(_STRIKE_OUTPUT, _METHOD, _SWAP, _LOWER, _UPPER, *known.RAW_QUOTES, *known.UNITS),
    example='=VARSWAP_STRIKE(Surface_Params, "1Y", "output=all")',
)
def varswap_strike(model: Source, expiry: Grid, options: Options = NO_OPTIONS) -> Result:
    """The fair strike of a variance, corridor or gamma swap, as a volatility.

    With an option chain, an expiry of "30D" and method=cboe, it is the VIX over 100.
    """
    output, method = options[_STRIKE_OUTPUT], options[_METHOD]
    if method != "replication":
        if output == "wing_share" or options.only((_SWAP, _LOWER, _UPPER)).given:
            raise PricerError(
                f"method={method} gives a plain swap's strike. Use method=replication."
            )
        reading = load_quotes(model, options)
        require_forwards(reading.warnings)
        batch = Batch(
            Input(
                "expiry",
                expiry,
                kinds.positive_only(known.expiries(reading.quotes.market, options)),
            )
        )
        year = 365 / known.days_per_year(options) if method == "cboe" else 1.0
        (vols,), why = batch.each(
            lambda time: [
                listed_vol(reading.quotes, reading.unbid, time, cboe=method == "cboe") * year**0.5
            ],
            1,
        )
        found = {"strike": vols, "variance": vols**2}
        return batch.outputs(found if output == "all" else {output: found[output]}, why)
    with notices.collected() as warnings:
        calibrated = load_model(model, options)
        require_forwards(calibrated.provenance.warnings)
        market, levels = calibrated.curves, known.strikes(calibrated.curves, options)
        lower, upper = (
            levels.parse_as(o.name, options[o]) if o in options else none
            for o, none in ((_LOWER, 0.0), (_UPPER, math.inf))
        )
        corridor = Corridor(lower, upper, market.spot if options[_SWAP] == "gamma" else None)
        names = ["strike", "variance", "wing_share"][: 2 + bool(calibrated.provenance.quoted)]
        if output not in (*names, "all"):
            raise PricerError(
                "This model was not fitted to quotes, so it has no wings beyond them.", Code.NA
            )

        def figures(time: float) -> list[float]:
            own, quoted = calibrated.model, calibrated.provenance.quoted
            warn_of_extrapolation(own, time)
            share = wing_share(own, quoted, time, corridor, output in ("strike", "variance"))
            vol = math.sqrt(max(_expected_variance(own, time, corridor), 0.0) / time)
            return [vol, vol * vol, share or 0.0]

        batch = Batch(Input("expiry", expiry, kinds.positive_only(known.expiries(market, options))))
        rows, why = batch.each(figures, 3)
    result = batch.outputs(
        {n: row for n, row in zip(names, rows, strict=False) if output in (n, "all")}, why
    )
    if batch.is_scalar and isinstance(result, list):
        result += warning_rows(warnings)
    return result


def _expected_variance(model: Model, time: float, corridor: Corridor) -> float:
    if not model.dividends.is_geared:
        return fair_variance(model, time, corridor)
    # Options replicate variance only if all that the level loses is in proportion to it.
    swap = VarianceSwap(
        0.0, time, 1.0, lower=corridor.lower, upper=corridor.upper, initial=corridor.initial
    )
    model.require_fitted(time)
    return Valuer.of([swap], as_local_vol(model)).price / float(model.market.discount(time))


def _numbers(name: str, grid: Grid, width: int, meaning: str) -> Floats:
    """Columns under any header. NaN stands for a blank."""
    rows = [
        r
        for r in with_settled_numbers(grid, NO_OPTIONS).trimmed().rows
        if not all(map(is_blank, r))
    ]
    if rows:
        refuse_error(rows[0][0])
    rows = rows[
        next((n for n, row in enumerate(rows) if number_or_none(row[0]) is not None), len(rows)) :
    ]
    if len(rows) < 2 or len(rows[0]) != width:
        raise PricerError(f"{name}: give two rows or more of {meaning}.")
    return np.transpose(
        [
            [
                np.nan if n and is_blank(cell) else kinds.NUMBER.parse_as(f"{name}, row {r}", cell)
                for n, cell in enumerate(row)
            ]
            for r, row in enumerate(rows, start=1)
        ]
    )


def _payoff_points(payoff: Grid, strikes: kinds.Kind) -> Floats:
    """Levels are read as strikes are, but only the highest must be clear of 2% of spot."""
    points = _numbers("payoff", payoff, 2, "level and amount")
    cells = [row[0] for row in payoff.trimmed().rows if not is_blank(row[0])][-points.shape[1] :]
    for n, cell in enumerate(cells):
        if is_percent_text(cell) or n == len(cells) - 1 or strikes.high < 0:
            points[0, n] = points[0, n] and strikes.parse_as("payoff", cell)
    return points


@worksheet_function(
    near=f"The nearer expiry's options, in {_CHAIN}.",
    far="The next expiry's options, in the same columns.",
    near_minutes="Minutes to the nearer expiry.",
    far_minutes="Minutes to the next expiry.",
    near_rate="Zero rate to the nearer expiry: a decimal, continuously compounded.",
    far_rate="Zero rate to the next expiry.",
    example=(
        "=VIX_INDEX({95,5.4,5.6,0.4,0.6;100,1.9,2.1,1.9,2.1;105,0.3,0.5,5.3,5.5}, "
        "{95,5.7,5.9,0.7,0.9;100,2.3,2.5,2.3,2.5;105,0.6,0.8,5.6,5.8}, 35000, 45000, 0, 0)"
    ),
)
def vix_index(
    near: Source,
    far: Source,
    near_minutes: Grid,
    far_minutes: Grid,
    near_rate: Grid,
    far_rate: Grid,
) -> Result:
    """The 30-day volatility index by CBOE's method, in points: 20 is 20%."""
    terms = Batch(
        Input("near_minutes", near_minutes, _MINUTES),
        Input("near_rate", near_rate, kinds.RATE),
        Input("far_minutes", far_minutes, _MINUTES),
        Input("far_rate", far_rate, kinds.RATE),
    ).single("The index")
    found = []
    for name, source, (minutes, rate) in (("near", near, terms[:2]), ("far", far, terms[2:])):
        columns = _numbers(name, source.grids[0], 5, _CHAIN)
        if (columns < 0).any():
            raise PricerError(f"{name}: a price is negative. Give {_CHAIN}.")
        columns = columns[:, np.argsort(columns[0])]
        found.append(
            vix.listed_term(
                columns[0], columns[1:3], columns[3:], minutes / vix.MINUTES_PER_YEAR, rate
            )
        )
    return 100 * vix.interpolated_vol(found[0], found[1])


@worksheet_function(
    surface=arguments.SURFACE,
    strike="The strike, as a volatility: 0.2 for a variance of 0.04.",
    expiry=arguments.EXPIRY,
    call_put=arguments.CALL_PUT,
    options=(_BOUND, *known.TABLES),
    example='=VARIANCE_BOUNDS(Surface_Params, 0.2, "1Y")',
)
def variance_bounds(
    surface: Source,
    strike: Grid,
    expiry: Grid,
    call_put: Grid = OMITTED,
    options: Options = NO_OPTIONS,
) -> Result:
    """Bounds on an option on realised variance in every model with this smile and no jumps.

    They are present values per unit of annual variance, as TRADE_PRICE gives for variance_option.
    """
    calibrated = load_for_pricing(surface, options)
    model = without_drops(calibrated.model, "The theory of these bounds")
    calibrated = replace(calibrated, model=model)
    times = kinds.positive_only(known.expiries(calibrated.curves, options))
    batch = Batch(
        Input("strike", strike, VOL_STRIKE),
        Input("expiry", expiry, times),
        Input("call_put", call_put, kinds.SIGN, 1.0),
    )

    def bounds(vol: float, time: float, sign: int) -> Bounds:
        wing_share(calibrated.model, calibrated.provenance.quoted, time, Corridor())  # It checks.
        return variance_option_bounds(calibrated.surface, vol, time, sign)

    rows, why = batch.each(bounds, 3)
    return batch.outputs(
        {
            n: row
            for n, row in zip(Bounds._fields, rows, strict=True)
            if options[_BOUND] in (n, "all")
        },
        why,
    )


@worksheet_function(
    surface=arguments.SURFACE,
    payoff=(
        "Two columns: levels that rise, and what is paid at each. A level given twice is a jump."
    ),
    expiry=arguments.EXPIRY,
    options=(_REPLICATION, *known.RAW_QUOTES, *known.UNITS),
    example=(
        '=STATIC_REPLICATION(Surface_Params, {4000,0;4500,0;5000,500;5500,0;6000,0}, "1Y", '
        '"output=portfolio")'
    ),
)
def static_replication(
    surface: Source, payoff: Grid, expiry: Grid, options: Options = NO_OPTIONS
) -> Result:
    """Any European payoff as cash, a forward and options out of the money, and its present value.

    The payoff is linear between the points, and goes on in a straight line beyond them.
    """
    given = load_for_pricing(surface, options).model
    model, market = target_of(given) or given, given.market
    points = _payoff_points(payoff, known.strikes(market, options))
    batch = Batch(Input("expiry", expiry, known.expiries(market, options)))

    def portfolio(time: float) -> Legs:
        warn_of_extrapolation(model, time)
        return piecewise_linear(points[0], points[1], time, market.terms(time)[0])

    if options[_REPLICATION] == "price":
        (prices,), why = batch.each(lambda time: [Valuer.of([portfolio(time)], model).price], 1)
        return batch.spill(prices, why)
    whole = portfolio(*batch.single("output=portfolio"))
    rows: Rows = [["instrument", "strike", "quantity", "price", "value"]]
    for digital, legs in enumerate((whole.legs, whole.digitals)):
        for leg in legs:
            one = (leg._replace(quantity=1.0),)
            alone = Legs(() if digital else one, whole.expiry, one if digital else ())
            price = Valuer.of([alone], model).price
            name = (
                "digital_" * digital + ("call" if leg.sign > 0 else "put")
                if leg.strike
                else ("asset", "cash")[digital]
            )
            rows.append([name, leg.strike, leg.quantity, price, price * leg.quantity])
    return [*rows, ["total", "", "", "", sum((row[4] for row in rows[1:]), 0.0)]]
