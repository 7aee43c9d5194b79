"""Cash Greeks and cross Greeks, against formulas."""

import math

import pytest
import scipy

import udfs
from benchmarks.risk import product_of
from tests.functions.books.flat_book import PUT, flat, worth
from tests.functions.markets.desk import BOOK as DESK_BOOK
from tests.functions.markets.desk import DESK
from tests.support import records

CALL = "type=call; strike=120; expiry=2"


def test_cash_greeks_of_a_call_are_black_scholes():
    found, total = records(udfs.BOOK_RISK(flat(), CALL, "output=cash_greeks"))
    deviation, kept = 0.25 * 2**0.5, 100 * math.exp(-0.02)
    d1 = (math.log(100 / 120) + 0.04) / deviation + deviation / 2
    d2, bell, delta = (
        d1 - deviation,
        kept * scipy.stats.norm.pdf(d1),
        kept * scipy.stats.norm.cdf(d1),
    )
    right = {
        "cash_delta": delta,
        "cash_gamma": 0.01 * bell / deviation,
        "vanna": -0.01 * bell * d2 / 0.25,
        "volga": 1e-4 * bell * 2**0.5 * d1 * d2 / 0.25,
        "dividend": -0.02 * delta,
        "correlation": 0,
        "cross_gamma": 0,
    }
    assert {name: found[name] for name in right} == pytest.approx(right, rel=4e-3)
    assert udfs.BOOK_RISK(flat(), CALL, "output=vanna") == total["vanna"]


def test_volga_on_a_real_surface_is_that_of_a_parallel_move(cac_file):
    surface = udfs.SURFACE_FIT(str(cac_file))
    vol, forward = (
        udfs.SURFACE_VOL(surface, 6000, 2),
        product_of(surface, "type=call; strike=6000; expiry=2")[1].market.forward(2),
    )
    d1 = math.log(forward / 6000) / (vol * 2**0.5) + vol / 2**0.5
    found, _ = records(
        udfs.BOOK_RISK(surface, "type=put; strike=6000; expiry=2", "output=cash_greeks")
    )
    assert found["volga"] == pytest.approx(
        0.01 * found["vega"] * d1 * (d1 - vol * 2**0.5) / vol, rel=2e-3
    )


@pytest.mark.parametrize("engine", ["pde", "monte_carlo"])
def test_an_exchange_options_cross_gamma_and_correlation_are_margrabes(engine):
    model = udfs.BASKET_MODEL(0.4, flat(), flat(90, vol=0.3))
    trade, vol = "type=spread; strike=0; expiry=1", math.sqrt(0.25**2 + 0.09 - 0.06)
    own = dict(udfs.BS_PRICE(vol, 100, 90, 1, 0.01, 0.01, "call", "output=all"))
    right = [-200 * own["gamma"], -own["vega"] * 0.075 / vol]
    found, _ = records(udfs.BOOK_RISK(model, trade, f"engine={engine}; output=cash_greeks"))
    assert [found["cross_gamma"], found["correlation"]] == pytest.approx(right, rel=0.01)


def test_pairs_add_up_and_equal_correlations_keep_their_paths():
    def basket(matrix):
        return udfs.BASKET_MODEL(matrix, flat(vol=0.2), flat(), flat(vol=0.3))

    _, *rows, total = udfs.BOOK_RISK(basket(0.5), PUT, "output=pairs")
    whole, _ = records(udfs.BOOK_RISK(basket(0.5), PUT, "output=cash_greeks"))
    assert total[2:] == pytest.approx([whole["cross_gamma"], whole["correlation"]], rel=0.01)
    low, high = (worth(basket([[1, 0.5, x], [0.5, 1, 0.5], [x, 0.5, 1]]), PUT) for x in (0.4, 0.6))
    assert rows[1][:2] == ["asset 1", "asset 3"]
    assert rows[1][3] == pytest.approx((high - low) / 20, rel=0.01)


def test_cash_deltas_add_up_across_a_desk():
    by_name = records(udfs.BOOK_RISK(DESK, DESK_BOOK, "output=underlyings"))
    right = sum(row["delta"] * {"SX5E": 5000, "SPX": 6000}[row["underlying"]] for row in by_name)
    assert udfs.BOOK_RISK(DESK, DESK_BOOK, "output=cash_delta") == pytest.approx(right, rel=1e-3)
