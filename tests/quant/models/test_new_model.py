"""A model that has only the small interface is priced, with Greeks, on any payoff."""

from dataclasses import replace

import numpy as np
import pytest

from quant.engines.choice import choose
from quant.errors import InputError
from quant.market.cash_dividends import blended
from quant.market.curves import Market
from quant.models.abilities import HasOperator
from quant.models.basket import Basket
from quant.models.black_scholes import BlackScholes
from quant.models.model import Model
from quant.models.moves import Move, Sticky
from quant.models.scenarios import Scenarios
from quant.products.american import American
from quant.products.basket import BasketOption
from quant.products.spreads import European
from quant.risk.book import Book
from quant.risk.buckets import VEGAS, bucketed
from quant.risk.scenarios import moved_spot
from quant.risk.valuation import GREEKS, Valuer, value

MARKET = Market.from_rates(100.0, 0.04, 0.01)
CALL = European(105.0, 1.0)


class Trial(Model):
    """Black-Scholes, which tells no engine so."""

    def __init__(self, market, vol):
        self.market, self.vol = market, vol

    def deviation(self, time):
        return self.vol * time**0.5

    def usual_steps(self, horizon):
        return 1

    def path_generator(self, times, scheme):
        variances = self.vol**2 * np.diff(times)[:, None]

        def fill(noise, walk, key):
            steps = np.sqrt(variances) * noise[0, :-1] - 0.5 * variances
            walk.logs[1:] = np.cumsum(steps, axis=0)
            walk.variances[:-1] = variances

        return fill

    def moved(self, move):
        return type(self)(self.dividends.market_after(move), self.vol + move.vol)


class TrialWithOperator(Trial, HasOperator):
    @property
    def operator(self):
        return BlackScholes(self.market, self.vol)


def test_an_operator_brings_the_pde():
    put, model = American(105.0, 1.0, -1), TrialWithOperator(MARKET, 0.25)
    valuer = Valuer.of([put], model)
    assert valuer.engine.name == "pde"
    right = value(put, BlackScholes(MARKET, 0.25), ["price", "vega"], engine="formula")
    assert valuer.price == pytest.approx(right["price"], rel=2e-4)
    (change,), _ = valuer.changes([Move(vol=1e-5)], [1.0])
    assert 1000 * change == pytest.approx(right["vega"], rel=1e-3)


def test_it_has_the_price_and_greeks_of_the_formula():
    model, names = Trial(MARKET, 0.25), ["price", *GREEKS]
    assert choose(CALL, model).name == "monte_carlo"
    found, right = value(CALL, model, names), value(CALL, BlackScholes(MARKET, 0.25), names)
    for name in names:
        assert found[name] == pytest.approx(right[name], rel=1e-2 if name == "gamma" else 1e-3)


def test_a_basket_may_contain_it():
    option, correlation = BasketOption((0.5, 0.5), 100.0, 1.0), [[1, 0.4], [0.4, 1]]
    found, by_pde = (
        value(option, Basket([kind(MARKET, 0.25), BlackScholes(MARKET, 0.3)], correlation))
        for kind in (Trial, BlackScholes)
    )
    assert found["price"] == pytest.approx(by_pde["price"], rel=1e-3)


def test_it_refuses_dividends_that_drop_the_spot():
    dropping = blended(replace(MARKET, dividends=((0.5, 3.0),)))
    with pytest.raises(InputError, match="Trial cannot drop the spot"):
        value(CALL, Trial(dropping, 0.25))


@pytest.mark.parametrize("kind", [Trial, TrialWithOperator])
def test_it_is_not_given_a_move_of_the_smile_that_it_would_ignore(kind):
    model = kind(MARKET, 0.25)
    (outcome,) = bucketed(Book([CALL], model), {CALL: 1.0}, VEGAS).values()
    assert "no surface whose parts can move" in str(outcome)
    with pytest.raises(InputError, match="Drop sticky"):
        Valuer.of([CALL], model, sticky="strike").figures(["delta"])
    with pytest.raises(InputError, match="Drop sticky"):
        moved_spot(model, [1.1], Scenarios(), Sticky.MONEYNESS)
