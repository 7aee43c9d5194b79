from dataclasses import replace

import numpy as np
import pytest

from quant.calibration.heston import fit_heston
from quant.market.curves import Market
from quant.models.heston import Heston
from quant.models.stochastic.jumps import DoubleExponentialJumps, NormalJumps
from quant.surfaces.fourier import FourierSurface
from tests.support import core_error, quotes_from, sepp_quotes

MARKET = Market.from_rates(100.0, 0.02, 0.01)
MODEL = Heston(MARKET, 0.04, 1.5, 0.06, 0.7, -0.6)
QUOTES = quotes_from(FourierSurface(MODEL))


def test_sepps_dax(data):
    quotes = sepp_quotes(data)
    vols = FourierSurface(fit_heston(quotes, weights="equal").model).vol(
        quotes.strikes, quotes.expiries
    )
    assert np.sum((100 * (vols - quotes.vols)) ** 2) <= 177.3


def test_cac(cac):
    assert core_error(FourierSurface(fit_heston(cac).model), cac) <= 66


@pytest.mark.parametrize("seed", range(12))
def test_random_parameters_are_recovered(seed):
    truth = np.random.default_rng(seed).uniform(
        [0.005, 0.3, 0.01, 0.15, -0.95], [0.3, 6, 0.3, 2, 0.6]
    )
    fit = fit_heston(quotes_from(FourierSurface(Heston(MARKET, *truth))))
    np.testing.assert_allclose(fit.model.diffusion, truth, rtol=2e-3, atol=1e-4)
    assert fit.at_bound == ()


@pytest.mark.parametrize(
    "jumps", [NormalJumps(0.3, -0.15, 0.1), DoubleExponentialJumps(1.0, 0.3, 0.04, 0.1)]
)
def test_jumps_are_fitted(jumps):
    quotes = quotes_from(FourierSurface(replace(MODEL, jumps=jumps)))
    assert core_error(FourierSurface(fit_heston(quotes, jumps=type(jumps)).model), quotes) < 0.5


@pytest.mark.parametrize("fixed", [{}, {"xi": 0.7}, {"xi": 0.7, "kappa": 3.0}])
def test_feller_and_fixed_parameters_hold(fixed):
    fit = fit_heston(QUOTES, feller=True, fixed=fixed)
    assert fit.model.feller_ratio == pytest.approx(1, abs=1e-3)
    assert fit.model.feller_ratio >= 1 - 1e-12
    assert "feller_ratio" in fit.at_bound
    assert fit.model.parameters.items() >= fixed.items()


def test_what_is_not_identified_is_said():
    flat = fit_heston(replace(QUOTES, vols=np.full(len(QUOTES), 0.2)))
    assert flat.model.v0 == pytest.approx(0.04, rel=1e-4)
    assert {"kappa", "rho"} <= set(flat.unidentified)
    assert "theta" in fit_heston(quotes_from(FourierSurface(MODEL), [1.0])).unidentified
    assert fit_heston(QUOTES).unidentified == ()
