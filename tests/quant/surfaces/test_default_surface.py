from dataclasses import replace

import numpy as np
import pytest

from quant.engines import pde
from quant.market.arbitrage import violations
from quant.market.curves import Market
from quant.market.quotes import Quotes, rms_bp
from quant.models.cev import CevSurface
from quant.models.dupire import forward_equation
from quant.models.heston import Heston
from quant.models.local_vol import LocalVol
from quant.surfaces.diffusion import DiffusionSurface, Span
from quant.surfaces.diffusion_fit import fit_diffusion
from quant.surfaces.fourier import FourierSurface
from quant.surfaces.surface import Surface
from quant.surfaces.svi_fit import fit_svi
from tests.support import (
    CAC_TRADE,
    assert_no_arbitrage,
    black_on,
    core_error,
    dense_times,
    quotes_from,
    reference_quotes,
)

MARKET = Market.from_rates(100.0, 0.03, 0.01)


@pytest.fixture(scope="module")
def surface(cac):
    return fit_diffusion(cac)


def test_cac_is_met_closely_with_no_arbitrage(cac, surface):
    assert core_error(surface, cac) <= 8.5
    assert core_error(fit_diffusion(cac, wings="core"), cac) <= 5
    assert core_error(surface, cac.chosen(cac.expiries <= 2)) <= 1
    assert [violation.kind for violation in violations(cac)] == ["butterfly"] * 61
    assert_no_arbitrage(surface, dense_times(cac.pillars), strikes=1141)


def test_the_cac_trade_with_and_without_the_dividend(cac, surface):
    paying = replace(cac, market=cac.market.with_dividend_points(950.6374, CAC_TRADE.expiry))
    for fitted, on_quotes in ((surface, 1469.77), (fit_diffusion(paying), 1164.76)):
        price = pde.price(CAC_TRADE, LocalVol(fitted)).price
        assert price == pytest.approx(on_quotes, abs=2.5)
        assert price == pytest.approx(black_on(CAC_TRADE, fitted), abs=0.1)


@pytest.mark.parametrize(("wings", "cap"), [("quotes", 3), ("core", 2)])
def test_cac_local_vol_is_tame_and_gives_back_the_surface(cac, wings, cap):
    surface = fit_diffusion(cac, wings=wings)
    core, model = cac.chosen(cac.core & (cac.expiries > 7 / 365)), LocalVol(surface)
    by_pde = forward_equation.implied_vols(model, core.strikes, core.expiries)
    assert rms_bp(by_pde - surface.vol(core.strikes, core.expiries)) < 0.5
    for time in dense_times(cac.pillars, 2):
        strikes = cac.market.forward(time) * np.exp(np.linspace(-6, 4, 600) * model.deviation(time))
        dense = Quotes(cac.market, np.full(600, time), strikes, surface.vol(strikes, time))
        local = model.local_vol(strikes[dense.core], time)
        assert 0.02 < local.min() < local.max() <= cap
        assert np.abs(np.diff(np.log(local))).sum() < 2 * np.ptp(np.log(local)) + 0.1  # no comb


def test_the_trade_moves_smoothly_with_a_quote(cac):
    quote = np.argmin(
        np.abs(cac.expiries - CAC_TRADE.expiry) + np.abs(cac.strikes / CAC_TRADE.lower - 1)
    )
    bumped = (
        replace(cac, vols=cac.vols + 1e-4 * bp * (np.arange(len(cac)) == quote))
        for bp in range(-2, 3)
    )
    changes = np.diff(
        [pde.price(CAC_TRADE, LocalVol(fit_diffusion(each))).price for each in bumped]
    )
    assert 0 < changes.min() < changes.max() < 0.6
    assert np.ptp(changes) < 0.15 * changes.mean()


def test_andreasen_huge(data):
    quotes = reference_quotes(data, "andreasen_huge_sx5e_2010.csv")
    surface = fit_diffusion(quotes)
    assert rms_bp(surface.vol(quotes.strikes, quotes.expiries) - quotes.vols) <= 5
    assert_no_arbitrage(surface, dense_times(quotes.pillars, 3))


