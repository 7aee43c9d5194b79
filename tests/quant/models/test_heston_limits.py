"""Each limit against the exact price as the limit is neared."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from quant.market.curves import Market
from quant.models.heston import Heston, explosion_time
from quant.models.stochastic import heston_limits as limits
from quant.surfaces.fourier import FourierSurface

MODEL = Heston(Market.from_rates(1.0), 0.04, 1.5, 0.06, 0.7, -0.6)


def exact_vol(model, k, time):
    return float(FourierSurface(model).vol(np.exp(k), time))


def test_moments_of_the_integrated_variance_against_the_transform():
    # With no correlation, K(z) is the cumulant of the integrated variance at z(z - 1)/2.
    s = np.array([-1e-2, 1e-2])
    low, high = replace(MODEL, rho=0.0).cumulant(0.5 + np.sqrt(0.25 + 2 * s + 0j), 2.0)[0].real
    assert MODEL.integrated_variance(2.0) == pytest.approx((high - low) / 2e-2, rel=1e-5)
    assert limits.variance_of_integrated_variance(MODEL, 2.0) == pytest.approx(
        (high + low) / 1e-4, rel=1e-4
    )


@pytest.mark.parametrize(
    ("power", "kappa", "xi", "rho"), [(-3, 1.5, 0.7, -0.6), (1.2, 0.1, 2.0, 0.95)]
)
def test_explosion_time_against_the_riccati_equation(power, kappa, xi, rho):
    def exploded(_, d):
        return d[0] - 1e9

    exploded.terminal = True
    solved = solve_ivp(
        lambda _, d: (
            0.5 * power * (power - 1) - (kappa - rho * xi * power) * d + 0.5 * (xi * d) ** 2
        ),
        (0, 50),
        [0.0],
        events=exploded,
        rtol=1e-10,
        atol=1e-12,
    )
    assert explosion_time(float(power), kappa, xi, rho) == pytest.approx(solved.t[-1], rel=1e-6)


def test_lees_slopes_are_those_of_the_far_wings():
    left, right = limits.wing_slopes(MODEL, 1.0)
    slopes = FourierSurface(MODEL).variance(np.array([-50.0, 20.0]), 1.0).dk
    np.testing.assert_allclose(slopes, [-left, right], rtol=0.08)


@pytest.mark.parametrize("k", [-0.3, 0.0, 0.2])
def test_the_three_limiting_smiles(k):
    small = [replace(MODEL, xi=xi) for xi in (0.02, 0.002)]
    errors = [abs(limits.small_xi_vol(model, k, 1.0) - exact_vol(model, k, 1.0)) for model in small]
    assert errors[1] < errors[0] / 80 < 1e-6
    assert limits.short_time_vol(MODEL, k) == pytest.approx(exact_vol(MODEL, k, 2e-3), abs=6e-4)
    assert limits.long_time_vol(MODEL) == pytest.approx(exact_vol(MODEL, k, 2000.0), abs=2e-4)
