from datetime import date, datetime
from decimal import Decimal

import pytest

from pricer_xl.cells.dates import to_date, to_expiry
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.values import to_number, to_sign

TODAY = date(2025, 2, 26)


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        (3, 3),
        (Decimal("1.25"), 1.25),
        (" 1e-3 ", 0.001),
        ("18,5 %", 0.185),
        ("8\u202f143,92", 8143.92),
        ("8,143.92", 8143.92),
        ("1.234.567,5", 1234567.5),
        ("−0.5", -0.5),
        ("(0.4)", -0.4),
        ("(1,250.5)", -1250.5),
        ("( 0,4 % )", -0.004),
        ("0.4-", -0.4),
    ],
)
def test_numbers(cell, number):
    assert to_number(cell) == number


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        (None, "blank"),
        (True, "not a number"),
        ("nan", "not a number"),
        (float("inf"), "not a number"),
        (datetime(2025, 1, 1), "not a number"),
        ("(-1)", "not a number"),
        ("1-2-", "not a number"),
        ("100.-", "not a number"),
        ("100,-", "not a number"),
        ("(1,234)", "may mean -1.234 or -1234"),
        ("1,234", "may mean 1.234 or 1234"),
        ("#DIV/0!", "error #DIV/0!"),
        (-2146826243, "error #SPILL!"),
        (-2146826238, "error #CALC!"),
    ],
)
def test_what_is_no_number(cell, reason):
    with pytest.raises(PricerError, match=reason):
        to_number(cell)


@pytest.mark.parametrize(
    "cell",
    [
        45714.0,
        "2025-02-26",
        "26/02/2025",
        "2/26/2025",
        "26 févr. 2025",
        "Feb 26, 2025",
        "26-Feb-25",
    ],
)
def test_dates(cell):
    assert to_date(cell) == TODAY


def test_an_ambiguous_date_is_refused():
    with pytest.raises(PricerError, match="day or month first"):
        to_date("03/04/2025")


@pytest.mark.parametrize(
    ("cell", "years"),
    [
        ("6M", 0.5),
        ("2w", 14 / 365.25),
        ("1.5Y", 1.5),
        (2.0, 2),
        (datetime(2026, 2, 26), 365 / 365.25),
    ],
)
def test_expiries(cell, years):
    assert to_expiry(cell).years(TODAY) == pytest.approx(years, rel=1e-15)


@pytest.mark.parametrize(
    ("cell", "today", "reason"),
    [
        ("2024-01-01", TODAY, "expired"),
        (365.0, TODAY, "over 100"),
        ("2030-01-01", None, "needs a valuation date"),
        ("soon", TODAY, "not an expiry"),
    ],
)
def test_bad_expiries(cell, today, reason):
    with pytest.raises(PricerError, match=reason):
        to_expiry(cell).years(today)


def test_call_or_put():
    assert [to_sign(cell) for cell in ("Call", "C", 1, " PUT", "p", -1.0)] == [1, 1, 1, -1, -1, -1]
    with pytest.raises(PricerError, match="neither a call nor a put"):
        to_sign(0)
