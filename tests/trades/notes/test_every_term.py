"""Each term on each note: it is priced as documented, or it is refused."""

import math
from typing import NamedTuple

import pytest

import udfs
from pricer_xl.trades.catalogue import TYPES
from pricer_xl.trades.clauses.notes.note import Note
from tests.trades.notes.support import AUTOCALLS, FLAT, NOTES, PlainNote, price, sheet

ALL = set(NOTES)
CALLED = AUTOCALLS | {"callable_note"}
KNOCKED_IN = CALLED | {"reverse_convertible", "twin_win"}
WITH_BARRIER = KNOCKED_IN | {"shark_fin"}
WITH_PUT = KNOCKED_IN | {"capital_protected"}
WITH_STRIKE = ALL - {"range_accrual"}
WITH_COUPON = ALL - {"shark_fin", "twin_win"}
WITH_COUPON_LEVEL = {"autocall", "phoenix", "callable_note"}
WITH_MEMORY = WITH_COUPON_LEVEL | {"athena"}
UP, DOWN, MOVES = 1, -1, 0


class Case(NamedTuple):
    value: object
    takers: set
    direction: int
    beside: tuple = ()
    """Terms that the note has before and after the change."""


HIGH_CALL, MONTHLY = ("call_level", 1.2), ("monitoring", "monthly")
CASES = {
    "weights": Case((0.7, 0.3), ALL, MOVES),
    "initial": Case(110, ALL, MOVES, [("start", 0)]),
    "initial_dates": Case(("1M", "2M"), ALL, MOVES),
    "initial_type": Case("lowest", ALL, UP, [("initial_dates", ("1M", "2M"))]),
    "coupon": Case((0.13, 0.13, 0.14, 0.14), WITH_COUPON, UP, [("frequency", "3M")]),
    "coupon_level": Case((0.9, 0.8, 0.7, 0.6), WITH_COUPON_LEVEL, UP),
    "memory": Case(True, WITH_MEMORY, UP, [("memory", False)]),
    "missed_coupons": Case(2, WITH_MEMORY, UP, [("memory", True)]),
    "call_level": Case((1.0, 0.95, 0.9, 0.85), AUTOCALLS, MOVES),
    "first_call": Case("9M", CALLED, MOVES),
    "call_participation": Case(0.8, CALLED, UP),
    "participation": Case(1.5, WITH_STRIKE, UP, [HIGH_CALL]),
    "cap": Case(1.1, WITH_STRIKE, DOWN, [HIGH_CALL, ("participation", 1)]),
    "strike": Case(0.9, WITH_STRIKE, MOVES),
    "gearing": Case(0.5, WITH_PUT, UP),
    "protection": Case(1.03, WITH_STRIKE, UP),
    "monitoring": Case("monthly", WITH_BARRIER, DOWN),
    "barrier": Case((0.95, 0.9, 0.85, 0.8), WITH_BARRIER, DOWN, [MONTHLY, ("frequency", "3M")]),
    "barrier_hit": Case(True, WITH_BARRIER, DOWN),
    "barrier_shift": Case(0.05, WITH_BARRIER, UP),
    "digital_spread": Case(0.08, WITH_BARRIER | {"range_accrual"}, UP),
    "rebate": Case(0.05, {"shark_fin"}, UP),
    "lower": Case(0.8, {"range_accrual"}, UP),
    "upper": Case(1.2, {"range_accrual"}, UP),
}
EXCEPTIONS = {
    ("range_accrual", "monitoring"): None,  # Its example is monthly already.
    ("range_accrual", "initial_type"): Case("lowest", ALL, MOVES, CASES["initial_type"].beside),
    ("shark_fin", "barrier"): Case((1.15, 1.2, 1.25, 1.3), ALL, DOWN, [MONTHLY]),
    ("twin_win", "barrier"): CASES["barrier"]._replace(beside=[MONTHLY]),
}
MATRIX = [
    (kind, name, case)
    for kind in NOTES
    for name in CASES
    if (case := EXCEPTIONS.get((kind, name), CASES[name]))
]
TAKEN = [pytest.param(*row, id=f"{row[0]}-{row[1]}") for row in MATRIX if row[0] in row[2].takers]


def before_and_after(kind, name, case):
    before = {term: value for term, value in case.beside if term in TYPES[kind].declared}
    after = before | {name: case.value}
    return before, after | ({"frequency": "3M"} if name == "barrier" else {})


def test_the_matrix_has_every_note():
    assert {kind for kind, own in TYPES.items() if issubclass(own, Note)} == ALL


