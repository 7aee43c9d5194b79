"""The profit of a hedged European trade, on simulated paths or on a history."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.cache import CACHE
from pricer_xl.cells.dates import LONGEST_EXPIRY, to_expiry
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Option, Options, choice, count, number, whole_number
from pricer_xl.cells.results import ResultTable
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing.valuing import load_for_trades
from pricer_xl.readers.histories.history import OPTIONS as HISTORY_OPTIONS
from pricer_xl.readers.histories.history import read_history
from pricer_xl.readers.histories.splits import SPLITS
from pricer_xl.trades.trade import Trade
from quant.dates.periods import TRADING_DAYS
from quant.engines.engine import LEAST_PATHS, Settings
from quant.history.hedging import PARTS, Hedge, Strategy, hedge_on_history, hedge_on_paths
from quant.models.dupire.spot_dividends import without_drops
from quant.numerics.arrays import Floats
from quant.numerics.sampling.random import Sampling
from quant.products.spreads import European

_MOST_REBALANCES = 10_000
_QUANTILES = (0.01, 0.05, 0.5, 0.95, 0.99)
_BARS = 25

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
    _MOST_REBALANCES,
)
_VOL = number(
    "hedge_vol",
    "The vol at which the trade is dealt, marked and hedged. The default is the model's "
    "at-the-money vol.",
    kinds.VOL,
)
_COST = number(
    "cost", "The cost of trading the underlying, as a share of the value traded.", kinds.SHARE
)
_OPTION_COST = number(
    "option_cost", "The cost of trading the hedge option, as a share of its price.", kinds.SHARE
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
_USUAL_PATHS = 8192
_PATHS = replace(
    method.PATHS,
    help=f"The number of paths to simulate: {_USUAL_PATHS} by default.",
    parse=whole_number(LEAST_PATHS, 2**20),
)
_SIMULATION: known.Group = (_DRIFT, _PATHS, method.SEED)
OPTIONS: known.Group = (
    _HEDGE,
    _REBALANCES,
    _VOL,
    _COST,
    _OPTION_COST,
    _STRIKE,
    _EXPIRY,
    *_SIMULATION,
)


@dataclass(frozen=True)
class HedgedProfit:
    """The present value of the profit on each path, and its parts."""

    parts: Floats
    """A row for each of `PARTS`, with the total first, and a column for each path."""

    @property
    def total(self) -> Floats:
        return self.parts[0]

    def by_path(self) -> ResultTable:
        """Return a row for each path."""
        return ResultTable(PARTS, self.parts.T.tolist())

    def histogram(self) -> ResultTable:
        """Return the share of paths in each band of profit. The end bands include the tails."""
        low, high = np.quantile(self.total, [0.002, 0.998])
        edges = np.linspace(low, high + 1e-9 * (1 + abs(high)), _BARS + 1)
        counts, _ = np.histogram(np.clip(self.total, low, high), edges)
        middles, shares = 0.5 * (edges[1:] + edges[:-1]), counts / self.total.size
        return ResultTable.of_columns(profit=middles.tolist(), share=shares.tolist())

    def summary(self) -> ResultTable:
        """Return the mean, the standard deviation and some quantiles of each part."""
        quantiles = np.quantile(self.parts, _QUANTILES, axis=1)
        figures = np.vstack([self.parts.mean(axis=1), self.parts.std(axis=1), quantiles])
        lines = (figures.T + 0.0).tolist()  # The sum turns -0 into 0.
        names = ["mean", "deviation", *(f"p{100 * level:g}" for level in _QUANTILES)]
        rows = [[part, *line] for part, line in zip(PARTS, lines, strict=True)]
        return ResultTable([f"{self.total.size:,} paths", *names], rows)


def hedged_profit(source: Source, trade: Trade, history: Source, options: Options) -> HedgedProfit:
    """Hedge a trade on the market's simulated paths, or else on `history`."""
    key = ("hedge", source.key, history.key, trade, repr(options))
    cells = len(PARTS) * (options[_PATHS] or _USUAL_PATHS)
    return CACHE.get(key, lambda: _hedged(source, trade, history, options), cells)


def _hedged(source: Source, trade: Trade, history: Source, options: Options) -> HedgedProfit:
    of_model = options if history.is_blank else options.without(HISTORY_OPTIONS)
    market = load_for_trades(source, of_model)
    market = market.with_model(without_drops(market.model, "The test of hedging"))
    product, size = Resolver(market, options.without([SPLITS])).holding(trade)
    vanillas = product.vanillas
    if vanillas is None or len(market.underlyings) > 1 or product.expiry < 1e-4:
        raise PricerError(
            "The test takes a European payoff on one asset, with time left. Change the trade."
        )
    if not vanillas.settlement.is_prompt:
        raise PricerError("The test takes no payment lag or funding spread. Clear them.")
    if history.is_blank:
        market.model.require_fitted(product.expiry)
        hedge, seed = _hedge(market, product.expiry, size, options), options[method.SEED]
        settings = Settings(
            paths=options[_PATHS] or _USUAL_PATHS,
            seed=1 if seed is None else seed,
            sampling=Sampling.PLAIN,
        )
        parts = hedge_on_paths(vanillas, market.model, hedge, settings, options[_DRIFT] or 0.0)
    elif idle := options.only(_SIMULATION).given:
        raise PricerError(
            f"The option {min(idle)} applies to simulated paths, not to a history. Drop it."
        )
    else:
        hedge = _hedge(market, product.expiry, size, options)
        parts = hedge_on_history(vanillas, read_history(history, options), market.curves, hedge)
    return HedgedProfit(size * parts)


def _hedge(market: DeskMarket, expiry: float, size: float, options: Options) -> Hedge:
    curves, vol, until = market.curves, options[_VOL], options[_EXPIRY]
    strike = known.strikes(curves, options).parse_as(_STRIKE.name, options[_STRIKE])
    years = min(2 * expiry, LONGEST_EXPIRY)
    if until:
        years = until.years(curves.valuation_date, known.days_per_year(options))
    if vol is None:
        vol = float(market.surface.vol(curves.forward(expiry), expiry))
    daily = min(max(round(TRADING_DAYS * expiry), 1), _MOST_REBALANCES)
    # The profit is later multiplied by the size, and a cost must stay a loss.
    costs = (math.copysign(options[cost] or 0.0, size) for cost in (_COST, _OPTION_COST))
    call = European(strike, years)
    return Hedge(vol, options[_REBALANCES] or daily, call, Strategy(options[_HEDGE]), *costs)
