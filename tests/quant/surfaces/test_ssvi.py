from dataclasses import replace

import numpy as np
import pytest

from quant.black.formulas import black_price
from quant.errors import ArbitrageError, InputError
from quant.market.curves import Market
from quant.market.quotes import Quotes
from quant.models.local_vol import LocalVol
from quant.surfaces.ssvi import GlobalSsvi, SlicedSsvi, SsviForm
from quant.surfaces.ssvi_fit import fit_ssvi
from quant.surfaces.weights import Weights
from tests.support import assert_no_arbitrage, core_error, dense_times

MARKET = Market.from_rates(100.0, [0.01, 0.04], [0.03, 0.01], times=[0.5, 3.0])
PILLARS = np.array([0.1, 0.5, 1.0, 3.0])
KNOWN = GlobalSsvi(MARKET, PILLARS, 0.04 * PILLARS**1.1, -0.6, 1.1, 0.4)


def quotes_of(surface):
    expiries = np.repeat(PILLARS, 15)
    strikes = 100 * np.exp(np.tile(np.linspace(-0.5, 0.3, 15), 4) * np.sqrt(expiries))
    return Quotes(MARKET, expiries, strikes, surface.vol(strikes, expiries))


def test_a_slice_is_the_published_formula():
    theta, k = KNOWN.thetas[2], np.linspace(-2, 2, 9)
    y = k * 1.1 / (theta**0.4 * (1 + theta) ** 0.6)
    expected = theta / 2 * (1 - 0.6 * y + np.sqrt((y - 0.6) ** 2 + 1 - 0.36))
    np.testing.assert_allclose(KNOWN.variance(k, 1.0).w, expected, rtol=1e-13)


def test_the_fit_recovers_known_parameters():
    fitted = fit_ssvi(quotes_of(KNOWN), SsviForm.GLOBAL)
    np.testing.assert_allclose([fitted.rho, fitted.eta, fitted.gamma], [-0.6, 1.1, 0.4], atol=1e-6)
    assert core_error(fit_ssvi(quotes_of(KNOWN)), quotes_of(KNOWN)) < 0.01


@pytest.mark.parametrize(("form", "most"), [("per_expiry", 40), ("global", 60), ("sqrt", 80)])
def test_cac_fit_is_close_and_free_of_arbitrage(cac, form, most):
    surface = fit_ssvi(cac, form)
    assert core_error(surface, cac) <= most
    assert_no_arbitrage(surface, dense_times(cac.pillars))


@pytest.mark.parametrize("seed", range(12))
def test_noisy_quotes_still_give_no_arbitrage(seed):
    rng, clean = np.random.default_rng(seed), quotes_of(KNOWN)
    levels = np.repeat(rng.uniform(0.4, 2.5, 4), 15)
    noisy = replace(clean, vols=clean.vols * levels * np.exp(rng.normal(0, 0.1, len(clean))))
    surface = fit_ssvi(noisy, list(SsviForm)[seed % 3], list(Weights)[seed // 4])
    assert_no_arbitrage(surface, dense_times(PILLARS, 4), strikes=201)


def test_far_wings_weigh_little_by_default(quotes):
    bent = replace(quotes, vols=np.where(np.abs(quotes.d1) > 4, 0.9 * quotes.vols, quotes.vols))
    assert core_error(fit_ssvi(bent), quotes) < core_error(fit_ssvi(quotes), quotes) + 0.5
    assert core_error(fit_ssvi(bent, weights=Weights.EQUAL), quotes) > 30


def test_flat_quotes_give_a_flat_local_vol():
    flat = replace(quotes_of(KNOWN), vols=np.full(60, 0.25))
    local = LocalVol(fit_ssvi(flat)).local_vol([[50.0], [100.0], [170.0]], [0.0, 0.3, 2.0, 9.0])
    np.testing.assert_allclose(local, 0.25, rtol=1e-7)


@pytest.mark.parametrize("form", list(SsviForm))
@pytest.mark.parametrize("time", [0.05, 0.3, 2.0, 5.0])
def test_local_vol_is_dupires_formula_on_prices(form, time):
    surface = fit_ssvi(quotes_of(KNOWN), form)
    strikes, dk, dt = 100 * np.exp(np.array([-0.3, 0.0, 0.2]) * time**0.5), 0.01, 1e-5

    def call(strike, t):
        return MARKET.discount(t) * black_price(
            MARKET.forward(t), strike, surface.vol(strike, t), t
        )

    def growth(curve):
        return np.log(curve(time + dt) / curve(time - dt)) / (2 * dt)

    low, middle, high = (call(strikes + shift, time) for shift in (-dk, 0, dk))
    rate, carry = -growth(MARKET.discount), growth(MARKET.forward)
    decay = (call(strikes, time + dt) - call(strikes, time - dt)) / (2 * dt)
    above = decay + carry * strikes * (high - low) / (2 * dk) + (rate - carry) * middle
    expected = np.sqrt(2 * above * dk**2 / (strikes**2 * (low - 2 * middle + high)))
    np.testing.assert_allclose(LocalVol(surface).local_vol(strikes, time), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("thetas", "phis", "rhos", "reason"),
    [
        ([0.04, 0.03], [2, 2], [0, 0], "Calendar .* theta must rise"),
        ([0.04, 0.08], [2, 3], [0, 0], "Calendar .* phi must not rise"),
        ([0.04, 0.05], [2, 2], [-0.8, 0.5], "Calendar .* must not fall"),
        ([0.04, 0.08], [11, 2], [0, 0], "Butterfly .* at 1 years"),
    ],
)
def test_parameters_that_may_admit_arbitrage_are_refused(thetas, phis, rhos, reason):
    with pytest.raises(ArbitrageError, match=reason):
        SlicedSsvi(MARKET, [1.0, 2.0], thetas, phis, rhos)


def test_too_few_quotes_names_the_expiry():
    few = Quotes(MARKET, [1, 1, 1, 2], [90, 100, 110, 100], [0.22, 0.2, 0.19, 0.2])
    with pytest.raises(InputError, match=r"2 years has 1 .* form=global"):
        fit_ssvi(few)
    assert core_error(fit_ssvi(few, SsviForm.GLOBAL), few) < 1
