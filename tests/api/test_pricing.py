"""A trade in Python has exactly the figures of its cells."""

import math
import re
from dataclasses import FrozenInstanceError
from datetime import date, timedelta

import pandas as pd
import pytest

import pricer_xl as px
import udfs
from pricer_xl.cells.cache import clear_all
from pricer_xl.cells.errors import error_text
from pricer_xl.trades.catalogue import TYPES
from tests.every_type import SEVERAL, TERMS

TODAY, EXPIRY = date(2025, 2, 26), date(2026, 2, 26)
FIGURES = ("price", "stderr", "delta", "gamma", "vega", "theta", "rho", "engine")
STATED = {"rate": 0.05, "valuation_date": TODAY}
FLAT = px.model("black_scholes", spot=100, dividend_yield=0.02, vol=0.25, **STATED)
PAIR = px.basket([FLAT, px.model("black_scholes", spot=50, vol=0.3, **STATED)], 0.5)
PUT = px.European(strike=100, expiry=EXPIRY, call_put="put")
NOTE = px.Phoenix(
    expiry="3Y", frequency="3M", coupon=0.02, coupon_level=0.7, barrier=0.6, notional=100
)
NOTE_TEXT = (
    "type=phoenix; expiry=3Y; frequency=3M; coupon=2%; coupon_level=70%; barrier=60%; notional=100"
)
EVERY_TYPE = TERMS | {"stock": "quantity=3", "future": "strike=99", "cash": "notional=250"}
# A bare number for these levels would be in points.
_SHARES_OF_SPOT = ("put_spread", "accumulator", "no_touch", "basket")


def python_value(text, keeps_percent):
    if "|" in text:
        return [float(item) for item in text.split("|")]
    if re.fullmatch(r"-?[\d.]+", text):
        return float(text)
    if re.fullmatch(r"[\d.]+%", text) and not keeps_percent:
        return float(text[:-1]) / 100
    return {"true": True}.get(text, text)


def typed_and_text(kind):
    parts = EVERY_TYPE[kind].split("; ")
    pairs = [part.split("=") for part in parts if not part.startswith("on ")]
    terms = {name: python_value(text, kind in _SHARES_OF_SPOT) for name, text in pairs}
    if rules := [part for part in parts if part.startswith("on ")]:
        terms["rules"] = rules
    if kind != "stock":
        terms["expiry"], parts = EXPIRY, [*parts, f"expiry={EXPIRY}"]
    return TYPES[kind](**terms), "; ".join([f"type={kind}", *parts])


@pytest.mark.parametrize("kind", TYPES)
def test_every_type_has_the_figures_of_its_cells(kind):
    trade, text = typed_and_text(kind)
    market = PAIR if kind in SEVERAL else FLAT
    valuation = px.price(trade, market, paths=1024)
    found = [getattr(valuation, name) for name in FIGURES]
    clear_all()
    table = market.to_table()
    assert found == [udfs.TRADE_PRICE(table, text, f"output={x}; paths=1024") for x in FIGURES]


def test_the_designs_example_is_the_cells_on_the_real_sheet(cac_file):
    valuation = px.price(NOTE, px.fit(px.read_quotes(cac_file)))
    found = {name: getattr(valuation, name) for name in ("price", "delta", "vega")}
    assert "stated_dividend" in [notice.code for notice in valuation.notices]
    clear_all()
    for cells in (cac_file, udfs.SURFACE_FIT(cac_file)):
        assert found == {x: udfs.TRADE_PRICE(cells, NOTE_TEXT, f"output={x}") for x in found}


def test_a_fitted_market_gives_the_checks_of_its_quotes(cac_file):
    call = "type=european; strike=100%; expiry=3Y"
    valuation = px.price(call, px.fit(cac_file, forwards="quoted"))
    for name in ("price", "fit_error", "price_with_dividend"):
        cell = udfs.TRADE_PRICE(cac_file, call, f"forwards=quoted; output={name}")
        assert getattr(valuation, name) == cell
    assert valuation.price_with_dividend == px.price(call, cac_file).price != valuation.price


@pytest.mark.parametrize(
    ("trade", "market"), [(NOTE_TEXT, FLAT), ("type=worst_of; expiry=1; quantity=-2", PAIR)]
)
def test_a_series_holds_all_that_the_cell_lists(trade, market):
    series = px.price(trade, market, paths=1024).to_series()
    cells = dict(udfs.TRADE_PRICE(market.to_table(), trade, "paths=1024; output=all"))
    assert series.attrs["engine"] == cells.pop("engine")
    assert list(series.items()) == list(cells.items())


