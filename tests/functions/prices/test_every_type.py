"""Every trade type has a price, and the types agree where they overlap."""

import math

import pytest

import udfs
from tests.every_type import CONTRACTS, SEVERAL, TERMS
from tests.functions.prices.support import FEW, FLAT, HESTON, black, price


@pytest.mark.parametrize("kind", CONTRACTS)
@pytest.mark.parametrize(
    ("model", "expiry"),
    [
        (FLAT, 1),
        (HESTON, 1),
        (FLAT, 0),
        (udfs.BS_MODEL(100, -0.02, 0, 0), 1),
        (udfs.BS_MODEL(100, -0.02, 0.01, 1e-4), 1),
    ],
    ids=["flat", "heston", "today", "no vol", "tiny vol"],
)
def test_every_type_has_a_price_and_greeks(kind, model, expiry):
    other = udfs.BS_MODEL(50, udfs.SURFACE_FORWARD(model, 1, "output=rate"), 0, 0.3)
    model = udfs.BASKET_MODEL(0.5, model, other) if kind in SEVERAL else model
    table = price(f"{kind}; {TERMS[kind]}; expiry={expiry}", model, f"{FEW}; output=all")
    assert isinstance(table, list), table
    assert all(math.isfinite(value) for _, value in table[:7])


@pytest.mark.parametrize("output", ["price", "delta", "gamma", "vega", "theta", "rho"])
def test_a_european_is_black_scholes(output):
    found = price(
        "european; strike=105; expiry=2; call_put=P; quantity=-3", options=f"output={output}"
    )
    assert found == pytest.approx(-3 * black(105, 2, "put", output), rel=2e-4)


def test_static_identities():
    cash = math.exp(-0.05)
    assert price("forward; strike=90; expiry=1") == pytest.approx(black(90) - black(90, kind="put"))
    assert price("put_spread; lower=90; upper=110; expiry=1") == pytest.approx(
        20 * cash - black(90) + black(110)
    )
    digital = "digital; strike=100; expiry=1"
    assert price(digital) == pytest.approx((black(99.99) - black(100.01)) / 0.02, rel=1e-6)
    assert price(f"{digital}; payout=asset") == pytest.approx(black(100) + 100 * price(digital))
    assert price("reverse_convertible; coupon=8%; expiry=1") == pytest.approx(
        1.08 * cash - black(100, kind="put") / 100, abs=1e-5
    )
    assert price("capital_protected; participation=0.5; notional=100; expiry=1") == pytest.approx(
        100 * cash + 0.5 * black(100), abs=1e-3
    )


def test_call_probabilities_and_expected_life():
    terms = "athena; dates=1|2; expiry=2; coupon=5%"
    _, first, second = price(terms, options="output=calls")
    assert first[2] == pytest.approx(
        price("digital; strike=100; expiry=1") * math.exp(0.05), abs=1e-3
    )
    assert 0 < second[2] < 1 - first[2]
    assert price(terms, options="output=expected_life") == pytest.approx(2 - first[2])
