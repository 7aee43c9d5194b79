import numpy as np
import pytest
from scipy.stats import ncx2

from quant.black.formulas import black_scholes
from quant.black.implied import implied_vol
from quant.engines import pde
from quant.engines.engine import Settings
from quant.errors import InputError, NumericalError
from quant.market.curves import Market
from quant.market.quotes import rms_bp
from quant.models.black_scholes import BlackScholes
from quant.models.dupire import forward_equation
from quant.models.dupire.local_vol_grid import GridLocalVol, tabulate
from quant.models.local_vol import LocalVol
from quant.numerics.pde.time_schemes import Scheme
from quant.products.american import American
from quant.products.barrier import Barrier
from quant.products.spreads import CallSpread, European, Leg, Legs
from quant.surfaces.ssvi_fit import fit_ssvi
from tests.support import CAC_TRADE, black_on, flat_model

SPREAD = CallSpread(93.0, 117.0, 1.0)


@pytest.fixture(scope="module")
def cac_model(cac):
    return LocalVol(fit_ssvi(cac))


def orders(settings):
    """log2 of the ratios of successive changes in price, as the steps halve."""
    changes = np.diff([pde.price(SPREAD, flat_model(), each).price for each in settings])
    return np.log2(changes[:-1] / changes[1:])


@pytest.mark.parametrize(
    ("scheme", "steps", "order"),
    [("crank_nicolson", 160, 2), ("implicit", 100, 1), ("explicit", 2000, 1)],
)
def test_order_of_convergence_in_time(scheme, steps, order):
    found = orders(Settings(60, steps * 2**n, scheme=scheme) for n in range(4))
    np.testing.assert_allclose(found, order, atol=0.1)


@pytest.mark.parametrize("scheme", list(Scheme))
def test_order_of_convergence_in_level(scheme):
    exact = black_scholes(0.2, 100, [93.0, 117.0], 1.0, 0.03, 0.01).price @ [1, -1]
    sizes = np.array([50, 100, 200, 400])
    # A scheme of first order in time needs the square of the steps in level.
    steps = {"implicit": sizes**2, "explicit": [None] * 4}.get(scheme, 2 * sizes)
    prices = [
        pde.price(SPREAD, flat_model(), Settings(size, count, scheme=scheme)).price
        for size, count in zip(sizes, steps, strict=True)
    ]
    slope = np.polyfit(np.log(sizes), np.log(np.abs(prices - exact)), 1)[0]
    assert slope == pytest.approx(-2, abs=0.2)


@pytest.mark.parametrize("time_steps", [None, 10])
@pytest.mark.parametrize("expiry", [2 / 365, 0.25, 3.0])
def test_gamma_does_not_oscillate_at_the_strikes(expiry, time_steps):
    strikes = 100 * np.exp(np.array([-0.1, 0.15]) * expiry**0.5)
    result = pde.price(CallSpread(*strikes, expiry), flat_model(), Settings(time_steps=time_steps))
    spots = result.spots[1:-1]
    near = np.abs(np.log(spots / 100)) < 0.6 * expiry**0.5
    exact = black_scholes(0.2, spots[near, None], strikes, expiry, 0.03, 0.01).gamma @ [1, -1]
    turns = np.count_nonzero(np.diff(np.sign(np.diff(result.gammas[near]))))
    assert turns == 2
    limit = 0.02 if time_steps else 0.0005
    np.testing.assert_allclose(result.gammas[near], exact, atol=limit * np.abs(exact).max())


@pytest.mark.parametrize("scheme", list(Scheme))
def test_the_cac_trade_matches_black_on_the_same_surface(cac_model, scheme):
    price = pde.price(CAC_TRADE, cac_model, Settings(scheme=scheme)).price
    assert price == pytest.approx(black_on(CAC_TRADE, cac_model.surface), abs=0.05)


