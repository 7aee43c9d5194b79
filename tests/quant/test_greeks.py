from dataclasses import replace

import numpy as np
import pytest

from quant.black.formulas import black_scholes
from quant.engines import pde, replication
from quant.engines.stepping import PdeSettings
from quant.models.local_vol import GridLocalVol, LocalVol, tabulate
from quant.products.spreads import CallSpread
from quant.risk import greeks
from quant.surfaces.ssvi import SlicedSsvi
from quant.surfaces.ssvi_fit import fit_ssvi
from tests.support import flat_model

TRADE = CallSpread(4500.0, 6000.0, 2.3)
NAMES = ("price", "delta", "gamma", "vega", "theta", "rho")


@pytest.fixture(scope="module")
def surface(quotes):
    return fit_ssvi(quotes)


def by_bumps(price_at, step):
    low, middle, high = (price_at(5000.0 + shift) for shift in (-step, 0, step))
    return (high - low) / (2 * step), (low - 2 * middle + high) / step**2


@pytest.mark.parametrize("sticky", list(greeks.Sticky))
def test_with_no_smile_every_rule_gives_black_scholes(sticky):
    found = greeks.value(CallSpread(95.0, 130.0, 1.5), flat_model(), sticky=sticky)
    exact = black_scholes(0.2, 100, [95.0, 130.0], 1.5, 0.03, 0.01)
    for name in NAMES:
        assert getattr(found, name) == pytest.approx(getattr(exact, name) @ [1, -1], rel=2e-3), name


def test_sticky_local_vol_against_bumps(surface):
    grid, fine = tabulate(LocalVol(surface), level_steps=800), PdeSettings(space_steps=3000)

    def price_at(spot):
        moved = GridLocalVol(grid.market.with_spot(spot), grid.times, grid.levels, grid.vols)
        return pde.price(TRADE, moved, fine).price

    found, (delta, gamma) = greeks.value(TRADE, LocalVol(surface)), by_bumps(price_at, 20.0)
    assert found.delta == pytest.approx(delta, rel=1e-3)
    assert found.gamma == pytest.approx(gamma, rel=2e-2)


def test_sticky_strike_vega_and_rho_against_bumps(surface):
    market, vols = surface.market, surface.vol([TRADE.lower, TRADE.upper], TRADE.expiry)
    found = greeks.value(TRADE, LocalVol(surface), sticky=greeks.Sticky.STRIKE)

    def price(curves=market, shift=0.0):
        return replication.price_at_vols(TRADE, curves, vols + shift)

    def with_rates(shift):
        return market.with_rates(market.rate(market.times) + shift, market.times)

    bumped = by_bumps(lambda spot: price(market.with_spot(spot)), 0.5)
    assert (found.delta, found.gamma) == pytest.approx(bumped, rel=1e-5)
    assert found.vega == pytest.approx((price(shift=1e-5) - price(shift=-1e-5)) * 500, rel=1e-6)
    assert found.rho == pytest.approx((price(with_rates(1e-5)) - price(with_rates(-1e-5))) * 500)


def test_sticky_moneyness_against_bumps(surface):
    def price_at(spot):
        shape = surface.pillars, surface.thetas, surface.phis, surface.rhos
        return replication.price(TRADE, SlicedSsvi(surface.market.with_spot(spot), *shape))

    found = greeks.value(TRADE, LocalVol(surface), sticky=greeks.Sticky.MONEYNESS)
    assert (found.delta, found.gamma) == pytest.approx(by_bumps(price_at, 0.5), rel=1e-5)


def test_theta_is_the_change_over_a_day(surface):
    grid = tabulate(LocalVol(surface))
    day = 0.1 / 365.25
    fine = PdeSettings("crank_nicolson", 2000, 600)
    market, kept = grid.market, grid.times > day
    later = replace(
        market,
        times=market.times - day,
        forwards=market.forwards * market.spot / market.forward(day),
        discounts=market.discounts / market.discount(day),
    )
    aged = GridLocalVol(later, grid.times[kept] - day, grid.levels, grid.vols[kept])
    today = greeks.value(TRADE, grid, fine)
    tomorrow = pde.price(replace(TRADE, expiry=TRADE.expiry - day), aged, fine).price
    assert today.theta == pytest.approx(10 * (tomorrow - today.price), rel=0.02)


def test_at_expiry_the_value_is_the_payoff():
    found = greeks.value(CallSpread(90.0, 120.0, 0.0), flat_model())
    np.testing.assert_array_equal([getattr(found, name) for name in NAMES], [10, 1, 0, 0, 0, 0])
