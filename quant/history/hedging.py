"""What is left when European options are hedged by Black's formula at discrete times."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from quant.black.formulas import black_probabilities
from quant.engines.engine import Settings
from quant.engines.simulation.paths import Simulator
from quant.errors import InputError
from quant.history.prices import History
from quant.market.curves import Market
from quant.models.abilities import HasVarianceProcess
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.compiling.kernels import in_threads
from quant.numerics.pde.grids import path_grid
from quant.products.product import VanillaPortfolio
from quant.products.spreads import European

PARTS = ("profit", "gamma", "theta", "vega", "costs", "unexplained")
_LEAST_VOL = 1e-4


class Strategy(StrEnum):
    DELTA = "delta"
    DELTA_GAMMA = "delta_gamma"
    DELTA_VEGA = "delta_vega"


@dataclass(frozen=True)
class Hedge:
    """How a trade is hedged. It is bought, marked and hedged at `vol`. Costs are shares of the
    value traded."""

    vol: float
    rebalances: int
    option: European
    """What hedges gamma or vega. It must outlive the trade."""
    strategy: Strategy = Strategy.DELTA
    cost: float = 0.0
    option_cost: float = 0.0


class _Marks(NamedTuple):
    """Present values today, by time and path. Derivatives are in x = level/forward."""

    value: Floats
    delta: Floats
    gamma: Floats
    vega: Floats


def _marks(
    product: VanillaPortfolio, market: Market, times: Floats, x: Floats, vols: Floats
) -> _Marks:
    forward, discount = market.terms(product.expiry)
    root = np.sqrt(np.maximum(product.expiry - times, 1e-30))[:, None]
    deviation, sums = vols * root, np.zeros((4, *x.shape))
    for quantity, strike, sign in product.legs:
        y = max(strike / forward, 1e-30)
        asset, cash, peak = black_probabilities(x, y, deviation, sign)
        terms = sign * (x * asset - y * cash), sign * asset, peak / (x * deviation), x * peak * root
        sums += quantity * discount * forward * np.array(terms)
    for quantity, strike, sign in product.digitals:
        y = max(strike / forward, 1e-30)
        _, cash, peak = black_probabilities(x, y, deviation, sign)
        delta = sign * peak / (y * deviation)
        d1 = np.log(x / y) / deviation + 0.5 * deviation
        terms = cash, delta, -delta * d1 / (x * deviation), -delta * x * d1 * root
        sums += quantity * discount * np.array(terms)
    return _Marks(*sums)


def hedged(
    product: VanillaPortfolio, market: Market, hedge: Hedge, times: Floats, x: Floats, moves: Floats
) -> Floats:
    """Return the result of hedging in present value, with a row for each of `PARTS` and a column
    for each path of `x`.

    `moves` are the changes since today of the implied vol: the trade's, then the hedge option's.
    """
    vols = np.maximum(hedge.vol + moves, _LEAST_VOL) + 0 * x
    trade = _marks(product, market, times, x, vols[0])
    positions = [(np.ones((times.size - 1, 1)), trade, vols[0])]
    costs = np.zeros(x.shape[1])
    if hedge.strategy != Strategy.DELTA:
        if hedge.option.expiry < product.expiry - SAME_TIME:
            raise InputError("The hedge option expires before the trade. Raise hedge_expiry.")
        other = _marks(hedge.option, market, times, x, vols[1])
        name = "gamma" if hedge.strategy == Strategy.DELTA_GAMMA else "vega"
        exposure, per_option = (getattr(marks, name)[:-1] for marks in (trade, other))
        # None of the option is held where it is useless.
        held = (
            -exposure * per_option / (per_option * per_option + 1e-12 * per_option[0] ** 2 + 1e-300)
        )
        positions.append((held, other, vols[1]))
        costs += hedge.option_cost * (_traded(held) * other.value).sum(axis=0)
    steps = np.diff(x, axis=0)
    lengths = np.diff(times)[:, None]
    parts = np.zeros((4, x.shape[1]))
    delta = np.zeros(steps.shape)
    for held, marks, marked in positions:
        delta += held * marks.delta[:-1]
        bend = 0.5 * held * marks.gamma[:-1]
        parts[0] += (held * np.diff(marks.value, axis=0)).sum(axis=0)
        parts[1] += (bend * steps**2).sum(axis=0)
        parts[2] -= (bend * (x * marked)[:-1] ** 2 * lengths).sum(axis=0)
        parts[3] += (held * marks.vega[:-1] * np.diff(marked, axis=0)).sum(axis=0)
    market.require_no_drops("The test of hedging")
    prepaid = (market.forward(times) * market.discount(times))[:, None]
    costs += hedge.cost * (_traded(delta / prepaid[:-1]) * prepaid * x).sum(axis=0)
    profit = parts[0] - (delta * steps).sum(axis=0) - costs
    return np.array([profit, *parts[1:], -costs, profit + costs - parts[1:].sum(axis=0)])


def _traded(held: Floats) -> Floats:
    """Return the amount traded at each time, the first purchase and the last sale included."""
    return np.abs(np.diff(held, axis=0, prepend=0.0, append=0.0))


def hedge_on_paths(
    product: VanillaPortfolio, model: Model, hedge: Hedge, settings: Settings, drift: float = 0.0
) -> Floats:
    """Hedge a trade along simulated paths. `drift` is the growth a year beyond the forward's."""
    times = np.linspace(0, product.expiry, hedge.rebalances + 1)
    expiry = product.expiry
    grid = path_grid(
        np.union1d(times, model.breaks[model.breaks < expiry - 1e-4]), model.usual_steps(expiry)
    )
    simulator = Simulator(model, grid, settings)
    expiries = np.array([expiry, hedge.option.expiry])

    def run(batch: int) -> Iterator[Floats]:
        for block in simulator.blocks(batch):
            rows, walk = block.rows(times), block.walks[0]
            x = np.exp(walk.logs[rows] + drift * times[:, None])
            moves: Floats = np.zeros((expiries.size, 1, 1))
            if isinstance(model, HasVarianceProcess):
                moves = model.vol_moves(walk.states[rows], times, expiries)
            yield hedged(product, model.market, hedge, times, x, moves)

    return np.hstack(in_threads(lambda n: np.hstack(list(run(n))), range(simulator.batches)))


def hedge_on_history(
    product: VanillaPortfolio, history: History, market: Market, hedge: Hedge
) -> Floats:
    """Hedge a trade along past prices, with a column for each start. Each stretch is scaled to
    begin at the market's spot."""
    length = max(round(product.expiry * history.periods_per_year), 1)
    history.require_returns(length, "one life of this trade")
    marks = np.unique(np.linspace(0, length, hedge.rebalances + 1).round())
    times = marks * product.expiry / length
    starts = history.periods[history.periods + length <= history.periods[-1]]
    results = []
    for some in np.array_split(starts, max(starts.size * marks.size // 2**17, 1)):
        rows = np.searchsorted(history.periods, some + marks[:, None], side="right") - 1
        x = history.prices[rows] / history.prices[rows[0]] / market.growth(times)[:, None]
        vols = np.zeros((1, 1)) if history.implied_vols is None else history.implied_vols[rows]
        results.append(hedged(product, market, hedge, times, x, np.array([vols - vols[0]] * 2)))
    return np.hstack(results)