def test_both_pdes_give_back_the_core_vols(cac, cac_model):
    chosen = cac.core & (cac.expiries > 7 / 365)
    strikes, expiries = cac.strikes[chosen], cac.expiries[chosen]
    prices = [pde.price(European(*t), cac_model).price for t in zip(strikes, expiries, strict=True)]
    forwards, discounts = cac.market.forward(expiries), cac.market.discount(expiries)
    expected = cac_model.surface.vol(strikes, expiries)
    assert rms_bp(implied_vol(prices / discounts, forwards, strikes, expiries) - expected) < 0.2
    assert rms_bp(forward_equation.implied_vols(cac_model, strikes, expiries) - expected) < 0.2


def test_a_cev_grid_prices_like_the_closed_form():
    levels = np.geomspace(1.0, 2000.0, 2000)
    model = GridLocalVol(Market.from_rates(100.0), [1.0], levels, [2.5 / np.sqrt(levels)])
    for strike in (70.0, 100.0, 140.0):
        x, y = 4 * np.array([100.0, strike]) / (2.5**2 * 2.0)
        exact = 100 * ncx2.sf(y, 4, x) - strike * ncx2.cdf(x, 2, y)
        assert pde.price(European(strike, 2.0), model).price == pytest.approx(exact, abs=3e-4)


@pytest.mark.parametrize("seed", range(10))
def test_parity_and_replication_hold_for_any_trade(quotes, seed):
    rng, surface = np.random.default_rng(seed), fit_ssvi(quotes)
    expiry = float(np.exp(rng.uniform(np.log(0.002), np.log(20))))
    strike = 5000 * float(np.exp(rng.normal(0, 0.4 * expiry**0.5)))
    call, put = (pde.price(European(strike, expiry, s), LocalVol(surface)).price for s in (1, -1))
    market = surface.market
    assert call - put == pytest.approx(market.discount(expiry) * (market.forward(expiry) - strike))
    assert call == pytest.approx(black_on(European(strike, expiry), surface), abs=0.05)


def test_the_grid_table_prices_like_its_surface(cac_model):
    price = pde.price(CAC_TRADE, tabulate(cac_model)).price
    assert price == pytest.approx(black_on(CAC_TRADE, cac_model.surface), abs=0.2)


def test_an_unstable_explicit_grid_is_refused():
    with pytest.raises(NumericalError, match=r"unstable with time_steps=50.*Drop time_steps"):
        pde.price(SPREAD, flat_model(), Settings(scheme=Scheme.EXPLICIT, time_steps=50))
    with pytest.raises(NumericalError, match=r"unstable at cfl=1\.2"):
        pde.price(SPREAD, flat_model(), Settings(scheme=Scheme.EXPLICIT, cfl=1.2))


def test_bad_trades_are_refused():
    with pytest.raises(InputError, match=r"lower strike 110 .* upper strike 90: swap them"):
        CallSpread(110.0, 90.0, 1.0)
    with pytest.raises(InputError, match="expired"):
        CallSpread(90.0, 110.0, -0.1)


@pytest.mark.parametrize("settings", [None, Settings(), Settings(space_steps=800, paths=512)])
def test_digital_legs_count_and_the_public_settings_work(settings):
    model = BlackScholes(Market.from_rates(100.0, 0.03), 0.2)
    legs = Legs((Leg(1.0, 100.0, 1),), 1.0, (Leg(50.0, 100.0, 1),))
    assert pde.price(legs, model, settings).price == pytest.approx(34.64, abs=0.005)


@pytest.mark.parametrize("scheme", list(Scheme))
@pytest.mark.parametrize(
    "product",
    [
        American(105.0, 1.0, -1),
        Barrier(100.0, 1.0, -1, 80.0, False, True),
        Barrier(100.0, 1.0, 1, 125.0, True, False, 1.0, (0.25, 0.5, 0.75)),
    ],
    ids=["american", "knock-in", "dated knock-out"],
)
def test_every_scheme_takes_every_step_condition(scheme, product):
    exact = pde.price(product, flat_model(), Settings(2400, 800))
    found = pde.price(product, flat_model(), Settings(scheme=scheme))
    assert found.price == pytest.approx(exact.price, rel=5e-4)
    assert found.delta == pytest.approx(exact.delta, rel=2e-3)