@pytest.mark.parametrize(("kind", "name", "case"), TAKEN)
def test_a_term_moves_the_price_as_it_does_on_plain_paths(kind, name, case):
    before, after = before_and_after(kind, name, case)
    change = price(kind, **after) - price(kind, **before)
    assert (change * case.direction if case.direction else abs(change)) > 1e-4
    if kind != "callable_note":
        cash = PlainNote(kind, **after).present_values()
        error = math.hypot(cash.std() / math.sqrt(cash.size), price(kind, "output=stderr", **after))
        assert price(kind, **after) == pytest.approx(cash.mean(), abs=3.5 * error + 1e-5)


def test_a_term_that_makes_no_sense_is_refused():
    for kind, name, case in MATRIX:
        if kind not in case.takers:
            is_cured = (kind, name) == ("athena", "coupon_level")
            usual = "Clear coupon_level" if is_cured else f"{name} does not apply to this {kind}"
            assert usual in price(kind, **{name: case.value})


IDLE = [
    (KNOCKED_IN - {"snowball", "twin_win"}, "barrier_shift", 0.02, {"barrier": None}),
    (KNOCKED_IN - {"snowball", "twin_win"}, "barrier_hit", True, {"barrier": None}),
    (KNOCKED_IN - {"snowball", "twin_win"}, "monitoring", "daily", {"barrier": None}),
    (KNOCKED_IN, "protection", 0.5, {"barrier": 0}),
    ({"fixed_coupon_note", "reverse_convertible"}, "digital_spread", 0.02, {"barrier": None}),
    (WITH_BARRIER - WITH_MEMORY, "digital_spread", 0.02, {"monitoring": "daily"}),
    (KNOCKED_IN - {"twin_win"}, "cap", 1.3, {}),
    ({"shark_fin"}, "cap", 1.3, {}),
    (CALLED, "call_participation", 0.5, {"first_call": "2Y"}),
    (WITH_MEMORY, "missed_coupons", 1, {"memory": False}),
    (ALL, "initial_type", "lowest", {}),
    ({"capital_protected"}, "gearing", 2, {"protection": None}),
    ({"capital_protected"}, "day_count", "ACT/360", {}),
]


@pytest.mark.parametrize(("kinds", "name", "value", "others"), IDLE, ids=[row[1] for row in IDLE])
def test_a_term_that_would_change_nothing_is_refused(kinds, name, value, others):
    for kind in kinds:
        assert isinstance(price(kind, **others), float)
        assert price(kind, **others, **{name: value}).startswith(f"#VALUE! {name}")


def test_a_callable_note_with_every_term_is_its_script():
    terms = {"memory": True, "missed_coupons": 1, "first_call": "6M", "gearing": 1, "strike": 0.95}
    terms |= {"participation": 0.5, "call_participation": 0.3, "cap": 1.3, "barrier_shift": 0.02}
    rise = "MAX(MIN(perf, 1.3) - 0.95, 0)"
    script = [
        ["type", "script"],
        ["expiry", "1Y"],
        ["calls", "6M | 9M"],
        ["owed", 0.02],
        ["on quarterly", "owed = owed + 0.02"],
        ["on quarterly", "if perf >= 0.9 then pay owed, owed = 0"],
        ["on calls", f"issuer may pay 1 + 0.3 * {rise}"],
        ["on expiry", f"pay 1 + 0.5 * {rise} - IF(perf < 0.78, 0.95 - perf, 0)"],
    ]
    assert price("callable_note", **terms) == pytest.approx(
        udfs.TRADE_PRICE(FLAT, script), abs=2e-5
    )


def test_a_bearish_shark_fin_has_its_cap_under_the_strike():
    def priced(terms):
        return udfs.TRADE_PRICE(FLAT, f"type={terms}; expiry=1Y") / 100

    spread = priced("put_spread; lower=85; upper=100")
    beyond = priced("digital; call_put=put; strike=70; payout=15")
    right = math.exp(-0.03) + spread - beyond
    assert price("shark_fin", barrier=0.7, cap=0.85) == pytest.approx(right, abs=1e-5)


def test_the_coupons_of_a_range_accrual_may_end_before_its_expiry():
    later = udfs.TRADE_PRICE(
        FLAT, sheet("range_accrual", expiry="2Y", frequency=None, dates=("3M", "6M", "9M", "1Y"))
    )
    right = price("range_accrual") - math.exp(-0.03) + math.exp(-0.06)
    assert later == pytest.approx(right, abs=1e-5)
