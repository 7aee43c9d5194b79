"""The cost and the proceeds of a trade, in the day's profit."""

import math

import pytest

import pricer_xl as px

BEFORE, AFTER = (
    px.model("black_scholes", spot=200, rate=0.03, dividend_yield=0, vol=0.25, valuation_date=day)
    for day in ("2026-01-05", "2026-01-06")
)
NEW, CLOSED = "trade_date=2026-01-06; cost", "close_date=2026-01-06; proceeds"
FUTURE = "type=future; expiry=2026-06-19; strike=201; quantity=50"
FUTURE_GAIN = 50 * (200 * math.exp(0.03 * 164 / 365.25) - 201)
CALL = "type=call; strike=200; expiry=2027-01-06"  # It is worth about 22.7.
NOTE = "type=reverse_convertible; expiry=2027-01-06; coupon=8%; barrier=70%; initial=200"


def rows(terms):
    return [list(column) for column in zip(*(x.split("=") for x in terms.split("; ")), strict=True)]


def profit(terms, **options):
    return px.explain(rows(terms), BEFORE, AFTER, **options).profit.iloc[0]


def test_a_future_needs_no_cost_and_may_have_a_fee():
    assert profit(f"{FUTURE}; trade_date=2026-01-06") == pytest.approx(FUTURE_GAIN)
    assert profit(f"{FUTURE}; {NEW}=12") == pytest.approx(FUTURE_GAIN - 12)


def test_a_future_with_no_dealt_price_still_needs_its_cost():
    with pytest.raises(px.PricerError, match="Add its cost"):
        profit("type=future; expiry=2026-06-19; strike=0; quantity=50; trade_date=2026-01-06")


@pytest.mark.parametrize(
    ("terms", "cure"),
    [
        (f"{FUTURE}; {NEW}=10050", "strike holds"),
        (f"{FUTURE}; {NEW}=201", "strike holds"),
        (f"{FUTURE}; {CLOSED}=10100", "gain over the strike"),
        (f"type=forward; expiry=2026-06-19; strike=201; quantity=50; {NEW}=10050", "strike holds"),
        (f"type=stock; quantity=-1000; {NEW}=200000", "negative amount"),
        (f"type=stock; quantity=1000; side=sell; {NEW}=200000", "negative amount"),
        (f"type=stock; quantity=1000; {CLOSED}=-200000", "positive amount"),
        (f"type=stock; quantity=1000; {NEW}=200", "whole position"),
        (f"type=stock; quantity=2; {CLOSED}=199", "whole position"),
        (f"{CALL}; quantity=-100; {NEW}=2270", "negative amount"),
        (f"{CALL}; quantity=100; {NEW}=22", "whole position"),
        (f"{CALL}; contracts=5; multiplier=100; {NEW}=113", "whole position"),
        (f"{NOTE}; notional=1000000; {NEW}=99.5", "whole position"),
        (f"{NOTE}; notional=1000000; side=sell; {NEW}=995000", "negative amount"),
    ],
)
def test_an_amount_that_cannot_be_the_whole_cash_is_refused(terms, cure):
    with pytest.raises(px.PricerError, match=cure):
        profit(terms)


def test_honest_gains_losses_and_fees_pass():
    call = px.price(px.European(strike=200, expiry="2027-01-06"), AFTER).price
    assert profit(f"type=stock; quantity=-1000; {NEW}=-200000") == pytest.approx(0)
    assert profit(f"type=stock; quantity=1000; {NEW}=120000") == pytest.approx(80000)
    assert profit(f"{CALL}; quantity=2; {NEW}=22") == pytest.approx(2 * call - 22)
    assert profit(f"{CALL}; quantity=100; {NEW}=9000") == pytest.approx(100 * call - 9000)
    worthless = "type=put; strike=50; expiry=2026-01-20; quantity=100"
    assert profit(f"{worthless}; {CLOSED}=-5") == pytest.approx(-5)


def test_an_odd_amount_can_be_accepted():
    gift = f"type=stock; quantity=1000; {NEW}=200"
    assert profit(gift, accept="implausible_cash") == pytest.approx(199800)


@pytest.mark.parametrize(
    ("terms", "spot", "later_cash"),
    [
        (f"type=call; expiry=2026-01-06; contracts=10; {CLOSED}=100", 196, 100),
        (f"type=put; expiry=2026-01-08; contracts=-10; {CLOSED}=-200", 210, -200),
        (f"type=call; expiry=2026-01-06; contracts=10; {NEW}=600", 206, 6000 - 600),
    ],
)
def test_a_premium_that_the_days_move_explains_is_no_price_of_one_contract(terms, spot, later_cash):
    after = px.model("black_scholes", spot=spot, rate=0.03, vol=0.25, valuation_date="2026-01-06")
    (row,) = px.explain(rows(f"{terms}; strike=200; multiplier=100"), BEFORE, after).itertuples()
    assert row.after + row.cash == pytest.approx(later_cash)
