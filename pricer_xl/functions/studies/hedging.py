"""HEDGE_TEST, VOL_STRUCTURE and OPTION_MARGIN."""

import math
from dataclasses import replace

import numpy as np
import scipy

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Batch, Input, Result
from pricer_xl.cells.cache import CACHE
from pricer_xl.cells.dates import to_expiry
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Grid, Rows, Source
from pricer_xl.cells.options import Option, Options, choice, count, number
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.sources import load_for_pricing
from pricer_xl.desk.positions import setting_of
from pricer_xl.desk.pricing import valuing
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.functions.strikes import STRIKE_HELP, resolve_strikes, strike_input
from pricer_xl.functions.studies.history import HISTORY
from pricer_xl.readers.histories import history as reader
from pricer_xl.readers.histories.splits import SPLITS
from pricer_xl.readers.trades.headers import IGNORE_COLUMNS
from pricer_xl.readers.trades.sheets import single_entries
from pricer_xl.readers.trades.types import read_trade
from quant.credit.margin import Position, margin
from quant.dates.periods import TRADING_DAYS
from quant.engines.engine import LEAST_PATHS, Settings
from quant.history.hedging import PARTS, Hedge, Strategy, hedge_on_history, hedge_on_paths
from quant.models.dupire.spot_dividends import without_drops
from quant.numerics.arrays import Floats
from quant.numerics.sampling.random import Sampling
from quant.products.spreads import European
from quant.risk import structures
from quant.risk.valuation import Valuer

_SHARE = kinds.bounded(0.0, 1.0, "Give a share from 0 to 1: 0.001 for 0.1%.")
_OUTPUT = choice(
    "output",
    "A summary of the profit and its parts; the profit's mean or deviation; its histogram; or "
    "each path.",
    ["all", "mean", "deviation", "histogram", "paths"],
)
_HEDGE = choice(
    "hedge",
    "The Greeks that are hedged. Delta is hedged with the underlying, and gamma or vega with one "
    "call.",
    Strategy,
)
_REBALANCES = count(
    "rebalances",
    "How many times the hedge is adjusted, evenly over the trade's life. The default is each "
    "trading day.",
    1,
    10_000,
)
_VOL = number(
    "hedge_vol",
    "The vol at which the trade is dealt, marked and hedged. The default is the model's "
    "at-the-money vol.",
    kinds.VOL,
)
_COST = number(
    "cost", "The cost of trading the underlying, as a share of the value traded.", _SHARE
)
_OPTION_COST = number(
    "option_cost", "The cost of trading the hedge option, as a share of its price.", _SHARE
)
_STRIKE = Option(
    "hedge_strike",
    "The strike of the call that is used as a hedge: the spot by default.",
    lambda cell: cell,
    "100%",
)
_EXPIRY = Option(
    "hedge_expiry",
    "The expiry of the call that is used as a hedge: twice the trade's by default.",
    to_expiry,
    None,
)
_DRIFT = number(
    "drift", "The yearly drift of the simulated paths, in excess of the forward's.", kinds.GROWTH
)
_PATHS = count("paths", "The number of paths to simulate: 8192 by default.", LEAST_PATHS, 2**20)
_HEDGING = (
    _HEDGE,
    _REBALANCES,
    _VOL,
    _COST,
    _OPTION_COST,
    _STRIKE,
    _EXPIRY,
    _DRIFT,
    _PATHS,
    method.SEED,
    IGNORE_COLUMNS,
)
_QUANTILES = (0.01, 0.05, 0.5, 0.95, 0.99)
_BARS = 25


