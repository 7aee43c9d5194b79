import json
import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.stats import poisson

from benchmarks import quantlib
from quant.black.formulas import black_price, black_scholes
from quant.engines import pde
from quant.engines.analytic.heston_greeks import heston_greeks
from quant.errors import InputError
from quant.market.curves import Market
from quant.models.heston import Heston
from quant.models.local_vol import LocalVol
from quant.models.stochastic.jumps import DoubleExponentialJumps, NormalJumps
from quant.models.stochastic.transform import FourierModel
from quant.products.spreads import European
from quant.surfaces import fourier
from tests.quant.models import heston_oracle
from tests.support import reference_rows

MODEL = Heston(Market.from_rates(100.0, 0.03, 0.01, times=[4.0]), 0.04, 1.5, 0.06, 0.7, -0.6)
STRIKES = np.array([60.0, 95.0, 100.0, 130.0])
BATES, KOU = NormalJumps(0.4, -0.12, 0.15), DoubleExponentialJumps(1.5, 0.3, 0.05, 0.12)


def published(row, method):
    parameters = (row[name] for name in ("v0", "kappa", "theta", "sigma", "rho"))
    model = Heston(Market.from_rates(row["S"], row["r"], row["q"]), *parameters)
    return fourier.price(model, row["K"], row["T"], row["cp"], method)


@pytest.mark.parametrize("method", list(fourier.Method))
def test_published_prices(data, method):
    for row in reference_rows(data, "heston_lewis.csv"):
        assert abs(published(row, method) - row["price"]) < min(1e-12, 1e-6 * row["price"])
    for row in reference_rows(data, "heston_hard_cases.csv"):
        precision = 5e-4 if row["case"].endswith("_II") else 1e-7
        assert abs(published(row, method) - row["price"]) < precision, row["case"]


SWEEP = json.loads(heston_oracle.SAVED.read_text("utf-8"))


@pytest.mark.parametrize("seed", [2, 3, 13])
def test_the_saved_sweep_is_the_oracles(seed):
    np.testing.assert_allclose(
        np.hstack(heston_oracle.case(seed)), np.hstack(SWEEP[seed]), rtol=1e-11, atol=1e-13
    )


@pytest.mark.parametrize("seed", range(len(SWEEP)))
def test_sweep_against_high_precision(seed):
    time, parameters, strikes, expected = SWEEP[seed]
    model = Heston(Market.from_rates(1.0), *parameters)
    for method in ("quadrature", "fft"):
        np.testing.assert_allclose(
            fourier.price(model, strikes, time, 1, method), expected, atol=1e-10, rtol=0
        )


@pytest.mark.parametrize("kappa", [0.0, 1e-9, 2.0])
def test_no_vol_of_vol_is_black_even_far_in_the_wings(kappa):
    model = replace(MODEL, xi=0.0, kappa=kappa)
    strikes, vol = 100 * np.exp(np.linspace(-5, 5, 21)), math.sqrt(model.integrated_variance(1.0))
    np.testing.assert_allclose(fourier.FourierSurface(model).vol(strikes, 1.0), vol, rtol=1e-8)


@pytest.mark.parametrize("rho", [-1.0, -0.9999, 0.9999, 1.0])
def test_extreme_correlation_keeps_prices_in_bounds_and_convex(rho):
    strikes = np.linspace(20, 300, 141)
    calls = fourier.price(replace(MODEL, rho=rho, market=Market.from_rates(100.0)), strikes, 1.0)
    assert (calls >= np.maximum(100 - strikes, 0)).all()
    assert (np.diff(calls, 2) > -1e-7).all()


def test_bates_against_quantlib():
    spot, dividends, rates = quantlib.handles(MODEL.market)
    process = ql.BatesProcess(rates, dividends, spot, *MODEL.diffusion.tolist(), 0.4, -0.12, 0.15)
    engine = ql.BatesEngine(ql.BatesModel(process), 1e-12, 100_000)
    expected = [quantlib.price(quantlib.european(strike, 4.0), engine) for strike in STRIKES]
    np.testing.assert_allclose(
        fourier.price(replace(MODEL, jumps=BATES), STRIKES, 4.0), expected, atol=1e-9
    )


def test_kous_published_price():
    """Kou (2002), section 4: 9.14732."""
    jumps = DoubleExponentialJumps(1.0, 0.4, 1 / 10, 1 / 5)
    model = Heston(Market.from_rates(100.0, 0.05), 0.16**2, 1.0, 0.16**2, 0.0, 0.0, jumps)
    assert fourier.price(model, 98.0, 0.5) == pytest.approx(9.14732, abs=1e-5)


