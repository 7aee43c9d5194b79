"""Monte Carlo: the cost of a step, from random numbers to the price, and memory."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import QuantLib as ql

from benchmarks import quantlib
from benchmarks.measure import Row, cac_quotes, peak_memory, timed
from quant.engines.engine import Settings
from quant.market.curves import Market
from quant.models.heston import Heston
from quant.models.local_vol import LocalVol
from quant.models.model import Model
from quant.numerics.compiling.kernels import thread_count
from quant.products.spreads import European
from quant.risk.valuation import value
from quant.surfaces.diffusion_fit import fit_diffusion

EXPIRY, STEPS, OUR_PATHS, THEIR_PATHS = 4.0, 200, 2**18, 2**13


def _row(task: str, model: Model, peer: str, engine: Any) -> Row:
    call = European(model.market.spot, EXPIRY)
    settings = Settings(paths=OUR_PATHS, time_steps=STEPS)
    ours, found = timed(lambda: value(call, model, engine="monte_carlo", settings=settings))
    option = quantlib.european(call.strike, EXPIRY)
    theirs, result = timed(lambda: quantlib.price(option, engine))
    exact = value(call, model)["price"]
    errors = (
        f"{abs(price / exact - 1):.2%} ± {error / exact:.2%} on {paths}"
        for price, error, paths in (
            (found["price"], found["stderr"], f"{OUR_PATHS:,} Sobol paths"),
            (result, option.errorEstimate(), f"{THEIR_PATHS:,} pseudo-random paths"),
        )
    )
    scale = 1e6 / STEPS
    return Row(
        f"{task}, per million steps",
        peer,
        ours * scale / OUR_PATHS,
        theirs * scale / THEIR_PATHS,
        next(errors),
        next(errors),
        thread_count(),
    )


def compare() -> Iterator[Row]:
    heston = Heston(Market.from_rates(100.0, 0.03, 0.01), 0.04, 1.5, 0.04, 0.5, -0.7)
    terms = {"timeSteps": STEPS, "requiredSamples": THEIR_PATHS, "seed": 1}
    engine = ql.MCEuropeanHestonEngine(quantlib.heston_process(heston), "pseudorandom", **terms)
    yield _row("Heston QE paths", heston, "QuantLib `MCEuropeanHestonEngine`", engine)

    def price(paths: int) -> object:
        return value(
            European(100.0, 1.0), heston, engine="monte_carlo", settings=Settings(paths=paths)
        )

    price(10**5)  # what is made once must not count against either
    many, few = (peak_memory(partial(price, paths)) for paths in (10**7, 10**6))
    yield Row("Ten million Heston paths", "ours on one million", many, few, in_bytes=True)
    quotes = cac_quotes()
    model = LocalVol(fit_diffusion(quotes))
    local = ql.LocalVolTermStructureHandle(quantlib.local_vol_grid(model, EXPIRY))
    process = ql.GeneralizedBlackScholesProcess(
        *quantlib.handles(quotes.market), quantlib.flat_vol(0.25), local
    )
    engine = ql.MCEuropeanEngine(process, "pseudorandom", **terms)
    yield _row(
        "CAC local-vol paths",
        model,
        "QuantLib `MCEuropeanEngine` on a grid of our local vols",
        engine,
    )
