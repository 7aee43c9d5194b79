"""Americans on a flat market, against QuantLib, the PDE and limits."""

import math

import numpy as np
import pytest
import QuantLib as ql

import udfs
from benchmarks import americans, quantlib
from tests.support import records

AMERICAN = "exercise=american"
FINE_PDE = "engine=pde; space_steps=3000; time_steps=1000"


def trade(vol, spot, strike, expiry, rate, payout, kind, options=None):
    terms = f"type=american; call_put={kind}; strike={strike}; expiry={expiry}"
    return udfs.TRADE_PRICE(udfs.BS_MODEL(spot, rate, payout, vol), terms, options)


@pytest.mark.parametrize(
    ("terms", "right"),
    [
        ((0.25, 100, 100, 1, 0.05, 0.05, "put"), 9.56944530),
        ((0.2, 36, 40, 1, 0.06, 0, "put"), 4.48667436),
        ((0.4, 100, 120, 3, 0.08, 0, "put"), 29.743446),
        ((0.3, 100, 90, 2, 0.02, 0.06, "call"), 17.5287995),
    ],
)
def test_published_prices(terms, right):
    assert udfs.BS_PRICE(*terms, AMERICAN) == pytest.approx(right, abs=1e-4)
    assert trade(*terms) == pytest.approx(right, abs=2e-6)
    assert trade(*terms, "output=engine") == "formula"


def test_random_contracts_are_quantlibs_and_give_back_their_vols():
    ql.Settings.instance().evaluationDate = quantlib.TODAY
    columns = americans.contracts(200, seed=7)
    scheme = ql.QdFpAmericanEngine.highPrecisionScheme()
    right = [
        option.NPV() for option in americans.with_scheme(americans.options_of(columns), scheme)
    ]
    found = udfs.BS_PRICE(*columns[..., None], AMERICAN)
    assert np.ravel(found) == pytest.approx(right, abs=1e-4)
    vols = np.ravel(udfs.IMPLVOL(found, *columns[1:, :, None], AMERICAN))
    is_held = np.ravel(found) > columns[6] * (columns[1] - columns[2]) + 1e-9
    assert vols == pytest.approx(columns[0] * is_held, abs=1e-7)
    # A price does not depend on the others in its range.
    assert udfs.BS_PRICE(*columns[:, 5], AMERICAN) == pytest.approx(found[5][0], abs=1e-12)


@pytest.mark.parametrize(
    "terms",
    [
        (0.25, 100, 105, 1, 0.05, 0.01, "put"),
        (0.3, 100, 80, 2, 0.01, 0.06, "call"),
        (0.2, 100, 150, 1, 0.05, 0, "put"),
        (0.2, 100, 100, 1, 0.05, 0, "call"),
        (0.2, 100, 90, 3, -0.02, 0, "call"),
        (0.08, 100, 120, 5, -0.01, -0.03, "put"),
        (0.08, 40, 100, 5, -0.01, -0.03, "put"),
        (0.1, 100, 80, 5, -0.04, -0.01, "call"),
    ],
    ids=str,
)
def test_greeks_are_the_pdes_with_any_rates(terms):
    (found,) = records(udfs.BS_PRICE(*terms[:-1], [[terms[-1]]] * 2, f"{AMERICAN}; output=all")[:2])
    right, usual = (dict(trade(*terms, f"{x}; output=all")) for x in (FINE_PDE, ""))
    for name, value in found.items():
        assert value == pytest.approx(right[name], rel=8e-3, abs=2e-4), name
        assert usual[name] == pytest.approx(right[name], rel=8e-3, abs=2e-4), name
    assert udfs.BS_PRICE(*terms, AMERICAN) == pytest.approx(right["price"], abs=3e-4)


@pytest.mark.parametrize(("vol", "rate", "years"), [(0.3, 0.08, 100), (0.05, 0.1, 30)])
def test_a_long_put_is_the_perpetual_one(vol, rate, years):
    power = 2 * rate / vol**2
    boundary = 100 * power / (1 + power)
    perpetual = (100 - boundary) * (boundary / 100) ** power
    found = udfs.BS_PRICE(vol, 100, 100, years, rate, 0, "put", AMERICAN)
    assert found == pytest.approx(perpetual, abs=1e-4)


def test_limits():
    assert udfs.BS_PRICE(0.3, 90, 100, 0, 0.08, 0, "put", AMERICAN) == 10
    best = max(
        100 * math.exp(-0.02 * t) - 30 * math.exp(-0.08 * t) for t in np.linspace(0, 9, 9001)
    )
    for vol in (0, 1e-6):
        assert udfs.BS_PRICE(vol, 30, 100, 9, 0.02, 0.08, "put", AMERICAN) == pytest.approx(
            best, abs=1e-4
        )


def test_a_price_that_no_vol_gives_is_refused():
    terms = (80, 100, 1, 0.05, 0, "put", AMERICAN)
    assert udfs.IMPLVOL(20, *terms) == 0
    assert "under 20" in udfs.IMPLVOL(19, *terms)
    assert "over what any" in udfs.IMPLVOL(100, *terms)
    assert udfs.BS_PRICE(udfs.IMPLVOL(97, *terms), *terms) == pytest.approx(97)


@pytest.mark.parametrize(
    "terms",
    [
        "american put; strike=105",
        "barrier; strike=100; barrier=70; barrier_type=down_in; call_put=put",
        "asian; strike=100; frequency=3M",
        "phoenix; frequency=3M; coupon=2%; coupon_level=70%; barrier=60%",
        "script; on quarterly: pay MAX(perf - 1, 0)",
    ],
)
def test_any_trade_has_an_implied_vol(terms):
    sheet, smile = f"type={terms}; expiry=1", udfs.CEV_MODEL(100, 0.03, 0.01, 0.2, 0.5)
    price = udfs.TRADE_PRICE(udfs.BS_MODEL(100, 0.03, 0.01, 0.31), sheet)
    assert udfs.TRADE_SOLVE(smile, sheet, "vol", price) == pytest.approx(0.31, abs=1e-5)
