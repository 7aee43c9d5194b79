"""The variance index of a chain, against Cboe's example."""

from datetime import date, timedelta

import numpy as np
import pytest

import udfs


@pytest.fixture
def chains(data):
    return [data / "market" / f"vix_whitepaper_{name}.dat" for name in ("near", "next")]


def test_cboes_example(chains):
    terms = 35924, 46394, 0.000305, 0.000286
    near, far = (np.loadtxt(path).tolist() for path in chains)
    for given in (map(str, chains), (near, [["K", "b", "a", "b", "a"], *far[::-1]])):
        assert udfs.VIX_INDEX(*given, *terms) == pytest.approx(13.685821, abs=5e-7)
    assert "far expiry" in udfs.VIX_INDEX(near, far, 46394, 35924, 0, 0)
    assert "both sides" in udfs.VIX_INDEX(near[:20], far, *terms)


def test_the_same_index_from_a_chain_in_any_layout(chains):
    today = date(2025, 1, 6)
    rows = [["expiry", "strike", "call bid", "call ask", "put bid", "put ask"]]
    near, far = (np.loadtxt(path).tolist() for path in chains)
    rows += [
        [today + timedelta(days), *row] for days, own in ((25, near), (32, far)) for row in own
    ]
    options = f"method=cboe; valuation_date={today}; rate=0.0003; spot=1962; exercise=european"
    exact = udfs.VIX_INDEX(near, far, 25 * 1440, 32 * 1440, 0.0003, 0.0003)
    assert 100 * udfs.VARSWAP_STRIKE(rows, "30D", options) == pytest.approx(exact, abs=0.005)
