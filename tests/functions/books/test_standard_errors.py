"""Standard errors against closed forms, and against the spread of a figure over seeds."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import udfs
from tests.functions.books.support import FLAT, TRADES
from tests.support import assert_errors_are_the_spread, records

ERRORS = ("stderr", *(f"{name}_stderr" for name in ("delta", "gamma", "vega", "theta", "rho")))
SIMULATED = "paths=1024; engine=monte_carlo"
NOTE = TRADES[4]


def errors_in_book(trades, options):
    return records(udfs.BOOK_RISK(FLAT, trades, f"{options}; output=standard_errors"))


def deviation_of(payoff):
    """Return the standard deviation of a discounted payoff of the level in a year, under FLAT."""

    def moment(power):
        def weighted(z):
            level = 100 * math.exp(0.02 - 0.25**2 / 2 + 0.25 * z)
            return payoff(level) ** power * norm.pdf(z)

        return quad(weighted, -9, 9, points=[0.045])[0]  # The level is 100 at that point.

    return math.exp(-0.03) * math.sqrt(moment(2) - moment(1) ** 2)


@pytest.mark.parametrize(
    ("trade", "error", "payoff"),
    [
        ("call; strike=100", "stderr", lambda level: max(level - 100, 0)),
        ("digital; strike=100; payout=50", "stderr", lambda level: 50 * (level > 100)),
        ("call; strike=20", "delta_stderr", lambda level: level / 100),
    ],
    ids=["call", "digital", "delta"],
)
def test_plain_sampling_has_the_textbooks_standard_error(trade, error, payoff):
    """One run's 32 batches give an error to 13%, so 100 runs give it to 1.3%."""
    trade = f"type={trade}; expiry=1; quantity=-3"
    options = f"{SIMULATED}; sampling=plain; control=false"
    found = [errors_in_book(trade, f"{options}; seed={seed}")[0][error] for seed in range(100)]
    right = 3 * deviation_of(payoff) / math.sqrt(1024)
    assert math.sqrt(np.mean(np.square(found))) == pytest.approx(right, rel=0.05)


def test_the_default_sampling_has_errors_that_are_the_spread_over_seeds():
    values, errors = [], []
    for seed in range(400):
        options = f"{SIMULATED}; seed={seed}"
        values.append(udfs.BOOK_RISK(FLAT, NOTE, options)[1][1:7])
        errors.append(udfs.BOOK_RISK(FLAT, NOTE, f"{options}; output=standard_errors")[1][1:7])
    assert_errors_are_the_spread(values, errors)


def test_a_book_scales_its_trades_errors_and_adds_them_up():
    alone = dict(udfs.TRADE_PRICE(FLAT, NOTE, f"{SIMULATED}; output=all"))
    call, note, total = errors_in_book([[TRADES[0]], [f"{NOTE}; quantity=-3"]], SIMULATED)
    assert list(total)[1:7] == list(ERRORS)
    for name in ERRORS:
        assert note[name] == pytest.approx(3 * alone[name], rel=1e-9)
        assert total[name] == pytest.approx(call[name] + note[name], rel=1e-9)


def test_a_formula_has_no_standard_error():
    call, _ = errors_in_book(TRADES[0], "")
    assert [call[name] for name in ERRORS] == [0] * 6
