"""Quanto and composite models."""

import math

import numpy as np
import pytest

import udfs
from tests.functions.markets.desk import (
    FLAT,
    LOGNORMAL,
    option,
)

COMPOSITE = "composite=true; fx_spot=1.5"


@pytest.mark.parametrize("name", LOGNORMAL)
@pytest.mark.parametrize(
    ("side", "right"),
    [("call", (3.55202261, 3.567128, 7.53562054)), ("put", (8.16361963, 8.280939, 14.2321298))],
)
def test_closed_forms_and_quantlibs_american_quanto(name, side, right):
    quanto, composite = (
        udfs.QUANTO_MODEL(LOGNORMAL[name], 0.08, 0.1, 0.3, x) for x in ("", COMPOSITE)
    )
    found = [
        udfs.TRADE_PRICE(model, option(kind, strike, side))
        for model, kind, strike in (
            (quanto, "european", 105),
            (quanto, "american", 105),
            (composite, "european", 160),
        )
    ]
    limits = {"flat": (1e-7, 1e-4, 1e-7), "local vol": (1e-4, 1e-4, 1e-3)}.get(
        name, (1e-3, 0.03, 1e-3)
    )
    assert (np.abs(np.subtract(found, right)) < limits).all()


@pytest.mark.parametrize("engine", ["pde", "mc"])
def test_a_quanto_on_a_skew_has_the_drift_of_its_local_vol(engine):
    """The reference takes Euler steps, with the noise of a flat volatility as a control."""
    noise = np.random.default_rng(1).standard_normal((200, 50_000)) * 0.1
    noise = np.hstack([noise, -noise])
    level = np.full(noise.shape[1], 100.0)
    for step in noise:
        vol = 0.3 * (np.maximum(level, 1e-3) / 100) ** -0.5
        level = np.maximum(level * (1 + (0.01 - 0.8 * 0.3 * vol) * 0.01 + vol * step), 0)
    right = math.exp(-0.16) * np.maximum(80 - level, 0).mean()
    model = udfs.QUANTO_MODEL(udfs.CEV_MODEL(100, 0.05, 0.04, 0.3, 0.5), 0.08, 0.3, 0.8)
    found = udfs.TRADE_PRICE(model, "type=put; strike=80; expiry=2", f"engine={engine}")
    assert found == pytest.approx(right, abs=0.08)  # A drift at the spot's vol would be 0.9 lower.


def test_the_tree_has_the_drift_too():
    model = udfs.QUANTO_MODEL(LOGNORMAL["local vol"], 0.08, 0.1, 0.3)
    found = udfs.TRADE_PRICE(model, option("american", 105, "put"), "engine=tree")
    assert found == pytest.approx(8.280939, abs=1e-3)


@pytest.mark.parametrize("name", ["heston", "slv"])
def test_a_composite_keeps_its_forward_under_stochastic_vol(name):
    heston = udfs.HESTON_MODEL(100, 0.05, 0.04, 0.09, 1, 0.09, 0.8, -0.7)
    own = heston if name == "heston" else udfs.SLV_FIT(FLAT, heston, "particles=4096; until=2Y")
    model = udfs.QUANTO_MODEL(own, 0.08, 0.3, 0.8, COMPOSITE)
    found = udfs.TRADE_PRICE(model, "type=forward; strike=0; expiry=2", "control=false")
    assert found == pytest.approx(150 * math.exp(-0.08), rel=2e-3)


@pytest.mark.parametrize("options", ["", COMPOSITE])
@pytest.mark.parametrize("kind", [FLAT, LOGNORMAL["local vol"]])
def test_greeks_are_bumps_of_the_assets_own_market(kind, options):
    def price(spot=100.0, rate=0.0, vol=0.2):
        own = udfs.BS_MODEL(spot, 0.05 + rate, 0.04, vol)
        return udfs.TRADE_PRICE(udfs.QUANTO_MODEL(own, 0.08 + rate, 0.1, 0.3, options), trade)

    scale = 1.5 if options else 1.0
    trade = (
        f"type=barrier; strike={105 * scale}; barrier={85 * scale}; barrier_type=down_out; expiry=1"
    )
    model = udfs.QUANTO_MODEL(kind, 0.08, 0.1, 0.3, options)
    found = {x: udfs.TRADE_PRICE(model, trade, f"output={x}") for x in ("delta", "vega", "rho")}
    assert found["delta"] == pytest.approx((price(100.01) - price(99.99)) / 0.02 / scale, rel=5e-3)
    assert found["vega"] == pytest.approx(50 * (price(vol=0.2001) - price(vol=0.1999)), rel=0.02)
    assert found["rho"] == pytest.approx(50 * (price(rate=1e-4) - price(rate=-1e-4)), rel=5e-3)
