"""Prices and Greeks under dividends that drop the spot."""

import math

import numpy as np
import pytest

import udfs
from tests.functions.markets.cash_dividends import (
    ESCROWED,
    SPOT,
    TWO,
    fitted,
    generated,
    price,
)
from tests.support import records, through_excel

TRADES = ("call; strike=100", "put; strike=80", "american; strike=100", "american put; strike=100")
ATHENA = "athena; expiry=10; frequency=1Y; coupon=10%; barrier=50%; notional=100"


@pytest.mark.parametrize(
    ("engine", "tolerance"), [("pde", 3e-4), ("tree", 1e-3), ("monte_carlo", 0.03)]
)
@pytest.mark.parametrize(
    ("model", "right"),
    [
        (udfs.BS_MODEL(100, 0.03, 0, 0.25, TWO, SPOT), (12.677696, 5.608030, 13.13889, 15.13997)),
        (
            udfs.CEV_MODEL(100, 0.03, 0, 0.25, 0.5, TWO, SPOT),
            (12.691648, 6.200376, 13.21230, 15.10642),
        ),
    ],
    ids=["lognormal", "square root"],
)
def test_options_meet_an_independent_solver(model, right, engine, tolerance):
    found = [price(through_excel(model), f"{x}; expiry=2", f"engine={engine}") for x in TRADES]
    assert found == pytest.approx(right, abs=tolerance)


def test_haug_haug_and_lewis_and_the_escrowed_model():
    call = "call; strike=100; expiry=1"
    dropping, escrowed = (udfs.BS_MODEL(100, 0.06, 0, 0.3, [[0.5, 7]], x) for x in (None, ESCROWED))
    assert price(dropping, call) == pytest.approx(11.106, abs=5e-4)
    assert price(escrowed, call) == pytest.approx(10.693, abs=5e-4)
    assert (dropping[0][0], escrowed[0][0]) == ("BS v2", "BS v1")


def test_a_longer_american_call_is_worth_no_less():
    model = udfs.BS_MODEL(100, 0.06, 0, 0.3, [[0.9999, 7]], SPOT)
    early, late = (price(model, f"american; strike=100; expiry={x}") for x in (0.9998, 1))
    assert early == pytest.approx(udfs.BS_PRICE(0.3, 100, 100, 0.9998, 0.06, 0), abs=5e-4)
    assert early <= late < early + 0.01


def test_an_athena_on_an_index_that_loses_points():
    random, level = np.random.default_rng(1), np.full(400_000, 1000.0)
    cash, alive = 0.0, True
    for month in range(1, 121):
        normals = random.standard_normal(level.size // 2)
        level *= np.exp(0.01 / 12 + 0.2 / math.sqrt(12) * np.append(normals, -normals))
        level = np.maximum(level - 50 / 12, 0)
        if not month % 12:
            cash += (alive & (level >= 1000)) * (100 + month / 1.2) * math.exp(-0.0025 * month)
            alive &= level < 1000
    cash += alive * np.where(level < 500, level / 10, 100) * math.exp(-0.3)
    monthly = udfs.BS_MODEL(1000, 0.03, 0, 0.2, [[n / 12, 50 / 12] for n in range(1, 121)], SPOT)
    assert price(monthly, ATHENA) == pytest.approx(cash.mean(), abs=3 * cash.std() / 632)
    smooth = udfs.BS_MODEL(1000, 0.03, 0, 0.2, None, "decrement_points=50")
    assert price(smooth, ATHENA) == pytest.approx(price(monthly, ATHENA), abs=0.05)


def test_the_level_stops_at_zero():
    model = udfs.BS_MODEL(100, 0, 0, 0.8, [[0.999999, 60]], SPOT)
    right = udfs.BS_PRICE(0.8, 100, 60, 1, 0, 0)
    assert price(model, "forward; strike=0; expiry=1") == pytest.approx(right, abs=2e-3)
    assert price(model, "put; strike=10; expiry=2", "engine=monte_carlo") < 10


def test_a_blend_lies_between_cash_and_proportional_and_keeps_the_forward():
    choices = (SPOT, f"{SPOT}; dividend_blend=3M | 2Y", "dividend_model=proportional")
    models = [udfs.BS_MODEL(100, 0.03, 0, 0.25, TWO, x) for x in choices]
    cash, blend, proportional = (price(model, "call; strike=100; expiry=2") for model in models)
    forward = udfs.SURFACE_FORWARD(models[0], 2)
    assert cash > blend > proportional
    assert proportional == pytest.approx(udfs.BS_PRICE(0.25, forward, 100, 2, 0.03, 0.03), abs=3e-4)
    assert price(models[1], "forward; strike=0; expiry=2") == pytest.approx(
        forward * math.exp(-0.06)
    )


@pytest.mark.parametrize("engine", ["pde", "monte_carlo"])
def test_greeks_are_those_of_new_models(engine):
    def call(output="price", spot=100, rate=0.03, vol=0.25, days=0.0, options=""):
        paid = [[time - days / 365.25, amount] for time, amount in TWO]
        model = udfs.BS_MODEL(spot, rate, 0, vol, paid, SPOT)
        return price(
            model, f"call; strike=100; expiry={2 - days / 365.25}", f"{options}output={output}"
        )

    right = {
        "delta": (call(spot=101) - call(spot=99)) / 2,
        "gamma": (call(spot=102) + call(spot=98) - 2 * call()) / 4,
        "vega": (call(vol=0.26) - call(vol=0.24)) / 2,
        "rho": (call(rate=0.04) - call(rate=0.02)) / 2,
        "theta": (call(days=3) - call(days=-3)) / 6,
    }
    found = {name: call(name, options=f"engine={engine}; ") for name in right}
    assert found == pytest.approx(right, rel=2e-3 if engine == "pde" else 0.01)


def test_a_book_has_its_risk_and_a_quanto_its_drift():
    model, call = udfs.BS_MODEL(100, 0.03, 0, 0.25, TWO, SPOT), "call; strike=100; expiry=2"
    assert records(udfs.BOOK_RISK(model, f"type={call}"))[0]["price"] == pytest.approx(
        12.6777, abs=1e-3
    )
    carried = udfs.BS_MODEL(100, 0.03, 0.5 * 0.1 * 0.25, 0.25, TWO, SPOT)
    quanto = udfs.QUANTO_MODEL(model, 0.03, 0.1, 0.5)
    assert price(quanto, call) == pytest.approx(price(carried, call), abs=1e-3)


def test_a_variance_strike_is_that_of_the_paths():
    index = udfs.BS_MODEL(1000, 0.02, 0, 0.2, None, "decrement_points=50")
    assert udfs.VARSWAP_STRIKE(index, 3) == pytest.approx(0.2, abs=2e-4)
    for options in (None, "swap=gamma", "lower=80"):
        right = udfs.VARSWAP_STRIKE(generated()[0], 1, options)
        assert udfs.VARSWAP_STRIKE(fitted(), 1, options) == pytest.approx(right, abs=1e-3)
