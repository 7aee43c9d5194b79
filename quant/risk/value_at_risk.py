"""Historical value at risk: today's book under each past day's moves of the spots and the vols."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from quant.errors import NumericalError, QuantError
from quant.models.abilities import in_own_currency
from quant.models.model import Model
from quant.numerics.arrays import Floats, floats
from quant.products.product import Product
from quant.products.spreads import European
from quant.risk.book import Book, Outcomes
from quant.risk.scenarios import Shock, joined, moved_spot, prices_of, repricer
from quant.risk.vol_moves import MONTH, PastMoves

_EXACT, _BETWEEN = 8, 13
_TENORS = MONTH * 3.0 ** np.arange(5)
_BUMP = 0.03  # of the spot
_DEEPEST_FALL = 0.6  # of the vol

Pricer = Callable[[Shock], Outcomes[float]]


def historical_gains(book: Book, moves: Sequence[PastMoves]) -> Outcomes[Floats]:
    """Return each product's gain on each day. `moves` are those of the model's assets.

    The gain from the spots is priced first. That from each asset's vols is added, at the day's
    spots and at the move that reaches the product's expiry.
    """
    pairs = zip(book.model.assets, moves, strict=True)
    shifts = [_vol_shifts(book, asset, past) for asset, past in pairs]
    vols_move = [any(daily.any() for daily in by_product.values()) for by_product in shifts]
    refits = any(vols_move)
    reprice = repricer(book, has_jumps=True)

    def prices(shock: Shock) -> Outcomes[float]:
        return reprice(shock if any(shock.spots) else shock._replace(spots=()), refits)

    returns = np.column_stack([past.returns for past in moves])
    nodes = _ladder(returns.mean(axis=1))
    parts = [_spot_gains(prices, returns, nodes)]
    parts += [
        _vol_gains(prices, returns, nodes, asset, by_product)
        for asset, by_product in enumerate(shifts)
        if vols_move[asset]
    ]
    return joined(parts, lambda values: values.sum(axis=0))


def _ladder(returns: Floats) -> Floats:
    """Return the largest falls and rises, with even steps between them for the quiet days."""
    distinct = np.unique(returns)
    if distinct.size <= 2 * _EXACT + _BETWEEN:
        return distinct
    inner = np.linspace(distinct[_EXACT - 1], distinct[-_EXACT], _BETWEEN + 2)[1:-1]
    return np.unique([*distinct[:_EXACT], *inner, *distinct[-_EXACT:]])


def _spot_gains(prices: Pricer, returns: Floats, nodes: Floats) -> Outcomes[Floats]:
    """Return the gain from the spots: a curve through `nodes` on one asset, and else repriced."""
    is_curve = returns.shape[1] == 1 and not np.isin(returns, nodes).all()
    rows = (nodes[:, None] if is_curve else returns).tolist()

    def gains(values: Floats) -> Floats:
        changes = values[1:] - values[0]
        if is_curve:
            return scipy.interpolate.Akima1DInterpolator(nodes, changes)(returns[:, 0])
        return changes

    return joined([prices(Shock()), *(prices(Shock(tuple(row))) for row in rows)], gains)


def _vol_gains(
    prices: Pricer, returns: Floats, nodes: Floats, asset: int, shifts: dict[Product, Floats]
) -> Outcomes[Floats]:
    """Interpolate the gain from one asset's vols, in their shift and in the spots' mean return."""
    count, mean = returns.shape[1], returns.mean(axis=1)
    near = (nodes[np.abs(nodes - side * mean.std()).argmin()] for side in (-1.5, 1.5))
    spots = _spaced([0.0, nodes[0], nodes[-1], *near])
    low, high = min(map(np.min, shifts.values())), max(map(np.max, shifts.values()))
    # Long expiries move little, so one node lies near 0 to give their vega.
    vols = _spaced([0.0, low, high, 0.25 * max(low, high, key=abs)])

    def shock(spot: float, vol: float) -> Shock:
        by_asset = tuple(vol if n == asset else 0.0 for n in range(count))
        return Shock((spot,) * count, by_asset if vol else ())

    parts = [prices(shock(spot, vol)) for spot in spots.tolist() for vol in vols.tolist()]
    by_spot = _weights(spots, mean)
    gains = joined(parts, lambda values: by_spot @ values.reshape(spots.size, vols.size))
    for product, by_vol in gains.items():
        if not isinstance(by_vol, QuantError):
            changes = by_vol - by_vol[:, vols == 0]
            gains[product] = (_weights(vols, shifts[product]) * changes).sum(axis=1)
    return gains


def _spaced(nodes: Sequence[float]) -> Floats:
    """Sort nodes, leaving out each that lies almost on one before it."""
    kept, least = list[float](), 0.02 * (max(nodes) - min(nodes))
    for node in nodes:
        if all(abs(node - other) > least for other in kept):
            kept.append(float(node))
    return np.sort(kept)


def _weights(nodes: Floats, points: Floats) -> Floats:
    """Return each node's share in a cubic spline's value at each point."""
    if nodes.size == 1:
        return np.ones((points.size, 1))
    return scipy.interpolate.CubicSpline(nodes, np.eye(nodes.size))(points)


def _vol_shifts(book: Book, asset: Model, moves: PastMoves) -> dict[Product, Floats]:
    """Return what each day adds to an asset's vols, for each product."""
    if moves.implied is None:
        return dict.fromkeys(book.products, np.zeros(moves.returns.size))
    lives = {x: float(x.times.mean()) if x.may_be_called else x.expiry for x in book.products}
    tenors = _TENORS[: np.searchsorted(_TENORS, max(*lives.values(), moves.implied_years or 0)) + 1]
    tenors, (lower, vols, higher) = _at_the_money(book, in_own_currency(asset), tenors)
    slopes, bends = (higher - lower) / 2, np.round((higher + lower) / 2 - vols, 9)
    bumps, by_life = np.log1p(moves.returns) / _BUMP, {}
    near = np.clip(bumps, -2, 2)

    def response(years: float) -> Floats:
        """Return how far the at-the-money vol of a tenor moves with each bump of the spot.

        Under local volatility it follows the spot by twice the skew.
        """
        slope, bend = (
            np.interp(math.log(max(years, MONTH)), np.log(tenors), x) for x in (slopes, bends)
        )
        return np.round(slope, 9) * bumps + bend * near * (2 * bumps - near)  # straight far out

    for years in set(lives.values()):
        floor = -_DEEPEST_FALL * np.interp(years, tenors, vols)
        by_life[years] = np.maximum(moves.vol_shifts(years, response), floor)
    return {product: by_life[years] for product, years in lives.items()}


