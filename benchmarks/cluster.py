"""The overnight run as a user starts it: in one process, and on Dask workers on the same cores."""

import csv
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.book import HEADER, mixed_trades
from benchmarks.measure import CAC_FILE, Row, data_file
from quant.numerics.compiling.kernels import thread_count


def _run(folder: Path, count: int, *flags: str) -> float:
    with (trades := folder / "trades.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([HEADER, *mixed_trades(count)])
    words = ["book", str(trades), "-m", str(data_file("market", CAC_FILE)), *flags]
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "pricer_xl", *words], check=True, capture_output=True)
    return time.perf_counter() - start


def compare() -> Iterator[Row]:
    import distributed  # slow to import

    cores = thread_count()
    with TemporaryDirectory() as name:
        few, many = (_run(Path(name), count) for count in (1000, 10_000))
        yield Row(
            "`pricer-xl book` on 10,000 mixed CAC trades", "ours on 1,000", many, few, threads=cores
        )
        with distributed.LocalCluster(
            n_workers=cores,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=name,
            env={**os.environ, "NUMBA_NUM_THREADS": "1"},
        ) as cluster:
            spread = _run(Path(name), 10_000, "--scheduler", cluster.scheduler_address)
    task = f"Those 10,000 on {cores} one-thread Dask workers"
    yield Row(task, "ours in one process", spread, many, threads=cores)
