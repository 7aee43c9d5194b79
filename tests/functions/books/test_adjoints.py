"""Risk by bucket from one pass in reverse, against bumps, formulas and the other engine."""

import tracemalloc

import numpy as np
import pytest

import udfs
from benchmarks.risk import PHOENIX, product_of
from benchmarks.script_forms import FORMS, SEVERAL, sheets
from benchmarks.scripts import SNOWBALL
from pricer_xl.pages.sample import market as sample_market
from quant.engines.engine import Settings
from quant.models.moves import Move
from quant.risk.book import Book
from quant.risk.buckets import CURVES, VEGAS, Buckets, bucketed
from quant.risk.valuation import Valuer
from tests.support import records

FLAT, SKEW = udfs.BS_MODEL(100, 0.03, 0.01, 0.25), udfs.CEV_MODEL(100, 0.03, 0.01, 0.25, 0.5)
WORST = udfs.BASKET_MODEL(
    0.5, *(udfs.BS_MODEL(100, 0.03, q, vol) for q, vol in ((0.01, 0.2), (0.02, 0.25), (0.03, 0.3)))
)
FIVE_YEAR_PUT = (
    "type=barrier; strike=100%; barrier=60%; barrier_type=down_in; call_put=put; expiry=5Y"
)
DIVIDENDS = [[0.2, 2], [0.45, 2]]
CASH = udfs.BS_MODEL(100, 0.03, 0, 0.25, DIVIDENDS, "dividend_model=spot")
SCRIPT = "type=script; expiry=1; on continuous: "
EVERY_OPERATION = (
    "type=script; expiry=3M; x=1; on monthly: x = SQRT(x * perf) + EXP(-perf) / perf ^ 1.5; "
    "on expiry: pay LN(x)"
)
LATE = f"{sheets('phoenix')[0]}; monitoring=continuous; funding_spread=1%"


def both(model, sheet, buckets, engine=None, paths=2048):
    """By the adjoint, and by bumps."""
    product, own = product_of(model, sheet)
    book = Book([product], own, Settings(paths=paths), engine)
    return [bucketed(book, {product: 1.0}, buckets, adjoint=x)[product][0] for x in (True, False)]


def assert_match(model, sheet, engine=None, paths=2048):
    for buckets in (VEGAS, CURVES):
        found, right = both(model, sheet, buckets, engine, paths)
        assert found == pytest.approx(right, abs=0.01 * np.abs(right).max() + 1e-9)


@pytest.mark.parametrize("kind", FORMS)
def test_every_type_matches_its_bumps(kind):
    model = udfs.BASKET_MODEL(0.5, SKEW, FLAT) if kind in SEVERAL else SKEW
    sheet = sheets(kind, "3M" if kind not in ("forward_start", "cliquet") else "9M")[0]
    assert_match(model, sheet, "monte_carlo" if kind in SEVERAL else None)


@pytest.mark.parametrize(
    ("model", "sheet", "engine"),
    [
        (SKEW, SNOWBALL, None),
        (SKEW, LATE, None),
        (udfs.QUANTO_MODEL(SKEW, 0.01, 0.2, 0.6), LATE, None),
        (CASH, sheets("american")[0], None),
        (udfs.BS_MODEL(100, 0.03, 0, 0.25, DIVIDENDS), sheets("barrier")[0], None),
        (SKEW, "type=double_barrier; strike=100; lower=80; upper=130; expiry=1", None),
        (SKEW, "type=issuer_callable; expiry=2; frequency=3M; coupon=2%; barrier=70%", None),
        (
            SKEW,
            f"{SCRIPT}if level <= 85 then stop; on continuous: holder may take 100 - level",
            None,
        ),
        (SKEW, f"{SCRIPT}issuer may pay level - 100; on expiry: pay MIN(level - 100, 0)", None),
        (SKEW, sheets("european")[0], "pde"),
        (SKEW, sheets("barrier", "3M")[0], "monte_carlo"),
        (SKEW, sheets("bermudan", "3M")[0], "monte_carlo"),
        (udfs.QUANTO_MODEL(SKEW, 0.01, 0.2, 0.6), sheets("phoenix", "6M")[1], "monte_carlo"),
        (SKEW, EVERY_OPERATION, None),
    ],
    ids=range(14),
)
def test_barriers_choices_scripts_and_quantos_match_their_bumps(model, sheet, engine):
    assert_match(model, sheet, engine)