def _at_the_money(book: Book, asset: Model, tenors: Floats) -> tuple[Floats, Floats]:
    """Return the tenors that a model prices, and their vols at a lower, equal and higher spot."""

    def vols_at(factor: float) -> Floats:
        model = moved_spot(asset, [factor], book.scenarios, book.sticky)
        forwards, discounts = model.market.forward(tenors), model.market.discount(tenors)
        calls = [European(*pair) for pair in zip(forwards.tolist(), tenors.tolist(), strict=True)]
        prices = prices_of(Book(calls, model, book.settings, scenarios=book.scenarios))
        values = floats(
            [np.nan if isinstance(x, QuantError) else x for x in map(prices.__getitem__, calls)]
        )
        return (
            2 * scipy.special.ndtri(0.5 + 0.5 * values / (forwards * discounts)) / np.sqrt(tenors)
        )

    vols = np.array([vols_at(math.exp(side * _BUMP)) for side in (-1, 0, 1)])
    if not (kept := np.isfinite(vols).all(axis=0)).any():
        raise NumericalError("The model prices no call at the money, so its vols cannot move.")
    return tenors[kept], vols[:, kept]


def tail_size(days: int, confidence: float) -> int:
    """Return how many of so many days are the worst ones at that confidence."""
    return math.ceil(days * (1 - confidence) - 1e-9)


def tail_losses(gains: Floats, confidence: float) -> tuple[float, float]:
    """Return value at risk and expected shortfall: the least and the mean of the worst losses."""
    worst = 0.0 - np.sort(gains)[: tail_size(gains.size, confidence)]
    return float(worst[-1]), float(worst.mean())
