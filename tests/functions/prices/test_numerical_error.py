"""A figure's noise, grid error or stray drift is within the tolerance, or it is an error."""

import math

import numpy as np
import pytest
import QuantLib as ql

import udfs
from pricer_xl.workbook.file import FileWorkbook
from quant.calibration.heston import fit_heston
from quant.errors import InputError, QuantWarning
from quant.market.curves import Market
from quant.market.quotes import Quotes
from quant.models.black_scholes import BlackScholes
from quant.models.heston import Heston
from quant.products.american import American
from quant.products.spreads import Leg, Legs
from quant.risk.valuation import Settings, value
from tests.flat_quantlib import flat_curve

PUT = "type=american; call_put=put; strike=100; expiry=1"
FLAT = udfs.BS_MODEL(100, 0.03, 0, 0.25)
HESTON = udfs.HESTON_MODEL(100, 0.03, 0, 0.04, 1.5, 0.04, 0.5, -0.7)
BATES = udfs.JUMP_MODEL(HESTON, "jumps=bates; intensity=0.3; jump_mean=-0.1; jump_vol=0.15")
KOU = udfs.JUMP_MODEL(HESTON, "jumps=kou; intensity=2; up_share=0.3; up_mean=0.05; down_mean=0.1")
WORST_PUT = (
    "type=script; expiry=1; on expiry: pay MAX(100 - MIN(level(1), level(2)), 0); "
    "on continuous: holder may take 100 - MIN(level(1), level(2))"
)


def figures(model, trade, *names, options=""):
    return [udfs.TRADE_PRICE(model, trade, f"output={name}; {options}") for name in names]


