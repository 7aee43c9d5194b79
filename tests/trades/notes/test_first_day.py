"""Notes that start later or have begun. All the types are treated alike."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import udfs
from tests.trades.notes.support import AUTOCALLS, FLAT, NOTES, price, sheet

WITH_BARRIER = [kind for kind, terms in NOTES.items() if "barrier" in terms]
DATED = udfs.BS_MODEL(100, 0.03, 0.01, 0.25, None, "valuation_date=2026-05-04")
LIVE = {"start": "2026-01-05", "expiry": "2027-01-05"}


def closes(**changed):
    """Weekdays at 100 since the start, apart from those of some months."""
    days = np.arange("2026-01-05", "2026-05-04", dtype="datetime64[D]")
    days = days[np.is_busday(days)].tolist()
    return [["Date", "Close"], *([str(x), changed.get(f"month_{x.month}", 100)] for x in days)]


def test_a_barrier_is_watched_from_a_later_start_though_initial_is_given():
    # The level at the start is lognormal. From there, a reflection gives the chance of a hit.
    drift, vol, barrier = 0.02 - 0.25**2 / 2, 0.25, math.log(0.8)
    edges = barrier + np.arange(-800, 1001) * -barrier / 100
    logs = (edges[1:] + edges[:-1]) / 2
    first, last = logs[:, None], logs[None, :]
    density = norm.pdf(first, drift, vol) * norm.pdf(last - first, drift, vol)
    clear = np.maximum(first - barrier, 0) * np.maximum(last - barrier, 0)
    losses = density * np.exp(-2 * clear / vol**2) * np.maximum(1 - np.exp(last), 0)
    right = math.exp(-0.06) * (1.02 - losses.sum() * (barrier / 100) ** 2)
    terms = {"frequency": None, "initial": 100, "start": 1, "expiry": 2, "monitoring": "continuous"}
    assert price("reverse_convertible", **terms) == pytest.approx(right, abs=1e-5)


@pytest.mark.parametrize("monitoring", ["continuous", "monthly"])
@pytest.mark.parametrize("kind", WITH_BARRIER)
def test_a_spot_past_the_barrier_is_no_hit_before_the_start(kind, monitoring):
    initial = 75 if kind == "shark_fin" else 130
    terms = {"initial": initial, "start": 1, "expiry": 2, "monitoring": monitoring}
    assert price(kind, **terms) > price(kind, **terms, barrier_hit=True) + 1e-4


@pytest.mark.parametrize("kind", NOTES)
def test_a_forward_start_is_the_same_note_later(kind):
    # Under a flat model, only the discounting to the start differs.
    later = {"start": 0.5, "expiry": 1.5}
    error = 3.5 * price(kind, "output=stderr", **later) + 1e-4
    assert price(kind, **later) == pytest.approx(math.exp(-0.015) * price(kind), abs=error)


@pytest.mark.parametrize("kind", [*WITH_BARRIER, "range_accrual"])
def test_a_date_before_a_later_start_is_refused(kind):
    terms = {"initial": 100, "start": 1, "expiry": 2, "monitoring": None}
    assert "before its start" in price(kind, **terms, barrier_dates=(0.5, 1.25, 1.5, 1.75, 2))


@pytest.mark.parametrize("monitoring", ["continuous", "daily"])
def test_a_replay_watches_from_the_last_initial_date_though_initial_is_given(monitoring):
    terms = LIVE | {"frequency": "6M", "monitoring": monitoring, "initial": 100}
    fixed = sheet("reverse_convertible", **terms, initial_dates=("2026-01-05", "2026-02-10"))
    unhit = udfs.TRADE_PRICE(DATED, sheet("reverse_convertible", **terms, barrier_hit=False))
    history = [[*row, row[1], row[1]] for row in closes(month_1=78)]
    history[0][2:] = "High", "Low"
    assert udfs.TRADE_PRICE(DATED, fixed, None, history) == pytest.approx(unhit, abs=1e-6)


def test_the_spot_is_set_against_todays_barrier_and_not_the_highest():
    terms = LIVE | {"initial": 120, "barrier": (0.7, 0.7, 0.8, 0.9), "monitoring": "daily"}
    assert "Add barrier_hit" in udfs.TRADE_PRICE(DATED, sheet("reverse_convertible", **terms))


@pytest.mark.parametrize("kind", NOTES)
def test_a_note_that_has_begun_needs_its_initial_level(kind):
    assert "needs its initial level" in udfs.TRADE_PRICE(DATED, sheet(kind, **LIVE))


@pytest.mark.parametrize("kind", WITH_BARRIER)
def test_a_barrier_that_was_watched_needs_its_state_or_a_replay(kind):
    terms = LIVE | {"initial": 105, "monitoring": "daily"}
    assert "Add barrier_hit" in udfs.TRADE_PRICE(DATED, sheet(kind, **terms))
    history = closes(month_2=140 if kind == "shark_fin" else 83)
    on_weekdays = terms | {"calendar": "weekdays"}
    replayed = udfs.TRADE_PRICE(DATED, sheet(kind, **on_weekdays), None, history)
    typed = udfs.TRADE_PRICE(DATED, sheet(kind, **on_weekdays, barrier_hit=True))
    assert replayed == pytest.approx(typed, abs=1e-9)


@pytest.mark.parametrize("kind", ["autocall", "phoenix", "callable_note"])
def test_a_memory_needs_its_state_or_a_replay(kind):
    terms = LIVE | {"initial": 120, "memory": True, "calendar": "weekdays"}
    assert "Add missed_coupons" in udfs.TRADE_PRICE(DATED, sheet(kind, **terms))
    replayed = udfs.TRADE_PRICE(DATED, sheet(kind, **terms), None, closes())
    typed = udfs.TRADE_PRICE(DATED, sheet(kind, **terms, missed_coupons=1))
    assert replayed == pytest.approx(typed, abs=1e-9)


@pytest.mark.parametrize("kind", sorted({*WITH_BARRIER, *AUTOCALLS, "range_accrual"}))
def test_a_history_needs_a_first_day(kind):
    note = sheet(kind, initial=100, monitoring="daily")
    assert "Add start" in udfs.TRADE_PRICE(DATED, note, None, closes())


@pytest.mark.parametrize("kind", sorted({*AUTOCALLS, "callable_note"}))
def test_dates_that_have_all_passed_are_refused(kind):
    note = sheet(kind, **LIVE, initial=100, frequency=None, dates=("2026-02-05", "2026-04-07"))
    assert "last date must be its expiry" in udfs.TRADE_PRICE(DATED, note)


def test_a_range_needs_a_replay_of_its_past_days():
    note = sheet("range_accrual", **LIVE, initial=100)
    assert "Some days of the range have passed" in udfs.TRADE_PRICE(DATED, note)


@pytest.mark.parametrize(
    ("kind", "rows"), [("phoenix", [0.25, 0.5, 0.75, 1]), ("fixed_coupon_note", [0.75, 1])]
)
def test_each_type_keeps_the_rows_of_its_table_of_calls(kind, rows):
    table = udfs.TRADE_PRICE(FLAT, sheet(kind, first_call="9M"), "output=calls")
    assert [row[1] for row in table[1:]] == rows
