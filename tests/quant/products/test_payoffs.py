"""The description of a payoff, and the readers of it that need no model."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from quant.engines.choice import choose
from quant.engines.engine import Settings
from quant.errors import InputError
from quant.market.curves import Market
from quant.models.black_scholes import BlackScholes
from quant.payoffs.events import Exercise
from quant.payoffs.expressions import (
    Substitution,
    exp,
    level,
    log,
    maximum,
    minimum,
    sqrt,
    state,
    variation,
    where,
)
from quant.payoffs.past import replayed
from quant.payoffs.payoff import ALWAYS, Assign, Pay, Payoff, Stop, on
from quant.payoffs.tape import Tape
from quant.products.american import American
from quant.products.clauses.barriers import Monitoring
from quant.products.notes import Note
from quant.products.product import Described
from quant.risk.valuation import value

SPOT, HIT, COUNT = level(), state("hit"), state("count")
OPERATIONS = [
    (lambda a, b: a + b,) * 2,
    (lambda a, b: a - b,) * 2,
    (lambda a, b: a * b,) * 2,
    (lambda a, b: a / (1 + abs(b)),) * 2,
    (lambda a, b: (1 + abs(a)) ** 0.7 - b**2,) * 2,
    (maximum, np.maximum),
    (minimum, np.minimum),
    (lambda a, b: exp(-abs(a)) + sqrt(abs(b)), lambda a, b: np.exp(-abs(a)) + np.sqrt(abs(b))),
    (lambda a, b: log(1 + a * a) * b, lambda a, b: np.log(1 + a * a) * b),
    (lambda a, b: where(a > 0.3, b, a), lambda a, b: np.where(a > 0.3, b, a)),
]


def run(values, **columns):
    tape = Tape(inputs=list(map(state, columns)))
    calls = np.array([[*tape.add(values), 0, 0]], np.intp)
    return tape.run(
        calls, np.ones(1), np.array(list(columns.values()), float)[:, None], len(values)
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_tape_and_substitution_compute_what_numpy_does(seed):
    draw = np.random.default_rng(seed)
    x, y = draw.normal(size=(2, 300))
    pool = [(state("x"), x), (state("y"), y), (0.0, 0 * x), (1.0, 1 + 0 * x), (-2.5, 0 * x - 2.5)]
    for kind in draw.integers(len(OPERATIONS), size=25):
        (a, first), (b, second) = (pool[n] for n in draw.integers(len(pool), size=2))
        pool.append((OPERATIONS[kind][0](a, b), OPERATIONS[kind][1](first, second)))
    values, expected = zip(*pool, strict=True)
    np.testing.assert_allclose(run(values, x=x, y=y), expected, rtol=1e-9, atol=1e-9)
    known = Substitution({state("x"): x[0], state("y"): y[0]})
    np.testing.assert_allclose(list(map(known, values)), np.array(expected)[:, 0], 1e-9, 1e-9)


def test_a_value_with_no_meaning_is_not_lost_in_a_maximum_or_a_condition():
    bad = log(state("x"))
    found = run([maximum(bad, 0), minimum(1, bad), bad > 0, where(state("x") > 0, bad, 7)], x=[-1])
    np.testing.assert_array_equal(found[:, 0], [math.nan, math.nan, math.nan, 7])


def test_updates_happen_together():
    tape = Tape({HIT: 1.0, COUNT: 2.0})
    calls = [[*tape.add(updates={HIT: COUNT, COUNT: HIT}), 0, 0], [*tape.add([HIT, COUNT]), 0, 0]]
    found = tape.run(np.array(calls, np.intp), np.ones(2), np.empty((0, 1, 1)), 2)
    assert found.ravel().tolist() == [2, 1]


def test_a_threshold_is_reached_in_spite_of_rounding():
    assert 0.57 * 8143 / 8143 != 0.57 or 0.7 * 3 / 3 != 0.7
    for share, initial in ((0.57, 8143), (0.7, 3)):
        at = Substitution({SPOT: share * initial})
        tests = SPOT / initial >= share, SPOT / initial <= share, SPOT / initial < share
        assert list(map(at, tests)) == [1, 1, 0]


def test_rules_of_one_date_run_in_order_and_close_dates_are_one():
    payoff = Payoff.of(
        1.0,
        on([0.5 + 1e-10], Assign(COUNT, COUNT + 1), Pay(COUNT)),
        on([0.5, 1.0 - 1e-10], Pay(10 * COUNT), Stop(), Pay(1000)),
        state={COUNT: 1},
    )
    assert payoff.times.tolist() == [0.5, 1.0]
    assert value(Described(payoff), BlackScholes(Market.from_rates(1.0), 0.2))[
        "price"
    ] == pytest.approx(22)


def test_past_fixings_are_replayed_through_a_note():
    dates = (1.0, 2.0, 3.0, 4.0)
    terms = (100.0,), (1.0,) * 4, (0.8,) * 4, 0.05, True, 0, 1.0, 0.6, Monitoring.DATES
    payoff = Note(4.0, dates, *terms).payoff
    payoff = replace(payoff, events=tuple(e._replace(time=e.time - 2.5) for e in payoff.events))
    left = replayed(payoff, {-1.5: [55.0], -0.5: [70.0]})
    assert (list(left.state.values()), left.times.tolist()) == ([1, 2], [0.5, 1.5, 4.0])
    assert list(replayed(payoff, {-1.5: [70.0], -0.5: [85.0]}).state.values()) == [0, 0]
    assert replayed(payoff, {-1.5: [100.0]}).events == ()


@pytest.mark.parametrize(
    ("paid", "layers", "linear"),
    [(COUNT, 1, True), (COUNT * COUNT, 5, True), (maximum(COUNT - 2, 0), 5, True)],
)
def test_a_counter_is_listed_only_where_it_must_be(paid, layers, linear):
    counted = on([0.25, 0.5, 0.75, 1.0], Assign(COUNT, COUNT + 1), when=SPOT > 100)
    payoff = Payoff.of(1.0, counted, on([1.0], Pay(paid)), state={COUNT: 0})
    assert (len(payoff.layers.all), payoff.layers.linear) == (layers, linear)
    model = BlackScholes(Market.from_rates(100.0, 0.02), 0.2)
    exact, found = (value(Described(payoff), model, engine=e) for e in ("pde", "monte_carlo"))
    assert found["price"] == pytest.approx(exact["price"], rel=4e-3)


def test_a_counter_with_too_many_values_is_simulated():
    counted = on(np.arange(1, 201) / 200, Assign(COUNT, COUNT + 1), when=SPOT > 0)
    product = Described(Payoff.of(1.0, counted, on([1.0], Pay(COUNT**2)), state={COUNT: 0}))
    model = BlackScholes(Market.from_rates(100.0), 0.2)
    assert choose(product, model).name == "monte_carlo"
    assert value(product, model, settings=Settings(paths=512))["price"] == pytest.approx(40_000)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ([on([2.0], Pay(1))], "after the expiry"),
        ([on([1.0], Pay(HIT))], "no first value"),
        ([on([1.0], Assign(HIT, 1))], "no first value"),
        ([on([1.0], Pay(level(1)))], "past the last asset"),
        ([on([1.0], Pay(variation()))], "no meaning on a date"),
        ([on(ALWAYS, Exercise(1.0)), on(ALWAYS, Exercise(2.0))], "Only one choice"),
    ],
)
def test_a_payoff_that_cannot_be_read_is_refused(rules, cause):
    with pytest.raises(InputError, match=cause):
        Payoff.of(1.0, *rules)


def test_pythons_own_if_is_refused():
    with pytest.raises(TypeError, match="where"):
        max(SPOT - 100, 0)


def test_a_product_can_be_sent_to_another_process_after_use():
    option, model = American(100.0, 1.0, -1), BlackScholes(Market.from_rates(100.0, 0.05), 0.2)
    assert value(option, model) == value(pickle.loads(pickle.dumps(option)), model)
