"""Variance between expiries: events and closed days."""

from datetime import date, timedelta

import numpy as np
import pytest

import udfs
from tests.support import through_excel

TODAY = date(2026, 1, 5)  # a Monday
FLAT = [["expiry", 80, 100, 120], *([TODAY + timedelta(n), 0.3, 0.3, 0.3] for n in (28, 91, 182))]
MARKET = f"spot=100; rate=0; dividend_yield=0; valuation_date={TODAY}"


def variance(surface, days):
    return udfs.SURFACE_VOL(surface, 100, TODAY + timedelta(days)) ** 2 * days / 365.25


@pytest.mark.parametrize("fit", ["smooth", "ssvi", "svi"])
@pytest.mark.parametrize(
    "event", ["event_moves=2026-02-19:8%", "event_variances=2026-02-19:0.0064"]
)
def test_an_event_has_its_variance_on_its_day_and_the_quotes_stay(fit, event):
    surface = through_excel(udfs.SURFACE_FIT(FLAT, f"{MARKET}; fit={fit}; {event}"))
    ordinary = (0.09 * 63 / 365.25 - 0.0064) / 63
    daily = np.diff([variance(surface, days) for days in (43, 44, 45, 46)])
    assert daily == pytest.approx([ordinary, ordinary + 0.0064, ordinary], rel=0.01)
    assert [variance(surface, n) * 365.25 / n for n in (28, 91, 182)] == pytest.approx(
        [0.09] * 3, rel=1e-3
    )


@pytest.mark.parametrize("engine", ["pde", "tree", "monte_carlo"])
def test_engines_follow_events_and_closed_days(engine):
    options = f"{MARKET}; event_moves=2026-02-19:8% | 2026-09-01:10%; closed_day_weight=0"
    surface = udfs.SURFACE_FIT(FLAT, options)
    for days in (6, 44, 45, 300):
        call = f"type=call; strike=100; expiry={TODAY + timedelta(days)}"
        right, found = (
            dict(udfs.TRADE_PRICE(surface, call, f"{options}; output=all"))
            for options in ("", f"engine={engine}; paths=16384")
        )
        tolerance = 6e-3 if engine == "monte_carlo" else 1e-3
        assert found["price"] == pytest.approx(right["price"], rel=tolerance)
        noise = 3 * found.get("vega_stderr", 0)
        assert found["vega"] == pytest.approx(right["vega"], rel=0.02, abs=noise)


def test_closed_days_weigh_less():
    surface = udfs.SURFACE_FIT(FLAT, f"{MARKET}; closed_day_weight=0.2; calendar=XNYS")
    daily = np.diff([variance(surface, days) for days in range(10, 16)])
    # From Friday to Tuesday. That Monday is Martin Luther King Day.
    assert daily / daily[0] == pytest.approx([1, 0.2, 0.2, 0.2, 1], rel=1e-2)
    assert udfs.SURFACE_FIT(FLAT, f"{MARKET}; fit=ssvi")[0][0] == "SSVI v1"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("event_moves=2026-02-19:20%", "the quotes hold only"),
        ("event_moves=5%", "dates and values"),
    ],
)
def test_events_that_cannot_be_meant_are_refused(options, words):
    assert words in udfs.SURFACE_FIT(FLAT, f"{MARKET}; {options}")


def test_a_large_event_gets_the_steps_that_it_needs():
    surface = udfs.SURFACE_FIT(FLAT, f"{MARKET}; event_moves=2026-01-12:8%")
    for days, output in ((28, "price"), (8, "vega")):
        terms = f"strike=100; expiry={TODAY + timedelta(days)}"
        right = udfs.TRADE_PRICE(surface, f"type=call; {terms}", f"output={output}")
        found = udfs.TRADE_PRICE(surface, f"type=american; {terms}", f"output={output}")
        assert found == pytest.approx(right, rel=2e-4 if output == "price" else 0.01)


def test_an_event_is_no_miss_and_is_a_move_of_the_level():
    event, call = "event_moves=2026-02-19:8%", "type=call; strike=100; expiry=2026-02-23"
    assert abs(udfs.TRADE_PRICE(FLAT, call, f"{MARKET}; {event}; output=fit_error")) < 2e-3
    assert "option of a fit" in udfs.MARKET_QUOTES(FLAT, None, None, f"{MARKET}; {event}")
    options = f"spot=100; valuation_date={TODAY}; dividend_model=spot"
    surface = udfs.SURFACE_FIT(udfs.MARKET_QUOTES(FLAT, 0.0, [[1, 12]], options), event)
    before, during = np.diff([variance(surface, days) for days in (43, 44, 45)])
    assert during - before == pytest.approx(0.0064, rel=0.01)
