"""Baskets and desks: nested correlations, one discount curve, and names, currencies and dates."""

import itertools
import math

import numpy as np
import pytest

import udfs
from tests.support import records, through_excel

WORST = "type=worst_of; call_put=put; strike=100%; expiry=3"
NOTE = "type=phoenix; expiry=3; frequency=1Y; coupon=6%; coupon_level=70%; barrier=60%"
BOND = "type=script; expiry={}; on expiry: pay 1"


def flat(rate=0.03, options=None, vol=0.25):
    return udfs.BS_MODEL(100, rate, 0, vol, None, options)


def desk(*models, names="AB", rate=None):
    listed = [[name, "EUR"] for name in names]
    return udfs.DESK_MARKET(listed, [["EUR", 1, None, rate], ["USD", 0.9, 0.1, 0.04]], 0.5, *models)


@pytest.mark.parametrize(
    "outer", [0.3, [[1, 0.3], [None, 1]], [[1, None, 0.3], [None, 1, 0.3], [None, None, 1]]]
)
def test_a_nested_basket_keeps_its_correlations(outer):
    matrix = [[1, 0.95, 0.3], [0.95, 1, 0.3], [0.3, 0.3, 1]]
    nested = udfs.BASKET_MODEL(outer, udfs.BASKET_MODEL(0.95, flat(), flat()), flat())
    assert nested == udfs.BASKET_MODEL(matrix, flat(), flat(), flat())


def test_a_basket_in_a_desk_keeps_its_correlations():
    inner = udfs.BASKET_MODEL(0.95, flat(), flat())
    found = udfs.TRADE_PRICE(desk(inner, flat(), names="ABC"), f"{WORST}; underlying=A | B")
    assert found == pytest.approx(udfs.TRADE_PRICE(inner, WORST))


@pytest.mark.parametrize("trade", [WORST, NOTE, "type=basket; strike=100%; expiry=3"])
@pytest.mark.parametrize("engine", ["auto", "monte_carlo"])
def test_close_rates_give_one_value_in_any_order(trade, engine):
    models, options = [flat(0.03), flat(0.032)], f"engine={engine}"
    carried = [udfs.BS_MODEL(100, 0.031, shift, 0.25) for shift in (0.001, -0.001)]
    for order in (1, -1):
        right = udfs.TRADE_PRICE(udfs.BASKET_MODEL(0.5, *carried[::order]), trade, options)
        basket = through_excel(udfs.BASKET_MODEL(0.5, *models[::order]))
        assert udfs.TRADE_PRICE(basket, trade, options) == pytest.approx(right, rel=1e-7)


@pytest.mark.parametrize("rates", list(itertools.permutations([0.005, 0.05])))
def test_far_rates_stop_only_the_trades_that_they_move(rates):
    models = list(map(flat, rates))
    basket = through_excel(udfs.BASKET_MODEL(0.5, *models))
    assert "rates differ by 4.50%" in udfs.TRADE_PRICE(basket, WORST)
    assert udfs.TRADE_PRICE(basket, "type=worst_of; strike=100%; expiry=1W") > 0
    call = "type=call; strike=100; expiry=3"
    alone = udfs.TRADE_PRICE(models[1], call)
    assert udfs.TRADE_PRICE(basket, f"{call}; asset=2") == pytest.approx(alone)
    assert udfs.TRADE_PRICE(udfs.QUANTO_MODEL(basket, 0.02, 0, 0), WORST) > 0


def test_a_basket_that_was_saved_with_no_rule_discounts_on_its_first_curve():
    table = udfs.BASKET_MODEL(0.5, flat(0.005), flat(0.05))
    saved = [row for row in table if row[0] != "discounting"]
    first = udfs.BASKET_MODEL(0.5, flat(0.005), udfs.BS_MODEL(100, 0.005, -0.045, 0.25))
    assert udfs.TRADE_PRICE(saved, WORST) == pytest.approx(udfs.TRADE_PRICE(first, WORST))


@pytest.mark.parametrize("order", [1, -1])
def test_a_currency_with_no_rate_of_its_own(order):
    def bond(market, terms):
        return udfs.TRADE_PRICE(through_excel(market), f"{terms}; {BOND.format(3)}")

    names = "AB"[::order]
    close = desk(*[flat(0.03), flat(0.032)][::order], names=names)
    assert bond(close, "underlying=A") == pytest.approx(math.exp(-0.093))
    models = [flat(0.005), flat(0.05)][::order]
    far = desk(*models, names=names)
    assert [bond(far, f"underlying={x}") for x in "AB"] == pytest.approx(np.exp([-0.015, -0.15]))
    assert "rates differ" in udfs.TRADE_PRICE(through_excel(far), f"{WORST}; underlying=A | B")
    given = desk(*models, names=names, rate=0.02)
    assert bond(given, "underlying=B") == pytest.approx(math.exp(-0.06))
    assert udfs.TRADE_PRICE(given, f"{WORST}; underlying=A | B") > 0


def test_models_are_named_by_their_options():
    options = "underlying=SX5E"
    for model in (flat(options=options), udfs.CEV_MODEL(100, 0, 0, 0.2, 0.5, [[0.5, 1]], options)):
        assert ["SX5E", "EUR"] in [row[:2] for row in model]


def test_a_desk_refuses_a_model_in_the_wrong_place():
    cac, spx = (flat(options=f"underlying={name}") for name in ("CAC 40", "SPX"))
    assert "underlying=SX5E" in desk(cac, cac, names=["CAC Index", "SX5E"])
    assert "its model is in USD" in desk(cac, spx, names=["CAC", "SPX"])
    market = desk(cac, flat(), names=["CAC Index", "SX5E"])
    book = [["underlying", "type", "strike", "expiry"], ["SX5E", "call", 100, 1]]
    assert records(udfs.BOOK_RISK(market, book))[0]["price"] > 0


def test_a_basket_of_two_currencies_needs_a_quanto():
    cac, spx = (flat(options=f"underlying={name}") for name in ("CAC", "SPX"))
    assert "EUR and USD" in udfs.BASKET_MODEL(0.5, cac, spx)
    basket = udfs.BASKET_MODEL(0.5, cac, udfs.QUANTO_MODEL(spx, 0.03, 0.1, 0.2))
    assert udfs.TRADE_PRICE(basket, WORST) > 0


def test_markets_of_two_dates_are_not_joined():
    models = [flat(options=f"valuation_date=2025-03-{day}") for day in (12, 13)]
    assert "different valuation dates" in udfs.BASKET_MODEL(0.5, *models)
    assert "Use those of one day" in desk(*models)
