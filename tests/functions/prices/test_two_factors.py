"""The PDE under Heston, SLV and two assets, against published values, formulas and simulation."""

import math

import numpy as np
import pytest
import scipy

import udfs
from benchmarks.scripts import SNOWBALL

FLAT, OTHER = udfs.BS_MODEL(100, 0.03, 0.01, 0.25), udfs.BS_MODEL(80, 0.03, 0, 0.3)
PUT = "type=american; call_put=put; strike={}; expiry={}"
NOTE = "type=phoenix; expiry=1; frequency=3M; coupon=2%; coupon_level=70%; barrier=70%; memory=true"


def heston(spot=100):
    return udfs.HESTON_MODEL(spot, 0.05, 0, 0.04, 2.5, 0.04, 0.66, -0.8)


def figures(model, trade, *names, options=""):
    return [udfs.TRADE_PRICE(model, trade, f"output={name}; {options}") for name in names]


@pytest.mark.parametrize(
    ("trade", "right"),
    [
        (PUT.format(100, 1), (5.6753, -0.3008, 0.0220)),
        (
            "type=barrier; strike=100; barrier=135; barrier_type=up_out; expiry=1",
            (9.155, 0.52, -0.0379),
        ),
    ],
)
def test_heston_meets_its_reference_values_at_the_defaults(trade, right):
    price, delta, gamma, engine = figures(heston(), trade, "price", "delta", "gamma", "engine")
    assert (price, engine) == (pytest.approx(right[0], abs=2e-3), "pde")
    assert [delta, gamma] == pytest.approx(right[1:], rel=5e-3)


def test_americans_near_their_boundary():
    assert udfs.TRADE_PRICE(heston(90), PUT.format(100, 1)) == pytest.approx(10.372, abs=2e-3)
    # Ikonen and Toivanen's case.
    for spot, right in zip(range(8, 13), (2, 1.10763, 0.520038, 0.213681, 0.082046), strict=True):
        model = udfs.HESTON_MODEL(spot, 0.1, 0, 0.0625, 5, 0.16, 0.9, 0.1)
        assert udfs.TRADE_PRICE(model, PUT.format(10, 0.25)) == pytest.approx(right, abs=1e-4)


def test_random_heston_calls_are_those_of_the_transform():
    draw = np.random.default_rng(5)
    for rho in (-1, -0.99, -0.9, -0.7, -0.5, 0, 0.5, 0.99) * 2:
        v0, theta = draw.uniform(0.08, 0.5, 2) ** 2
        kappa, xi, years = np.exp(draw.uniform([-3, -4, -4], [2.5, 0.5, 2]))
        model = udfs.HESTON_MODEL(100, 0.04, 0.01, v0, kappa, theta, xi, rho)
        call = (
            f"type=call; strike={100 * math.exp(0.15 * years**0.5 * draw.normal())}; expiry={years}"
        )
        found, right = (udfs.TRADE_PRICE(model, call, x) for x in ("engine=pde", None))
        assert found == pytest.approx(right, abs=6e-3), (model, call)


def test_heston_greeks_are_those_of_the_transform():
    call, names = "type=call; strike=105; expiry=1", ("delta", "gamma", "vega", "theta", "rho")
    found = figures(heston(), call, *names, options="engine=pde")
    assert found == pytest.approx(figures(heston(), call, *names), rel=3e-3)


def test_a_correlation_of_one_with_feller_far_broken():
    """Here ln(level/forward) is the variance less 0.06, so its law is a scaled chi-square."""
    scale = -math.expm1(-0.5) / 2
    law = scipy.stats.ncx2(0.08, 0.04 * math.exp(-0.5) / scale, -0.06, scale)
    above = scipy.integrate.quad(lambda k: math.exp(k) * law.sf(k), -0.03, 30, limit=200)[0]
    model, call = (
        udfs.HESTON_MODEL(100, 0.03, 0, 0.04, 0.5, 0.04, 1, 1),
        "type=call; strike=100; expiry=1",
    )
    assert udfs.TRADE_PRICE(model, call) == pytest.approx(100 * above, abs=1e-6)
    assert udfs.TRADE_PRICE(model, call, "engine=pde") == pytest.approx(100 * above, rel=0.01)


@pytest.mark.parametrize(
    "trade",
    [
        f"{NOTE}; monitoring=continuous",
        "type=double_barrier; strike=100; lower=80; upper=125; expiry=1",
        "type=barrier; strike=100; barrier=85; barrier_type=down_out; rebate=2; expiry=1",
        "type=script; expiry=1; on continuous: if level <= 85 then stop; "
        "on continuous: holder may take 100 - level",
        "type=issuer_callable; expiry=2; frequency=3M; coupon=2%; barrier=70%",
    ],
)
def test_with_no_vol_of_vol_it_is_the_pde_of_one_factor(trade):
    still = udfs.HESTON_MODEL(100, 0.03, 0.01, 0.0625, 1, 0.0625, 0, -0.5)
    found, right = (figures(model, trade, "price", "delta") for model in (still, FLAT))
    assert found == pytest.approx(right, rel=2e-3)


