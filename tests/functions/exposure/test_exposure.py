import numpy as np
import pytest

import udfs
from pricer_xl.pages.sample.market import surface_rows
from quant.credit.xva import Credit
from quant.market.curves import Market
from tests.support import assert_errors_are_the_spread

FLAT = udfs.BS_MODEL(100, 0.03, 0.01, 0.25)
HESTON = udfs.HESTON_MODEL(100, 0.03, 0.01, 0.04, 1.5, 0.05, 0.4, -0.6)
CALL, FORWARD = "type=european; strike=105%; expiry=2", "type=forward; strike=100%; expiry=2"
FEW = "paths=8192; periods=12"


@pytest.fixture(scope="module")
def models():
    rows = surface_rows()
    slv = udfs.SLV_FIT(rows, None, "until=2; mixing=0.5; particles=16384")
    return {"flat": FLAT, "local": rows, "heston": HESTON, "slv": slv, "clv": udfs.CLV_FIT(rows)}


def profile(model, trades, options="", paths=8192):
    header, *rows = udfs.EXPOSURE_PROFILE(model, trades, f"paths={paths}; periods=12; {options}")
    return {
        name: np.array(column) for name, column in zip(header, zip(*rows, strict=True), strict=True)
    }


@pytest.mark.parametrize(
    ("name", "trade", "options", "method"),
    [
        ("flat", CALL, "", "formula"),
        ("local", CALL, "", "pde"),
        ("heston", CALL, "", "fourier"),
        ("heston", "type=digital; call_put=put; strike=90%; expiry=2", "", "fourier"),
        ("slv", CALL, "", "regression"),
        ("clv", CALL, "", "quadrature"),
        ("heston", CALL, "engine=deformation", "pde"),
        (
            "local",
            "type=barrier; strike=100%; barrier=80%; barrier_type=down_in; call_put=put; expiry=2",
            "",
            "pde",
        ),
        (
            "heston",
            "type=barrier; strike=100%; barrier=85%; barrier_type=down_out; expiry=2",
            "",
            "regression",
        ),
        ("flat", "type=asian; strike=100%; expiry=2; observations=8", "", "regression"),
        ("flat", "type=lookback; strike=100%; expiry=2", "", "regression"),
    ],
)
def test_the_cva_of_a_bought_option(models, name, trade, options, method):
    model = models[name]
    found = {
        row[0]: row[1:]
        for row in udfs.XVA_ADJUSTMENTS(
            model, trade, f"{FEW}; hazard_rate=0.05; own_hazard_rate=0.1; {options}"
        )
    }
    price = {o: udfs.TRADE_PRICE(model, trade, f"output={o}") for o in ("price", "stderr")}
    lost = 0.6 * -np.expm1(-0.1)
    assert found["method"][0] == method
    assert found["cva"][0] == pytest.approx(
        lost * price["price"], abs=3 * np.hypot(found["cva"][1], lost * price["stderr"])
    )
    assert found["cva"][1] < 0.01 * found["cva"][0]
    assert found["dva"][0] == pytest.approx(0, abs=1e-4 * found["cva"][0])


def test_a_forwards_exposure_is_black_scholes():
    found = profile(FLAT, FORWARD, paths=2**16)
    left = 2 - found["years"]
    strikes = (100 * np.exp(-0.02 * left)).tolist()
    scale = np.exp(0.03 * found["years"] - 0.01 * left)
    call, put = (
        scale * udfs.BS_PRICE(0.25, 100, strikes, found["years"].tolist(), 0.03, 0.01, s)[0]
        for s in (1, -1)
    )
    assert (np.abs(found["ee"] - call) < 4 * found["stderr"]).all()
    assert (found["stderr"] < 3e-3 * call).all()
    np.testing.assert_allclose(found["ene"], -put, rtol=0.01)
    highest = 100 * np.exp(
        (0.02 - 0.25**2 / 2) * found["years"] + 1.644854 * 0.25 * found["years"] ** 0.5
    )
    np.testing.assert_allclose(found["pfe"], np.exp(-0.01 * left) * (highest - strikes), rtol=0.01)


def test_the_standard_error_of_exposure_is_its_spread_over_seeds():
    runs = [profile(FLAT, FORWARD, f"seed={seed}", paths=512) for seed in range(400)]
    assert_errors_are_the_spread([run["ee"] for run in runs], [run["stderr"] for run in runs])


@pytest.mark.parametrize("name", ["local", "heston", "slv"])
def test_netting_and_collateral(models, name):
    model, put = models[name], "type=american; call_put=put; strike=95%; expiry=1"
    pair = [[put], [CALL], [f"{put}; quantity=-1"], [f"{CALL}; quantity=-1"]]
    assert not profile(model, pair)["pfe"].any()
    apart = [[f"{CALL}; counterparty=A"], [f"{CALL}; quantity=-1; counterparty=B"]]
    alone = profile(model, CALL)["ee"]
    np.testing.assert_allclose(profile(model, apart)["ee"], alone, rtol=1e-4)
    assert profile(model, apart, "netting_set=b")["ee"].max() < 1e-4 * alone.max()
    covered = profile(model, [[put], [FORWARD]], "threshold=0; margin_period=0")
    assert not covered["ee"].any()
    assert not covered["ene"].any()


