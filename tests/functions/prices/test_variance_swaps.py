"""Variance swaps, their strikes, and static replication."""

import numpy as np
import pytest

import udfs
from tests.support import field, reference_rows, through_excel

FLAT = udfs.BS_MODEL(100, 0.05, 0.01, 0.25)


def test_dermans_strip(data):
    listed = reference_rows(data, "variance_swap_derman.csv")
    first = listed[0]
    rows = [["years", "strike", "vol"], *sorted({(r["T"], r["K"], r["vol"]) for r in listed})]
    options = (
        f"spot={first['S']}; rate={first['r']}; dividend_yield=0; method=strip; output=variance"
    )
    assert udfs.VARSWAP_STRIKE(rows, first["T"], options) == pytest.approx(
        first["fair_variance"], abs=1e-4
    )


def test_every_model_has_a_strike_and_a_table_remembers_its_quoted_range(rows):
    assert udfs.VARSWAP_STRIKE(FLAT, [0.1, 10]) == [pytest.approx([0.25, 0.25], abs=1e-9)]
    found = udfs.VARSWAP_STRIKE(rows, "4Y", "output=all")
    assert 0.001 < field(found, "wing_share") < 0.2
    for table in (udfs.SURFACE_FIT(rows), udfs.CLV_FIT(rows), udfs.DUPIRE_GRID(rows)):
        again = udfs.VARSWAP_STRIKE(through_excel(table), "4Y", "output=all")
        assert field(again, "strike") == pytest.approx(field(found, "strike"), abs=3e-3)
        assert field(again, "wing_share") == pytest.approx(field(found, "wing_share"), rel=0.1)


def test_a_corridor_outside_the_quotes_says_so(rows):
    assert "outside the quoted strikes" in udfs.VARSWAP_STRIKE(rows, 1, "lower=300%")
    assert "outside the quoted strikes" in udfs.TRADE_PRICE(
        rows, "type=corridor_swap; strike=0.1; expiry=1; lower=300%"
    )
    assert "reaches outside" in field(
        udfs.VARSWAP_STRIKE(rows, 1, "lower=5%; upper=120%; output=all"), "warning"
    )
    parts = [
        udfs.VARSWAP_STRIKE(rows, 1, f"{side}=97%; output=variance") for side in ("lower", "upper")
    ]
    assert sum(parts) == pytest.approx(udfs.VARSWAP_STRIKE(rows, 1) ** 2, rel=1e-6)


def test_a_live_swap_with_a_cap():
    live = "type=variance_swap; strike=0.2; start=-0.75; expiry=0.25; vega_notional=100"
    live += "; accrued_variance="
    discount = np.exp(-0.0125)
    assert udfs.TRADE_PRICE(FLAT, live + "0.09") == pytest.approx(
        discount * 2.5 * (0.75 * 900 + 0.25 * 625 - 400)
    )
    daily = udfs.TRADE_PRICE(FLAT, live + "0.09; frequency=daily", "paths=8192")
    assert daily == pytest.approx(udfs.TRADE_PRICE(FLAT, live + "0.09"), rel=1e-3)
    assert udfs.TRADE_PRICE(FLAT, live + "0.5; cap=2.5") == pytest.approx(discount * 2.5 * 2100)
    assert "accrued_variance" in udfs.TRADE_PRICE(FLAT, live)
    assert "0.2 for 20%" in udfs.TRADE_PRICE(FLAT, "type=variance_swap; strike=20; expiry=1")
    fresh = "type=variance_swap; strike=0.25; expiry=1; vega_notional=100"
    assert udfs.TRADE_PRICE(FLAT, fresh, "output=vega") == pytest.approx(
        100 * np.exp(-0.05), rel=1e-4
    )