@pytest.mark.parametrize(
    ("model", "trade"),
    [
        (heston(), SNOWBALL),
        (udfs.QUANTO_MODEL(heston(), 0.02, 0.15, 0.5), NOTE),
        (udfs.BASKET_MODEL(0.5, FLAT, OTHER), NOTE),
        (udfs.BASKET_MODEL(-0.3, FLAT, OTHER), f"{NOTE}; monitoring=continuous"),
        (
            udfs.BASKET_MODEL(
                0.4,
                udfs.CEV_MODEL(50, 0.03, 0, 0.3, 0.4),
                udfs.QUANTO_MODEL(udfs.CEV_MODEL(9, 0, 0, 0.2, 0), 0.03, 0.2, -0.6),
            ),
            NOTE,
        ),
    ],
    ids=["snowball", "quanto", "worst of two", "watched worst of two", "local vols"],
)
def test_it_agrees_with_simulation(model, trade):
    found, engine = figures(model, trade, "price", "engine")
    right, error = figures(model, trade, "price", "stderr", options="engine=mc; paths=65536")
    assert (found, engine) == (pytest.approx(right, abs=4 * error), "pde")


@pytest.mark.parametrize("factor", ["heston", "exp_ou"])
def test_slv_gives_back_the_smile_that_it_was_fitted_to(factor):
    smile = udfs.CEV_MODEL(100, 0.03, 0.01, 0.25, 0.3)
    model = udfs.SLV_FIT(smile, heston(), f"factor={factor}; until=1; particles=32768")
    for strike in (80, 100, 120):
        call = f"type=call; strike={strike}; expiry=1"
        found = udfs.TRADE_PRICE(model, call, "engine=pde")
        assert found == pytest.approx(udfs.TRADE_PRICE(smile, call), abs=0.05)


@pytest.mark.parametrize("rho", [-1, -0.5, 0.5, 0.95])
def test_an_exchange_option_is_margrabes_and_its_american_a_call_on_the_ratio(rho):
    model, gain = (
        udfs.BASKET_MODEL(rho, udfs.BS_MODEL(90, 0.03, 0.06, 0.25), OTHER),
        "level(1) - level(2)",
    )
    vol = math.sqrt(0.25**2 + 0.3**2 - 2 * rho * 0.25 * 0.3)
    sheet = f"type=script; expiry=1; on expiry: pay MAX({gain}, 0)"
    found = dict(udfs.TRADE_PRICE(model, sheet, "engine=pde; output=all"))
    right = dict(udfs.BS_PRICE(vol, 90, 80, 1, 0, 0.06, "call", "output=all"))
    assert [found[x] for x in ("price", "delta_1", "delta")] == pytest.approx(
        [right["price"], right["delta"], right["price"] / 90], rel=2e-3, abs=2e-5
    )
    assert found["theta"] == pytest.approx(right["theta"], rel=0.02)
    assert found["gamma"] == pytest.approx(0, abs=0.01 * right["gamma"])
    american = udfs.TRADE_PRICE(model, f"{sheet}; on continuous: holder may take {gain}")
    right = udfs.BS_PRICE(vol, 90, 80, 1, 0, 0.06, "call", "exercise=american")
    assert american == pytest.approx(right, abs=0.01)


def test_a_threshold_on_the_spread_of_twins_is_met_half_of_the_time():
    sheet = "type=script; expiry=1; on expiry: pay level(1) >= level(2)"
    found = udfs.TRADE_PRICE(udfs.BASKET_MODEL(0.5, FLAT, FLAT), sheet)
    assert found == pytest.approx(0.5 * math.exp(-0.03), abs=1e-5)


def test_assets_that_move_as_one_are_simulated():
    assert figures(udfs.BASKET_MODEL(1, FLAT, OTHER), NOTE, "engine") == ["monte_carlo"]


@pytest.mark.parametrize(("rho", "right"), [(0.9, -0.0211), (0.96, -0.0195)])
def test_an_autocalls_dates_leave_no_ripple_in_gamma(rho, right):
    """The right values are those of simulation, and of 600 steps."""
    note = "type=phoenix; expiry=3; frequency=3M; coupon=2%; coupon_level=70%; barrier=60%"
    found = udfs.TRADE_PRICE(
        udfs.BASKET_MODEL(rho, FLAT, FLAT), f"{note}; notional=100", "output=gamma"
    )
    assert found == pytest.approx(right, rel=0.02)
