"""On random trades, models and dividends, engines and functions agree, and Greeks are bumps.

The bumps build their markets afresh, so that they do not trust `Model.moved`.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import udfs
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets.fits import _FITS as FITS
from pricer_xl.desk.markets.sources import load_for_pricing
from pricer_xl.pages.sample.market import surface_rows
from quant.engines import pde
from quant.engines.choice import ENGINES, choose
from quant.engines.engine import Settings
from quant.engines.grid.plane import find_plane
from quant.market.curves import Market
from quant.models.black_scholes import BlackScholes
from quant.models.cev import Cev
from quant.models.heston import Heston
from quant.products.american import American
from quant.products.barrier import Barrier
from quant.products.clauses.barriers import Monitoring
from quant.products.fixings import Asian, ForwardStart, Lookback
from quant.products.notes import Note
from quant.products.spreads import CallSpread, Leg, Legs
from quant.risk.valuation import Valuer, value

FINE, PATHS = Settings(space_steps=1600, time_steps=400), Settings(paths=2**15)
# What each figure comes to for an option at the money, as the floor of a tolerance.
# On two factors the variance axis grows with the level axis, so `FINE` would take minutes.
FINE_PLANE = Settings(space_steps=600, time_steps=160)
USUAL = {"price": 10, "delta": 0.5, "gamma": 0.015, "vega": 0.4, "theta": 0.015, "rho": 0.5}


class Case:
    def __init__(self, seed):
        draw = np.random.default_rng(seed)
        self.kind, self.dynamics = (
            seed % 8,
            ("yield", "cash", "cev", "heston")[(seed + seed // 8) % 4],
        )
        self.expiry, self.sign = draw.uniform(0.5, 2.5), int(draw.choice([1, -1]))
        self.strike, self.barrier = draw.uniform(90, 110), draw.uniform(65, 82)
        self.rate, self.payout, self.vol = draw.uniform([-0.01, 0, 0.15], [0.07, 0.04, 0.35])
        self.beta, self.xi, self.rho = draw.uniform([0.3, 0.2, -0.8], [0.9, 0.6, 0.0])
        self.flags = draw.integers(2, size=2).astype(bool).tolist()
        paid = self.expiry * np.sort(draw.uniform(0.1, 1.2, 2)), draw.uniform(1, 4, 2)
        self.dividends = np.transpose(paid).tolist() if self.dynamics == "cash" else []

    def model(self, spot=100.0, rate=0.0, vol=0.0, elapsed=0.0):
        market = Market.from_rates(spot, self.rate + rate, self.payout)
        market = replace(market, dividends=tuple((t - elapsed, x) for t, x in self.dividends))
        if self.dynamics == "cev":
            return Cev(market, self.vol * (spot / 100) ** (self.beta - 1), self.beta)
        if self.dynamics == "heston":
            variance = (self.vol + vol) ** 2
            return Heston(market, variance, 1.5, variance, self.xi, self.rho)
        return BlackScholes(market, self.vol + vol)

    def product(self, elapsed=0.0):
        strike, sign, (dated, other), end = (
            self.strike,
            self.sign,
            self.flags,
            self.expiry - elapsed,
        )
        dates = tuple((self.expiry * np.arange(1, 5) / 4 - elapsed).tolist())
        watched = Monitoring.DATES if dated else Monitoring.CONTINUOUS
        levels = (100.0,), (strike / 100 + 0.1,) * 4, (0.85,) * 4
        return [
            CallSpread(strike - 5, strike + 15, end),
            Legs((Leg(1.0, strike, sign),), end, (Leg(20.0, strike + 8, -sign),)),
            American(strike, end, sign, dates if dated else None),
            Barrier(strike, end, sign, self.barrier, False, other, 1.0, dates if dated else None),
            Note(end, dates, *levels, 0.03, other, int(other), 1.0, self.barrier / 100, watched),
            Asian(strike if dated else None, end, sign, dates, (97.0,), geometric=other),
            Lookback(strike if other else None, end, sign, 100 + 8 * sign * (2 * other - 1)),
            ForwardStart(strike / 100, dates[0], end, sign),
        ][self.kind]


def near(expected, name, share, unit=1.0, noise=0.0):
    return pytest.approx(expected, abs=share * (abs(expected) + 0.2 * unit * USUAL[name]) + noise)


@pytest.mark.parametrize("seed", range(32))
def test_engines_agree_and_greeks_are_bumps(seed):
    case = Case(seed)
    product, model = case.product(), case.model()
    unit, best = 0.01 if product.per_notional else 1.0, choose(product, model)
    settings = PATHS if best.simulates else None
    expected = value(product, model, USUAL, settings=settings)

    for name, engine in ENGINES.items():
        if engine is not best and engine.supports(product, model):
            found = value(product, model, USUAL, engine=name, settings=PATHS)
            # A learnt policy adds a bias, and deformation holds the smiles as the spot moves.
            for figure in USUAL if name not in ("longstaff_schwartz", "deformation") else ["price"]:
                error = found["stderr" if figure == "price" else f"{figure}_stderr"]
                rough = engine.simulates or name == "tree"
                share = (0.004 if figure == "price" else 0.03) * (1 if rough else 0.1)
                assert found[figure] == near(expected[figure], figure, share, unit, 4 * error), (
                    name,
                    figure,
                )
    if ENGINES["pde"].supports(product, model):
        assert pde.price(product, model).price == value(product, model, engine="pde")["price"]
    if best.name == "longstaff_schwartz":
        return  # Each bumped price would learn another policy, whose noise drowns the bump.

    def price(elapsed=0.0, **moved):
        fine = FINE_PLANE if find_plane(model) else FINE
        own = replace(PATHS, control=False) if best.simulates else fine
        later = case.product(elapsed), case.model(elapsed=elapsed, **moved)
        return value(*later, engine=best.name, settings=own)["price"]

    step, day = (2.0, 12.0) if best.simulates else (0.5, 0.5)
    down, middle, up = (price(spot=100 + move) for move in (-step, 0, step))
    bumps = {
        "delta": (up - down) / (2 * step),
        "gamma": (up + down - 2 * middle) / step**2,
        "theta": (price(day / 365.25) - price(-day / 365.25)) / (2 * day),
    }
    if case.dynamics != "cev":  # Its parameters cannot hold or move the implied vols.
        bumps["vega"] = (price(vol=0.005) - price(vol=-0.005)) / 1.0
        bumps["rho"] = (price(rate=0.005) - price(rate=-0.005)) / 1.0
    for greek, bump in bumps.items():
        share, noise = 0.03 if best.simulates else 0.01, 5 * expected[f"{greek}_stderr"]
        assert expected[greek] == near(bump, greek, share, unit, noise), greek


@pytest.mark.parametrize("seed", range(8))
def test_functions_agree_on_a_call_spread(seed):
    case = Case(seed)
    market, strikes = (100, case.rate, case.payout), (case.strike - 5, case.strike + 15)
    terms = f"type=call_spread; lower={strikes[0]}; upper={strikes[1]}; expiry={case.expiry}"
    table = {
        "cev": lambda: udfs.CEV_MODEL(*market, case.vol, case.beta),
        "heston": lambda: udfs.HESTON_MODEL(*market, 0.04, 1.5, 0.05, case.xi, case.rho),
    }.get(
        case.dynamics,
        lambda: udfs.BS_MODEL(*market, case.vol, case.dividends or None, "dividend_model=escrowed"),
    )()

    def by_legs(call):
        return lambda options: call(strikes[0], options) - call(strikes[1], options)

    routes = {"book": lambda options: udfs.BOOK_RISK(table, terms, options)}
    if case.dynamics == "heston":
        routes["fft"] = by_legs(lambda k, o: udfs.HESTON_FFT(table, k, case.expiry, "call", o))
    else:
        routes["pde"] = lambda options: udfs.PDE_CALLSPREAD(table, *strikes, case.expiry, options)
    if case.dynamics == "yield":
        flat = case.expiry, case.rate, case.payout, "call"
        routes["black"] = by_legs(lambda k, o: udfs.BS_PRICE(case.vol, 100, k, *flat, o))
    rules = (
        ["", "sticky=strike;", "sticky=moneyness;"] if case.dynamics in ("cev", "cash") else [""]
    )
    for figure in USUAL:
        for options in (f"{rule} output={figure}" for rule in rules):
            expected = udfs.TRADE_PRICE(table, terms, options)
            for name, route in routes.items():
                assert route(options) == near(expected, figure, 2e-4), (name, options)


def _heston():
    return udfs.HESTON_MODEL(100, 0.03, 0.01, 0.04, 1.5, 0.05, 0.6, -0.7)


def _cev(beta=0.5, vol=0.25):
    return udfs.CEV_MODEL(100, 0.03, 0.01, vol, beta)


def _with_dividends(dynamics):
    return udfs.BS_MODEL(100, 0.03, 0, 0.2, [[0.1, 1], [0.6, 2]], f"dividend_model={dynamics}")


MODELS = {
    "black_scholes": lambda: udfs.BS_MODEL(100, 0.03, 0.01, 0.25),
    **{x: lambda x=x: _with_dividends(x) for x in ("escrowed", "proportional", "spot")},
    "cev": _cev,
    "cev_absorbed": lambda: _cev(0.0, 0.8),
    "heston": _heston,
    "bates": lambda: udfs.JUMP_MODEL(
        _heston(), "jumps=bates; intensity=0.5; jump_mean=-0.1; jump_vol=0.15"
    ),
    "kou": lambda: udfs.JUMP_MODEL(
        _heston(), "jumps=kou; intensity=1; up_share=0.3; up_mean=0.05; down_mean=0.1"
    ),
    "slv": lambda: udfs.SLV_FIT(_cev(), _heston(), "until=1.5; particles=8192"),
    "clv": lambda: udfs.CLV_FIT(_cev()),
    "clv_lagrange": lambda: udfs.CLV_FIT(_cev(), "map=lagrange"),
    "quanto": lambda: udfs.QUANTO_MODEL(_cev(), 0.03, 0.1, 0),
    "composite": lambda: udfs.QUANTO_MODEL(_cev(), 0.03, 0.1, 0.4, "composite=true; fx_spot=1"),
    **{x: lambda x=x: udfs.SURFACE_FIT(surface_rows(), f"fit={x}") for x in FITS},
}


@cache
def _model_named(name):
    table = MODELS[name]()
    assert not isinstance(table, str), table
    return load_for_pricing(Source((Grid.of(table),)), Options()).model


@pytest.mark.parametrize("name", MODELS)
def test_forwards_cash_and_rebates_are_those_of_the_curves(name):
    model, draw = _model_named(name), np.random.default_rng(list(MODELS).index(name))
    spot, few = model.market.spot, Settings(paths=2**12)
    for expiry in (draw.uniform(0.01, 0.04), draw.uniform(0.7, 1.5)):
        forward, discount = model.market.terms(expiry)
        strike, amount = spot * draw.uniform([0.8, 0.01], [1.2, 1.0])
        # One can never knock in, and the other has knocked out already.
        never = Barrier(strike, expiry, 1, 1e3 * spot, True, True, amount, (expiry,))
        out = Barrier(strike, expiry, 1, 0.9 * spot, False, False, amount, defers_rebate=True)
        trades = {
            Legs((Leg(1.0, 0.0, 1),), expiry, (Leg(-strike, 0.0, 1),)): forward - strike,
            Legs((Leg(1.0, 0.0, 1), Leg(1.0, 0.0, -1)), expiry, (Leg(5.0, 0.0, -1),)): forward,
            Legs((), expiry, (Leg(amount, 0.0, 1),)): amount,
            out.once_hit(expiry): amount,
            never: amount,
        }
        for product, paid in trades.items():
            right = discount * paid
            assert Valuer.of([product], model, few).price == pytest.approx(right, abs=1e-7 * spot)
            for engine in ENGINES.values():
                # A tree's steps cannot follow a local volatility that has no bound.
                is_too_large = engine.name == "tree" and name in ("cev_absorbed", "sabr")
                if engine.supports(product, model) and not is_too_large:
                    found = Valuer.of([product], model, few, engine.name).price
                    assert found == pytest.approx(right, abs=1e-7 * spot), (engine.name, product)


@pytest.mark.parametrize("name", MODELS)
def test_cash_has_no_greeks_but_those_of_its_discounting(name):
    model = _model_named(name)
    found = Valuer.of([Legs((), 1.0, (Leg(100.0, 0.0, 1),))], model).figures(USUAL)[0]
    assert [found[x] for x in ("delta", "gamma", "vega")] == pytest.approx([0, 0, 0], abs=1e-9)
    assert found["rho"] == pytest.approx(-model.market.discount(1.0), rel=1e-6)


def test_a_forward_is_worth_its_carry_where_the_smile_has_no_left_wing():
    cev = udfs.CEV_MODEL(100, 0.03, 0, 0.25, 0.5)
    found = udfs.TRADE_PRICE(cev, "type=forward; strike=100; expiry=1W")
    assert found == pytest.approx(-100 * math.expm1(-0.03 * 7 / 365.25), abs=1e-12)
    found = udfs.TRADE_PRICE(surface_rows(), "type=forward; strike=5000; expiry=1Y", "fit=sabr")
    assert found == pytest.approx(-11.96, abs=0.005)