def test_calls_and_greeks_by_asset_are_typed():
    note = px.price(NOTE, FLAT, paths=1024)
    _, *rows = udfs.TRADE_PRICE(FLAT.to_table(), NOTE_TEXT, "paths=1024; output=calls")
    assert [call.probability for call in note.calls] == [row[2] for row in rows]
    assert [call.date for call in note.calls] == [row[0].date() for row in rows]
    assert note.by_asset("delta") == (note.delta,)
    # With both spots in proportion, one point of the first is half a point of the second.
    spread = px.price(px.Spread(strike=0, expiry=1), PAIR)
    first, second = spread.by_asset("delta")
    assert first > 0 > second
    assert first + 0.5 * second == pytest.approx(spread.delta, rel=1e-4)


def test_a_live_trade_is_replayed_from_a_frame_of_closes():
    days = [TODAY - timedelta(n) for n in range(14, 0, -1)]
    closes = pd.DataFrame({"close": [100.0] * 7 + [94.0] + [100.0] * 6}, pd.to_datetime(days))
    knock_in = px.Barrier(
        strike=100, call_put="put", barrier=95, barrier_type="down_in", start=days[0], expiry=EXPIRY
    )
    assert px.price(knock_in, FLAT, closes).price == pytest.approx(px.price(PUT, FLAT).price)


@pytest.mark.parametrize(
    ("trade", "value", "delta"),
    [
        (px.Stock(quantity=3), 300, 3),
        (px.Cash(notional=250), 250, 0),
        (px.Forward(strike=90, expiry=TODAY), 10, 1),
        (px.Future(strike=90, expiry=TODAY), 10, 1),
    ],
)
def test_what_is_linear_and_due_today_is_a_formula(trade, value, delta):
    valuation = px.price(trade, FLAT)
    assert (valuation.engine, valuation.gamma, valuation.vega) == ("formula", 0, 0)
    assert (valuation.price, valuation.delta) == pytest.approx((value, delta), rel=1e-13)


def test_a_valuation_is_frozen_and_readable():
    valuation = px.price(PUT, FLAT)
    expected = udfs.BS_PRICE(0.25, 100, 100, 365 / 365.25, 0.05, 0.02, "put")
    assert repr(valuation) == f"<Valuation: european, price {expected:.8g}, by formula>"
    with pytest.raises(FrozenInstanceError):
        valuation.price = 0.0


class TestANoisyGreek:
    """The price of this narrow range is sound, and no number of paths gives its gamma."""

    TRADE = "type=script; expiry=1; on monthly: pay 0.01 * (level > 100) * (level < 100.02)"

    def test_it_raises_when_it_is_read_and_leaves_the_price(self):
        valuation = px.price(self.TRADE, FLAT, engine="monte_carlo")
        with pytest.raises(px.PricerError, match="accept=noise") as raised:
            _ = valuation.gamma
        cell = udfs.TRADE_PRICE(FLAT.to_table(), self.TRADE, "engine=mc; output=gamma")
        assert error_text(raised.value) == cell
        assert valuation.price > 0
        assert isinstance(valuation.figures(["price", "gamma"])["gamma"], px.PricerError)

    def test_accept_holds_until_it_is_read(self):
        valuation = px.price(self.TRADE, FLAT, engine="monte_carlo", accept="noise")
        assert not valuation.notices
        assert math.isfinite(valuation.gamma)
        assert [notice.code for notice in valuation.notices] == ["noise"]


@pytest.mark.parametrize(
    ("trade", "market", "options", "code", "words"),
    [
        (FLAT, PUT, {}, "#VALUE!", "Swap them"),
        (FLAT.to_table(), "type=european; strike=1; expiry=1", {}, "#VALUE!", "Swap them"),
        (px.European, FLAT, {}, "#VALUE!", "Call it with"),
        ([PUT, PUT], FLAT, {}, "#VALUE!", "takes one trade"),
        (px.TradeBook([]), FLAT, {}, "#VALUE!", "takes one trade"),
        (PUT, None, {}, "#N/A", "market is blank"),
        ("type=european; expiry=1", FLAT, {}, "#N/A", "strike"),
        (px.European(strike=..., expiry=1), FLAT, {}, "#N/A", "strike is left open"),
        (px.WorstOf(expiry=1), FLAT, {}, "#VALUE!", "on several assets"),
        (PUT, FLAT, {"output": "delta"}, "#VALUE!", "Unknown option"),
        (PUT, FLAT, {"fit": "sabr"}, "#VALUE!", "applies to raw quotes"),
        (NOTE, FLAT, {"engine": "formula"}, "#VALUE!", "cannot price"),
    ],
)
def test_a_failure_raises_at_the_call(trade, market, options, code, words):
    with pytest.raises(px.PricerError, match=words) as raised:
        px.price(trade, market, **options)
    assert raised.value.code == code


@pytest.mark.parametrize("name", ["expected_life", "calls", "fit_error", "price_with_dividend"])
def test_a_figure_that_the_trade_or_market_lacks_is_not_available(name):
    with pytest.raises(px.PricerError) as raised:
        getattr(px.price(PUT, FLAT), name)
    assert raised.value.code == "#N/A"
