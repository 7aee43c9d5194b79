"""The default fit in the far wings, and after its last expiry."""

import math
from dataclasses import replace

import numpy as np
import pytest

from quant.black.formulas import black_price
from quant.engines import pde
from quant.market.curves import Market
from quant.market.quotes import Quotes
from quant.models.dupire.local_vol_grid import tabulate
from quant.models.local_vol import LocalVol
from quant.models.moves import Move
from quant.products.spreads import European
from quant.surfaces.diffusion_fit import fit_diffusion
from quant.surfaces.log_contract import listed_vol, strip_value
from quant.surfaces.misses import price_misses
from quant.surfaces.surface import Extrapolation
from tests.support import CAC_TRADE, assert_no_arbitrage, core_error, dense_times

MARKET = Market.from_rates(100.0, 0.03, 0.01)


def variance_strike(surface, time):
    return math.sqrt(strip_value(surface, time) / time)


@pytest.mark.parametrize("dividend", [0.0, 950.6374])
def test_cac_prices_and_variance_are_near_the_quotes(cac, dividend):
    if dividend:
        cac = replace(cac, market=cac.market.with_dividend_points(dividend, CAC_TRADE.expiry))
    surface = fit_diffusion(cac)
    assert core_error(surface, cac) <= 8.5
    assert np.abs(price_misses(surface, cac)).max() <= 28e-4 * cac.market.spot
    for time in (*cac.pillars[1:], *np.arange(0.05, 5.9, 0.05)):
        strip = listed_vol(cac, (), time, cboe=False)
        assert variance_strike(surface, time) == pytest.approx(strip, abs=0.003)
    # At two days the strikes are a deviation apart, so any strip on them costs a point more.
    fitted = replace(cac, vols=surface.vol(cac.strikes, cac.expiries))
    own, quoted = (listed_vol(x, (), cac.pillars[0], cboe=False) for x in (fitted, cac))
    assert own == pytest.approx(quoted, abs=1e-5)


def test_cacs_far_puts(cac):
    surface, time = fit_diffusion(cac), CAC_TRADE.expiry
    forward, discount = cac.market.terms(time)
    strikes = cac.market.spot * np.array([0.1, 0.19, 0.31])
    puts = discount * black_price(forward, strikes, surface.vol(strikes, time), time, -1)
    assert (np.abs(puts - [0.7, 11.8, 68.5]) < [1, 5, 10]).all()


@pytest.mark.parametrize("spread", [0.001, 0.004])
def test_tight_bids_and_asks_do_not_let_a_wing_drift(cac, spread):
    surface = fit_diffusion(replace(cac, spreads=np.full(len(cac), spread)))
    assert np.abs(price_misses(surface, cac)).max() <= 30e-4 * cac.market.spot


def capped_skew(rng):
    """Return steep smiles that a vendor has cut off flat, which makes butterflies negative."""
    times, strikes = (
        x.ravel() for x in np.meshgrid([1, 2, 4], np.arange(10, 200, 2.5), indexing="ij")
    )
    level, skew, cap = rng.uniform([0.16, 0.2, 0.11], [0.25, 0.26, 0.14])
    k = np.log(strikes / MARKET.forward(times))
    rise = skew * (0.5 * np.hypot(k, 0.2) - 0.5 * k)
    return Quotes(MARKET, times, strikes, level + np.minimum(rise, cap))


@pytest.mark.parametrize("seed", range(5))
def test_a_wing_with_arbitrage_keeps_its_prices_and_variance(seed):
    quotes = capped_skew(np.random.default_rng(seed))
    surface, drifting = fit_diffusion(quotes), fit_diffusion(quotes, wings="core")
    assert_no_arbitrage(surface, dense_times(quotes.pillars, 2))
    worst, before = (np.abs(price_misses(x, quotes)).max() for x in (surface, drifting))
    assert worst < min(0.4, before)
    for time in quotes.pillars:
        strip = listed_vol(quotes, (), time, cboe=False)
        assert variance_strike(surface, time) == pytest.approx(strip, abs=0.004)


@pytest.mark.parametrize(("d1", "count"), [(0.0, 1), (1.5, 1), (1.0, 2), (2.3, 2)])
def test_a_stale_quote_or_two_do_not_bend_the_core(quotes, d1, count):
    rows = quotes.pillar_slices[8]
    first, vols = rows.start + np.abs(quotes.d1[rows] - d1).argmin(), quotes.vols.copy()
    vols[first : first + count] += 0.03
    assert core_error(fit_diffusion(replace(quotes, vols=vols)), quotes) < 2


@pytest.mark.parametrize("seed", range(4))
def test_a_new_noisy_expiry_does_not_move_what_lies_beyond(quotes, seed):
    last, rng = quotes.chosen(quotes.expiries == quotes.pillars[-1]), np.random.default_rng(seed)
    tilt = rng.normal(0, 0.003, 2)
    listed = Quotes(
        quotes.market,
        np.append(quotes.expiries, 1.05 * last.expiries),
        np.append(quotes.strikes, last.strikes),
        np.append(quotes.vols, last.vols + tilt[0] + tilt[1] * last.log_moneyness),
    )
    points = quotes.market.spot * np.array([0.6, 1.0, 1.4]), 2 * quotes.pillars[-1]
    moves = fit_diffusion(listed).vol(*points) - fit_diffusion(quotes).vol(*points)
    assert np.abs(moves).max() < 0.001 + np.abs(tilt).sum()


@pytest.mark.parametrize("dropped", [1, 2, 4])
def test_a_vendors_next_expiries_are_near_what_was_extrapolated(cac, dropped):
    is_listed = cac.expiries < cac.pillars[-dropped]
    later = cac.chosen(~is_listed & cac.core)
    before, after = fit_diffusion(cac.chosen(is_listed)), fit_diffusion(cac)
    moves = after.vol(later.strikes, later.expiries) - before.vol(later.strikes, later.expiries)
    assert np.sqrt(np.mean(moves**2)) < 0.005  # extrapolation=smile gives over twice that.


def test_flat_quotes_stay_flat_beyond():
    surface = fit_diffusion(Quotes(MARKET, [0.5] * 3 + [1] * 3, [80, 100, 120] * 2, [0.3] * 6))
    np.testing.assert_allclose(surface.vol([[50], [100], [200]], [2, 10, 30]), 0.3, atol=2e-4)


@pytest.mark.parametrize("rule", Extrapolation)
def test_engines_grids_and_refits_follow_the_extrapolation(quotes, rule):
    surface = fit_diffusion(quotes.chosen(quotes.expiries < 2.1), extrapolation=rule)
    model, strike, time = LocalVol(surface), 0.8 * quotes.market.spot, 4.0
    assert_no_arbitrage(surface, [2.0, 2.01, 2.2, 4.0, 20.0])
    forward, discount = quotes.market.terms(time)
    vol, call = surface.vol(strike, time), European(strike, time)
    price = discount * black_price(forward, strike, vol, time, 1)
    assert pde.price(call, model).price == pytest.approx(price, rel=1e-4)
    # A grid holds its vols at fixed levels, and the surface at fixed shares of the forward.
    assert pde.price(call, tabulate(model)).price == pytest.approx(price, rel=3e-3)
    for move in (0.0, 0.01):
        moved = model.moved(Move(vol=move, refit=True)).surface
        assert moved.vol(strike, time) == pytest.approx(vol + move, abs=3e-4)