@worksheet_function(
    model="A model's table or raw quotes. It gives the market, and the paths unless history does.",
    trade="A European payoff, as text or a term sheet. Give quantity=-1 if it is sold.",
    history=f"Past prices to hedge on, instead of simulated paths. {HISTORY}",
    options=tuple(
        dict.fromkeys((_OUTPUT, *_HEDGING, *reader.OPTIONS, *known.RAW_QUOTES, *known.UNITS))
    ),
    example=(
        '=HEDGE_TEST(BS_MODEL(100, 0.03, 0, 0.2), "type=european; strike=100; expiry=3M; '
        'quantity=-1")'
    ),
)
def hedge_test(
    model: Source, trade: Grid, history: Source = NO_SOURCE, options: Options = NO_OPTIONS
) -> Result:
    """The profit of a hedged European trade, on simulated paths or on a history, and its split.

    Amounts are present values. Implied vol moves with Heston's variance, or with a history's column
    of implied vols; otherwise there is no vega profit.
    """
    key = ("hedge", model.key, history.key, Source((trade,)).key, repr(options.without([_OUTPUT])))
    parts = CACHE.get(
        key, lambda: _hedged(model, trade, history, options), 6 * (options[_PATHS] or 8192)
    )
    profit, output = parts[0], options[_OUTPUT]
    if output in ("mean", "deviation"):
        return float(profit.mean() if output == "mean" else profit.std())
    if output == "paths":
        return [list(PARTS), *parts.T.tolist()]
    if output == "histogram":
        low, high = np.quantile(profit, [0.002, 0.998])
        edges = np.linspace(low, high + 1e-9 * (1 + abs(high)), _BARS + 1)
        shares = np.histogram(np.clip(profit, low, high), edges)[0] / profit.size
        return [
            ["profit", "share"],
            *np.transpose([0.5 * (edges[1:] + edges[:-1]), shares]).tolist(),
        ]
    figures = (
        np.vstack([parts.mean(axis=1), parts.std(axis=1), np.quantile(parts, _QUANTILES, axis=1)])
        + 0.0
    )
    header = [f"{profit.size:,} paths", "mean", "deviation", *(f"p{100 * q:g}" for q in _QUANTILES)]
    return [header, *([name, *row] for name, row in zip(PARTS, figures.T.tolist(), strict=True))]


def _hedged(source: Source, terms: Grid, history: Source, options: Options) -> Floats:
    calibrated = valuing.load_for_trades(
        source, options.without(reader.OPTIONS) if not history.is_blank else options
    )
    calibrated = replace(calibrated, model=without_drops(calibrated.model, "The test of hedging"))
    model, market = calibrated.model, calibrated.curves
    trade = read_trade(single_entries(terms, options), setting_of(model, options.without([SPLITS])))
    product, expiry = trade.product.vanillas, trade.product.expiry
    if product is None or len(model.assets) > 1 or expiry < 1e-4:
        raise PricerError(
            "The test takes a European payoff on one asset, with time left. Change the trade."
        )
    if not product.settlement.is_prompt:
        raise PricerError("The test takes no payment lag or funding spread. Clear them.")
    if history.is_blank:
        model.require_fitted(expiry)
    vol, until = options[_VOL], options[_EXPIRY]
    tool = European(
        known.strikes(market, options).parse_as(_STRIKE.name, options[_STRIKE]),
        until.years(market.valuation_date, known.days_per_year(options))
        if until
        else min(2 * expiry, 100.0),
    )
    hedge = Hedge(
        float(calibrated.surface.vol(market.forward(expiry), expiry)) if vol is None else vol,
        options[_REBALANCES] or min(max(round(TRADING_DAYS * expiry), 1), 10_000),
        tool,
        Strategy(options[_HEDGE]),
        *(math.copysign(options[cost] or 0.0, trade.size) for cost in (_COST, _OPTION_COST)),
    )
    if history.is_blank:
        seed = options[method.SEED]
        settings = Settings(
            paths=options[_PATHS] or 8192, seed=1 if seed is None else seed, sampling=Sampling.PLAIN
        )
        return trade.size * hedge_on_paths(product, model, hedge, settings, options[_DRIFT] or 0.0)
    if idle := options.only((_DRIFT, _PATHS, method.SEED)).given:
        raise PricerError(
            f"The option {min(idle)} applies to simulated paths, not to a history. Drop it."
        )
    return trade.size * hedge_on_history(
        product, reader.read_history(history, options), market, hedge
    )


