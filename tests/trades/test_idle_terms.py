"""A term that would change nothing is refused, unless it is 0."""

import pytest

import udfs
from tests.trades.support import FLAT, dated

NOTE = "frequency=3M; coupon=2%"


@pytest.mark.parametrize(
    ("trade", "term"),
    [
        (f"reverse_convertible; {NOTE}", "call_level=100%"),
        (f"fixed_coupon_note; {NOTE}", "coupon_level=70%"),
        (f"callable_note; {NOTE}", "call_level=100%"),
        (f"callable_note; {NOTE}", "missed_coupons=1"),
        (f"fixed_coupon_note; {NOTE}", "monitoring=daily"),
        (f"autocall; {NOTE}", "cap=130%"),
        (f"autocall; {NOTE}", "barrier_shift=2%"),
        (f"autocall; {NOTE}", "initial_type=lowest"),
        (f"autocall; {NOTE}; barrier=0", "protection=50%"),
        ("capital_protected", "day_count=ACT/360"),
        ("european; strike=100", "initial=90"),
        ("bermudan; strike=100; dates=0.5|1", "start=0.25"),
        ("bermudan; strike=100; observations=2", "stub=long_last"),
        ("forward_start; start=0.5", "initial=90"),
        ("double_barrier; strike=100; lower=80; upper=120; barrier_type=in", "paid_at=expiry"),
    ],
)
def test_an_idle_term_is_refused(trade, term):
    trade, name = f"type={trade}; expiry=1", term.partition("=")[0]
    assert f"{name} does not apply" in udfs.TRADE_PRICE(FLAT, f"{trade}; {term}")
    assert udfs.TRADE_PRICE(FLAT, f"{trade}; {name}=0") == udfs.TRADE_PRICE(FLAT, trade)


@pytest.mark.parametrize("terms", ["forward put; strike=100", "cliquet put; frequency=3M"])
def test_a_put_in_the_type_is_not_ignored(terms):
    assert udfs.TRADE_PRICE(FLAT, f"type={terms}; expiry=1").startswith("#VALUE!")


def test_a_share_beside_another_initial_level_is_refused():
    touch = "type=one_touch; barrier=120%; expiry=1"
    assert "share of initial or of the spot" in udfs.TRADE_PRICE(FLAT, f"{touch}; initial=90")
    assert udfs.TRADE_PRICE(FLAT, f"{touch}; initial=100") == udfs.TRADE_PRICE(FLAT, touch)


def test_a_split_divides_both_levels_of_a_corridor():
    model = dated("2025-03-03")
    swap = (
        "type=corridor_swap; strike=0.2; start=2025-01-06; expiry=2026-01-06; accrued_variance=0.04"
    )
    found = udfs.TRADE_PRICE(model, f"{swap}; lower=320; upper=480", "splits=2025-02-03:4")
    assert found == pytest.approx(udfs.TRADE_PRICE(model, f"{swap}; lower=80; upper=120"))


@pytest.mark.parametrize("kind", ["athena", "fixed_coupon_note"])
def test_a_participation_that_a_call_always_comes_before_is_refused(kind):
    note = f"type={kind}; expiry=1; frequency=6M; coupon=2%"
    assert "never paid" in udfs.TRADE_PRICE(FLAT, f"{note}; participation=50%")
    higher = f"{note}; call_level=100% | 120%"
    assert udfs.TRADE_PRICE(FLAT, f"{higher}; participation=50%") > udfs.TRADE_PRICE(FLAT, higher)
