"""Live trades whose state is typed among their terms."""

import math

import pytest

import udfs
from tests.functions.prices.support import black, price
from tests.support import field


def test_a_barrier_that_is_hit():
    terms = "barrier; strike=100; expiry=1; rebate=3; barrier_type="
    assert price(f"{terms}down_out; barrier=100") == 3
    assert price(f"{terms}down_out; barrier=90; barrier_hit=true") == 0
    assert price(f"{terms}up_in; barrier=100") == pytest.approx(black(100))
    assert price(f"{terms}down_in; barrier=90; barrier_hit=true") == pytest.approx(black(100))


def test_live_trades():
    # With one fixing of two done, the option is half a call struck at 2·100 - 96.
    asian = price("asian; strike=100; expiry=1; dates=-1|1; fixings=96")
    assert asian == pytest.approx(black(104) / 2, abs=2e-3)
    assert price("forward_start; start=-0.5; initial=90; expiry=1") == pytest.approx(black(90))
    assert price("lookback; strike=100; extreme=400; expiry=1") == pytest.approx(
        300 * math.exp(-0.05)
    )
    athena = price("athena; dates=-1|-0.5|0|1; expiry=1; initial=90; coupon=5%")
    assert athena == pytest.approx(1.15)


@pytest.mark.parametrize("engine", ["pde", "tree", "mc"])
def test_a_fixing_of_today_is_not_smeared(engine):
    terms = "barrier; strike=80; barrier=100; barrier_type=down_out; dates=0|0.5|1; expiry=1"
    model, options = udfs.BS_MODEL(100.01, 0.03, 0.01, 0.25), f"engine={engine}; output=all"
    found, later = (price(own, model, options) for own in (terms, terms.replace("=0|", "=")))
    assert field(found, "price") == pytest.approx(16.244, abs=0.02 if engine == "mc" else 0.001)
    assert [x for _, x in found[:6]] == pytest.approx([x for _, x in later[:6]], rel=0.01)


@pytest.mark.parametrize("engine", ["pde", "tree", "mc"])
def test_a_note_that_is_called_today_has_no_risk(cac_file, engine):
    terms = (
        "athena; expiry=2029-02-26; frequency=1Y; start=2022-02-26; coupon=0.08; barrier=60%; "
        "notional=100; initial=8143"
    )
    options = f"engine={engine}; output=all; paths=512; time_steps=50"
    found = price(terms, udfs.SURFACE_FIT(str(cac_file)), options)
    assert [x for _, x in found[:6]] == pytest.approx([124, 0, 0, 0, 0, 0], abs=1e-9)
