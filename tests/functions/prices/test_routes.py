"""A price and its Greeks under each kind of market, whichever function is asked."""

import pytest

import udfs
from tests.functions.prices.support import FEW, HESTON, price


def test_an_unsupported_pair_says_what_works():
    assert "These can: pde, longstaff_schwartz" in price(
        "american; strike=100; expiry=1", HESTON, "engine=tree"
    )


def test_raw_quotes_price_as_the_call_spread_function_does(rows):
    terms = "call_spread; lower=90%; upper=120%; expiry=3"
    for output in ("price", "delta", "gamma", "vega", "rho"):
        expected = udfs.PDE_CALLSPREAD(rows, "90%", "120%", 3, f"output={output}")
        assert price(terms, rows, f"output={output}") == pytest.approx(expected, rel=2e-3)


def test_a_call_spread_on_cash_dividends_has_one_set_of_greeks():
    def spread(output, spot=100, rate=0.03):
        model = udfs.BS_MODEL(spot, rate, 0, 0.25, [[0.3, 4], [0.8, 4]], "dividend_model=escrowed")
        return udfs.PDE_CALLSPREAD(model, 95, 115, 1, f"output={output}")

    down, middle, up = (spread("replication", spot) for spot in (99.9, 100, 100.1))
    assert spread("delta") == pytest.approx(0.2882, abs=5e-5) == (up - down) / 0.2
    assert spread("gamma") == pytest.approx((up + down - 2 * middle) / 0.01, rel=1e-3)
    lower, higher = (spread("replication", rate=rate) for rate in (0.0299, 0.0301))
    assert spread("rho") == pytest.approx((higher - lower) * 50, rel=1e-4)


def test_sticky_reaches_any_trade_and_the_ladder():
    model, put = (
        udfs.CEV_MODEL(100, 0.03, 0, 0.25, 0.3),
        "type=american; call_put=put; strike=100; expiry=1",
    )
    deltas = []
    for rule in ("local_vol", "strike", "moneyness"):
        deltas.append(udfs.TRADE_PRICE(model, put, f"output=delta; sticky={rule}"))
        ladder = udfs.BOOK_RISK(model, put, f"output=spot_ladder; moves=-0.01|0.01; sticky={rule}")
        assert (ladder[1][2] - ladder[1][1]) / 2 == pytest.approx(deltas[-1], abs=0.004)
    # On a falling skew, the at-the-money vol falls most as the spot rises under a fixed local vol.
    assert deltas[0] + 0.02 < deltas[1] < deltas[2] - 0.02
    assert "Drop sticky" in udfs.TRADE_PRICE(HESTON, put, f"{FEW}; output=delta; sticky=strike")


def test_a_trade_with_no_formula_has_a_vega_under_cev():
    model = udfs.CEV_MODEL(100, 0.03, 0.01, 0.25, 0.5)
    exact, found = (
        price("european; strike=100; expiry=1.5", model, f"output=vega; engine={e}")
        for e in ("formula", "pde")
    )
    assert found == pytest.approx(exact, rel=1e-3)