@pytest.mark.parametrize(
    ("dividends", "engine"), [("proportional", "pde"), ("spot", "pde"), ("spot", "mc; paths=4096")]
)
def test_buckets_under_dividends_add_up_to_blacks_vega(dividends, engine):
    cash, call = [[0.27, 3], [0.77, 3.5], [1.27, 3]], "type=call; strike=90; expiry=1.5"
    model = udfs.BS_MODEL(88, 0.04, 0, 0.3, cash, f"dividend_model={dividends}")
    terms = udfs.SURFACE_FORWARD(model, 1.5), 90, 1.5, 0.04, 0.04, "call"
    vol = udfs.IMPLVOL(udfs.TRADE_PRICE(model, call), *terms)
    total = udfs.BOOK_RISK(model, call, f"output=vega_buckets; engine={engine}")[-1][-1]
    assert total == pytest.approx(udfs.BS_PRICE(vol, *terms, "output=vega"), rel=0.01)


@pytest.mark.parametrize("dividends", ["proportional", "spot"])
def test_a_long_americans_buckets_add_up_to_its_vega_on_a_fit_with_dividends(dividends):
    quotes = [["expiry", 60, 80, 100, 120], *([x, 0.34, 0.32, 0.3, 0.29] for x in (1, 3, 5))]
    cash, options = [[0.27, 3], [0.77, 3.5], [1.27, 3]], f"dividend_model={dividends}"
    options += "; spot=88; quote_strikes=absolute; quote_expiries=years"
    model = udfs.SURFACE_FIT(udfs.MARKET_QUOTES(quotes, 0.04, cash, options))
    put = "type=american; call_put=put; strike=90; expiry=5"
    total = udfs.BOOK_RISK(model, put, "output=vega_buckets")[-1][-1]
    assert total == pytest.approx(udfs.TRADE_PRICE(model, put, "output=vega"), rel=0.01)


def test_on_real_quotes_paths_in_reverse_give_the_pdes_vega_and_rho(cac_file):
    product, model = product_of(udfs.SURFACE_FIT(str(cac_file)), PHOENIX)
    moves = [Move(vol=1e-5), Move(rate=1e-5)]
    right, found = (
        Valuer.of([product], model, engine=x).changes(moves, [1.0])[0]
        for x in ("pde", "monte_carlo")
    )
    assert found == pytest.approx(right, rel=0.04)


def test_curve_buckets_add_up_and_lie_at_the_payment():
    call = "type=call; strike=100; expiry=2.5"
    *rows, total = records(udfs.BOOK_RISK(SKEW, call, "output=curve_buckets; engine=pde"))
    right = [udfs.BOOK_RISK(SKEW, call, f"output={x}") for x in ("rho", "dividend")]
    assert [total["rho"], total["dividend"]] == pytest.approx(right, rel=1e-3)
    shares = [row["rho"] / total["rho"] for row in rows]
    assert shares == pytest.approx([0, 0, 0, 0, 0.4, 0.6, 0, 0, 0], abs=2e-3)


def test_a_book_on_shared_paths_is_the_sum_of_its_trades():
    trades = [
        [f"type=asian; strike={x}; expiry=0.5; observations=3; quantity={n}"]
        for x, n in ((95, 2), (105, -1), (95, 1))
    ]
    whole, *parts = (
        np.array(
            [row[1:] for row in udfs.BOOK_RISK(SKEW, x, "paths=1024; output=vega_buckets")[1:10]]
        )
        for x in (trades, *trades)
    )
    assert whole == pytest.approx(sum(parts), abs=1e-9)
    assert "±" in udfs.BOOK_RISK(SKEW, trades, "paths=1024; output=vega_buckets")[0][0]


def test_memory_does_not_grow_with_paths():
    product, model = product_of(SKEW, sheets("asian", "3M")[0])

    def peak(paths):
        tracemalloc.start()
        bucketed(
            Book([product], model, Settings(paths=paths)), {product: 1.0}, Buckets(CURVES.moves)
        )
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(2**20) < 1.3 * peak(2**17)


