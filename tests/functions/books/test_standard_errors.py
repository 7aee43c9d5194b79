"""A book's standard errors are the spread of its figures over seeds."""

import numpy as np
import pytest

import udfs
from tests.functions.books.support import FLAT, TRADES


def test_standard_errors_match_the_spread_over_seeds():
    book = [[TRADES[0]], [f"{TRADES[4]}; quantity=-3"]]
    options = "paths=2048; engine=monte_carlo"
    header, _, note, total = udfs.BOOK_RISK(FLAT, book, f"{options}; output=standard_errors")
    assert header[1:4] == ["stderr", "delta_stderr", "gamma_stderr"]
    runs = [udfs.BOOK_RISK(FLAT, book, f"{options}; seed={n}")[2][1:7] for n in range(24)]
    assert note[1:7] == pytest.approx(np.std(runs, axis=0, ddof=1), rel=0.6)
    assert all(whole >= own for whole, own in zip(total[1:7], note[1:7], strict=True))
    assert udfs.BOOK_RISK(FLAT, book[:1], "output=standard_errors")[1][1:7] == [0] * 6
