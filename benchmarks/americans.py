"""Americans under Black-Scholes, beside QuantLib's engine for the same method."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import QuantLib as ql

import udfs
from benchmarks import quantlib
from benchmarks.measure import Row, timed
from quant.numerics.compiling.kernels import thread_count

_COUNT, _CHECKED, _ERROR = 20_000, 600, 1e-4


def contracts(count: int, seed: int = 1) -> Any:
    """Rows of vol, spot, strike, years, rate, yield and sign. Each may be worth exercising."""
    draw = np.random.default_rng(seed)
    years = np.round(365.25 * np.exp(draw.uniform(np.log(0.05), np.log(3), count))) / 365.25
    vols = draw.uniform(0.12, 0.6, count)
    strikes = 100 * np.exp(0.8 * vols * np.sqrt(years) * draw.standard_normal(count))
    rates, yields = draw.uniform(0.005, 0.07, (2, count))
    signs = draw.choice([-1.0, 1.0], count)
    return np.array([vols, np.full(count, 100.0), strikes, years, rates, yields, signs])


def options_of(columns: Any) -> list[tuple[Any, Any]]:
    """Each with its process."""
    found = []
    for vol, spot, strike, years, rate, payout, sign in columns.T.tolist():
        curves = (ql.FlatForward(quantlib.TODAY, x, quantlib.DAY_COUNT) for x in (payout, rate))
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(ql.SimpleQuote(spot)),
            *map(ql.YieldTermStructureHandle, curves),
            quantlib.flat_vol(vol),
        )
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if sign > 0 else ql.Option.Put, strike)
        exercise = ql.AmericanExercise(quantlib.TODAY, quantlib.date_at(years))
        found.append((ql.VanillaOption(payoff, exercise), process))
    return found


def with_scheme(options: list[tuple[Any, Any]], scheme: Any) -> list[Any]:
    for option, process in options:
        option.setPricingEngine(ql.QdFpAmericanEngine(process, scheme))
    return [option for option, _ in options]


def _again(options: list[Any]) -> Any:
    """Only the pricing is timed, and not the making of QuantLib's objects."""
    return np.array([option.recalculate() or option.NPV() for option in options])


def compare() -> Iterator[Row]:
    columns = contracts(_COUNT)
    options = options_of(columns[:, :_CHECKED])
    exact = _again(with_scheme(options, ql.QdFpAmericanEngine.highPrecisionScheme()))
    runs = []
    for points, steps, nodes, last in product(
        (9, 11, 13, 15), (4, 5, 6, 8), (7, 8, 9), (27, 37, 51)
    ):
        own = with_scheme(options, ql.QdFpLegendreScheme(points, steps, nodes, last))
        if (error := np.abs(_again(own) - exact).max()) <= _ERROR:
            runs.append((timed(partial(_again, own), budget=0.2)[0] / _CHECKED, error))
    theirs, their_error = min(runs)
    cells = [column[:, None].tolist() for column in columns]
    ours, found = timed(lambda: udfs.BS_PRICE(*cells, "exercise=american"))
    yield Row(
        f"An American to 1e-4, among {_COUNT:,} in one `BS_PRICE`",
        "QuantLib `QdFpAmericanEngine`",
        ours / _COUNT,
        theirs,
        f"{np.abs(np.ravel(found)[:_CHECKED] - exact).max():.0e}",
        f"{their_error:.0e}",
        thread_count(),
    )