_STRUCTURE = choice(
    "structure",
    "risk_reversal suits a small vol of vol, and butterfly an unknown spot-vol correlation. "
    "optimal uses your rho and vol_of_vol.",
    ["risk_reversal", "butterfly", "optimal"],
)
_RHO = number(
    "rho",
    "Your correlation of the level and its implied vol. Positive by default.",
    kinds.bounded(-1.0, 1.0, "Give -1 to 1."),
)
_VOL_OF_VOL = number(
    "vol_of_vol",
    "With structure=optimal: the standard deviation of the implied vol over a year, such as 0.1.",
    kinds.VOL,
)


@worksheet_function(
    surface=arguments.SURFACE,
    expiry=arguments.EXPIRY,
    options=(_STRUCTURE, _RHO, _VOL_OF_VOL, *known.TABLES),
    example='=VOL_STRUCTURE(Surface_Params, "6M", "structure=butterfly")',
)
def vol_structure(surface: Source, expiry: Grid, options: Options = NO_OPTIONS) -> Result:
    """Strikes and weights of the vega-neutral options that gain most from a volatility that moves.

    They are the 16-delta risk reversal and the 5.5-delta butterfly. The absolute weights add up to
    1.
    """
    calibrated = load_for_pricing(surface, options)
    smile = calibrated.surface
    market = calibrated.curves
    rho = options[_RHO]
    spread = options[_VOL_OF_VOL]
    (time,) = Batch(
        Input("expiry", expiry, kinds.positive_only(known.expiries(market, options)))
    ).single("A structure")
    if spread is not None or options[_STRUCTURE] == "optimal":
        if spread is None or rho is None:
            raise PricerError("structure=optimal needs both vol_of_vol and rho. Add them.", Code.NA)
        legs = structures.optimal(float(smile.vol(market.forward(time), time)), time, spread, rho)
    else:
        legs = (
            structures.butterfly()
            if options[_STRUCTURE] == "butterfly"
            else structures.risk_reversal(rho or 0.0)
        )
    rows: Rows = [["call_put", "delta", "strike", "weight", "vol", "price"]]
    strikes, model = structures.strikes_at(smile, legs.scores, time), calibrated.model
    for strike, score, weight in sorted(np.transpose([strikes, *legs]).tolist()):
        sign = -1 if score > 0 else 1
        price = Valuer.of([European(strike, time, sign)], model.target or model).price
        rows.append(
            [
                "call" if sign > 0 else "put",
                float(sign * scipy.special.ndtr(sign * score)),
                strike,
                weight,
                float(smile.vol(strike, time)),
                price,
            ]
        )
    return rows


_POSITION = choice("position", "", Position, {"longcall": "long", "longput": "long"})
_ALPHA = number(
    "alpha",
    "The share of the spot that is charged for a naked option: 0.15 by default, as on a broad "
    "index.",
    _SHARE,
)
_BETA = number(
    "minimum",
    "The minimum charge, as a share of the spot for a call and of the strike for a put: 0.1 by "
    "default.",
    _SHARE,
)


@worksheet_function(
    position=f"One of {', '.join(Position)}.",
    price="The option's price.",
    spot=arguments.FLAT_MARKET["spot"],
    strike=STRIKE_HELP,
    options=(_ALPHA, _BETA, known.STRIKE_UNIT),
    example='=OPTION_MARGIN("short_call", 2.5, 100, 105)',
)
def option_margin(
    position: Grid, price: Grid, spot: Grid, strike: Grid, options: Options = NO_OPTIONS
) -> Result:
    """CBOE's margin on a customer's position, per unit of underlying, with any sale's proceeds."""
    names = list(Position)
    batch = Batch(
        Input(
            "position",
            position,
            kinds.Kind(lambda cell: float(names.index(Position(_POSITION.parse(cell)))), 1.0, 0.0),
        ),
        Input("price", price, kinds.NOT_NEGATIVE),
        Input("spot", spot, kinds.POSITIVE),
        strike_input(strike, options),
    )
    resolve_strikes(batch, 2, options)
    shares = [
        usual if options[o] is None else options[o] for o, usual in ((_ALPHA, 0.15), (_BETA, 0.1))
    ]
    (margins,), why = batch.by_value(
        0, lambda n, *terms: [margin(names[int(n)], *terms, *shares)], 1
    )
    return batch.spill(margins, why)