def test_an_american_put_under_bates_is_quantlibs():
    today = ql.Settings.instance().evaluationDate
    rate, payout = flat_curve(0.03), flat_curve(0)
    spot = ql.QuoteHandle(ql.SimpleQuote(100))
    process = ql.BatesProcess(rate, payout, spot, 0.04, 1.5, 0.04, 0.5, -0.7, 0.3, -0.1, 0.15)
    put = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.AmericanExercise(today, today + 365)
    )
    put.setPricingEngine(ql.FdBatesVanillaEngine(ql.BatesModel(process), 100, 100, 25))
    found = figures(BATES, PUT, "price", "delta", "gamma")
    assert found == pytest.approx([put.NPV(), put.delta(), put.gamma()], rel=5e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_grid_with_jumps_gives_the_transforms_figures(seed):
    draw = np.random.default_rng(seed)
    intensity, size, spread = draw.uniform([0, 0.01, 0], [4, 0.2, 0.2])
    jumps = (
        f"jumps=kou; up_share=0.3; up_mean={spread}; down_mean={size}"
        if seed % 2
        else f"jumps=bates; jump_mean={-size}; jump_vol={spread}"
    )
    model = udfs.JUMP_MODEL(HESTON, f"{jumps}; intensity={intensity}")
    put = f"type=put; strike={draw.uniform(85, 115)}; expiry={draw.uniform(0.2, 2)}"
    names = "price", "delta", "gamma"
    found = figures(model, put, *names, options="engine=pde")
    assert found == pytest.approx(figures(model, put, *names), rel=3e-3)


def test_a_jump_across_a_barrier_knocks_it_out():
    trade = "type=barrier; strike=100; barrier=85; barrier_type=down_out; rebate=2; expiry=1"
    options = "engine=mc; paths=65536; time_steps=200"
    right, error = figures(KOU, trade, "price", "stderr", options=options)
    assert figures(KOU, trade, "price", "engine") == [pytest.approx(right, abs=4 * error), "pde"]


def test_twins_at_a_correlation_of_one_have_the_gamma_of_either():
    names = "price", "delta", "gamma"
    found = figures(udfs.BASKET_MODEL(1, FLAT, FLAT), WORST_PUT, *names)
    assert found == pytest.approx(figures(FLAT, PUT, *names), rel=0.02)


@pytest.mark.parametrize(("rho", "strike"), [(1, 100), (-1, 110)])
def test_a_call_with_no_dividends_is_never_exercised_early(rho, strike):
    model = udfs.HESTON_MODEL(100, 0.03, 0, 0.04, 0.5, 0.04, 1.5, rho)
    found, right = (
        figures(model, f"type={kind}; strike={strike}; expiry=1", "price", "delta", "gamma")
        for kind in ("american", "call")
    )
    assert found == right
    assert (found[0] == 0) == (rho == -1)


@pytest.mark.parametrize(
    ("rate", "payout", "sign", "is_european"),
    [(0.03, 0, 1, True), (0.03, 0.01, 1, False), (-0.01, 0, 1, False), (-0.01, 0.02, -1, True)],
)
def test_only_the_curves_decide_whether_waiting_always_pays(rate, payout, sign, is_european):
    model = Heston(Market.from_rates(100.0, rate, payout), 0.04, 1.5, 0.04, 0.5, -0.7)
    assert (American(100.0, 1.0, sign).replica(model) is not None) == is_european


@pytest.mark.parametrize(("rho", "strike"), [(1, 100), (-1, 110)])
def test_a_degenerate_grid_keeps_an_american_just_above_its_european(rho, strike):
    model = udfs.HESTON_MODEL(100, 0.03, 1e-4, 0.04, 0.5, 0.04, 1.5, rho)
    american, european = (
        udfs.TRADE_PRICE(model, f"type={kind}; strike={strike}; expiry=1")
        for kind in ("american", "call")
    )
    assert european <= american < european + 0.01


def test_a_grid_that_cannot_resolve_a_price_refuses_it():
    model = udfs.HESTON_MODEL(100, 0.04, 0.01, 0.061, 3.21, 0.0141, 2.13, -0.99)
    digital = "type=digital; expiry=0.068; strike=103.68"
    assert "accept=grid_error" in udfs.TRADE_PRICE(model, digital, "engine=pde")
    assert 0 < udfs.TRADE_PRICE(model, digital, "engine=pde; accept=grid_error") < 1


def test_a_greek_that_the_grid_cannot_resolve_leaves_the_price():
    model = Heston(Market.from_rates(100.0, 0.03), 0.04, 0.5, 0.04, 1.5, 1.0)
    call = Legs((Leg(1.0, 100.0, 1),), 1.0)
    with pytest.warns(QuantWarning, match="grid_error"):
        found = value(call, model, ["price", "gamma"], engine="pde")
    assert math.isnan(found["gamma"])
    assert found["price"] == pytest.approx(value(call, model)["price"], abs=0.1)


def test_a_lone_simulated_greek_gets_the_paths_that_it_needs():
    put = "type=american; call_put=put; strike=100; expiry=3M"
    options = "engine=mc; time_steps=40"
    table = dict(udfs.TRADE_PRICE(FLAT, put, f"{options}; output=all"))
    assert table["gamma_stderr"] > 0.02 * table["gamma"]
    assert "[noise]" in table["warning"]
    found = udfs.TRADE_PRICE(FLAT, put, f"{options}; output=gamma")
    assert found == pytest.approx(udfs.TRADE_PRICE(FLAT, put, "output=gamma"), rel=0.04)
    assert found != table["gamma"]


def test_a_price_that_no_paths_can_settle_is_refused():
    wild, square = udfs.BS_MODEL(100, 0, 0, 1.2), "type=script; expiry=5; on expiry: pay perf ^ 2"
    assert "accept=noise" in udfs.TRADE_PRICE(wild, square, "engine=mc")


def test_python_hears_the_engines_notice():
    model = BlackScholes(Market.from_rates(100.0, 0.03), 0.25)
    with pytest.warns(QuantWarning, match="learnt_exercise"):
        value(American(100.0, 1.0, -1), model, engine="monte_carlo", settings=Settings(paths=512))


def test_a_forward_that_clvs_drift_makes_dear_is_refused(cac_file, cac):
    model = udfs.CLV_FIT(FileWorkbook(cac_file).grid("Surface").rows)
    (first, _), (last, _) = cac.market.terms(1.0), cac.market.terms(3.0)
    forward = (
        f"type=script; expiry=3; entry=1; held=0; on entry: if level < {0.9 * cac.market.spot} "
        f"then held = level; on expiry: pay IF(held > 0, level - held * {last / first}, 0)"
    )
    assert "accept=clv_drift" in udfs.TRADE_PRICE(model, forward)
    assert "accept=clv_drift" in udfs.TRADE_PRICE(model, forward, "output=delta")
    # Its right price is 0, so the measured drift must be all of it.
    table = udfs.TRADE_PRICE(model, forward, "accept=clv_drift; output=all")
    share = table[0][1] / cac.market.spot
    assert any(f"adds {share:+.2%}" in str(text) for _, text in table)


def test_clv_prices_what_its_drift_does_not_reach():
    model = udfs.CLV_FIT(udfs.CEV_MODEL(100, 0.03, 0, 0.3, 0.0))
    strip = "type=script; expiry=3; on quarterly: pay MAX(level - 100, 0)"
    right = udfs.TRADE_PRICE(udfs.CEV_MODEL(100, 0.03, 0, 0.3, 0.0), strip)
    assert udfs.TRADE_PRICE(model, strip) == pytest.approx(right, rel=1e-3)
    asian = "type=asian; strike=100; expiry=1; frequency=1M"
    found = udfs.TRADE_PRICE(udfs.CLV_FIT(FLAT), asian)
    assert found == pytest.approx(udfs.TRADE_PRICE(FLAT, asian), abs=5e-3)


def test_hestons_fit_makes_up_no_smile_from_one_quote():
    quotes = Quotes(Market.from_rates(100.0), np.ones(1), np.full(1, 100.0), np.full(1, 0.2))
    with pytest.raises(InputError, match="cannot decide 5 parameters"):
        fit_heston(quotes)
    assert fit_heston(quotes, fixed={"kappa": 2, "theta": 0.04, "xi": 0.5, "rho": -0.7}).model.v0


def test_a_table_shows_the_error_in_the_cell_of_the_greek_alone():
    model = udfs.HESTON_MODEL(100, 0.03, 0, 0.04, 0.5, 0.04, 1.5, 1)
    call, options = "type=call; strike=100; expiry=1", "engine=pde; output="
    single = dict(udfs.TRADE_PRICE(model, call, f"{options}all"))
    header, *rows = udfs.BOOK_RISK(model, call, f"{options}all")
    for found in (single, *(dict(zip(header, row, strict=True)) for row in rows)):
        assert found["price"] == pytest.approx(udfs.TRADE_PRICE(model, call), abs=0.1)
        assert "accept=grid_error" in found["gamma"]
    for output in ("gamma", "cash_gamma"):
        assert "too coarse" in udfs.BOOK_RISK(model, call, options + output)
