"""Each product against published numbers, QuantLib, or a second engine."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from benchmarks import quantlib
from quant.engines.choice import ENGINES
from quant.engines.engine import Settings
from quant.engines.grid.tree import tree_moves
from quant.market.curves import Market
from quant.models.basket import Basket
from quant.models.black_scholes import BlackScholes
from quant.models.cev import Cev
from quant.models.heston import Heston
from quant.models.local_vol import LocalVol
from quant.models.stochastic.jumps import JUMPS
from quant.products.american import American
from quant.products.barrier import Barrier
from quant.products.basket import BasketOption, Combination
from quant.products.clauses.barriers import Monitoring
from quant.products.fixings import Asian, Cliquet, ForwardStart, Lookback
from quant.products.notes import Note
from quant.products.spreads import European, Leg, Legs
from quant.risk.valuation import GREEKS, value
from quant.surfaces.diffusion_fit import fit_diffusion
from tests.support import quotes_from, reference_rows

MARKET = Market.from_rates(100.0, 0.05, 0.02)
FLAT = BlackScholes(MARKET, 0.25)
PAYING = BlackScholes(replace(MARKET, dividends=((0.3, 2.0), (0.9, 3.0))), 0.25)
HESTON = Heston(MARKET, 0.04, 1.5, 0.05, 0.6, -0.7)
MONTHS, QUARTERS = tuple(np.arange(1, 13) / 12), tuple(np.arange(1, 9) / 4)
FEW = Settings(paths=2**15)
PHOENIX = Note(2.0, QUARTERS, (100.0,), (1.0,) * 8, (0.7,) * 8, 0.02, True, 1, 1.0, 0.6)
PRODUCTS = {
    "legs": Legs((Leg(1, 90, -1), Leg(-2, 110, 1)), 1.0, (Leg(10, 105, 1), Leg(5, 80, -1))),
    "american": American(105.0, 1.0, -1),
    "american call": American(95.0, 1.0, 1),
    "bermudan": American(100.0, 1.0, -1, MONTHS),
    "up and out": Barrier(100.0, 1.0, 1, 125.0, True, False, 1.0),
    "down and in": Barrier(100.0, 2.0, -1, 70.0, False, True, 0.5),
    "dated barrier": Barrier(100.0, 1.0, -1, 85.0, False, False, 0.5, MONTHS),
    "geometric": Asian(100.0, 1.0, 1, MONTHS, (95.0, 99.0), True),
    "average strike": Asian(None, 1.0, -1, MONTHS, (), True),
    "floating lookback": Lookback(None, 1.0, 1, 95.0),
    "fixed lookback": Lookback(105.0, 1.0, 1, 100.0),
    "forward start": ForwardStart(1.05, 0.5, 1.0),
    "forward return": ForwardStart(1.0, 0.5, 1.0, -1, True),
    "phoenix": PHOENIX,
    "watched phoenix": replace(PHOENIX, monitoring=Monitoring.CONTINUOUS),
    "athena": replace(PHOENIX, coupon_levels=(1.0,) * 8, monitoring=Monitoring.DATES),
    "protected": Note(
        2.0, (2.0,), (100.0,), (np.inf,), (0.0,), protection=0.9, participation=0.8, cap=1.4
    ),
}


@pytest.fixture(scope="module")
def skewed():

    return LocalVol(fit_diffusion(quotes_from(HESTON.implied_surface)))


def price(product, model, engine=None, settings=None):
    return value(product, model, engine=engine, settings=settings)["price"]


def assert_simulated(product, model, expected, slack=0.0, settings=FEW):
    found = value(product, model, engine="monte_carlo", settings=settings)
    assert abs(found["price"] - expected) <= 4 * found["stderr"] + slack + 1e-9


def test_haugs_barriers(data):
    for row in reference_rows(data, "haug_barriers.csv"):
        model = BlackScholes(Market.from_rates(row["S"], row["r"], row["q"]), row["vol"])
        kind = row["barrier_type"]
        option = Barrier(
            row["K"],
            row["T"],
            int(row["cp"]),
            row["barrier"],
            "Up" in kind,
            "In" in kind,
            row["rebate"],
        )
        assert price(option, model, "formula") == pytest.approx(row["price"], abs=1e-4)
        assert price(option, model, "pde") == pytest.approx(row["price"], abs=1e-3)
        assert_simulated(option, model, row["price"], 5e-5, Settings(paths=2**13))


def test_longstaff_and_schwartzs_table(data):
    for row in reference_rows(data, "longstaff_schwartz_table1.csv"):
        model = BlackScholes(Market.from_rates(row["S"], row["r"]), row["vol"])
        put = American(row["K"], row["T"], -1)
        assert price(put, model) == pytest.approx(row["computed_continuous_american"], abs=1e-3)
        dated = replace(put, dates=tuple(np.arange(1, 50 * row["T"] + 1) / 50))
        assert price(dated, model, "longstaff_schwartz", Settings(paths=2**16)) == pytest.approx(
            row["published_fd"], abs=0.02
        )


@pytest.mark.parametrize(("rate", "payout", "level"), [(0.12, 0.02, 94.0), (0.01, 0.11, 101.0)])
def test_a_barrier_by_pde_where_the_carry_outweighs_the_volatility(rate, payout, level):
    model, up = BlackScholes(Market.from_rates(100.0, rate, payout), 0.05), level > 100
    option = Barrier(100.0, 8.0, -1 if up else 1, level, up, True)
    assert price(option, model, "pde") == pytest.approx(price(option, model, "formula"), rel=0.01)


def test_tankovs_tree_example():
    assert tree_moves(1.003, 0.5, 0.1) == pytest.approx((1.191, 0.845), abs=5e-4)


@pytest.mark.parametrize("name", PRODUCTS)
def test_engines_agree(name, skewed):
    product, compared = PRODUCTS[name], 0
    for model in (FLAT, PAYING, skewed, Cev(MARKET, 0.25, 0.5)):
        exact = [e for e in ("formula", "pde", "tree") if ENGINES[e].supports(product, model)]
        prices = [price(product, model, engine) for engine in exact]
        if prices:
            assert prices == pytest.approx([prices[0]] * len(prices), rel=2e-3)
            assert_simulated(
                product,
                model,
                prices[0],
                4e-3 * abs(prices[0]) * (model is not FLAT or isinstance(product, American)),
            )
            compared += 1
    assert compared


@pytest.mark.parametrize(
    ("name", "spot", "paths"),
    [
        ("legs", 100.0, 2**15),
        ("up and out", 108.0, 2**20),
        ("dated barrier", 93.0, 2**22),
        ("floating lookback", 100.0, 2**15),
        ("phoenix", 100.0, 2**19),
        ("bermudan", 100.0, 2**20),
    ],
)
def test_simulated_greeks_are_those_of_the_grid_or_formula(name, spot, paths):
    """Each spot is one at which no Greek is near 0, and the paths keep the noise well under it."""
    product, model = PRODUCTS[name], BlackScholes(MARKET.with_spot(spot), FLAT.vol)
    exact = value(product, model, GREEKS)
    simulated = value(product, model, GREEKS, engine="monte_carlo", settings=Settings(paths=paths))
    for greek in GREEKS:
        size = abs(exact[greek])
        bias = 0.02 * size  # The most that docs/engines.md allows to ramps and wide bumps.
        tolerance = 4 * simulated[f"{greek}_stderr"] + bias
        assert abs(simulated[greek] - exact[greek]) < tolerance < 0.5 * size, greek


@pytest.mark.parametrize("model", [FLAT, PAYING], ids=["yield", "cash"])
@pytest.mark.parametrize("sign", [1, -1])
def test_american_greeks_are_those_of_bumped_prices(model, sign):
    option, fine = American(100.0, 1.0, sign), Settings(space_steps=2400, time_steps=400)

    def at(spot):
        return BlackScholes(model.market.with_spot(spot), model.vol)

    low, middle, high = (price(option, at(spot), settings=fine) for spot in (99.0, 100.0, 101.0))
    found = value(option, model, GREEKS)
    assert found["delta"] == pytest.approx((high - low) / 2, abs=3e-4)
    assert found["gamma"] == pytest.approx(high + low - 2 * middle, rel=5e-3)
    assert all(
        value(option, at(spot), ["gamma"])["gamma"] >= 0 for spot in np.linspace(30, 250, 45)
    )


def process(model):
    return ql.BlackScholesMertonProcess(
        *quantlib.handles(model.market), quantlib.flat_vol(model.vol)
    )


def test_an_arithmetic_asian_against_quantlib():
    days = np.arange(1, 13) * 30
    option = ql.DiscreteAveragingAsianOption(
        ql.Average.Arithmetic,
        0.0,
        0,
        [quantlib.TODAY + int(d) for d in days],
        ql.PlainVanillaPayoff(ql.Option.Call, 100.0),
        ql.EuropeanExercise(quantlib.TODAY + 360),
    )
    theirs = quantlib.price(option, ql.ChoiAsianEngine(process(FLAT)))
    assert_simulated(Asian(100.0, 360 / 365.25, 1, tuple(days / 365.25)), FLAT, theirs, 1e-3)


def test_two_assets_against_quantlib():
    other = BlackScholes(Market.from_rates(90.0, 0.05, 0.0), 0.35)
    pair = Basket([FLAT, other], [[1, 0.4], [0.4, 1]])
    processes = (process(FLAT), process(other), 0.4)

    def theirs(payoff, strike, engine):
        exercise = ql.EuropeanExercise(quantlib.date_at(4.0))
        return quantlib.price(
            ql.BasketOption(payoff(ql.PlainVanillaPayoff(ql.Option.Call, strike)), exercise),
            engine(*processes),
        )

    for payoff, combination in (
        (ql.MinBasketPayoff, Combination.WORST),
        (ql.MaxBasketPayoff, Combination.BEST),
    ):
        assert_simulated(
            BasketOption((1.0, 1.0), 95.0, 4.0, 1, combination),
            pair,
            theirs(payoff, 95.0, ql.StulzEngine),
        )
    assert_simulated(
        BasketOption((1.0, -1.0), 0.0, 4.0),
        pair,
        theirs(ql.SpreadBasketPayoff, 1e-9, ql.KirkEngine),
    )


def test_a_worst_of_on_twins_is_the_note_on_one():
    twins = Basket([FLAT, FLAT], np.ones((2, 2)))
    assert_simulated(replace(PHOENIX, initial=(100.0, 100.0)), twins, price(PHOENIX, FLAT), 1e-4)


def test_a_cliquet_with_a_local_floor_is_a_strip_of_forward_starts():
    strip = sum(
        price(ForwardStart(1.0, end - 0.25, end, 1, True), FLAT) * float(MARKET.discount(2.0 - end))
        for end in QUARTERS
    )
    assert_simulated(Cliquet(2.0, (0.0, *QUARTERS), local_floor=0.0), FLAT, strip)


def test_a_dated_lookback_on_one_date_is_european():
    assert_simulated(Lookback(100.0, 1.0, 1, None, (1.0,)), FLAT, price(European(100.0, 1.0), FLAT))


def test_heston_exotics_against_quantlibs_pde():
    model, end = ql.HestonModel(quantlib.heston_process(HESTON)), 365 / 365.25
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 100.0)
    american = ql.VanillaOption(payoff, ql.AmericanExercise(quantlib.TODAY, quantlib.date_at(end)))
    assert_simulated(
        American(100.0, end, -1),
        HESTON,
        quantlib.price(american, ql.FdHestonVanillaEngine(model, 100, 200, 50)),
        0.02,
    )
    barrier = ql.BarrierOption(
        ql.Barrier.DownOut, 75.0, 0.0, payoff, ql.EuropeanExercise(quantlib.date_at(end))
    )
    assert_simulated(
        Barrier(100.0, end, -1, 75.0, False, False),
        HESTON,
        quantlib.price(barrier, ql.FdHestonBarrierEngine(model, 100, 200, 50)),
        0.01,
    )


@pytest.mark.parametrize(
    "jumps",
    [None, JUMPS["bates"](0.5, -0.1, 0.15), JUMPS["kou"](1.0, 0.3, 0.05, 0.1)],
    ids=["heston", "bates", "kou"],
)
def test_simulation_gives_the_fourier_price(jumps):
    model = replace(HESTON, jumps=jumps)
    assert_simulated(PRODUCTS["legs"], model, price(PRODUCTS["legs"], model), 5e-3)