def test_steps_leave_no_bias_at_a_barrier_where_local_volatility_is_steep(cac_file):
    surface = udfs.SURFACE_FIT(str(cac_file), "forwards=quoted; wings=core")
    found, error = (
        udfs.TRADE_PRICE(surface, FIVE_YEAR_PUT, f"engine=mc; output={x}")
        for x in ("price", "stderr")
    )
    assert found == pytest.approx(594.64, abs=2 * error)
    assert udfs.TRADE_PRICE(surface, FIVE_YEAR_PUT, "engine=mc; output=vega") == pytest.approx(
        67.7, rel=0.03
    )


def test_a_lookback_is_the_sum_of_the_pdes_touches(cac_file):
    """The mean of the lowest level is the spot less the integral of the chance of each touch."""
    surface, (places, weights) = (
        udfs.SURFACE_FIT(str(cac_file)),
        np.polynomial.legendre.leggauss(40),
    )
    put = "type=lookback; call_put=put; strike=100%; expiry=2"
    touch = (
        "type=script; expiry=2; hit=0; on continuous: if perf <= {} then hit = 1; "
        "on expiry: pay hit"
    )
    chances = [udfs.TRADE_PRICE(surface, touch.format(0.5 + 0.5 * x)) for x in places]
    right = 0.5 * product_of(surface, put)[1].market.spot * (weights @ chances)
    found, error = (udfs.TRADE_PRICE(surface, put, f"output={x}") for x in ("price", "stderr"))
    assert found == pytest.approx(right, abs=3 * error)


def test_a_simulated_theta_on_a_grid_of_local_vols_is_the_pdes():
    grid, call = udfs.DUPIRE_GRID(sample_market.surface_rows()), "type=call; strike=100%; expiry=1"
    right, found = (
        udfs.TRADE_PRICE(grid, call, f"output=theta; engine={x}")
        for x in ("pde", "mc; paths=32768")
    )
    assert found == pytest.approx(right, rel=0.02)


def test_a_worst_of_autocall_has_quiet_greeks():
    """The right values are those of a separate simulation, on 20 million paths with no ramp."""
    by_asset = {
        "delta": ((0.1192, 0.2036, 0.2862), 0.01),
        "vega": ((-0.2078, -0.3606, -0.4774), 0.01),
        "gamma": ((-0.0102, -0.0132, -0.0141), 0.05),
    }
    usual, fine = (
        dict(udfs.TRADE_PRICE(WORST, PHOENIX, f"output=all; {x}")) for x in ("", "paths=1048576")
    )
    assert [usual["delta"], usual["vega"]] == pytest.approx([0.6085, -1.046], rel=0.01)
    assert usual["gamma"] == pytest.approx(-0.0231, rel=0.05)
    assert usual["gamma_stderr"] < 0.03 * 0.0231
    for greek, (values, tolerance) in by_asset.items():
        for n, right in enumerate(values, start=1):
            name = f"{greek}_{n}"
            assert usual[name] == pytest.approx(right, abs=3 * usual[f"{name}_stderr"]), name
            assert fine[name] == pytest.approx(right, rel=tolerance), name


@pytest.mark.parametrize(
    "trade",
    [
        "phoenix; expiry=3; frequency=1M; coupon=2%; coupon_level=70%; barrier=60%",
        "phoenix; dates=0.004|1|2; expiry=2; coupon=8%; coupon_level=100%; barrier=60%; initial=99",
        "script; expiry=3; on expiry: pay IF(AND(perf > 99%, perf < 101%), 1, 0)",
    ],
    ids=["monthly", "a date tomorrow", "a narrow range"],
)
def test_ramps_and_bumps_leave_little_bias(trade):
    right, found = (
        dict(udfs.TRADE_PRICE(FLAT, f"type={trade}", f"engine={x}; output=all"))
        for x in ("pde", "mc")
    )
    for name in ("delta", "gamma", "vega"):
        error = 0.02 * abs(right[name]) + 3 * found[f"{name}_stderr"]
        assert found[name] == pytest.approx(right[name], abs=error), name


@pytest.mark.parametrize("kind", ["american", "barrier", "lookback"])
def test_a_trade_with_a_formula_on_flat_curves_has_curve_buckets(kind):
    total = udfs.BOOK_RISK(FLAT, sheets(kind)[0], "output=curve_buckets; paths=16384")[-1]
    assert total[1] == pytest.approx(
        udfs.TRADE_PRICE(FLAT, sheets(kind)[0], "output=rho"), rel=0.01
    )