def test_jumps_of_one_size_against_mertons_series():
    model = Heston(
        Market.from_rates(100.0), 1e-4, 1.0, 1e-4, 0.0, 0.0, NormalJumps(20.0, -0.05, 0.0)
    )
    counts = np.arange(120)[:, None]
    forwards = 100 * np.exp(-0.05 * counts - 20 * math.expm1(-0.05))
    expected = (poisson.pmf(counts, 20.0) * black_price(forwards, STRIKES, 0.01, 1.0)).sum(axis=0)
    np.testing.assert_allclose(fourier.price(model, STRIKES, 1.0), expected, atol=1e-9)


def test_any_characteristic_function_will_do():
    class VarianceGamma(FourierModel):
        market = Market.from_rates(100.0)

        def cumulant(self, z, time, derivatives=False):
            base = 1 - 0.002 * z * (z - 1)
            return np.where(
                (z.imag == 0) & (base.real <= 0), np.inf, -10 * time * np.log(base + 1e-300)
            )[None]

    def conditional(clock):
        density = clock**9 * math.exp(-10 * clock) * 1e10 / math.factorial(9)
        return density * black_price(100.0, 110.0, 0.2, clock)

    assert fourier.price(VarianceGamma(), 110.0, 1.0) == pytest.approx(
        quad(conditional, 0, 20)[0], abs=1e-8
    )


@pytest.mark.parametrize("jumps", [None, BATES, KOU])
def test_the_gradient_against_bumps(jumps):
    model, k = replace(MODEL, jumps=jumps), np.array([-0.5, 0.0, 0.3])

    def bumped(name, step):
        change = {name: model.parameters[name] + step}
        moved = (
            replace(model, **change)
            if hasattr(model, name)
            else replace(model, jumps=replace(jumps, **change))
        )
        return fourier.out_of_the_money(moved, k, 0.8)[0]

    expected = [(bumped(name, 1e-5) - bumped(name, -1e-5)) / 2e-5 for name in model.parameters]
    np.testing.assert_allclose(
        fourier.out_of_the_money(model, k, 0.8, fourier.Rows.GRADIENT)[1:], expected, atol=2e-8
    )


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_greeks_against_black_scholes_and_bumps(sign):
    signs = np.full(4, sign)
    flat = heston_greeks(replace(MODEL, xi=0.0, theta=0.04), STRIKES, 0.7, signs)
    exact = black_scholes(0.2, 100, STRIKES, 0.7, 0.03, 0.01, sign)
    for name in ("price", "delta", "gamma", "vega", "theta", "rho"):
        np.testing.assert_allclose(
            getattr(flat, name), getattr(exact, name), rtol=1e-7, err_msg=name
        )
    found = heston_greeks(MODEL, STRIKES, 0.7, signs)
    low, middle, high = (
        fourier.price(replace(MODEL, market=MODEL.market.with_spot(spot)), STRIKES, 0.7, sign)
        for spot in (99.99, 100.0, 100.01)
    )
    np.testing.assert_allclose(found.delta, (high - low) / 0.02, atol=1e-6)
    np.testing.assert_allclose(found.gamma, (high + low - 2 * middle) / 1e-4, atol=1e-6)


def test_its_local_volatility_gives_back_its_prices():
    local = LocalVol(fourier.FourierSurface(MODEL))
    for strike in (70.0, 125.0):
        assert pde.price(European(strike, 2.0), local).price == pytest.approx(
            fourier.price(MODEL, strike, 2.0), abs=1e-3
        )


@pytest.mark.parametrize(
    ("name", "value"), [("v0", -0.1), ("kappa", -1), ("xi", math.nan), ("rho", 1.1)]
)
def test_a_parameter_outside_its_domain_is_named(name, value):
    with pytest.raises(InputError, match=f"^{name} must lie between"):
        replace(MODEL, **{name: value})


@pytest.mark.parametrize("seed", range(20))
def test_far_wings_are_smooth_smiles(seed):
    rng = np.random.default_rng(seed)
    model = Heston(
        MODEL.market, *rng.uniform([0.005, 0.1, 0.01, 0.1, -0.95], [0.3, 6, 0.3, 2, 0.5])
    )
    surface, time = fourier.FourierSurface(model), float(np.exp(rng.uniform(-6, 2.5)))
    k = np.linspace(*surface.resolved(time, 1e-100), 400)
    w, dk, _, _ = surface.variance(k, time)
    wings = np.abs(np.arange(399) - np.searchsorted(k, 0)) > 20
    np.testing.assert_allclose(
        (np.diff(w) / np.diff(k))[wings], (0.5 * (dk[1:] + dk[:-1]))[wings], rtol=0.01, atol=1e-5
    )
