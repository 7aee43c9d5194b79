"""The labels of a dict, a Series or a DataFrame are matched or refused, and never dropped."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricer_xl as px


def flat(spot=100, day="2026-01-05", **options):
    return px.model("black_scholes", spot=spot, rate=0.03, vol=0.25, valuation_date=day, **options)


MARKET = flat()
A, B = flat(underlying="A", currency="EUR"), flat(50, underlying="B", currency="USD")
FX = {"EUR": 1, "USD": (0.9, 0.1, 0.03)}
BASKET = px.basket([A, flat(50, underlying="B", currency="EUR")], 0.5)
DESK = px.desk_market({"A": A, "B": B}, FX, {("A", "B"): 0.5, ("B", "USD"): 0.1})
NOTE = px.Phoenix(expiry="1Y", frequency="6M", coupon=0.03, coupon_level=0.7, barrier=0.6)
CLOSES = pd.Series({"C": np.nan, "b": 60, "A": 90})
BLOTTER = pd.DataFrame(
    {"id": [103, 101, 102], "type": "stock", "quantity": [3, 1, 2], "desk": ["x", "y", "x"]}
)


def price(trade, market=BASKET):
    return px.price(trade, market, paths=1024).price


@pytest.mark.parametrize(
    ("trade", "market", "in_order"),
    [
        (NOTE, BASKET, [90, 60]),
        (px.WorstOf(expiry=1), BASKET, [90, 60]),
        (px.Script(expiry=1, rules="on expiry: pay perf"), BASKET, [90, 60]),
        (px.WorstOf(expiry=1, underlying=["B", "A"], currency="EUR"), DESK, [60, 90]),
        (px.European(strike="95%", expiry=1, notional=100, underlying="B"), BASKET, 60),
        (px.ForwardStart(start=-0.5, expiry=1), A, 90),
        (NOTE, px.quanto(A, 0.02, 0.1, 0.3), 90),
    ],
)
def test_initial_levels_go_to_the_assets_that_they_name(trade, market, in_order):
    expected = price(replace(trade, initial=in_order), market)
    for initial in (CLOSES, CLOSES.to_dict(), pd.Series(in_order)):
        assert price(replace(trade, initial=initial), market) == expected


def test_a_weight_on_another_asset_is_refused_unless_it_is_0():
    basket = px.Basket(strike=0, expiry=1, weights={"A": 0.5, "B": 0.3, "C": 0.2})
    with pytest.raises(px.PricerError, match="'C' is none of the trade's assets"):
        price(basket)
    assert price(replace(basket, weights={"A": 0.5, "B": 0.3, "C": 0})) == pytest.approx(65)


def test_weights_go_to_the_assets_that_they_name():
    forward = px.Basket(strike=0, expiry=1, weights=pd.Series({"B": 7, "A": 3}))
    assert price(forward) == pytest.approx(3 * 100 + 7 * 50, rel=1e-3)


def test_a_quantos_correlations_go_to_the_assets_that_they_name():
    forward = px.Basket(strike=0, expiry=1, weights=[1, 0])
    quanto = px.quanto(BASKET, 0.03, 0.2, pd.Series({"B": 0.6, "A": -0.4}))
    assert price(forward, quanto) == pytest.approx(100 * np.exp(0.4 * 0.25 * 0.2), rel=1e-3)


def test_a_ticker_may_be_a_number():
    market = px.basket([flat(underlying="7203"), flat(50, underlying="6758")], 0.5)
    labelled = replace(NOTE, initial=pd.Series({6758: 60, 7203: 90}))
    assert price(labelled, market) == price(replace(NOTE, initial=[90, 60]), market)


def test_a_trade_with_labels_is_still_a_value():
    note = replace(NOTE, initial=CLOSES)
    same = {note, pickle.loads(pickle.dumps(note)), replace(NOTE, initial=CLOSES[::-1])}
    assert same == {replace(note, coupon=0.03)}
    assert note != replace(NOTE, initial={"A": 60, "b": 90, "C": np.nan})
    assert px.risk([note], BASKET, output="price", paths=1024) == pytest.approx(price(note))


@pytest.mark.parametrize(
    ("initial", "market", "words"),
    [
        ({"A": 90}, BASKET, "initial: 'B' must be just one"),
        ({"A": 90, "B": np.nan}, BASKET, "'B' is missing"),
        (pd.Series([90, 60, 61], ["A", "B", "B"]), BASKET, "just one"),
        ({"A": 90, "B": 60}, px.basket([MARKET, flat(50)], 0.5), "no names"),
        (CLOSES.to_frame(), BASKET, "one row"),
    ],
)
def test_labels_that_do_not_fit_are_refused(initial, market, words):
    with pytest.raises(px.PricerError, match=words):
        price(replace(NOTE, initial=initial), market)


def test_a_list_by_position_refuses_labels():
    dated = pd.Series([0.9, 1.0], pd.to_datetime(["2027-01-05", "2026-07-05"]))
    with pytest.raises(px.PricerError, match=r"call_level: .* those dates"):
        replace(NOTE, call_level=dated)
    with pytest.raises(px.PricerError, match=r"fixings: .* history"):
        px.Asian(strike=100, expiry=1, fixings=dated)
    assert replace(NOTE, call_level=pd.Series([1, 0.9], [4, 7])).call_level == (1, 0.9)


def test_a_funding_curve_keeps_its_tenors():
    curve = replace(NOTE, funding_spread=pd.Series({"6M": 0.005, "2Y": 0.02}))
    assert price(curve) == price(replace(NOTE, funding_spread="6M:50bp | 2Y:2%"))


def test_a_set_is_refused():
    with pytest.raises(px.PricerError, match="call_level: a set has no order"):
        replace(NOTE, call_level={1, 0.9})
    with pytest.raises(px.PricerError, match="moves: a set has no order"):
        px.risk([NOTE], MARKET, output="spot_ladder", moves={-0.1, 0.1})


def test_series_of_points_must_share_their_labels():
    prices, strikes = pd.Series({"x": 12.0, "y": 8.0}), pd.Series({"x": 100, "y": 110})
    vols = px.implied_vol(prices, 100, strikes, 1, 0.03)
    assert vols[1] == px.implied_vol(8.0, 100, 110, 1, 0.03)
    with pytest.raises(px.PricerError, match="price and strike have different labels"):
        px.implied_vol(prices, 100, strikes[::-1], 1, 0.03)
    with pytest.raises(px.PricerError, match=r"price\[y\]: it is nan. Give a value.$"):
        px.implied_vol(prices.replace(8.0, np.nan), 100, strikes, 1, 0.03)
    with pytest.raises(px.PricerError, match=r"At \[1\]: "):
        px.implied_vol([12, 150], 100, 100, 1, 0.03)


@pytest.mark.parametrize("has_ids", [True, False])
@pytest.mark.parametrize(
    "arrange",
    [
        lambda frame: frame,
        lambda frame: frame.sort_values("quantity")[1:],
        lambda frame: frame.set_axis(["p", "q", "r"]),
        lambda frame: frame.set_index("desk", append=True),
        lambda frame: frame.set_index(frame.columns[0], drop=False),
    ],
)
def test_a_result_by_trade_has_the_index_of_its_frame(arrange, has_ids):
    frame = arrange(BLOTTER if has_ids else BLOTTER.drop(columns="id"))
    for trades in (frame, px.read_trades(frame)):
        risk = px.risk(trades, MARKET)
        profit = px.explain(trades, MARKET, flat(101, "2026-01-06")).profit
        pd.testing.assert_index_equal(risk.index, frame.index, exact=False)
        assert frame.assign(pv=risk.price).pv.tolist() == pytest.approx(100 * frame.quantity.array)
        assert frame.assign(pl=profit).pl.tolist() == pytest.approx(frame.quantity.tolist())


def test_ids_keep_their_type():
    assert BLOTTER.merge(px.risk(BLOTTER, MARKET), on="id").price.tolist() == [300, 100, 200]
    stocks = [px.Stock(id=row.id, quantity=row.quantity) for row in BLOTTER.itertuples()]
    for trades in (BLOTTER.set_index("id"), BLOTTER.to_dict("records"), stocks):
        assert px.risk(trades, MARKET).price.to_dict() == {101: 100, 102: 200, 103: 300}


def test_ids_stay_out_of_a_ladder():
    ladder = px.risk(BLOTTER, MARKET, output="spot_ladder", moves=[0.1, 0.2])
    assert ladder.sum(axis="columns").tolist() == pytest.approx([90, 30, 60])


def test_a_row_with_no_trade_shifts_no_label():
    frame = BLOTTER.reindex([0, 9, 1, 2])
    assert px.risk(frame, MARKET).price.to_dict() == {0: 300, 1: 100, 2: 200}
    assert px.risk(px.read_trades(frame)[1:], MARKET).price.to_dict() == {1: 100, 2: 200}
    assert px.risk(frame, MARKET, by="desk").price.to_dict() == {"x": 500, "y": 100}


def test_books_add_up():
    book, hedge = px.read_trades(BLOTTER), px.Stock(quantity=-6)
    hedged = px.risk(book + [hedge], MARKET)  # noqa: RUF005
    assert hedged.price.to_dict() == {0: 300, 1: 100, 2: 200, "trade 4": -600}
    assert px.risk(book + book, MARKET, by="desk").price.to_dict() == {"x": 1000, "y": 200}
    assert next(iter([hedge] + book)) == hedge  # noqa: RUF005


def test_a_desks_delta_over_the_fx_rate_is_shares():
    delta = px.risk([px.Stock(underlying="B", quantity=1000)], DESK).delta.sum()
    assert delta / 0.9 == pytest.approx(1000)


def test_a_label_may_be_another_name_of_its_asset():
    market = px.basket([flat(underlying="CAC 40"), flat(50, underlying="SX5E")], 0.5)
    labelled = replace(NOTE, initial={"Euro Stoxx 50": 60, "^FCHI": 90})
    assert price(labelled, market) == price(replace(NOTE, initial=[90, 60]), market)
