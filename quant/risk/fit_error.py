"""A trade's price on a fitted model, less the price that the quotes themselves imply."""

import math
from dataclasses import replace

import numpy as np

from quant.black.formulas import black_price
from quant.market.curves import Market
from quant.market.interpolation import quoted_vols
from quant.market.quotes import Quotes
from quant.models.abilities import implied_surface_of
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Flags, Floats
from quant.numerics.memory import remembered
from quant.numerics.splines import even_basis, even_spline
from quant.products.product import VanillaPortfolio
from quant.products.spreads import Leg
from quant.risk.valuation import Valuer
from quant.surfaces.surface import Variance

_NODES, _REACH = 28, 2.8  # in asinh(k / the deviation at the money), so out to 8 deviations
_PENALTY = 0.01  # on the steps from node to node, beside a weight of 1 on each quote
_DEEPEST = 4.0  # in d1; a quote further out moves no price
_DIGITAL_WIDTH, _SLOPE_WIDTH = 1e-5, 1e-3
_SMALL_SHARE, _SIMULATED_SHARE = 1e-4, 2e-3  # of the misses, for a difference


def price_on_quotes(product: VanillaPortfolio, quotes: Quotes, model: Model) -> float | None:
    """Price vanillas by Black's formula on the interpolated quotes.

    Return None if the quotes do not cover every strike, or if the trade ends between expiries that
    `model` was told to join unevenly.
    """
    if model.marks.size and np.abs(quotes.pillars - product.expiry).min() > SAME_TIME:
        return None
    forward, discount = quotes.market.terms(product.expiry)
    total = sum(size * forward for size, strike, sign in product.legs if not strike and sign > 0)
    calls = [leg for leg in product.legs if leg.strike]
    for size, strike, sign in product.digitals:
        total += 0.0 if strike else size * (sign > 0)
        for way in (-1, 1) if strike else ():  # A digital is a narrow spread.
            amount = -way * sign * size / (2 * _DIGITAL_WIDTH * strike)
            calls.append(Leg(amount, strike * (1 + way * _DIGITAL_WIDTH), sign))
    if calls:
        sizes, strikes, signs = np.transpose(calls)
        if (vols := quoted_vols(quotes, strikes, product.expiry)) is None:
            return None
        total += float(sizes @ black_price(forward, strikes, vols, product.expiry, signs))
    return total * discount * product.settlement.adjustment(quotes.market, product.expiry)


class Misses:
    """The fitted less the quoted volatility: a spline at each expiry, and linear in time between.

    It is a shape for `Move.bucket`. One move along it gives the sum of each bucket's vega times
    its miss, on far finer buckets than a report has, and for the cost of one price.
    """

    def __init__(self, model: Model, quotes: Quotes) -> None:
        surface, k = implied_surface_of(model), quotes.log_moneyness
        assert surface is not None
        misses = surface.vol(quotes.strikes, quotes.expiries) - quotes.vols
        kept = np.isfinite(misses) & ~quotes.mistyped & (np.abs(quotes.d1) < _DEEPEST)
        self._times, steps = quotes.pillars, np.diff(np.eye(_NODES), axis=0)
        self._widths = np.sqrt(surface.total_variance(0.0, self._times))
        stiffness = _PENALTY * steps.T @ steps + 1e-9 * np.eye(_NODES)
        self._rows = np.zeros((self._times.size, _NODES))
        for n, rows in enumerate(quotes.pillar_slices):
            basis = even_basis(self._positions(k[rows][kept[rows]], n), _NODES)
            self._rows[n] = np.linalg.solve(
                basis.T @ basis + stiffness, basis.T @ misses[rows][kept[rows]]
            )

    def _positions(self, k: Floats, pillar: int) -> Floats:
        return (np.arcsinh(k / self._widths[pillar]) / _REACH + 1) * (0.5 * (_NODES - 1))

    def shape(self, market: Market, k: Floats, time: Floats) -> Variance:
        k, time = np.broadcast_arrays(k, time)
        found, times = np.zeros((4, *k.shape)), self._times
        late = np.searchsorted(times, time - SAME_TIME)
        for n in np.unique(late).tolist():
            own, first, second = late == n, max(n - 1, 0), min(n, times.size - 1)
            before, after = (self._at(k[own], pillar) for pillar in (first, second))
            rise = (after - before) / (times[second] - times[first] or math.inf)
            found[:3, own], found[3, own] = before + rise * (time[own] - times[first]), rise[0]
        return Variance(*found)

    def reaches(self, times: Floats) -> Flags:
        return np.ones(times.size, bool)

    def _at(self, k: Floats, pillar: int) -> Floats:
        """Interpolate the misses of one expiry at `k`, with their first two derivatives in k."""
        step = _SLOPE_WIDTH * self._widths[pillar]
        low, middle, high = (
            even_spline(self._positions(k + n * step, pillar), self._rows[pillar])
            for n in (-1, 0, 1)
        )
        return np.array([middle, (high - low) / (2 * step), (high + low - 2 * middle) / step**2])


@remembered(2)
def _misses(model: Model, quotes: Quotes) -> Misses:
    return Misses(model, quotes)


def fit_error(valuer: Valuer, quotes: Quotes) -> float:
    """Estimate what the fit's misses of the quotes add to the price of the first product.

    It is exact for calls, puts and digitals within the quotes, and otherwise of first order in the
    misses.
    """
    product, engine = valuer.engine.products[0], valuer.engine
    if product.expiry <= SAME_TIME:
        return 0.0
    if (
        product.vanillas
        and (quoted := price_on_quotes(product.vanillas, quotes, valuer.model)) is not None
    ):
        owed = (
            product.settlement.owed_values(quotes.market)[1].sum()
            if product.settlement.owed
            else 0.0
        )
        return valuer.price - float(owed) - quoted
    share = _SIMULATED_SHARE if engine.simulates else _SMALL_SHARE
    move = replace(valuer.base_scenario, vol=share, bucket=_misses(valuer.model, quotes))
    rise = valuer.under(move) - valuer.under(replace(move, vol=-share))
    return float(rise[0].mean()) / (2 * share)