def test_parity_nets_to_nothing(models):
    legs = [
        [CALL],
        [f"{CALL}; call_put=put; quantity=-1"],
        ["type=forward; strike=105%; expiry=2; quantity=-1"],
    ]
    for name in ("flat", "heston", "local"):
        assert profile(models[name], legs)["ee"].max() < 1e-4 * udfs.TRADE_PRICE(models[name], CALL)


def test_what_collateral_leaves():
    late = profile(FLAT, FORWARD, "margin_period=10")
    move = 100 * np.exp(-0.02) * 0.25 * (10 / 365.25 / (2 * np.pi)) ** 0.5
    # One day more or less in the margin period would move this by 5%.
    np.testing.assert_allclose(late["discounted_ee"][1:], move, rtol=0.02)
    assert profile(FLAT, FORWARD, "threshold=5")["pfe"] == pytest.approx(5)
    assert 1 < profile(FLAT, FORWARD, "minimum_transfer=3")["pfe"].max() <= 3.2


@pytest.mark.parametrize(
    "trade",
    [
        "type=american; call_put=put; strike=110; expiry=2",
        "type=bermudan; call_put=put; strike=110; expiry=2; frequency=6M",
        "type=phoenix; expiry=2; frequency=6M; coupon=3%; coupon_level=90%; barrier=70%; "
        "memory=true",
        "type=barrier; strike=100; barrier=85; barrier_type=down_out; rebate=5; expiry=2; "
        "frequency=3M",
    ],
)
def test_grid_and_regression_agree_on_trades_that_end_early(trade):
    still = udfs.HESTON_MODEL(100, 0.06, 0, 0.0625, 1, 0.0625, 0, 0)
    grid, regressed = (
        profile(model, trade) for model in (udfs.BS_MODEL(100, 0.06, 0, 0.25), still)
    )
    assert (grid["method"][0], regressed["method"][0]) == ("pde", "regression")
    assert grid["discounted_ee"][-1] < 0.9 * grid["discounted_ee"][0]
    # Near the boundary exercise changes no price, so a learnt rule may take it some weeks early.
    share = 0.07 if "american" in trade else 0.05
    np.testing.assert_allclose(regressed["ee"], grid["ee"], atol=share * grid["ee"][0])


def test_trades_on_one_asset_of_a_basket():
    other = udfs.BS_MODEL(50, 0.03, 0, 0.4)
    basket = udfs.BASKET_MODEL(0.5, FLAT, other)
    trade = "type=barrier; strike=50; barrier=40; barrier_type=down_out; expiry=1"
    np.testing.assert_allclose(
        profile(basket, f"{trade}; asset=2")["discounted_ee"],
        udfs.TRADE_PRICE(other, trade),
        rtol=0.02,
    )
    worst = "type=worst_of; call_put=put; expiry=1"
    np.testing.assert_allclose(
        profile(basket, worst)["discounted_ee"], udfs.TRADE_PRICE(basket, worst), rtol=0.02
    )


def test_the_other_adjustments_of_a_bought_and_a_sold_call():
    price = udfs.TRADE_PRICE(FLAT, CALL)
    terms = f"{FEW}; cds_spread=0.03; recovery=0.25; own_hazard_rate=0.02; funding_spread=0.01"
    bought, sold = (
        {r[0]: r[1] for r in udfs.XVA_ADJUSTMENTS(FLAT, f"{CALL}; quantity={q}", terms)}
        for q in (1, -1)
    )
    funding = 0.01 * price * -np.expm1(-0.12) / 0.06
    assert [bought[n] for n in ("cva", "fva")] == pytest.approx(
        [0.75 * price * -np.expm1(-0.08), funding], rel=2e-3
    )
    assert [sold[n] for n in ("dva", "fba")] == pytest.approx(
        [0.6 * price * np.expm1(-0.04), -funding], rel=2e-3
    )
    assert sold["total"] == pytest.approx(sold["dva"] + sold["fva"])


def test_a_credit_curve_with_no_discounting():
    first, second = Credit.from_spreads([1, 5], [0.01, 0.02], 0.4, Market.from_rates(1.0)).hazards
    lived = -np.expm1(-first) / first + np.exp(-first) * -np.expm1(-4 * second) / second
    assert (first, 0.6 * -np.expm1(-first - 4 * second) / lived) == pytest.approx(
        (0.01 / 0.6, 0.02)
    )


def test_faults():
    book = [[CALL], ["type=asian; strike=100; expiry=1; observations=4"]]
    options = f"{FEW}; hazard_rate=0.01; engine=deformation"
    *_, total, failure = udfs.XVA_ADJUSTMENTS(FLAT, book, options)
    assert ("incomplete" in total[0], "breaks the paths" in failure[1]) == (True, True)
    assert "incomplete" in udfs.XVA_ADJUSTMENTS(FLAT, book, f"{options}; output=cva")
    assert "Add hazard_rate" in udfs.XVA_ADJUSTMENTS(FLAT, CALL)
    assert "No hazard rate" in udfs.XVA_ADJUSTMENTS(FLAT, CALL, "cds_spread=1Y:0.1 | 2Y:0.01")
