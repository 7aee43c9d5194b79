import os
import subprocess
import sys

import pytest

from quant.engines.engine import Settings
from quant.errors import InputError
from quant.market.curves import Market
from quant.models.black_scholes import BlackScholes
from quant.models.heston import Heston
from quant.models.local_vol import LocalVol
from quant.models.walks import PathScheme
from quant.numerics.sampling.random import Sampling
from quant.products.spreads import CallSpread, European
from quant.risk.valuation import value
from quant.surfaces.diffusion_fit import fit_diffusion
from tests.support import CAC_TRADE, ROOT, assert_errors_are_the_spread

MARKET = Market.from_rates(100.0, 0.03, 0.01)


def simulated(product, model, **settings):
    return value(product, model, engine="monte_carlo", settings=Settings(**settings))


def coverage(product, model, **settings):
    exact = value(product, model)["price"]
    runs = [simulated(product, model, seed=seed, **settings) for seed in range(200)]
    return sum(abs(run["price"] - exact) < 1.96 * run["stderr"] for run in runs) / len(runs)


def test_the_cac_trade_by_local_vol_paths(cac):
    model = LocalVol(fit_diffusion(cac))
    found = simulated(CAC_TRADE, model)
    assert found["stderr"] < 0.5
    assert abs(found["price"] - value(CAC_TRADE, model)["price"]) < 3 * found["stderr"]
    assert 0.90 <= coverage(CAC_TRADE, model, paths=2048) <= 0.99


@pytest.mark.parametrize("sampling", Sampling)
def test_the_interval_covers_the_price(sampling):
    spread = CallSpread(90.0, 120.0, 2.0)
    assert (
        0.90 <= coverage(spread, BlackScholes(MARKET, 0.3), paths=2048, sampling=sampling) <= 0.99
    )


@pytest.mark.parametrize("sampling", Sampling)
def test_the_standard_error_is_the_spread_over_seeds(sampling):
    """An error that is 30% too large would still cover the price in under 99% of the runs."""
    spread, model = CallSpread(90.0, 120.0, 2.0), BlackScholes(MARKET, 0.3)
    runs = [simulated(spread, model, paths=1024, sampling=sampling, seed=n) for n in range(400)]
    assert_errors_are_the_spread([run["price"] for run in runs], [run["stderr"] for run in runs])


def test_qe_has_less_bias_than_truncated_euler_where_feller_fails():
    model, call = Heston(MARKET, 0.04, 0.5, 0.04, 1.0, -0.9), European(100.0, 10.0)
    exact = value(call, model)["price"]
    best, euler = (
        simulated(call, model, time_steps=80, stepping=s, paths=2**16) for s in PathScheme
    )
    assert abs(best["price"] - exact) < 4 * best["stderr"] + 0.01 < abs(euler["price"] - exact)


def test_one_seed_gives_one_result_on_any_number_of_threads():
    script = (
        "import udfs; model = udfs.HESTON_MODEL(100, 0.03, 0, 0.04, 1, 0.04, 0.5, -0.5); "
        "print(udfs.TRADE_PRICE(model, 'type=american; strike=100; expiry=1; call_put=p', "
        "'paths=4096'))"
    )
    prices = {
        float(
            subprocess.check_output(
                [sys.executable, "-c", script], cwd=ROOT, env=os.environ | {"NUMBA_NUM_THREADS": n}
            )
        )
        for n in ("1", "3")
    }
    assert len(prices) == 1


def test_too_much_work_is_refused_at_once():
    with pytest.raises(InputError, match="too many"):
        simulated(European(100.0, 1.0), BlackScholes(MARKET, 0.2), paths=10**9, time_steps=1000)
