"""A book asks any market for its names and its currency, whether or not it is a DESK table."""

import numpy as np
import pandas as pd
import pytest

import pricer_xl as px
import udfs
from tests.trades.support import desk


def flat(spot, name=None):
    return px.model("black_scholes", spot=spot, rate=0.05, vol=0.2, underlying=name)


BASKET = px.basket([flat(100, "ABC"), flat(50, "XYZ")], 0.5)
SHARES = [px.Stock(underlying="XYZ", quantity=3), px.Stock(underlying="ABC", quantity=-2)]


def test_risks_by_underlying_need_only_names():
    by_name = px.risk([*SHARES, px.Cash(quantity=5)], BASKET, output="underlyings")
    assert by_name["delta"].to_dict() == pytest.approx({"ABC": -2, "XYZ": 3})
    assert by_name["trades"].tolist() == [1, 1]
    alone = px.risk(px.Stock(quantity=7), flat(100, "ABC"), output="underlyings")
    assert alone["delta"].to_dict() == pytest.approx({"ABC": 7})
    with pytest.raises(px.PricerError, match="needs a name"):
        px.risk(px.Stock(), flat(100), output="underlyings")


def test_a_composite_is_reported_per_point_of_its_named_underlying():
    market = px.quanto(flat(100, "ABC"), 0.02, 0.1, 0.0, fx_spot=0.8, composite=True)
    by_name = px.risk(px.Stock(quantity=10), market, output="underlyings")
    assert by_name["delta"].to_dict() == pytest.approx({"ABC": 8})


def test_a_stress_may_name_an_asset_of_a_basket():
    stresses = [["name", "underlying", "spot"], ["Crash", None, -0.1], ["Crash", "XYZ", -0.3]]
    gains = px.risk(SHARES, BASKET, stresses=stresses)["Crash"]
    assert gains.tolist() == pytest.approx([3 * 50 * -0.3, -2 * 100 * -0.1])


def test_deltas_to_two_assets_with_equal_models_are_not_added():
    twins = px.basket([flat(100), flat(100)], 0.5)
    trades = [["type", "asset"], ["stock", 1], ["stock", 2]]
    assert "does not add up" in udfs.BOOK_RISK(twins, trades, "output=delta")


def test_value_at_risk_finds_a_named_assets_closes_in_any_order():
    days = pd.bdate_range(end="2025-03-03", periods=101, name="date")
    falls = np.where(np.arange(101) < 50, 1 / 0.96, 1)
    closes = pd.DataFrame({"XYZ": 50 * falls, "ABC": 100.0}, days)
    trades = [px.Stock(asset=1), px.Stock(asset=2)]
    losses = px.risk(trades, BASKET, closes, output="var", var_vols="fixed")["var"]
    assert losses.tolist() == pytest.approx([0, 50 * 0.04], abs=1e-9)


def test_one_underlying_of_a_desk_reports_in_its_own_currency():
    before, after = (px.read_market(x)["SPX"] for x in (desk(), desk("2025-03-04", 6060, 0.95)))
    frame = px.risk(px.Stock(quantity=2), before)
    assert (frame.attrs["currency"], frame["price"].sum()) == ("USD", pytest.approx(12_000))
    profit = px.explain(px.Stock(quantity=2), before, after).attrs["total"]
    assert (profit["profit"], profit["fx"]) == pytest.approx((120, 0))


@pytest.mark.parametrize("terms", [{"underlying": "SX5E"}, {"currency": "EUR"}])
def test_one_underlying_of_a_desk_refuses_the_trades_of_another(terms):
    with pytest.raises(px.PricerError, match=r"SX5E|EUR"):
        px.risk(px.Stock(**terms), px.read_market(desk())["SPX"])