def test_static_replication_of_a_parabola_and_a_digital():
    levels = np.linspace(0, 500, 1001)
    exact = np.exp(-0.05) * 1e4 * np.exp(0.08 + 0.0625)
    assert udfs.STATIC_REPLICATION(
        FLAT, np.transpose([levels, levels**2]).tolist(), 1
    ) == pytest.approx(exact, rel=1e-5)
    table = udfs.STATIC_REPLICATION(
        FLAT, [["level", "pays"], [110, 0], [110, 3]], 1, "output=portfolio"
    )
    assert [row[:3] for row in table[1:-1]] == [["digital_call", 110, 3]]
    assert table[-1][-1] == pytest.approx(
        udfs.TRADE_PRICE(FLAT, "type=digital; strike=110; expiry=1; payout=3")
    )
    assert "must rise" in udfs.STATIC_REPLICATION(FLAT, [[110, 0], [100, 3]], 1)


def test_a_fit_that_is_far_from_the_wing_quotes_gives_no_bare_strike(cac_file):
    cac = str(cac_file)
    assert udfs.VARSWAP_STRIKE(cac, 3) == pytest.approx(
        udfs.VARSWAP_STRIKE(cac, 3, "method=strip"), abs=2e-3
    )
    swap, table = (
        "type=variance_swap; strike=0.2; expiry=5.7",
        udfs.SURFACE_FIT(cac, "wings=core; forwards=quoted"),
    )
    for found in (
        udfs.VARSWAP_STRIKE(table, 5.7),
        udfs.TRADE_PRICE(table, swap),
        udfs.TRADE_PRICE(udfs.BASKET_MODEL(0.5, FLAT, table), f"{swap}; asset=2"),
        udfs.TRADE_SOLVE(table, swap, "strike", 0),
        udfs.BOOK_RISK(table, swap, "output=price"),
        field(udfs.MODEL_COMPARE(table, swap, "paths=512; particles=256; until=0.1"), "Local vol"),
    ):
        assert "more variance than the quotes" in found
    assert udfs.VARSWAP_STRIKE(cac, 5.7, "fit=ssvi; forwards=quoted") == pytest.approx(
        0.2, abs=0.015
    )


def test_payoff_levels_are_read_as_strikes():
    call = udfs.TRADE_PRICE(FLAT, "type=european; strike=100; expiry=1")
    shares = [[0, 0], [1, 0], [1.2, 20]]
    assert udfs.STATIC_REPLICATION(
        FLAT, [["80%", 0], ["100%", 0], ["120%", 20]], 1
    ) == pytest.approx(call)
    assert udfs.STATIC_REPLICATION(FLAT, shares, 1, "strike_unit=spot") == pytest.approx(call)
    assert "under 2% of the spot" in udfs.STATIC_REPLICATION(FLAT, shares, 1)


@pytest.mark.parametrize(
    ("terms", "variance"),
    [
        ("start=2024-12-20; expiry=2025-12-19; accrued_variance=0.04; frequency=3M", 0.04),
        ("expiry=1Y; dates=3M|6M", 0.04),
        ("expiry=2025-03-03; frequency=daily; calendar=XPAR", 0.04 * 5 / 365.25 * 252 / 3),
    ],
)
def test_schedules_annualise_what_they_measure(terms, variance):
    model = udfs.BS_MODEL(100, 0.02, 0, 0.2, [["valuation_date", "2025-02-26"]])
    swap = f"type=variance_swap; {terms}; strike="
    unit = udfs.TRADE_PRICE(model, swap + "0") - udfs.TRADE_PRICE(model, swap + "1")
    assert udfs.TRADE_PRICE(model, swap + "0") / unit == pytest.approx(variance, rel=2e-3)


def test_a_crash_today_counts_as_variance():
    swap = "type=variance_swap; strike=0.25; expiry=1; frequency=daily"
    gain = udfs.BOOK_RISK(FLAT, swap, "output=spot_ladder; moves=-0.2; paths=2048")[1][1]
    assert gain == pytest.approx(np.exp(-0.05) * np.log(0.8) ** 2, rel=0.01)


def test_clv_prices_no_variance():
    swap = "type=variance_swap; strike=0.2; expiry=1"
    assert "local volatility or SLV" in udfs.TRADE_PRICE(udfs.CLV_FIT(FLAT), swap)
