"""Subtotals group a term by what it means, and not by how it was written."""

import pytest

import pricer_xl as px
import udfs

TERMS = {"rate": 0.03, "dividend_yield": 0.01, "vol": 0.25, "valuation_date": "2026-01-05"}
ACME = px.model("black_scholes", spot=200, currency="USD", **TERMS)
SX5E = px.model("black_scholes", spot=5000, **TERMS)
DESK = px.desk_market({"ACME": ACME, "SX5E": SX5E}, {"EUR": 1, "USD": 0.9})
BOOK = [
    ["type", "underlying", "currency", "quantity"],
    ["stock", "ACME", None, 1000],
    ["cash", None, "usd", -200000],
    ["shares", "SX5E", None, 3],
    ["Aktie", ".STOXX50E", "€", -1],
]


@pytest.mark.parametrize(
    ("by", "prices"),
    [
        ("currency", {"EUR": 10000, "USD": 0}),
        ("trade_currency", {"EUR": 10000, "USD": 0}),
        ("underlying", {"(blank)": -180000, "ACME": 180000, "SX5E": 10000}),
        ("type", {"cash": -180000, "stock": 190000}),
        ("side", {"buy": 195000, "sell": -185000}),
    ],
)
def test_each_table_groups_on_what_the_trade_resolves_to(by, prices):
    assert px.risk(BOOK, DESK, by=by).price.to_dict() == pytest.approx(prices)
    assert px.explain(BOOK, DESK, DESK, by=by).before.to_dict() == pytest.approx(prices)
    for output in ("cash_greeks", "spot_ladder"):
        assert list(px.risk(BOOK, DESK, by=by, output=output).index) == list(prices)


@pytest.mark.parametrize(("by", "group"), [("currency", "EUR"), ("underlying", "SX5E")])
@pytest.mark.parametrize("kind", ["call", "no such type"])
def test_a_failed_trade_goes_with_its_group(by, group, kind):
    book = [*BOOK[:2], [kind, ".STOXX50E", None, 1]]
    prices = {row[0]: row[1] for row in udfs.BOOK_RISK(DESK.to_table(), book, f"by={by}")}
    (name,) = (name for name in prices if name.startswith(group))
    assert prices[name].startswith("#")


def test_a_trade_that_names_nothing_is_on_the_one_market():
    book = [px.Stock(quantity=1), px.Stock(quantity=2, underlying="ACME", currency="USD")]
    assert px.risk(book, ACME, by="currency").price.to_dict() == {"USD": 600}
    assert px.risk(book, ACME, by="underlying").price.to_dict() == {"ACME": 600}


def test_calls_and_puts_are_grouped_however_they_are_written():
    header, terms = ["type", "call_put", "strike", "expiry"], [200, "1Y"]
    kinds = [["call", None], ["european", "C"], ["put", None], ["european", "P"]]
    book = [header, *([*kind, *terms] for kind in kinds)]
    call, _, put, _ = px.risk(book, ACME).price
    expected = {"call": 2 * call, "put": 2 * put}
    assert px.risk(book, ACME, by="call_put").price.to_dict() == pytest.approx(expected)
