from dataclasses import astuple

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import lognorm

from quant.calibration.tikhonov import NODES, Objective, fit_tikhonov
from quant.engines import pde
from quant.errors import ArbitrageError
from quant.market.curves import Market
from quant.models.black_scholes import BlackScholes
from quant.models.cev import Cev
from quant.products.spreads import European
from quant.surfaces import distribution
from quant.surfaces.diffusion_fit import fit_diffusion
from quant.surfaces.sabr import Sabr, SabrSurface, fit_sabr
from quant.surfaces.slices import SplineSurface
from quant.surfaces.svi import FORMS, Svi, SviSurface
from quant.surfaces.svi_fit import fit_svi
from tests.support import (
    assert_no_arbitrage,
    black_on,
    core_error,
    dense_times,
    quotes_from,
    reference_rows,
)

MARKET = Market.from_rates(100.0, 0.03, 0.01)


def test_vogts_arbitrage_is_detected(data):
    (row,) = reference_rows(data, "svi_vogt.csv")
    smile = Svi(*(row[name] for name in FORMS["raw"]))
    with pytest.raises(ArbitrageError, match=r"g = -0\.03286 at ln\(strike/forward\) = 0\.8[78]"):
        SviSurface(MARKET, [1.0], [smile])
    # Gatheral and Jacquier (2014), example 5.1.
    expected = [0.01742625, -0.1752111, 0.6997381, 1.316798, 0.0116249]
    np.testing.assert_allclose(smile.to_form("jump_wings", 1.0), expected, rtol=1e-5)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(5))
def test_svi_forms_convert_both_ways(form, seed):
    smile = Svi(
        *np.random.default_rng(seed).uniform([0, 0.05, -0.9, -0.3, 0.05], [0.1, 0.4, 0.5, 0.3, 0.5])
    )
    np.testing.assert_allclose(
        astuple(Svi.from_form(form, smile.to_form(form, 0.7), 0.7)), astuple(smile), atol=1e-10
    )


def test_svi_on_cac_is_closer_than_ssvi_with_no_arbitrage(cac):
    surface = fit_svi(cac)
    assert core_error(surface, cac) < 20
    assert_no_arbitrage(surface, dense_times(cac.pillars, 4))


@pytest.mark.parametrize(
    "smile", [Sabr(2.0, 0.5, -0.4, 0.6), Sabr(0.3, 1.0, 0.7, 1.2), Sabr(25.0, 0.0, 0.0, 0.0)]
)
def test_hagans_formula_against_quantlib(smile):
    strikes = np.array([20.0, 80.0, 100.0, 100.001, 300.0])
    expected = [
        ql.sabrVolatility(k, 100.0, 2.0, smile.alpha, smile.beta, smile.nu, smile.rho)
        for k in strikes
    ]
    np.testing.assert_allclose(smile.vol(100.0, np.log(strikes / 100), 2.0), expected, rtol=1e-10)


def test_sabr_is_recovered_and_its_arbitrage_found():
    smile = Sabr(2.5, 0.5, -0.6, 0.7)
    truth = SabrSurface(MARKET, [1.0, 15.0], [smile, smile])
    np.testing.assert_allclose(
        astuple(fit_sabr(quotes_from(truth, [1.0])).smiles[0]), astuple(smile), rtol=1e-5
    )
    points = distribution.arbitrage_points(truth)
    assert any(time == 15 and strike < 100 for time, strike in points)
    assert all(time > 1 for time, _ in points)


def test_the_spline_passes_through_the_quotes_and_is_linear_in_variance(quotes):
    surface, (early, late) = SplineSurface(quotes), quotes.pillars[7:9]
    assert core_error(surface, quotes) < 1e-9
    w = surface.variance(-0.1, [early, (early + late) / 2, late]).w
    assert w[1] == pytest.approx((w[0] + w[2]) / 2)


def test_tikhonovs_adjoint_is_exact_and_its_fit_close(quotes):
    few, rng = quotes.chosen(quotes.expiries < 0.2), np.random.default_rng(0)
    objective = Objective(few, 1.0, "core")
    point, way = rng.normal(-1.7, 0.2, (2, few.pillars.size * NODES))
    bumped = (objective(point + 1e-6 * way)[0] - objective(point - 1e-6 * way)[0]) / 2e-6
    assert objective(point)[1] @ way == pytest.approx(bumped, rel=1e-6)
    assert core_error(fit_tikhonov(few), few) < 5 < core_error(fit_tikhonov(few, 1e5), few)


def test_the_distribution_of_a_flat_surface_is_lognormal():
    surface, levels = BlackScholes(MARKET, 0.3).surface, np.array([50.0, 100.0, 170.0])
    law = lognorm(0.3 * 2**0.5, scale=MARKET.forward(2.0) * np.exp(-0.09))
    np.testing.assert_allclose(distribution.density(surface, levels, 2.0), law.pdf(levels))
    np.testing.assert_allclose(distribution.probability(surface, levels, 2.0), law.cdf(levels))
    np.testing.assert_allclose(distribution.quantile(surface, law.cdf(levels), 2.0), levels)
    np.testing.assert_allclose(distribution.forward_vol(surface, levels, 2.0, 0.5), 0.3)


def test_the_distribution_of_a_smile_against_its_prices(quotes):
    surface, levels = fit_diffusion(quotes), np.array([3999.0, 4000.0, 4001.0])
    puts = [black_on(European(k, 1.5, -1), surface) / quotes.market.discount(1.5) for k in levels]
    assert distribution.probability(surface, 4000.0, 1.5) == pytest.approx(
        (puts[2] - puts[0]) / 2, rel=1e-5
    )
    assert distribution.density(surface, 4000.0, 1.5) == pytest.approx(
        np.diff(puts, 2)[0], rel=1e-4
    )
    assert distribution.skew(surface, 4000.0, 1.5) == pytest.approx(
        np.diff(surface.vol(levels[::2], 1.5))[0] * 2000, rel=1e-5
    )


@pytest.mark.parametrize("beta", [0.0, 0.5, 0.9999, 1.0])
def test_cevs_closed_form_against_the_pde_and_hagan_woodward(beta):
    model = Cev(MARKET, 0.25, beta)
    for strike in (70.0, 130.0):
        option = European(strike, 1.5)
        assert black_on(option, model.surface) == pytest.approx(
            pde.price(option, model).price, abs=3e-4
        )
        assert model.surface.hagan_woodward_vol(strike, 1.5) == pytest.approx(
            model.surface.vol(strike, 1.5), abs=2e-4
        )
