"""The layouts of a trade's terms, and the errors that name a bad one."""

from datetime import date

import pytest

import udfs
from tests.functions.prices.support import FLAT, black, price

DATED = udfs.BS_MODEL(100, 0.05, 0.02, 0.25, [["valuation_date", date(2026, 1, 15)]])


def test_the_three_layouts_agree():
    sheet = [
        ["Type", "barrier"],
        ["Strike", 100.0],
        ["barrier", 80.0],
        ["Barrier type", "down_out"],
        ["expiry", "1Y"],
        ["rebate", None],
    ]
    expected = price("barrier; strike=100; barrier=80,0; barrier_type=down_out; expiry=1")
    assert udfs.TRADE_PRICE(FLAT, sheet) == expected
    assert udfs.TRADE_PRICE(FLAT, list(map(list, zip(*sheet, strict=True)))) == [[expected]]
    texts = [["type=european; strike=100; expiry=1"], ["type=european; strike=90; expiry=1"]]
    assert udfs.TRADE_PRICE(FLAT, texts) == [[pytest.approx(black(k))] for k in (100, 90)]


def test_a_bad_row_fails_alone_and_rows_keep_their_places():
    table = [
        ["id", "type", "strike", "expiry", "barier", "# mine"],
        ["a", "european", 100, 1, None, "x"],
        [None] * 6,
        ["b", "europaen", 100, 1, None, None],
        ["c", "european", None, 1, None, None],
        ["d", "european", 100, 1, 80, None],
        ["e", "european", "#REF!", 1, None, None],
    ]
    good, blank, *bad = (row[0] for row in udfs.TRADE_PRICE(FLAT, table))
    assert (good, blank) == (pytest.approx(black(100)), "")
    for text, part in zip(
        bad, ("mean european?", "no strike", "mean barrier?", "#REF!"), strict=True
    ):
        assert text.startswith("#") and part in text
    header, first, *_ = udfs.TRADE_PRICE(FLAT, table, "output=all")
    assert dict(zip(header, first, strict=True))["delta"] == pytest.approx(
        black(100, output="delta"), 1e-5
    )


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ("european; strike=100; barrier=80", "barrier does not apply"),
        ("european; strike=0.95", "under 2%"),
        ("european; strike=100; strike=90", "twice"),
        ("european; strike 100", "belongs to no term"),
        ("call_spread; lower=110; upper=90", "swap them"),
        ("call_spread; lower=90; upper=110; call_put=put", "against the type"),
        ("bermudan; strike=100", "no dates"),
        ("bermudan; strike=100; dates=0.5|0.25", "later than"),
        ("bermudan; strike=100; dates=0.5|2", "after the expiry"),
        ("bermudan; strike=100; dates=0.5; frequency=1M", "Keep one"),
        ("asian; strike=100; dates=-0.5|1", "fixings has 0"),
        ("legs; strikes=90|100; quantities=1", "for each leg"),
        ("worst_of", "BASKET_MODEL"),
        ("autocall; frequency=3M; coupon=2; barrier=60%", "0.02 for 2%"),
        ("autocall; frequency=3M; coupon=2%; barrier=60", "0.6 or 60%"),
        ("autocall; dates=-0.5|1; coupon=2%", "initial"),
        ("phoenix; frequency=3M; coupon=2%", "coupon_level"),
    ],
)
def test_a_bad_term_is_named(terms, reason):
    assert reason in price(f"{terms}; expiry=1")


@pytest.mark.parametrize(
    "dates", ["3M|6M|1Y", "0.25, 0.5, 1", "0.25,0.5,1", "3M 6M 1Y", "0,25 | 0,5 | 1"]
)
def test_lists(dates):
    sheet = [
        ["type", "bermudan"],
        ["strike", 100],
        ["expiry", 1],
        ["call_put", "put"],
        ["dates", 0.25, 0.5, 1.0],
    ]
    assert price(
        f"bermudan; strike=100; expiry=1; call_put=put; dates={dates}"
    ) == udfs.TRADE_PRICE(FLAT, sheet)


def test_frequency_counts_calendar_months_back_from_a_date():
    table = price(
        "athena; expiry=2026-08-31; frequency=3M; stub=short_first; coupon=1%",
        DATED,
        "output=calls",
    )
    assert [row[0].date() for row in table[1:]] == [
        date(2026, 2, 28),
        date(2026, 5, 31),
        date(2026, 8, 31),
    ]
