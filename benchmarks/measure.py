"""Timing, and the rows of the table."""

import os
import platform
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import distributions
from pathlib import Path
from typing import TypeVar

from pricer_xl.cells.cache import clear_all
from pricer_xl.cells.grid import Rows
from pricer_xl.readers.formats.files import open_file
from pricer_xl.readers.quotes.layouts import read_quotes
from quant.market.quotes import Quotes
from quant.numerics.compiling.kernels import thread_count
from quant.products.spreads import CallSpread

Result = TypeVar("Result")

_LONG = 30.0  # seconds; one run of that is enough
CAC_FILE = "sd_cac40_2025-02-26.xlsx"
CAC_TRADE = CallSpread(7226.98, 9756.423, 2085 / 365.25)
RACES = (
    "| Task | Peer | Ours | Peer's | Peer / ours | Our error | Peer's error | Threads |\n"
    "|---|---|--:|--:|--:|--:|--:|--:|"
)
OWN = "| Task | Ours | Beside | Its cost | Ours / that | Threads |\n|---|--:|---|--:|--:|--:|"
_PEERS = ("QuantLib", "pyvolr", "quantark")


class CannotRunError(Exception):
    """This machine lacks what a topic needs."""


@dataclass(frozen=True)
class Row:
    """`ours` and `theirs` are seconds, or bytes."""

    task: str
    peer: str
    ours: float
    theirs: float
    our_error: str = ""
    their_error: str = ""
    threads: int = 1
    in_bytes: bool = False
    their_threads: int = 1

    @property
    def is_race(self) -> bool:
        """If not, it sets us beside a floor, or beside ourselves on another task."""
        return self.peer.startswith(_PEERS)

    def __str__(self) -> str:
        ours, theirs = self._cost(self.ours), self._cost(self.theirs)
        cells = [self.task, ours, self.peer, theirs, f"{self.ours / self.theirs:.3g}", self.threads]
        if self.is_race:
            cells = [self.task, self.peer, ours, theirs, f"{self.theirs / self.ours:.3g}"]
            cells += [self.our_error, self.their_error, f"{self.threads} to {self.their_threads}"]
        return f"| {' | '.join(map(str, cells))} |"

    def _cost(self, value: float) -> str:
        if self.in_bytes:
            return f"{value / 2**20:.3g} MB"
        scale, unit = next(
            ((s, u) for s, u in ((1, "s"), (1e-3, "ms")) if value >= s), (1e-6, "µs")
        )
        return f"{value / scale:.3g} {unit}"


def timed(
    run: Callable[[], Result], *, cached: bool = False, budget: float = 2.0
) -> tuple[float, Result]:
    """The best of the runs in `budget` seconds, each with an empty cache unless `cached`."""
    times: list[float] = []
    while (
        not times
        or (len(times) < 2 and times[0] < _LONG)
        or (sum(times) < budget and len(times) < 2000)
    ):
        if not cached:
            clear_all()
        start = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - start)
    return min(times), result


def peak_memory(run: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def data_file(*parts: str) -> Path:
    if not (folder := os.environ.get("PRICER_XL_DATA")):
        raise CannotRunError("PRICER_XL_DATA does not name the folder of real market files.")
    return Path(folder, *parts)


def cac_quotes() -> Quotes:
    return read_quotes(open_file(data_file("market", CAC_FILE))).quotes


def cac_sheet() -> Rows:
    """As a formula gets it."""
    grids = open_file(data_file("market", CAC_FILE)).grids
    return [list(row) for grid in grids if grid.sheet == "Surface" for row in grid.rows]


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text(encoding="utf-8").splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    packages = ", ".join(
        f"{name} {found.version}"
        for name in ("numba", "QuantLib", "pyvolr")
        for found in list(distributions(name=name))[:1]
    )
    return (
        f"{names[0] if names else platform.processor()}, {thread_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, {packages}."
    )
