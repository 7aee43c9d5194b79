"""Payoff scripts: a daily snowball beside quantark, and each type beside its script."""

from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from importlib.util import find_spec
from typing import Any

import udfs
from benchmarks.measure import CannotRunError, Row, timed
from benchmarks.script_forms import FORMS, SEVERAL, sheets
from quant.numerics.compiling.kernels import thread_count

_FIGURES = ("price", "delta", "gamma")
# By quadrature. quantark at its defaults agrees in every digit.
_EXACT = (96.963016, 0.534830, -0.034065)
SNOWBALL = [
    ["type", "script"],
    ["expiry", "1Y"],
    ["notional", 100],
    ["calls", " | ".join(f"{month}M" for month in range(3, 13))],
    ["call_level", "103%"],
    ["coupon", "15%"],
    ["hit", 0],
    ["on daily", "if perf <= 80% then hit = 1"],
    ["on calls", "if perf >= call_level then pay 1 + coupon * t, stop"],
    ["on expiry", "pay IF(hit, MIN(perf, 1), 1 + coupon)"],
]


def _quantark(order: int, cells: float) -> list[float]:
    """By its quadrature of the second version, which is the fastest of its engines here."""
    from quantark import param
    from quantark.asset.equity.engine.quad import SnowballQuadEngineV2
    from quantark.asset.equity.param import QuadV2Params
    from quantark.asset.equity.product.option import snowball_config as config
    from quantark.asset.equity.product.option.snowball_option import SnowballOption
    from quantark.priceenv import PricingEnvironment

    market = PricingEnvironment(
        param.FlatRateCurve(0.03),
        datetime(2025, 1, 1),
        param.SpotQuote(100.0),
        param.FlatVolSurface(0.25),
        param.ContinuousDividendYield(0.01),
    )
    barriers = config.BarrierConfig(
        103.0,
        0.15,
        ko_observation_dates=[month / 12 for month in range(3, 13)],
        ki_barrier=80.0,
        ki_observation_dates=[day / 252 for day in range(1, 253)],
    )
    note = SnowballOption(100.0, 100.0, barriers, config.PayoffConfig(0.15), maturity=1.0)
    settings = QuadV2Params(
        order=order, cells_per_sd=cells, domain_sd=8.5, tail_sd=8, readout_order=16
    )
    found = SnowballQuadEngineV2(settings).calculate_point_greeks(note, market)
    return [found[name] for name in _FIGURES]


def _snowball() -> Row:
    if find_spec("quantark") is None:
        raise CannotRunError("the snowball needs quantark. Run pip install quantark==0.5.5.")
    model = udfs.BS_MODEL(100, 0.03, 0.01, 0.25)
    cells = [partial(udfs.TRADE_PRICE, model, SNOWBALL, f"output={x}") for x in _FIGURES]
    # In turns, so that a busy moment of the machine slows both.
    turns = [
        (timed(lambda: [cell() for cell in cells]), timed(partial(_quantark, order, density)))
        for order in (4, 6, 8)
        for density in (0.125, 0.25, 0.5)
    ]
    (ours, found), runs = min(own for own, _ in turns), [run for _, run in turns]
    error = abs(found[0] - _EXACT[0])
    theirs, own = min(run for run in runs if abs(run[1][0] - _EXACT[0]) <= error)
    errors = (
        f"{abs(x[0] - _EXACT[0]):.1e}; gamma {abs(x[2] / _EXACT[2] - 1):.0e}" for x in (found, own)
    )
    return Row(
        "Daily snowball as a script: three cells for price, delta and gamma",
        "quantark",
        ours,
        theirs,
        *errors,
    )


def _beside_types(name: str, single: Callable[[float], Any]) -> Iterator[Row]:
    models = single(0.25), udfs.BASKET_MODEL(0.5, single(0.25), single(0.3))
    for kind in FORMS:
        price = partial(udfs.TRADE_PRICE, models[kind in SEVERAL])
        # In turns, so that a busy moment of the machine slows both.
        turns = [[timed(partial(price, x), budget=0.1) for x in sheets(kind)] for _ in range(5)]
        (theirs, right), (ours, found) = (min(run) for run in zip(*turns, strict=True))
        engines = [price(x, "output=engine") for x in sheets(kind)]
        yield Row(
            f"{kind} as a script, {name}, by {engines[1]}",
            f"the type, by {engines[0]}",
            ours,
            theirs,
            f"{abs(found - right):.0e}",
            threads=thread_count() if engines[1] == "monte_carlo" else 1,
        )


def compare() -> Iterator[Row]:
    yield from _beside_types("flat", lambda vol: udfs.BS_MODEL(100, 0.03, 0.01, vol))
    yield from _beside_types("skew", lambda vol: udfs.CEV_MODEL(100, 0.03, 0.01, vol, 0.6))
    yield _snowball()
