"""How much of a price comes from a drift that the model should not have.

Under collocating local volatility each smile is right, but the level drifts between dates. So
trading the asset seems to make money, which no arbitrage allows. A trade's payoff is regressed on
options at each date, whose prices are right, and on the gains of trading between those dates, whose
price should be 0. The mean of the fitted gains is what the drift adds to the trade's price.
"""

import numpy as np

from quant.engines.engine import Settings
from quant.engines.simulation.path_reader import PathReader
from quant.engines.simulation.paths import Simulator, simulation_times
from quant.models.abilities import drift_of, in_own_currency
from quant.models.basket import with_assets
from quant.models.model import Model
from quant.notices import PRICE_TOLERANCE, Doubt, Notice, Verdict
from quant.numerics.arrays import SAME_TIME, Floats
from quant.payoffs.payoff import Payoff
from quant.products.product import Product

CLV_DRIFT = Doubt(
    "clv_drift",
    Verdict.ERROR,
    "Under collocating local volatility the level drifts between dates, and that drift is part of "
    "this trade's price.",
    "The drift, as measured on the trade, adds at most 0.1% of the spot or notional. The measure "
    "takes twelve dates, and so may find only half of it in a trade that is watched continuously.",
)

_PATHS = 2**15
_MOST_DATES, _MOST_COLUMNS = 12, 600
_SHARES = np.array([0.0, 0.02, 0.1, 0.22, 0.36, 0.5, 0.64, 0.78, 0.9, 0.98, 1.0])
_WORTH_A_NOTE = 0.5 * PRICE_TOLERANCE


def may_drift(product: Product, model: Model) -> bool:
    if all(in_own_currency(asset).martingale for asset in model.assets):
        return False
    payoff = product.payoff
    has_two_dates = int(np.count_nonzero(payoff.times > SAME_TIME)) > 1
    return has_two_dates or (product.expiry > SAME_TIME and bool(payoff.always or payoff.anytime))


def drift_notices(gain: float, unit: float) -> list[Notice]:
    """Return the notice of a drift that adds `gain` to a price, or raise if that is too much."""
    if abs(gain) <= _WORTH_A_NOTE * unit:
        return []
    text = (
        f"Under CLV the level is not a martingale, and its drift adds {gain / unit:+.2%} of the "
        "spot or notional to this price. Use SLV or local volatility."
    )
    return [CLV_DRIFT(text, gain / unit)]


def gain_from_drift(product: Product, payoff: Payoff, model: Model) -> tuple[float, float]:
    """Return what the drift adds to the price, and the unit of that price.

    `payoff` is the product's, with a rule in place of each choice.
    """
    # A quanto's drift is meant, so it is left out.
    model = with_assets(model, [in_own_currency(x) if drift_of(x) else x for x in model.assets])
    settings, dates = Settings(paths=_PATHS), _dates(payoff, len(model.assets))
    simulator = Simulator(model, simulation_times([payoff], model, settings, dates), settings)
    reader, rows = PathReader(payoff, simulator.times), simulator.rows(dates)
    blocks = [
        (reader.read(block)[-1].copy(), np.exp([walk.logs[rows] for walk in block.walks]))
        for block in simulator.blocks(*range(simulator.batches))
    ]
    paid, levels = (np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True))
    options, gains = [], []
    for own in levels:
        hats = [_hats(row) for row in own]
        options += hats
        gains += [held * move for held, move in zip(hats, np.diff(own, axis=0), strict=False)]
    design, trading = np.vstack([*gains, *options]), sum(map(len, gains))
    fit = np.linalg.lstsq(design @ design.T, design @ paid, rcond=1e-10)[0]
    gain = float(fit[:trading] @ design[:trading].mean(axis=1))
    return gain, product.unit(model, float(paid.std()), float(np.abs(paid).max()))


def _dates(payoff: Payoff, assets: int) -> Floats:
    """Return some of the payoff's dates, evenly spread, and few enough for the regression."""
    count = max(min(_MOST_DATES, _MOST_COLUMNS // (2 * _SHARES.size * assets)), 2)
    if payoff.continuous:
        return payoff.expiry * np.arange(1, count + 1) / count
    times = payoff.times[payoff.times > SAME_TIME]
    return times[np.unique(np.ceil(times.size * np.arange(1, count + 1) / count)).astype(int) - 1]


def _hats(levels: Floats) -> Floats:
    """Return, by row, a basis of the functions that are straight between some quantiles."""
    knots = np.quantile(levels, _SHARES)
    return np.array([np.interp(levels, knots, row) for row in np.eye(knots.size)])
