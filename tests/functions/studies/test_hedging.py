import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import udfs
from quant.history.hedging import Hedge, hedged
from quant.market.curves import Market
from quant.products.spreads import European

FLAT = udfs.BS_MODEL(100, 0, 0, 0.2)
CALL = "type=european; strike=100; expiry=1"


def figures(model, options, trade=CALL, history=None):
    return {row[0]: row[1:3] for row in udfs.HEDGE_TEST(model, trade, history, options)[1:]}


def test_the_error_halves_at_four_times_the_frequency_and_meets_proposition_1():
    slow, fast = (
        udfs.HEDGE_TEST(FLAT, CALL, None, f"rebalances={n}; paths=16384; output=deviation")
        for n in (100, 400)
    )
    assert slow / fast == pytest.approx(2, rel=0.04)

    def squared_cash_gamma(t):  # E[(S²Γ)²] at the money, in closed form
        return 1e4 * np.exp(-0.01 / (1 + t)) / (2 * np.pi * 0.04 * np.sqrt(1 - t * t))

    assert fast**2 * 400 == pytest.approx(
        0.5 * 0.2**4 * quad(squared_cash_gamma, 0, 1)[0], rel=0.05
    )


def test_a_wrong_vol_earns_equation_2_7_on_each_path():
    times, market = np.linspace(0, 1, 8001), Market.from_rates(100.0, 0.05)
    steps = np.random.default_rng(5).normal(-0.02 / 8000, 0.2 / 8000**0.5, (8000, 40))
    x = np.exp(np.vstack([np.zeros(40), steps]).cumsum(axis=0))
    call = European(100.0, 1.0)
    sold = -hedged(call, market, Hedge(0.3, 8000, call), times, x, np.zeros((2, 1, 1)))[0]
    t = times[:-1, None]
    spots, deviation = 100 * x[:-1] * np.exp(0.05 * t), 0.3 * np.sqrt(1 - t)
    gamma = norm.pdf((np.log(spots / 100) + 0.05 * (1 - t)) / deviation + deviation / 2) / (
        spots * deviation
    )
    exact = 0.5 * (np.exp(-0.05 * t) * gamma * spots**2).mean(axis=0) * (0.09 - 0.04)
    assert exact.std() > 0.8
    np.testing.assert_allclose(sold, exact, atol=0.3)


@pytest.mark.parametrize("kind", ["european", "digital; payout=10"])
def test_the_mean_profit_is_the_mispricing_and_the_parts_add_up(kind):
    model = udfs.BS_MODEL(100, 0.05, 0.02, 0.2)
    trade = f"type={kind}; strike=105; expiry=0.5; quantity=-2"
    found = figures(model, "hedge_vol=0.3", trade)
    gap = udfs.TRADE_PRICE(model, trade) - udfs.TRADE_PRICE(
        udfs.BS_MODEL(100, 0.05, 0.02, 0.3), trade
    )
    assert found["profit"][0] == pytest.approx(gap, abs=4 * found["profit"][1] / 90)
    assert found["gamma"][0] + found["theta"][0] == pytest.approx(gap, abs=0.1)


def test_costs_follow_leland_whoever_holds_the_option():
    bought, sold = (
        figures(FLAT, "cost=0.001", f"{CALL}; quantity={q}")["costs"][0] for q in (1, -1)
    )
    leland = (
        udfs.BS_PRICE(0.2, 100, 100, 1, 0, 0, 1, "output=vega")
        * 100
        * 0.001
        * (2 * 252 / np.pi) ** 0.5
    )
    assert bought == sold == pytest.approx(-leland - 2 * 0.054, rel=0.04)


def test_an_option_in_the_hedge_takes_out_gamma_or_vega():
    heston = udfs.HESTON_MODEL(100, 0, 0, 0.04, 2, 0.04, 0.4, -0.5)
    plain, vega = (figures(heston, f"hedge={h}; paths=2048") for h in ("delta", "delta_vega"))
    assert vega["profit"][1] < 0.6 * plain["profit"][1]
    assert plain["vega"][1] > 0.5
    plain, gamma = (figures(FLAT, f"hedge={h}; paths=2048") for h in ("delta", "delta_gamma"))
    assert gamma["profit"][1] < 0.5 * plain["profit"][1]
    assert gamma["gamma"] == pytest.approx([0, 0], abs=1e-6)


def test_on_a_history():
    prices = (
        40 * np.exp(np.random.default_rng(2).normal(0, 0.3 / 252**0.5, 5000).cumsum())
    ).tolist()
    trade = "type=european; strike=100%; expiry=0.25"
    gap = udfs.BS_PRICE(udfs.HISTORY_VOL(prices), 100, 100, 0.25, 0) - udfs.BS_PRICE(
        0.2, 100, 100, 0.25, 0
    )
    assert figures(FLAT, "", trade, prices)["profit"][0] == pytest.approx(gap, rel=0.1)
    assert "too short" in udfs.HEDGE_TEST(FLAT, trade, prices[:40])
    marked = [["close", "implied vol"], *([p, 20 + n % 7] for n, p in enumerate(prices[:300]))]
    assert figures(FLAT, "", trade, marked)["vega"][1] > 0.05


def test_the_optimal_structures():
    reversal, fly = (udfs.VOL_STRUCTURE(FLAT, 1, o)[1:] for o in ("rho=0.3", "structure=butterfly"))
    assert [row[1] for row in reversal] == pytest.approx([-0.16, 0.16], abs=0.002)
    assert [row[3] for row in reversal] == pytest.approx([-0.5, 0.5])
    assert [abs(row[1]) for row in fly] == pytest.approx([0.055, 0.5, 0.055], abs=0.0005)
    for legs in (reversal, fly, udfs.VOL_STRUCTURE(FLAT, 1, "rho=-0.5; vol_of_vol=0.2")[1:]):
        sides, deltas, strikes, weights = list(zip(*legs, strict=True))[:4]
        vegas, found = (
            udfs.BS_PRICE(0.2, 100, strikes, 1, 0, 0, sides, f"output={o}")[0]
            for o in ("vega", "delta")
        )
        assert np.dot(weights, vegas) == pytest.approx(0, abs=1e-6)
        assert found == pytest.approx(deltas, abs=1e-5)


def test_margins():
    positions = [
        "short_call",
        "short_call",
        "short_put",
        "long",
        "covered_call",
        "long_call_short_stock",
    ]
    found = udfs.OPTION_MARGIN(positions, 2, 100, [102, 120, 80, 100, 100, 100])
    assert found == [pytest.approx([15, 12, 10, 2, 50, 152])]
