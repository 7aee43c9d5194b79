"""What a person waits for, each beside the least that it could cost."""

import gc
import pickle
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np

import udfs
from benchmarks.measure import CAC_FILE, Row, data_file, timed
from pricer_xl.actions.recalibrate import recalibrate
from pricer_xl.cells.options import Options
from pricer_xl.readers.formats.files import open_file
from pricer_xl.workbook.evaluation import evaluate
from pricer_xl.workbook.file import FileWorkbook
from quant.black.formulas import black_price
from quant.black.implied import implied_vol_or_nan
from quant.numerics.compiling.kernels import thread_count
from tests.functions.formulas.test_long_running import changing_call
from tests.support import ROOT

_IMPORTS = "import numpy, scipy.optimize, numba, xlwings"
_NO_PANDAS = "import sys; sys.modules['pandas'] = None; "  # xlwings imports it where it finds it
_TRADE = ("--lower", "7226.98", "--upper", "9756.423", "--expiry", "2030-11-12")


def _process(*words: str) -> float:
    return timed(
        lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True), budget=20
    )[0]


def _starts(cac: Path) -> Iterator[Row]:
    imports, lean = _process("-c", _IMPORTS), _process("-c", _NO_PANDAS + _IMPORTS)
    ours = _process("-m", "pricer_xl", "price", str(cac), *_TRADE)
    peer = "importing numpy, scipy.optimize, numba, xlwings"
    yield Row(
        "A new process prices the CAC trade",
        peer,
        ours,
        imports,
        threads=2,
    )
    yield Row(
        "A new process prices the CAC trade",
        "those imports where pandas is not installed",
        ours,
        lean,
        threads=2,
    )
    first = f"import udfs; udfs.PDE_CALLSPREAD({str(cac)!r}, 7226.98, 9756.423, 5.7)"
    yield Row(
        "The first formula in a new process, on raw CAC quotes",
        peer,
        _process("-c", first),
        imports,
    )


def _workbooks(cac: Path) -> Iterator[Row]:
    fit = timed(lambda: udfs.SURFACE_FIT(str(cac)))[0]
    with tempfile.TemporaryDirectory() as folder:

        def press() -> None:
            book = FileWorkbook(Path(shutil.copyfile(cac, Path(folder, "book.xlsx"))))
            recalibrate(book, Options())
            book.save(None)

        yield Row(
            "Recalibrate the CAC file: seven tables",
            "our `SURFACE_FIT` alone",
            timed(press, budget=8)[0],
            fit,
            threads=thread_count(),
        )
    desk = FileWorkbook(ROOT / "workbooks" / "desk.xlsx")
    calls = [partial(evaluate, f.text, partial(desk.cells, home=f.sheet)) for f in desk.formulas()]
    cold, again = (
        timed(lambda: [call() for call in calls], cached=c, budget=8)[0] for c in (False, True)
    )
    yield Row(
        f"All {len(calls)} formulas of the desk workbook",
        "the same with nothing changed",
        cold,
        again,
        threads=thread_count(),
    )


def _formulas(cac: Path) -> Iterator[Row]:
    strikes = np.linspace(60, 160, 5000)
    ours = timed(lambda: [udfs.BS_PRICE(0.2, 100.0, k, 1.0, 0.03) for k in strikes.tolist()])[0]
    theirs = timed(lambda: [black_price(100.0, k, 0.2, 1.0) for k in strikes.tolist()])[0]
    yield Row("5,000 scalar `BS_PRICE` formulas", "5,000 calls of our `black_price`", ours, theirs)
    quotes = next(grid.rows for grid in open_file(cac).grids if grid.sheet == "Surface")
    table, levels = udfs.SURFACE_FIT(quotes), (80 * strikes).tolist()
    # Excel sends a new copy of the table with each call, so no cell is known by its identity.
    copies = cycle([pickle.loads(pickle.dumps(table)) for _ in range(4)])
    ours = timed(lambda: [udfs.SURFACE_VOL(next(copies), k, 1.0) for k in levels], cached=True)[0]
    yield Row(
        "5,000 scalar `SURFACE_VOL` formulas",
        "one that spills them",
        ours,
        timed(lambda: udfs.SURFACE_VOL(table, levels, 1.0), cached=True)[0],
    )
    strikes = np.linspace(60, 160, 100_000)[:, None]
    prices = black_price(100.0, strikes, 0.2, 1.0)
    cells = prices.tolist(), 100.0, strikes.tolist(), 1.0, 0.0
    grid = strikes[::100].T, np.linspace(0.1, 5, 100)[:, None]
    pairs = {
        "`IMPLVOL` of 100,000 rows": (
            lambda: udfs.IMPLVOL(*cells),
            lambda: implied_vol_or_nan(prices, 100.0, strikes, 1.0).tolist(),
        ),
        "`BS_PRICE` of 100,000 rows": (
            lambda: udfs.BS_PRICE(0.2, *cells[1:]),
            lambda: black_price(100.0, strikes, 0.2, 1.0).tolist(),
        ),
        "`BS_PRICE` on a grid of 100,000 cells": (
            lambda: udfs.BS_PRICE(0.2, 100.0, grid[0].tolist(), grid[1].tolist(), 0.0),
            lambda: black_price(100.0, grid[0], 0.2, grid[1]).tolist(),
        ),
    }
    for task, (call, bare) in pairs.items():
        yield Row(
            task,
            "the bare kernel and `tolist`",
            timed(call)[0],
            timed(bare)[0],
            threads=thread_count(),
        )


def _memory() -> Row:
    held = []
    tracemalloc.start()
    for calls in (range(20_000), range(20_000, 120_000)):
        for n in calls:
            changing_call(n)
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    return Row(
        "Memory held after 100,000 more changing calls",
        "before them",
        held[1],
        held[0],
        in_bytes=True,
    )


def compare() -> Iterator[Row]:
    cac = data_file("market", CAC_FILE)
    yield from _starts(cac)
    yield from _workbooks(cac)
    yield from _formulas(cac)
    yield _memory()
