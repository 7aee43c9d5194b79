"""A notional is money, whatever the type."""

import pytest

import udfs

INDEX = udfs.BS_MODEL(5000, 0.02, 0.03, 0.2, None, "valuation_date=2025-03-12")
PAIR = udfs.BASKET_MODEL(
    0.5, udfs.BS_MODEL(5000, 0.02, 0.03, 0.2), udfs.BS_MODEL(8000, 0.02, 0.01, 0.3)
)
TICKET = "type=call; strike=100%; expiry=1Y; notional=1m"


def price(terms, model=INDEX, options=None, history=None):
    return udfs.TRADE_PRICE(model, terms, options, history)


@pytest.mark.parametrize("strike", ["100%", "ATM", "1"])
def test_a_basket_on_a_notional_is_one_of_performances(strike):
    trade = f"type=basket; strike={strike}; weights=50%|50%; notional=1m; expiry=1Y"
    assert price(trade, PAIR) == pytest.approx(85_328, rel=1e-3)


def test_a_spread_on_a_notional_is_an_outperformance():
    ones = udfs.BASKET_MODEL(
        0.5, udfs.BS_MODEL(1, 0.02, 0.03, 0.2), udfs.BS_MODEL(1, 0.02, 0.01, 0.3)
    )
    right = price("type=spread; strike=0.05; quantity=1m; expiry=1Y", ones)
    for initial in ("", "initial=5000|8000"):
        trade = f"type=spread; strike=5%; notional=1m; expiry=1Y; {initial}"
        assert price(trade, PAIR) == pytest.approx(right, rel=1e-4)


@pytest.mark.parametrize(
    "terms",
    [
        "basket; strike=6500",
        "basket; strike=100%; weights=10|5",
        "spread; strike=50",
        "basket; call_put=put; strike=6500; initial=5000|8000",
        "basket; strike=100%; weights=50|50; initial=5000|8000",
    ],
)
def test_a_notional_never_multiplies_points(terms):
    assert "give quantity" in price(f"type={terms}; notional=1m; expiry=1Y", PAIR)


def test_a_forward_start_on_a_notional_pays_a_return():
    trade = "type=forward_start; start=0.5; expiry=1.5; notional=1m"
    right = 1e6 * udfs.BS_PRICE(0.2, 1, 1, 1, 0.02, 0.03) * 0.990049834
    assert price(trade) == pytest.approx(right, rel=1e-4)
    assert "Give quantity" in price(f"{trade}; payoff=level")


def test_an_option_is_on_the_notional_over_the_initial_level():
    assert price(TICKET) == pytest.approx(1e6 * udfs.BS_PRICE(0.2, 1, 1, 1, 0.02, 0.03))
    assert price(f"{TICKET}; side=sell") == price(f"{TICKET}; quantity=-1") == -price(TICKET)
    struck = price("type=call; strike=4000; expiry=1Y; quantity=250")
    assert price(f"{TICKET}; initial=4000") == pytest.approx(struck)
    for strike, unit in (("4000", None), ("ATM", None), ("1", "strike_unit=spot")):
        trade = f"{TICKET.replace('100%', strike)}; initial=4000"
        assert price(trade, options=unit) == pytest.approx(struck)


@pytest.mark.parametrize(
    ("terms", "in_points"),
    [
        ("american put; strike=95%", "american put; strike=4750"),
        ("forward; strike=90%", "forward; strike=4500"),
        ("call_spread; lower=100%; upper=110%", "call_spread; lower=5000; upper=5500"),
        ("legs; strikes=90%|110%", "legs; strikes=4500|5500"),
        (
            "barrier; barrier_type=up_out; strike=100%; barrier=120%; rebate=2%",
            "barrier; barrier_type=up_out; strike=5000; barrier=6000; rebate=100",
        ),
        ("digital; strike=5000; payout=10%", "digital; strike=5000; payout=500"),
    ],
)
def test_so_is_any_option_that_pays_points(terms, in_points):
    right = price(f"type={in_points}; quantity=200; expiry=1Y")
    assert price(f"type={terms}; notional=1m; expiry=1Y") == pytest.approx(right)


def test_a_live_ticket_keeps_its_units_through_a_split():
    trade = "type=call; strike=100%; notional=1m; trade_date=2025-03-10; expiry=2025-12-19"
    right = pytest.approx(price("type=call; strike=4800; expiry=2025-12-19") * 1e6 / 4800)
    assert "Add initial, or pass history" in price(trade)
    assert price(f"{trade}; initial=4800") == right
    assert price(f"{trade.replace('trade_date', 'start')}; initial=4800") == right
    assert price(trade, history=[["Date", "Close"], ["2025-03-10", 4800]]) == right
    history = [["Date", "Close"], ["2025-03-10", 19200], ["2025-03-11", 4900]]
    assert price(trade, options="splits=2025-03-11:4", history=history) == right
    assert price(f"{trade}; initial=19200", options="splits=2025-03-11:4") == right


@pytest.mark.parametrize(
    ("terms", "cure"),
    [
        ("call; strike=5200", "Add initial"),
        ("call; strike=100%; quantity=200", "both give the size"),
        ("digital; strike=100%", "Give payout"),
        ("barrier; barrier_type=up_out; strike=100%; barrier=120%; rebate=0.02", "give a share"),
    ],
)
def test_a_notional_with_two_readings_is_refused(terms, cure):
    assert cure in price(f"type={terms}; notional=1m; expiry=1Y")


def test_the_solver_counts_a_percentage_on_the_notional():
    strike = udfs.TRADE_SOLVE(INDEX, TICKET, "strike", "5%")
    assert udfs.BS_PRICE(0.2, 5000, strike, 1, 0.02, 0.03) == pytest.approx(250)
    worst = "type=worst_of; expiry=1Y; notional=1m"
    strike = udfs.TRADE_SOLVE(PAIR, worst, "strike", "5%")
    assert price(f"{worst}; strike={strike}", PAIR) == pytest.approx(50_000)
