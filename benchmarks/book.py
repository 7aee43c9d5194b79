"""A book on the CAC surface: prices with Greeks, and exposure."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress, product
from typing import Any

import numpy as np
import QuantLib as ql

import udfs
from benchmarks import quantlib
from benchmarks.measure import CAC_FILE, Row, data_file, peak_memory, timed
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets.sources import load_model
from quant.numerics.compiling.kernels import thread_count

HEADER = ["type", "call_put", "strike", "expiry", "barrier", "barrier_type", "observations"]
_MIX = {"european": 0.4, "digital": 0.1, "american": 0.2, "barrier": 0.2, "asian": 0.1}
_DAYS = np.array([84, 168, 252, 360, 540, 720, 1080])
_PATHS, _CHECKED = 8192, 150
_ERROR = 0.5  # points, root mean square over the checked trades that need a grid
_LADDER = (20, 28, 40, 56, 80, 112, 160, 224, 320, 448, 640)


def mixed_trades(count: int) -> list[list[Any]]:
    """All different. Expiries fall in a few clusters, as listed ones do."""
    draw, rows = np.random.default_rng(1), []
    for kind in draw.choice(list(_MIX), count, p=list(_MIX.values())).tolist():
        years = (draw.choice(_DAYS) + 12 * draw.integers(3)) / 365.25
        strike, barrier = draw.uniform(7000, 9000), draw.uniform(6000, 7400)
        row = [kind, "put" if kind == "american" or draw.random() < 0.3 else "call", strike, years]
        rows.append(
            [
                *row,
                *([barrier, "down_out"] if kind == "barrier" else [None] * 2),
                12 if kind == "asian" else None,
            ]
        )
    return rows


class _Peer:
    """Europeans by formula on the implied vols; the rest on grids of our local vols, made once.

    Delta, gamma and theta come from its engines where they give them. The rest are bumps.
    """

    def __init__(self, table: list[list[Any]]) -> None:
        calibrated = load_model(Source((Grid.of(table),)), Options())
        self._surface, market = calibrated.surface, calibrated.curves
        spot, dividends, rates = self._curves = quantlib.handles(market)
        grid = ql.LocalVolTermStructureHandle(
            quantlib.local_vol_grid(calibrated.local_vol_model, 3.2, 600)
        )
        higher = ql.YieldTermStructureHandle(
            ql.ZeroSpreadedTermStructure(rates, ql.QuoteHandle(ql.SimpleQuote(1e-4)))
        )
        spots = [ql.QuoteHandle(ql.SimpleQuote(market.spot * x)) for x in (1.01, 0.99)]
        # The grid for vega would have to be made too. The same one stands in, which costs it less.
        markets = [(spot, rates), (spot, rates), (spot, higher), *((s, rates) for s in spots)]
        self._processes = [
            ql.GeneralizedBlackScholesProcess(s, dividends, r, quantlib.flat_vol(0.25), grid)
            for s, r in markets
        ]

    def value(self, row: list[Any], grid: tuple[int, int], greeks: bool = True) -> float:
        kind, side, strike, years, barrier = row[:5]
        sign, end = ql.Option.Call if side == "call" else ql.Option.Put, quantlib.date_at(years)
        payoff, exercise = ql.PlainVanillaPayoff(sign, strike), ql.EuropeanExercise(end)
        if kind in ("european", "digital"):
            option = ql.VanillaOption(
                ql.CashOrNothingPayoff(sign, strike, 1.0) if kind == "digital" else payoff, exercise
            )
            process = ql.BlackScholesMertonProcess(
                *self._curves, quantlib.flat_vol(float(self._surface.vol(strike, years)))
            )
            price = quantlib.price(option, ql.AnalyticEuropeanEngine(process))
            option.delta(), option.gamma(), option.vega(), option.theta(), option.rho()
            return price
        if kind == "asian":
            dates = [quantlib.date_at(years * n / 12) for n in range(1, 13)]
            option = ql.DiscreteAveragingAsianOption(
                ql.Average.Arithmetic, 0.0, 0, dates, payoff, exercise
            )
            engines = [
                ql.MCDiscreteArithmeticAPEngine(p, "lowdiscrepancy", requiredSamples=_PATHS)
                for p in self._processes
            ]
        elif kind == "barrier":
            option = ql.BarrierOption(ql.Barrier.DownOut, barrier, 0.0, payoff, exercise)
            engines = [
                ql.FdBlackScholesBarrierEngine(p, *grid[::-1], 0, ql.FdmSchemeDesc.Douglas(), True)
                for p in self._processes[:3]
            ]
        else:
            option = ql.VanillaOption(payoff, ql.AmericanExercise(quantlib.TODAY, end))
            engines = [
                ql.FdBlackScholesVanillaEngine(p, *grid[::-1], 0, ql.FdmSchemeDesc.Douglas(), True)
                for p in self._processes[:3]
            ]
        prices = [quantlib.price(option, engine) for engine in engines[: None if greeks else 1]]
        return prices[0]


def _exposures(table: list[list[Any]]) -> Iterator[Row]:
    rows = [row for row in mixed_trades(200) if row[0] != "asian"]

    def run(trades: int, paths: int) -> object:
        return udfs.EXPOSURE_PROFILE(table, [HEADER, *rows[:trades]], f"paths={paths}")

    run(20, 4096)
    small, large = (peak_memory(partial(run, *sizes)) for sizes in ((20, 2**15), (160, 2**18)))
    yield Row(
        "Exposure of 160 trades on 262,144 paths",
        "ours on 20 and 32,768",
        large,
        small,
        in_bytes=True,
    )


def _cheapest(error: Callable[[tuple[int, int]], float]) -> tuple[int, int]:
    """Steps in level and in time."""
    grids = sorted(product(_LADDER, repeat=2), key=math.prod)
    return next(grid for grid in grids if 0.5 < grid[0] / grid[1] < 12 and error(grid) <= _ERROR)


def _race(table: list[list[Any]], rows: list[list[Any]]) -> Row:
    checked, peer = rows[:_CHECKED], _Peer(table)
    fine = udfs.TRADE_PRICE(table, [HEADER, *checked], "space_steps=2400; time_steps=800")
    exact, kinds = np.ravel(fine), np.array([row[0] for row in checked])
    on_grids = np.isin(kinds, ("american", "barrier"))
    few = list(compress(checked, on_grids))

    def book(trades: list[list[Any]], grid: tuple[int, int], output: str = "all") -> Any:
        options = f"paths={_PATHS}; space_steps={grid[0]}; time_steps={grid[1]}; output={output}"
        call = udfs.BOOK_RISK if output == "all" else udfs.TRADE_PRICE
        return call(table, [HEADER, *trades], options)

    def miss(prices: Any, chosen: Any = on_grids) -> float:
        return float(np.sqrt(np.mean((np.ravel(prices) - exact[chosen]) ** 2)))

    def errors(prices: list[float], grid: tuple[int, int]) -> str:
        own, asians = np.array(prices[:_CHECKED]), kinds == "asian"
        by_paths = miss(own[asians], asians)
        return f"{miss(own[on_grids]):.2f} at {grid[0]}×{grid[1]}; Asians {by_paths:.1f}"

    our_grid = _cheapest(lambda grid: miss(book(few, grid, "price")))
    their_grid = _cheapest(lambda grid: miss([peer.value(row, grid, False) for row in few]))
    ours, found = timed(lambda: book(rows, our_grid))
    theirs, their_prices = timed(lambda: [peer.value(row, their_grid) for row in rows])
    return Row(
        f"1,000 mixed CAC trades with Greeks, to {_ERROR} points",
        "QuantLib, in a loop",
        ours,
        theirs,
        errors([row[1] for row in found[1:-1]], our_grid),
        errors(their_prices, their_grid),
        thread_count(),
    )


def compare() -> Iterator[Row]:
    table, rows = udfs.SURFACE_FIT(str(data_file("market", CAC_FILE))), mixed_trades(1000)
    yield (race := _race(table, rows))
    usual, _ = timed(lambda: udfs.BOOK_RISK(table, [HEADER, *rows]))
    task = "1,000 mixed CAC trades with Greeks, at the defaults"
    yield Row(task, f"ours to {_ERROR} points", usual, race.ours, threads=thread_count())
    yield from _exposures(table)
