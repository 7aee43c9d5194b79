"""A payoff that is only described must work in every engine, with Greeks and exposure."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
import QuantLib as ql

from benchmarks import quantlib
from quant.credit.exposure import NettedProduct, exposure
from quant.engines.choice import choose
from quant.engines.engine import Settings
from quant.market.curves import Market
from quant.models.basket import Basket
from quant.models.black_scholes import BlackScholes
from quant.models.heston import Heston
from quant.payoffs.events import HOLDER, ISSUER, Exercise
from quant.payoffs.expressions import level, maximum, minimum, state
from quant.payoffs.payoff import ALWAYS, Assign, Pay, Payoff, on
from quant.products.american import American
from quant.products.barrier import Barrier
from quant.products.clauses.barriers import Monitoring
from quant.products.notes import Note
from quant.products.product import Described
from quant.products.spreads import European
from quant.risk.valuation import GREEKS, value
from tests.quant.products.trial_product import CallableNote

MARKET = Market.from_rates(100.0, 0.05, 0.02)
FLAT = BlackScholes(MARKET, 0.25)
HESTON = Heston(MARKET, 0.04, 1.5, 0.05, 0.6, -0.7)
STILL_HESTON = Heston(MARKET, 0.0625, 1.0, 0.0625, 1e-4, 0.0)
DATES = (0.5, 1.0, 1.5, 2.0)
NOTE = CallableNote(2.0, DATES, 100.0, 0.05, 0.85, 0.7)
SIDES = [NOTE, replace(NOTE, side=HOLDER)]


def price(product, model, engine=None):
    return value(product, model, engine=engine)["price"]


def described(expiry, *rules, **more):
    return Described(Payoff.of(expiry, *rules, **more))


def test_a_call_that_never_pays_leaves_the_plain_note():
    plain = Note(2.0, DATES, (100.0,), (math.inf,) * 4, (0.85,) * 4, 0.05, True, barrier=0.7)
    expected = price(replace(plain, monitoring=Monitoring.CONTINUOUS), FLAT)
    assert price(replace(NOTE, call_price=9.0), FLAT) == pytest.approx(expected, rel=1e-7)
    assert price(NOTE, FLAT) < expected - 0.01 < expected + 0.01 < price(SIDES[1], FLAT)


@pytest.mark.parametrize("note", SIDES, ids=["issuer", "holder"])
def test_the_pde_and_regression_under_heston_agree_when_its_variance_is_still(note):
    assert (choose(note, FLAT).name, choose(note, HESTON).name) == ("pde", "pde")
    exact = value(note, FLAT, ["price", *GREEKS])
    found = value(note, STILL_HESTON, ["price", *GREEKS], engine="monte_carlo")
    assert price(note, STILL_HESTON) == pytest.approx(exact["price"], abs=1e-4)
    assert price(note, FLAT, "tree") == pytest.approx(exact["price"], abs=1e-4)
    assert found["price"] == pytest.approx(exact["price"], abs=4e-4)
    for greek in ("delta", "vega", "rho"):
        assert found[greek] == pytest.approx(exact[greek], rel=0.08), greek


@pytest.mark.parametrize("model", [FLAT, HESTON], ids=["pde", "heston"])
def test_exposure_starts_at_the_price_and_falls_with_each_call(model):
    found = exposure([(NettedProduct(NOTE), 1.0)], model, Settings(paths=2**13), periods=16)
    worth = found.positive.mean(axis=1)
    assert list(found.methods.values()) == ["pde" if model is FLAT else "regression"]
    np.testing.assert_allclose(worth[found.times < 0.5], price(NOTE, model), atol=3e-3)
    never_called = exposure(
        [(NettedProduct(replace(NOTE, call_price=9.0)), 1.0)], model, periods=16
    )
    assert worth[-1] < 0.8 * never_called.positive[-1].mean()


def test_exposure_by_the_grid_and_by_regression_agree():
    by_grid, regressed = (
        exposure([(NettedProduct(NOTE), 1.0)], model, periods=16).positive.mean(axis=1)
        for model in (FLAT, STILL_HESTON)
    )
    np.testing.assert_allclose(regressed, by_grid, atol=0.015)


def test_a_new_product_keeps_its_early_exercise_under_heston():
    end, gain = 730 / 365.25, maximum(110 - level(), 0)
    put = described(end, on(ALWAYS, Exercise(gain)), on([end], Pay(gain)))
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 110.0),
        ql.AmericanExercise(quantlib.TODAY, quantlib.date_at(end)),
    )
    engine = ql.FdHestonVanillaEngine(ql.HestonModel(quantlib.heston_process(HESTON)), 400, 200, 50)
    found, exact = price(put, HESTON, "monte_carlo"), quantlib.price(option, engine)
    assert exact < price(put, HESTON) < exact + 0.025  # QuantLib converges slowly, from below.
    # A learnt policy on 140 dates loses a little, and the European put is worth over 1 less.
    assert price(European(110.0, end, -1), HESTON) + 1 < exact - 0.1 < found < exact + 0.02


def test_exercise_at_both_ends_and_by_the_issuer_at_any_moment():
    straddle = abs(level() - 100)
    model = BlackScholes(Market.from_rates(100.0, 0.06, 0.06), 0.25)
    both = described(1.0, on(ALWAYS, Exercise(straddle)), on([1.0], Pay(straddle)))
    assert price(both, model) == pytest.approx(price(both, model, "tree"), rel=3e-4)
    assert price(both, model, "monte_carlo") == pytest.approx(price(both, model), rel=3e-3)
    gain = level() - 100
    short_put = described(1.0, on(ALWAYS, Exercise(gain, ISSUER)), on([1.0], Pay(minimum(gain, 0))))
    expected = -price(American(100.0, 1.0, -1), FLAT, "pde")
    assert price(short_put, FLAT) == pytest.approx(expected, rel=1e-9)
    assert price(short_put, FLAT, "monte_carlo") == pytest.approx(expected, rel=3e-3)


def test_a_bermudan_call_on_the_best_of_two_has_its_published_price():
    """Andersen and Broadie (2004), table 2, give 13.902."""
    asset = BlackScholes(Market.from_rates(100.0, 0.05, 0.1), 0.2)
    choice = Exercise(maximum(level(0), level(1)) - 100)
    call = described(3.0, on([n / 3 for n in range(1, 10)], choice), assets=2)
    assert price(call, Basket([asset, asset], np.eye(2))) == pytest.approx(13.902, abs=0.05)


def test_a_sum_that_is_paid_linearly_fits_on_the_grid():
    running = state("sum")
    strip = described(
        2.0,
        on(DATES, Assign(running, running + maximum(level() - 100, 0))),
        on([2.0], Pay(running)),
        state={running: 3.0},
    )
    calls = [price(European(100.0, t), FLAT) / float(MARKET.discount(t)) for t in DATES]
    expected = (3 + sum(calls)) * float(MARKET.discount(2.0))
    assert price(strip, FLAT, "pde") == pytest.approx(expected, rel=5e-5)


def test_a_subclass_with_another_payoff_loses_its_parents_shortcuts():
    @dataclass(frozen=True)
    class Doubled(Barrier):
        def describe(self):
            return Payoff.of(self.expiry, on([self.expiry], Pay(2 * maximum(level() - 100, 0))))

    found = value(Doubled(100.0, 1.0, 1, 80.0, False, False), FLAT, ["price", "theta"])
    expected = value(European(100.0, 1.0), FLAT, ["price", "theta"])
    assert found == pytest.approx({name: 2 * x for name, x in expected.items()}, rel=1e-4)
