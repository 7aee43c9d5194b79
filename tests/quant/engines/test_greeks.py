from dataclasses import replace
from types import SimpleNamespace

import pytest

from quant.black.formulas import black_scholes
from quant.calibration.leverage import fit_slv
from quant.engines import pde
from quant.engines.engine import Settings
from quant.errors import InputError, NumericalError, QuantWarning
from quant.models.clv import Clv
from quant.models.dupire.local_vol_grid import GridLocalVol, tabulate
from quant.models.local_vol import LocalVol
from quant.models.moves import Move, Sticky
from quant.models.variance_factors import SquareRoot
from quant.products.american import American
from quant.products.spreads import CallSpread, European
from quant.products.variance import VarianceSwap
from quant.risk import valuation
from quant.surfaces.ssvi import SlicedSsvi
from quant.surfaces.ssvi_fit import fit_ssvi
from tests.support import black_on, black_spread, flat_model

TRADE = CallSpread(4500.0, 6000.0, 2.3)
NAMES = ("price", "delta", "gamma", "vega", "theta", "rho")


@pytest.fixture(scope="module")
def surface(quotes):
    return fit_ssvi(quotes)


def figures(trade, model, settings=None, **how):
    return SimpleNamespace(**valuation.value(trade, model, NAMES, settings=settings, **how))


def by_bumps(price_at, step):
    low, middle, high = (price_at(5000.0 + shift) for shift in (-step, 0, step))
    return (high - low) / (2 * step), (low - 2 * middle + high) / step**2


@pytest.mark.parametrize("sticky", list(Sticky))
def test_with_no_smile_every_rule_gives_black_scholes(sticky):
    found = figures(CallSpread(95.0, 130.0, 1.5), flat_model(), sticky=sticky)
    exact = black_scholes(0.2, 100, [95.0, 130.0], 1.5, 0.03, 0.01)
    for name in NAMES:
        assert getattr(found, name) == pytest.approx(getattr(exact, name) @ [1, -1], rel=2e-3), name


def test_sticky_local_vol_against_bumps(surface):
    grid, fine = tabulate(LocalVol(surface), level_steps=800), Settings(space_steps=3000)

    def price_at(spot):
        moved = GridLocalVol(grid.market.with_spot(spot), grid.times, grid.levels, grid.vols)
        return pde.price(TRADE, moved, fine).price

    found, (delta, gamma) = figures(TRADE, LocalVol(surface)), by_bumps(price_at, 20.0)
    assert found.delta == pytest.approx(delta, rel=1e-3)
    assert found.gamma == pytest.approx(gamma, rel=2e-3)


def test_sticky_strike_vega_and_rho_against_bumps(surface):
    market, vols = surface.market, surface.vol([TRADE.lower, TRADE.upper], TRADE.expiry)
    found = figures(TRADE, LocalVol(surface), sticky=Sticky.STRIKE)

    def price(curves=market, shift=0.0):
        return black_spread(TRADE, curves, vols + shift)

    def with_rates(shift):
        return market.with_rates(market.rate(market.times) + shift, market.times)

    bumped = by_bumps(lambda spot: price(market.with_spot(spot)), 0.5)
    assert (found.delta, found.gamma) == pytest.approx(bumped, rel=1e-5)
    assert found.vega == pytest.approx((price(shift=1e-5) - price(shift=-1e-5)) * 500, rel=1e-6)
    assert found.rho == pytest.approx((price(with_rates(1e-5)) - price(with_rates(-1e-5))) * 500)


def test_sticky_moneyness_against_bumps(surface):
    def price_at(spot):
        shape = surface.pillars, surface.thetas, surface.phis, surface.rhos
        return black_on(TRADE, SlicedSsvi(surface.market.with_spot(spot), *shape))

    found = figures(TRADE, LocalVol(surface), sticky=Sticky.MONEYNESS)
    assert (found.delta, found.gamma) == pytest.approx(by_bumps(price_at, 0.5), rel=1e-5)


def test_theta_is_the_change_over_a_day(surface):
    grid = tabulate(LocalVol(surface))
    day = 0.1 / 365.25
    fine = Settings(2000, 600)
    market, kept = grid.market, grid.times > day
    later = replace(
        market,
        times=market.times - day,
        forwards=market.forwards * market.spot / market.forward(day),
        discounts=market.discounts / market.discount(day),
    )
    aged = GridLocalVol(later, grid.times[kept] - day, grid.levels, grid.vols[kept])
    today = figures(TRADE, grid, fine)
    tomorrow = pde.price(replace(TRADE, expiry=TRADE.expiry - day), aged, fine).price
    assert today.theta == pytest.approx(10 * (tomorrow - today.price), rel=0.02)


def test_at_expiry_the_value_is_the_payoff():
    found = figures(CallSpread(90.0, 120.0, 0.0), flat_model())
    assert [getattr(found, name) for name in NAMES] == pytest.approx([10, 1, 0, 0, 0, 0], abs=1e-10)


@pytest.mark.parametrize("sticky", [Sticky.STRIKE, Sticky.MONEYNESS])
@pytest.mark.parametrize("dynamics", ["pde", "grid", "paths", "clv", "slv"])
def test_dynamics_that_follow_the_smiles_give_the_smiles_greeks(surface, sticky, dynamics):
    """Trades with no formula rely on this, so it is checked on one that has."""
    local, trade = LocalVol(surface), European(5200.0, 1.1)
    model, engine = {
        "pde": lambda: (local, "pde"),
        "grid": lambda: (tabulate(local), None),
        "paths": lambda: (local, "monte_carlo"),
        "clv": lambda: (Clv(surface), None),
        "slv": lambda: (fit_slv(local, SquareRoot(0.04, 2, 0.04, 0.3, -0.5), until=1.2), None),
    }[dynamics]()
    exact = figures(trade, local, sticky=sticky)
    found = figures(trade, model, Settings(paths=2**15), engine=engine, sticky=sticky)
    assert found.delta == pytest.approx(exact.delta, rel=4e-3)
    assert (found.gamma, found.theta) == pytest.approx((exact.gamma, exact.theta), rel=0.04)


def test_a_small_move_of_the_vols_and_a_new_fit_agree(surface):
    model, put = LocalVol(surface), American(5000.0, 1.1, -1)
    down, up = (figures(put, model.moved(Move(vol=x, refit=True))).price for x in (-0.01, 0.01))
    assert figures(put, model).vega == pytest.approx((up - down) / 2, rel=0.01)


def test_python_users_get_the_checks(surface):
    slv = fit_slv(LocalVol(surface), SquareRoot(0.04, 2, 0.04, 0.3, -0.5), until=0.02)
    with pytest.raises(NumericalError, match="leverage ends"):
        valuation.value(TRADE, slv)
    with pytest.raises(InputError, match="CLV's paths"):
        valuation.value(VarianceSwap(0.2, 1.0, 1.0), Clv(surface))
    with pytest.warns(QuantWarning, match="extrapolated"):
        valuation.value(European(5000.0, 60.0), LocalVol(surface))
    with pytest.raises(InputError, match="no figure vanna"):
        valuation.value(TRADE, LocalVol(surface), ["vanna"])
