"""Stochastic and collocating local volatility, and sample deformation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import roots_hermitenorm

from benchmarks.paper_market import EXPIRIES, KERNEL, PaperSurface
from quant.black.formulas import black_price
from quant.calibration.heston import fit_heston
from quant.calibration.leverage import fit_slv
from quant.engines.engine import Settings
from quant.engines.simulation.deformation import Buckets
from quant.engines.simulation.simulated_smiles import simulated_vols
from quant.errors import InputError
from quant.market.curves import Market
from quant.market.quotes import rms_bp
from quant.models.basket import Basket
from quant.models.black_scholes import BlackScholes
from quant.models.clv import Clv, Kernel
from quant.models.heston import Heston
from quant.models.local_vol import LocalVol, as_local_vol
from quant.models.stochastic.particles import PROBABILITIES, Particles, Regression
from quant.models.variance_factors import ExponentialOu, SquareRoot
from quant.numerics.collocation import normal_points, points_from_moments
from quant.products.american import American
from quant.products.barrier import Barrier
from quant.products.basket import BasketOption
from quant.products.fixings import ForwardStart
from quant.products.spreads import European
from quant.risk.fit_quality import delta_strikes, target_errors
from quant.risk.valuation import GREEKS, Valuer, value
from quant.surfaces.diffusion_fit import fit_diffusion
from quant.surfaces.distribution import quantiles_at_scores
from tests.support import quotes_from

MARKET = Market.from_rates(100.0, 0.03, 0.01)
HESTON, FLAT = Heston(MARKET, 0.04, 1.5, 0.04, 0.5, -0.7), BlackScholes(MARKET, 0.25)
FRESH, SOME = Settings(paths=2**16, seed=11), Particles(2**15)


@pytest.fixture(scope="module")
def on_heston():
    return fit_slv(as_local_vol(HESTON), SquareRoot.like(HESTON), until=2.0)


@pytest.fixture(scope="module")
def cac_models(cac):
    return LocalVol(fit_diffusion(cac)), fit_heston(cac).model


def test_on_a_heston_market_the_leverage_is_one(on_heston):
    assert np.abs(on_heston.leverage[:, np.abs(PROBABILITIES - 0.5) < 0.43] - 1).max() < 0.02
    errors = target_errors(on_heston, [1 / 12, 0.5, 1, 2], replace(FRESH, paths=2**18))
    assert np.abs(errors).max() < 5e-4


@pytest.mark.parametrize(
    "product", [ForwardStart(1.0, 1.0, 2.0), Barrier(100.0, 1.0, 1, 85.0, False, False)]
)
def test_and_exotics_are_hestons(on_heston, product):
    slv, plain = (
        value(product, model, settings=FRESH, engine="monte_carlo") for model in (on_heston, HESTON)
    )
    assert slv["price"] == pytest.approx(
        plain["price"], abs=4 * np.hypot(slv["stderr"], plain["stderr"])
    )


def test_the_leverage_does_not_depend_on_rounding():
    """Another system rounds differently, as a vol that differs in its last digits does."""
    factor, particles = SquareRoot.like(HESTON), Particles(3 * 2**12)
    fits = [
        fit_slv(BlackScholes(MARKET, vol), factor, until=1, particles=particles)
        for vol in (0.25, 0.25 + 1e-15)
    ]
    assert fits[0].conditional.nodes == pytest.approx(fits[1].conditional.nodes, abs=1e-7)


@pytest.mark.parametrize("noise", ["uniform", "random"])
def test_on_noisy_vols_it_is_nearer_than_heston(noise):
    clean = quotes_from(HESTON.implied_surface, (0.25, 0.5, 1.0))
    shift = 0.01 * (1 if noise == "uniform" else np.random.default_rng(3).normal(size=len(clean)))
    noisy = replace(clean, vols=clean.vols + shift)
    model = fit_slv(LocalVol(fit_diffusion(noisy)), SquareRoot.like(HESTON), particles=SOME)
    vols, core = simulated_vols(model, noisy.log_moneyness, noisy.expiries, FRESH), noisy.core
    share = 0.1 if noise == "uniform" else 0.9
    assert rms_bp((vols - noisy.vols)[core]) < share * rms_bp((clean.vols - noisy.vols)[core])


@pytest.mark.parametrize("mixing", [0.5, 1.0])
@pytest.mark.parametrize("factor", [SquareRoot, ExponentialOu])
def test_slv_gives_back_the_cac_surface(cac_models, factor, mixing):
    local, heston = cac_models
    times = [1 / 12, *(t for t in local.breaks if 1 / 12 < t < 5), 5.0]
    model = fit_slv(local, factor.like(heston, mixing), until=5.0)
    error = rms_bp(target_errors(model, times, Settings(seed=11)))
    assert error < 8


@pytest.mark.parametrize("stepping", ["best", "euler"])
def test_bins_undo_a_smile_on_a_flat_market(stepping):
    model = fit_slv(
        FLAT,
        SquareRoot.like(HESTON, 0.6),
        until=1,
        particles=replace(SOME, regression=Regression.BINS),
    )
    assert rms_bp(target_errors(model, [0.25, 1.0], replace(FRESH, stepping=stepping))) < 10


def test_slv_with_no_mixing_has_the_greeks_of_local_vol():
    local, call = as_local_vol(HESTON), European(95.0, 0.5)
    model = fit_slv(local, SquareRoot.like(HESTON, 0.0), until=0.5, particles=Particles(2048))
    found, exact = (value(call, m, GREEKS, settings=FRESH) for m in (model, local))
    for name in GREEKS:
        assert found[name] == pytest.approx(
            exact[name], rel=0.02, abs=4 * found[f"{name}_stderr"]
        ), name


def test_a_vanillas_vega_and_rho_are_the_surfaces_under_any_dynamics(on_heston):
    put, names = European(88.0, 0.5, -1), ("vega", "rho")
    exact = value(put, on_heston.local, names)
    for model in (on_heston, Clv(HESTON.implied_surface, Kernel(0.5))):
        found = value(put, model, names, settings=FRESH)
        assert [found[n] for n in names] == pytest.approx([exact[n] for n in names], rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_the_leverage_is_finite_whatever_the_factor(seed):
    draw = np.random.default_rng(seed)
    heston = Heston(
        MARKET,
        *draw.choice([0.0, 0.02, 1.0], 1) + 1e-6,
        *draw.choice([0.0, 0.1, 4.0], 3),
        draw.choice([-1.0, 0.0, 1.0]),
    )
    factor = (SquareRoot, ExponentialOu)[seed % 2].like(heston)
    model = fit_slv(FLAT, factor, until=0.3, particles=Particles(256, bins=8))
    assert np.isfinite(model.leverage).all()
    assert np.isfinite(Valuer.of([European(100.0, 0.5)], model, Settings(paths=512)).price)


def test_collocation_points_from_moments():
    assert normal_points(4) == pytest.approx(
        [-2.3344, -0.7420, 0.7420, 2.3344], abs=5e-5
    )  # Table 2.1
    assert normal_points(12) == pytest.approx(roots_hermitenorm(12)[0], abs=1e-9)
    assert points_from_moments([1, 1, 2, 6, 24]) == pytest.approx(
        [2 - 2**0.5, 2 + 2**0.5]
    )  # Laguerre


def test_maarafs_tables():
    points = [
        [0.8209, 0.5136, 0.2790, 0.0118, -0.1935, -0.2519, -0.2692],
        [0.9073, 0.6863, 0.4938, 0.2569, 0.0624, 0.0049, -0.0123],
        [0.9878, 0.8471, 0.6940, 0.4852, 0.3008, 0.2442, 0.2271],
        [1.0742, 1.0197, 0.9088, 0.7302, 0.5568, 0.5011, 0.4841],
    ]
    values = [
        [0.9683, 0.9339, 0.9111, 0.8831, 0.8517, 0.8338, 0.8227],
        [1.0350, 1.0829, 1.1226, 1.1847, 1.2852, 1.3736, 1.4565],
    ]
    paper, middle = PaperSurface(), normal_points(4)[1:3]
    np.testing.assert_allclose(
        np.transpose([KERNEL.points(t, 4) for t in EXPIRIES]), points, atol=2e-4
    )
    found = [
        paper.market.forward(t) * np.exp(quantiles_at_scores(paper, middle, t)) for t in EXPIRIES
    ]
    np.testing.assert_allclose(np.transpose(found), values, atol=3e-4)


def test_clv_gives_back_every_cac_pillar(cac_models):
    surface = cac_models[0].surface
    model = Clv(surface, Kernel(0.3))
    exact = target_errors(model, surface.pillars)
    assert np.abs(exact).max() < 3e-4

    k, times = delta_strikes(surface, surface.pillars), surface.pillars[:, None]
    errors = simulated_vols(model, k, times, Settings(paths=2**19)) - np.sqrt(
        surface.variance(k, times).w / times
    )
    assert np.abs(errors).max() < 3e-4


@pytest.mark.parametrize(
    "product",
    [
        ForwardStart(1.0, 0.5, 1.0),
        Barrier(100.0, 1.0, -1, 115.0, True, False),
        American(105.0, 1.0, -1, (0.3, 0.6)),
    ],
)
def test_a_brownian_kernel_on_a_flat_surface_is_black_scholes(product):
    found = value(product, Clv(FLAT.surface))
    assert found["price"] == pytest.approx(
        value(product, FLAT)["price"], abs=4 * found["stderr"] + 1e-3
    )


def test_the_martingale_defect_against_its_closed_form():
    assert Clv(FLAT.surface).martingale_defect(1.0, 2.0) < 1e-5
    process = Kernel(1.0)
    a, b = 0.25 * 2**0.5 * np.exp(-1) * process.spread(1.0) / process.spread(2.0), 0.25
    exact = np.sqrt(np.exp(a * a) + np.exp(b * b) - 2 * np.exp(a * b))
    assert Clv(FLAT.surface, process).martingale_defect(1.0, 2.0) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("count", [2, 10, 50])
def test_a_deformed_sample_reprices_its_calls_and_keeps_its_ranks(count):
    paper, sample = PaperSurface(), np.random.default_rng(count).lognormal(0.0, 0.4, 10_000)
    buckets = Buckets.of(paper, 4.0, count)
    moved, strikes = buckets.deform(sample), buckets.edges
    calls = black_price(1.0, strikes, paper.vol(strikes * paper.market.forward(4.0), 4.0), 4.0)
    assert np.abs(np.maximum(moved - strikes[:, None], 0).mean(axis=1) - calls).max() < 1e-10
    assert moved.mean() == pytest.approx(1, abs=1e-12)
    assert moved.min() > 0
    assert (np.diff(moved[np.argsort(sample)]) >= 0).all()


def test_deformation_and_correlated_kernels_give_margrabes_price():
    assets = [FLAT, BlackScholes(MARKET, 0.15)]
    exchange, matrix = BasketOption((1.0, -1.0), 0.0, 2.0), [[1, 0.4], [0.4, 1]]
    vol = (0.25**2 + 0.15**2 - 0.8 * 0.25 * 0.15) ** 0.5
    exact = MARKET.discount(2.0) * MARKET.forward(2.0) * black_price(1.0, 1.0, vol, 2.0)
    for found in (
        value(exchange, Basket(assets, matrix), engine="deformation"),
        value(exchange, Basket([Clv(asset.surface, Kernel(1.0)) for asset in assets], matrix)),
    ):
        assert found["price"] == pytest.approx(exact, abs=4 * found["stderr"])


@pytest.mark.parametrize("product", [American(100.0, 1.0), ForwardStart(1.0, 0.5, 1.0)])
def test_deformation_says_why_it_refuses_paths(product):
    with pytest.raises(InputError, match="breaks the paths"):
        value(product, FLAT, engine="deformation")
