"""Implied volatility of a million calls, from 1 week to 5 years and within 3 deviations."""

import os
from collections.abc import Iterator

import numpy as np
import QuantLib as ql
from numpy.typing import ArrayLike
from pyvolr import bs

from benchmarks.measure import Row, timed
from quant.black.formulas import black_price
from quant.black.implied import implied_vol
from quant.numerics.compiling.kernels import thread_count

COUNT = 1_000_000


def compare() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    vols, expiries = rng.uniform(0.05, 0.8, COUNT), rng.uniform(0.02, 5.0, COUNT)
    strikes = 100 * np.exp(rng.uniform(-3, 3, COUNT) * vols * np.sqrt(expiries))
    prices = black_price(100.0, strikes, vols, expiries)
    pairs = list(zip(strikes.tolist(), prices.tolist(), strict=True))

    def error(found: ArrayLike) -> str:
        return f"{np.abs(np.asarray(found) / vols - 1).max():.0e}"

    def by_quantlib() -> ArrayLike:
        solve, call, guess = ql.blackFormulaImpliedStdDev, ql.Option.Call, ql.nullDouble()
        found = [solve(call, k, 100.0, p, 1.0, 0.0, guess, 1e-14, 100) for k, p in pairs]
        return np.array(found) / np.sqrt(expiries)

    ours, found = timed(lambda: implied_vol(prices, 100.0, strikes, expiries))
    peers = {
        "QuantLib `blackFormulaImpliedStdDev`": by_quantlib,
        "pyvolr": lambda: bs.implied_vol(prices, "c", 100.0, strikes, expiries, 0.0),
    }
    for name, run in peers.items():
        theirs, result = timed(run)
        task = "Implied vol of 1,000,000 calls"
        errors, threads = (error(found), error(result)), thread_count()
        # pyvolr takes every core.
        their_threads = (os.cpu_count() or 1) if name == "pyvolr" else 1
        yield Row(task, name, ours, theirs, *errors, threads, their_threads=their_threads)
