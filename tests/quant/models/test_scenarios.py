"""The moved models of a run are shared within it, bounded, and gone when it ends."""

import gc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from quant.engines.choice import choose
from quant.engines.engine import Settings
from quant.market.curves import Market
from quant.models.basket import Basket
from quant.models.black_scholes import BlackScholes
from quant.models.cev import Cev
from quant.models.currencies import Conversion, converted
from quant.models.dupire.spot_dividends import at_flat_vol
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.scenarios import Scenarios
from quant.products.american import American
from quant.products.fixings import Asian
from quant.products.spreads import European
from quant.risk.book import Book
from quant.risk.buckets import VEGAS, bucketed
from quant.risk.scenarios import Shock, gains, moved_spot
from quant.risk.valuation import GREEKS, value

MARKET = Market.from_rates(100.0, 0.03, 0.01)
CALL = European(100.0, 1.0)


def live_models():
    gc.collect()
    return [each for each in gc.get_objects() if Model in type(each).__mro__]


def test_a_finished_run_holds_no_model_alive():
    def run():
        products = [American(100.0, 0.5, -1), Asian(100.0, 0.5, 1, (0.25, 0.5))]
        book = Book(products, Cev(MARKET, 0.25, 0.5), Settings(paths=1024))
        return [
            book.figures(["price", *GREEKS]),
            bucketed(book, dict.fromkeys(products, 1.0), VEGAS),
            gains(book, [Shock(spots=(0.1,), vols=(0.02,))]),
        ]

    before = live_models()
    results = [result for outcomes in run() for result in outcomes.values()]
    assert not any(isinstance(result, Exception) for result in results)
    assert [model for model in live_models() if model not in before] == []


def test_baskets_share_the_new_fit_of_an_asset():
    shared, scenarios, move = Cev(MARKET, 0.25, 0.5), Scenarios(), Move(vol=0.01, refit=True)
    first, second = (
        scenarios.moved(Basket([shared, BlackScholes(MARKET, vol)], np.eye(2)), move)
        for vol in (0.2, 0.3)
    )
    assert first.assets[0] is second.assets[0] is scenarios.moved(shared, move)
    assert second.assets[1].vol == pytest.approx(0.31)


def test_threads_share_a_bounded_number_of_moved_models():
    model, scenarios = BlackScholes(MARKET, 0.2), Scenarios()
    factors, before = np.linspace(0.5, 1.5, 200).repeat(3).tolist(), live_models()
    with ThreadPoolExecutor(4) as pool:
        spots = list(pool.map(lambda x: scenarios.moved(model, Move(spot=x)).market.spot, factors))
    assert spots == [100 * factor for factor in factors]
    assert len([each for each in live_models() if each not in before]) == 16


def test_the_base_of_a_ladder_keeps_its_spot_and_takes_the_engine_of_the_rungs():
    model = Cev(MARKET, 0.25, 0.5)
    base, rung = (moved_spot(model, [factor], Scenarios()) for factor in (1.0, 1.1))
    assert base.market.spot == 100.0
    assert [choose(CALL, each).name for each in (model, base, rung)] == ["formula", "pde", "pde"]


def test_a_model_on_another_curve_does_not_reuse_the_bumps_of_the_first():
    put, curve, model = (
        American(100.0, 1.0, -1),
        Market.from_rates(1.0, 0.2),
        Cev(MARKET, 0.25, 0.5),
    )
    value(put, model, ["vega"])
    fresh = Cev(MARKET, 0.25, 0.5).discounted_on(curve)
    assert value(put, model.discounted_on(curve), ["vega"]) == value(put, fresh, ["vega"])


def test_a_quanto_at_a_flat_vol_keeps_proportional_dividends():
    """With the paying curve its own and no FX volatility, the conversion changes nothing."""
    own = Cev(replace(MARKET, dividends=((0.5, 8.0),)), 0.25, 1.0)
    quanto = at_flat_vol(converted(own, Conversion(MARKET, 0.0, 0.0)), 0.25)
    found, right = (value(CALL, model, ["delta"], engine="pde") for model in (quanto, own))
    assert found["delta"] == pytest.approx(right["delta"], rel=1e-4)
