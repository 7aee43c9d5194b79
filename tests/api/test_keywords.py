"""Options as keywords, failures as one exception, and notices beside the result."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

import pricer_xl as px
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.calls import api_call
from pricer_xl.desk.markets.measuring import NO_CORE_QUOTES
from quant import notices
from quant.errors import InputError, NumericalError


def parsed(**keywords):
    return api_call(lambda options: options, known.TABLES, keywords)


@pytest.mark.parametrize(
    ("keywords", "text"),
    [
        ({"fit": "ssvi", "rate": 0.03, "spot": np.int64(100)}, "fit=ssvi; rate=3%; spot=100"),
        ({"rate": None, "accept": []}, "rate="),
        ({"valuation_date": date(2026, 1, 5)}, "valuation_date=2026-01-05"),
        ({"valuation_date": pd.Timestamp("2026-01-05 17:30")}, "valuation_date=2026-01-05"),
        ({"valuation_date": np.datetime64("2026-01-05", "ns")}, "valuation_date=2026-01-05"),
        (
            {"accept": ["no_core_quotes", "implausible_quotes"]},
            "accept=no_core_quotes|implausible_quotes",
        ),
        ({"accept": True}, "accept=implausible_quotes"),
        ({"dividend_blend": np.array([1.125, 5])}, "dividend_blend=1.125 | 5"),
        ({"dividend_blend": [date(2027, 1, 5), "5Y"]}, "dividend_blend=2027-01-05 | 5Y"),
        ({"borrow": {"1Y": 1e-5, 5: "30bp"}}, "borrow=1Y:0.00001 | 5:30bp"),
        ({"borrow": pd.Series({"1Y": 0.01})}, "borrow=1Y:0.01"),
        ({"event_moves": {datetime(2026, 4, 23, 9): 0.05}}, "event_moves=2026-04-23:5%"),
    ],
)
def test_a_keyword_means_what_its_text_does(keywords, text):
    assert parsed(**keywords) == Options.read(Grid.of(text), known.TABLES)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"divident_yield": 0.02}, "Did you mean dividend_yield"),
        ({"divident_yield": None}, "Did you mean dividend_yield"),
        ({"rate": 3}, "Option rate: 3 is out of range"),
        ({"rate": np.nan}, "Option rate: it is nan"),
        ({"valuation_date": pd.NaT}, "Option valuation_date: it is NaT"),
        ({"rate": [0.01, 0.02]}, "Option rate: .* is not a number"),
        ({"borrow": [("1Y", 0.01)]}, "a list within a list"),
    ],
)
def test_a_bad_keyword_is_named(keywords, message):
    with pytest.raises(px.PricerError, match=message):
        parsed(**keywords)


@pytest.mark.parametrize(
    ("error", "code"),
    [(InputError("x"), "#VALUE!"), (NumericalError("x"), "#NUM!"), (OverflowError(), "#NUM!")],
)
def test_every_expected_failure_is_one_exception_with_its_code(error, code):
    def fail(options):
        raise error

    with pytest.raises(px.PricerError) as caught:
        api_call(fail, (), {})
    assert caught.value.code == code


def test_an_accepted_doubt_travels_with_the_result():
    @dataclass(frozen=True)
    class Figure:
        value: float
        notices: tuple = ()

    def doubtful(options):
        notices.warn(NO_CORE_QUOTES("Check."))
        return Figure(np.float64(1) / 0)  # NumPy's warning would fail the test.

    with pytest.raises(px.PricerError, match="accept=no_core_quotes"):
        api_call(doubtful, known.TABLES, {})
    result = api_call(doubtful, known.TABLES, {"accept": ["no_core_quotes"]})
    assert result == Figure(np.inf, (px.Notice("no_core_quotes", "Check."),))
