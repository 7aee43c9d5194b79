from dataclasses import replace

import numpy as np
import pytest

from quant.engines.analytic.variance_bounds import _obstacles, variance_option_bounds
from quant.engines.engine import Settings
from quant.errors import InputError
from quant.market.curves import Market
from quant.models.black_scholes import BlackScholes
from quant.models.cev import Cev
from quant.models.heston import Heston
from quant.models.local_vol import LocalVol
from quant.models.stochastic.jumps import DoubleExponentialJumps, NormalJumps
from quant.numerics.pde.finite_differences import stencil
from quant.products.spreads import piecewise_linear
from quant.products.variance import VarianceSwap
from quant.risk.valuation import value
from quant.surfaces.diffusion_fit import fit_diffusion
from quant.surfaces.log_contract import strip_value

MARKET = Market.from_rates(100.0, 0.07, 0.01)
CASES = [(0.04, 1.5, 0.04, 0.5, -0.7), (0.09, 3.0, 0.04, 0.3, 0.0), (0.02, 0.5, 0.06, 1.0, -0.9)]
HESTON, PLAIN = Heston(MARKET, *CASES[0]), Settings(paths=2**16, control=False)
SWAP = VarianceSwap(0.2, 2.0, 2.0)


@pytest.mark.parametrize("time", [0.02, 1.0, 3.0])
@pytest.mark.parametrize("case", CASES)
def test_replication_gives_hestons_closed_form(case, time):
    v0, kappa, theta = case[:3]
    exact = theta + (v0 - theta) * -np.expm1(-kappa * time) / (kappa * time)
    found = strip_value(Heston(MARKET, *case).implied_surface, time) / time
    assert found**0.5 == pytest.approx(exact**0.5, abs=1e-6)


@pytest.mark.parametrize(
    "weights", [{}, {"lower": 85.0, "upper": 115.0}, {"upper": 100.0}, {"initial": 95.0}]
)
@pytest.mark.parametrize("local", [False, True])
def test_weighted_swaps_agree_with_simulation(quotes, local, weights):
    model = LocalVol(fit_diffusion(quotes)) if local else HESTON
    swap = replace(
        SWAP, **{name: level * model.market.spot / 100 for name, level in weights.items()}
    )
    settings = replace(PLAIN, paths=2**15, time_steps=400, sampling="antithetic")
    found = value(swap, model, engine="monte_carlo", settings=settings)
    assert found["price"] == pytest.approx(
        value(swap, model, engine="formula")["price"], abs=3 * found["stderr"]
    )


def test_a_gamma_swap_and_daily_returns_under_black_scholes():
    flat, discount = BlackScholes(MARKET, 0.3), np.exp(-0.14)
    assert value(replace(SWAP, initial=100.0), flat)["price"] == pytest.approx(
        discount * (0.09 * np.expm1(0.12) / 0.12 - 0.04), rel=1e-5
    )
    found = value(replace(SWAP, dates=(0.5, 1.0, 1.5, 2.0)), flat)
    assert found["price"] == pytest.approx(
        discount * (0.05 + 0.5 * 0.015**2), abs=4 * found["stderr"]
    )


@pytest.mark.parametrize(
    "jumps", [NormalJumps(1.0, -0.1, 0.1), DoubleExponentialJumps(2.0, 0.3, 0.05, 0.1)]
)
def test_jumps_count_by_their_squares(jumps):
    model = replace(HESTON, jumps=jumps)
    for swap in (SWAP, replace(SWAP, dates=tuple(np.linspace(0, 2, 201)[1:]))):
        found = value(swap, model, engine="monte_carlo", settings=replace(PLAIN, paths=2**14))
        assert found["price"] == pytest.approx(
            value(SWAP, model)["price"], abs=4 * found["stderr"] + 5e-5
        )


def test_a_level_that_can_reach_zero_has_no_variance_strike():
    with pytest.raises(InputError, match="no finite price"):
        value(SWAP, Cev(MARKET, 0.6, 0.2))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("case", CASES)
def test_the_simulated_price_lies_between_the_bounds(case, sign):
    model = Heston(MARKET, *case)
    for strike in (0.15, 0.25):
        dupire, root, rost = variance_option_bounds(model.implied_surface, strike, 1.0, sign)
        found = value(
            VarianceSwap(strike, 1.0, 1.0, sign=sign), model, settings=Settings(paths=2**14)
        )
        assert dupire <= root < found["price"] + 3 * found["stderr"] + 1e-6
        assert found["price"] < rost


@pytest.mark.parametrize("strike", [0.0, 0.1, 0.2, 0.3])
def test_on_a_flat_surface_root_is_the_intrinsic_value(strike):
    bounds = variance_option_bounds(BlackScholes(MARKET, 0.2).surface, strike, 2.0)
    assert bounds.root == pytest.approx(np.exp(-0.14) * max(0.04 - strike**2, 0), abs=2e-6)


def test_for_a_law_on_two_points_the_bounds_meet():
    """Only the first exit ends on two points, so Root's and Rost's stopping must agree."""
    y = np.exp(np.linspace(-0.4, 0.4, 81))
    low, high = y[20], y[70]
    market = np.maximum(np.minimum((y - low) * (high - 1), (high - y) * (1 - low)), 0) / (
        high - low
    )
    root, rost = _obstacles(market, y, stencil(y) * 3e-5, 2000)
    assert 0.1 < root.sum() / market.sum() < 0.9
    np.testing.assert_allclose(root, rost, atol=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_a_replicating_portfolio_pays_the_payoff(seed):
    draw = np.random.default_rng(seed)
    levels = np.sort(np.repeat(draw.uniform(50, 150, 5), draw.integers(1, 3, 5)))
    amounts, at = draw.normal(size=levels.size), draw.uniform(levels[0], levels[-1], 50)
    legs = piecewise_linear(levels, amounts, 1.0, draw.uniform(20, 180))
    paid = sum(q * np.maximum(sign * (at - k), 0) for q, k, sign in legs.legs)
    paid += sum(q * (sign * (at - k) > 0) for q, k, sign in legs.digitals)
    np.testing.assert_allclose(paid, np.interp(at, levels, amounts), atol=1e-9)
