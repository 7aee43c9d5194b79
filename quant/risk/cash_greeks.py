"""Greeks in money, which add up across underlyings, and those of second order."""

from itertools import combinations

import numpy as np

from quant.black.formulas import POINT
from quant.models.basket import precision_of
from quant.models.moves import Assets, Move
from quant.numerics.arrays import SAME_TIME, Floats
from quant.risk.valuation import Valuer

CASH_GREEKS = (
    "cash_delta",
    "cash_gamma",
    "vanna",
    "volga",
    "dividend",
    "correlation",
    "cross_gamma",
)
_VOL_MOVE = 0.01  # wide enough that the small errors of a new fit do not show
_CORRELATION_MOVE = 0.01


def cash_greek(valuer: Valuer, name: str) -> Floats:
    """Compute one of `CASH_GREEKS` for each product.

    Cash delta is delta times the spot, and cash gamma its change by gamma for a rise of 1%. Vanna
    and volga are the changes in cash delta and in vega per point of vol. `dividend` and
    `correlation` are per point (0.01) of every yield and of every correlation. `cross_gamma` is the
    part of cash gamma that assets have only when they move together.
    """
    count = len(valuer.model.assets)
    if name in ("cash_delta", "cash_gamma"):
        return _in_cash(valuer, name.removeprefix("cash_"))
    if valuer.engine.horizon <= SAME_TIME or (count == 1 and name in CASH_GREEKS[-2:]):
        return np.zeros(len(valuer.engine.products))
    if name == "cross_gamma":
        return _cross_gamma(valuer, tuple(range(count)))
    if name == "correlation":
        return _to_correlation(valuer, None)
    if name == "dividend":
        return valuer.sensitivity("dividend").mean(axis=1)
    size = min(_VOL_MOVE, 0.1 * valuer.model.deviation(1.0))
    low, high = (valuer.after(Move(vol=way * size, refit=True)) for way in (-1, 1))
    if name == "vanna":
        return POINT * (_in_cash(high, "delta") - _in_cash(low, "delta")) / (2 * size)
    valuers = low, valuer.after(Move(refit=True)), high
    prices = [own.under(own.base_scenario).mean(axis=1) for own in valuers]
    return np.dot([1, -2, 1], prices) * (POINT / size) ** 2


def by_pair(valuer: Valuer) -> dict[tuple[int, int], Floats]:
    """Return the cross gamma and the gain per point of correlation, by asset pair and product."""
    pairs = combinations(range(len(valuer.model.assets) * (valuer.engine.horizon > SAME_TIME)), 2)
    return {
        pair: np.column_stack([_cross_gamma(valuer, pair), _to_correlation(valuer, pair)])
        for pair in pairs
    }


def _in_cash(valuer: Valuer, name: str, assets: Assets = None) -> Floats:
    spot = valuer.spot_of(assets)
    greeks = np.array([own.value for own in valuer.checked(name, assets)])
    return greeks * (spot if name == "delta" else 0.01 * spot**2)


def _cross_gamma(valuer: Valuer, assets: tuple[int, ...]) -> Floats:
    together = _in_cash(
        valuer, "gamma", None if len(assets) == len(valuer.model.assets) else assets
    )
    return together - sum(_in_cash(valuer, "gamma", asset) for asset in assets)


def _to_correlation(valuer: Valuer, pair: Assets) -> Floats:
    # A matrix that is next to singular has room on one side only.
    moves = [-_CORRELATION_MOVE]
    if precision_of(valuer.model) is not None:
        moves.append(_CORRELATION_MOVE)
    horizon = valuer.engine.horizon
    slopes = [valuer.slope(Move(horizon, correlation=x, asset=pair), x) for x in moves]
    return POINT * np.mean(slopes, axis=(0, 2))