@pytest.mark.parametrize(("case", "most"), [("jaeckel_1", 1), ("tsla_1m", 13), ("spx_1m", 25)])
def test_hard_smiles(data, case, most):
    quotes = reference_quotes(data, "hard_smiles.csv", case)
    surface = fit_diffusion(quotes)
    assert core_error(surface, quotes) <= min(most, core_error(fit_svi(quotes), quotes))
    assert (surface.prices(quotes.log_moneyness, quotes.expiries[0]).density > 0).all()
    assert_no_arbitrage(surface, dense_times(quotes.pillars, 3))


@pytest.mark.parametrize(
    "exact",
    [FourierSurface(Heston(MARKET, 0.04, 1.5, 0.06, 0.5, -0.7)), CevSurface(MARKET, 0.3, 0.4)],
)
def test_local_vol_from_a_models_quotes_is_the_models(exact):
    quotes = quotes_from(exact, np.arange(1, 25) / 12, 31)
    strikes, middles = quotes.strikes[quotes.core], quotes.expiries[quotes.core] - 1 / 24
    found, expected = (
        LocalVol(s).local_vol(strikes, middles) for s in (fit_diffusion(quotes), exact)
    )
    np.testing.assert_allclose(found, expected, atol=0.002)


def test_the_stated_local_vol_is_dupires_on_the_surface(quotes):
    surface, k = fit_diffusion(quotes), np.linspace(-0.3, 0.25, 23)
    for time in (0.3, 1.0, 3.3, 9.0):
        points = k * time**0.5, time
        np.testing.assert_allclose(
            Surface.local_variance(surface, *points), surface.local_variance(*points), rtol=5e-3
        )


@pytest.mark.parametrize("seed", range(8))
def test_any_parameters_are_free_of_arbitrage_and_within_lees_bound(seed):
    rng, pillars = np.random.default_rng(seed), np.array([0.01, 0.5, 0.51, 4.0])
    spans = [Span(-3 * size, 2 * size, size) for size in 0.2 * np.sqrt(pillars)]
    surface = DiffusionSurface(MARKET, pillars, spans, np.exp(rng.normal(-1.5, 1.0, (4, 32))))
    assert_no_arbitrage(surface, dense_times(pillars, 7))
    assert (surface.variance([-20.0, 20.0], 4.0).w < 2 * 20).all()


def test_a_mistyped_vol_does_not_bend_its_neighbours(quotes):
    vols = quotes.vols.copy()
    vols[380] *= 10
    mistyped = replace(quotes, vols=vols)
    assert np.flatnonzero(mistyped.mistyped).tolist() == [380]
    assert (
        core_error(fit_diffusion(mistyped), quotes)
        < core_error(fit_diffusion(quotes), quotes) + 0.05
    )


@pytest.mark.parametrize(
    ("expiries", "strikes", "vols"),
    [
        ([1 / 365] * 3, [99, 100, 101], [0.22, 0.2, 0.19]),
        ([1.0], [100], [0.2]),
        ([0.1, 0.1, 30.0], [80, 100, 150], [3.0, 2.5, 0.6]),
        ([0.5] * 3, [100, 101, 102], [0.011, 0.01, 0.012]),
    ],
)
def test_very_few_quotes(expiries, strikes, vols):
    surface = fit_diffusion(Quotes(MARKET, expiries, strikes, vols))
    np.testing.assert_allclose(surface.vol(strikes, expiries), vols, rtol=2e-3)


def test_quotes_with_calendar_arbitrage_are_fitted_and_counted(quotes):
    falling = replace(
        quotes, vols=np.where(quotes.expiries == quotes.pillars[6], 0.6, 1.0) * quotes.vols
    )
    surface = fit_diffusion(falling)
    assert "calendar" in {violation.kind for violation in violations(falling)}
    assert surface.is_limited(falling.log_moneyness, falling.expiries)[
        falling.expiries == quotes.pillars[6]
    ].any()
    assert core_error(surface, falling.chosen(falling.expiries > quotes.pillars[6])) < 2
