"""Scenario grids and stresses, against new prices."""

import pytest

import udfs
from tests.functions.books.flat_book import PLAIN, PUT, flat, worth
from tests.functions.markets.desk import BOOK as DESK_BOOK
from tests.functions.markets.desk import DESK


def test_the_grid_and_stresses_are_new_prices():
    options = "output=spot_vol_grid; moves=-0.1 | 0; vol_moves=0 | 0.05"
    header, *rows = udfs.BOOK_RISK(flat(), PLAIN, options)
    assert header[1:] == [-0.1, 0]
    for vol, *gains in rows:
        right = [worth(flat(spot, vol=0.25 + vol)) - worth(flat()) for spot in (90, 100)]
        assert gains == pytest.approx(right, abs=1e-6)
    table = [
        ["Stresses of the week"],
        ["Scenario", "Spot", "Vol", "Rates", "Dividend"],
        ["=crash", "-30%", 0.2, -0.01, None],
        ["cut", None, None, None, -0.01],
        ["Total", -0.3, 0.2, -0.01, -0.01],
    ]
    header, *_, total = udfs.BOOK_RISK(flat(), PLAIN, "output=stresses", None, table)
    right = [worth(x) - worth(flat()) for x in (flat(70, 0.02, vol=0.45), flat(payout=0))]
    assert (header[1:], total[1:]) == (["=crash", "cut"], pytest.approx(right, abs=1e-6))


def test_a_stress_moves_a_quantos_two_rates_and_a_baskets_correlation():
    def model(rate, tie):
        quanto = udfs.QUANTO_MODEL(
            udfs.CEV_MODEL(100, 0.01 + rate, 0, 0.2, 1), 0.03 + rate, 0.1, 0.5
        )
        return udfs.BASKET_MODEL(tie, quanto, flat(rate=0.03 + rate))

    table = [["name", "rate", "correlation"], ["both", 0.02, 0.3]]
    found = udfs.BOOK_RISK(model(0, 0.4), PUT, "output=stresses", None, table)[-1][1]
    assert found == pytest.approx(
        worth(model(0.02, 0.7), PUT) - worth(model(0, 0.4), PUT), rel=2e-3
    )


def test_a_stress_may_name_an_underlying():
    table = [
        ["name", "underlying", "spot"],
        ["x", None, -0.1],
        ["X", "spx", 0],
        ["all", None, -0.1],
    ]
    _, first, second, *_ = udfs.BOOK_RISK(DESK, DESK_BOOK, "output=stresses", None, table)
    assert first[1] == first[2] < 0 == second[1] > second[2]


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (None, "needs one table"),
        ([["name", "spot"], ["a", -20]], "-0.2 for a fall"),
        ([["name", "spot"], ["a", 0.8], ["b", 1.2]], "may be a share"),
        ([["name", "vol (%)"], ["a", 0.5]], "with decimals"),
        ([["name", "fx"], ["a", 0.1]], "not known"),
        ([["name", "vol"], [None, 0.1]], "Name each row"),
        ([["name", "vol"], ["a", 0.1], ["a", 0.2]], "a second vol"),
        ([["name", "underlying", "vol"], ["a", "DAX", 0.1]], "no underlying"),
        ([["name", "underlying", "rate"], ["a", "SPX", 0.01]], "every rate"),
        ([["name", "vol"]], "0 stresses"),
    ],
)
def test_a_doubtful_stress_is_refused(table, reason):
    assert reason in udfs.BOOK_RISK(DESK, DESK_BOOK, "output=stresses", None, table)
