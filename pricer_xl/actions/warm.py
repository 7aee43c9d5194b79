"""Compile every kernel now, so that no formula has to wait for it."""

import compileall
import gc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pricer_xl
import quant
from pricer_xl.cells.batch import Result
from pricer_xl.functions import find
from pricer_xl.pages.sample import market
from pricer_xl.pages.sample.history import history_rows
from quant.market.early_exercise import exercise_premium
from quant.numerics.compiling.kernel_store import files_used, is_warm, mark_warm
from quant.numerics.compiling.kernels import thread_count

_MOST_PROCESSES = 3
_FEW, _SPREAD = "paths=512; output=all", (market.LOWER, market.UPPER, 1.0)
_BARRIER = "type=barrier; strike=100%; barrier=80%; barrier_type=down_out; expiry=1"
_AMERICAN = "type=american; strike=100%; call_put=put; expiry=1"
_LOOKBACK = "type=lookback; strike=100%; expiry=1"


def _call(name: str, *values: object) -> Result:
    return find(name).evaluate(*values)


def _flat() -> Result:
    return _call("BS_MODEL", 100, 0.03, 0, 0.2)


def _heston() -> Result:
    return _call("HESTON_MODEL", 100, 0.03, 0, 0.04, 1, 0.04, 0.5, -0.5)


def _surfaces() -> None:
    quotes = market.surface_rows()
    for options in (None, "output=all"):
        _call("BS_PRICE", 0.2, 100.0, 100.0, 1.0, 0.0, None, None, options)
    _call("IMPLVOL", 8.0, 100.0, 100.0, 1.0, 0.0)
    for options in ("output=all", "fit=ssvi", "scheme=explicit; output=all"):
        _call("PDE_CALLSPREAD", quotes, *_SPREAD, options)
    _call("SURFACE_FIT", quotes[:2], "fit=tikhonov")
    _call("SURFACE_FIT", quotes[:3], "fit=svi")
    _call("FIT_REPORT", _call("DUPIRE_GRID", quotes), quotes)


def _paths() -> None:
    _call("TRADE_PRICE", _heston(), _AMERICAN, f"engine=mc; {_FEW}")
    for trade in (_LOOKBACK, _BARRIER):
        _call("TRADE_PRICE", _flat(), trade, f"engine=mc; {_FEW}")
    index = _call("BS_MODEL", 100, 0.03, 0, 0.2, None, "decrement_points=5")
    _call("TRADE_PRICE", index, _LOOKBACK, _FEW)
    for stepping in ("best", "euler"):
        _call(
            "TRADE_PRICE",
            _call("CEV_MODEL", 100, 0, 0, 0.2, 0.9),
            _BARRIER,
            f"engine=mc; stepping={stepping}; {_FEW}",
        )


def _transforms() -> None:
    quotes = market.surface_rows()
    _call("HESTON_FFT", quotes, [100.0, 5000.0], 1.0, 1, "output=all")
    _call("HESTON_FFT", quotes, 5000.0, 1.0, 1, "method=fft")
    _call("HESTON_ANALYTICS", quotes, 1.0)


def _leverage() -> None:
    _call("TRADE_PRICE", _heston(), _AMERICAN, "space_steps=20")
    _call("SLV_FIT", _flat(), _heston(), "particles=256; until=0.1")
    _call("TRADE_PRICE", _call("CLV_FIT", _flat()), _LOOKBACK, "paths=512")


def _lattices() -> None:
    _call("TRADE_PRICE", market.surface_rows(), _BARRIER, "output=all")
    _call("TRADE_PRICE", _flat(), _BARRIER, "engine=tree")
    exercise_premium(100.0, 100.0, 0.2, 1.0, 0.05, 0.0, -1, [(0.5, 1.0)])
    _call("BS_PRICE", 0.2, 100, 100, 1, 0.05, 0, "put", "exercise=american")


def _risk() -> None:
    _call("EXPOSURE_PROFILE", _flat(), [[_BARRIER], [_LOOKBACK]], "paths=512; threshold=1")
    _call("BOOK_RISK", _flat(), [[_BARRIER], [_LOOKBACK]], "paths=512; output=vega_buckets")
    _call("BOOK_RISK", _flat(), _BARRIER, "engine=mc; paths=512; output=vega_buckets")
    _call("VARIANCE_BOUNDS", _flat(), 0.2, 1.0)
    _call("HISTORY_VOL", history_rows(), "method=garch")


# Neighbours share few kernels, so that processes side by side seldom compile the same one.
STAGES = {
    "surfaces and the PDE": _surfaces,
    "simulation": _paths,
    "Fourier transforms": _transforms,
    "stochastic local volatility": _leverage,
    "exercise and barriers": _lattices,
    "exposure and variance": _risk,
}


def _run_stage(subject: str) -> set[str]:
    STAGES[subject]()
    return files_used


def prepare(progress: Callable[[str], None]) -> None:
    """Byte code and kernels, unless they are there already."""
    for package in (pricer_xl, quant):
        compileall.compile_dir(Path(package.__path__[0]), quiet=2)
    if is_warm():
        return
    # The compiler makes millions of objects that live on, so collecting garbage only costs time.
    processes, files = min(thread_count(), _MOST_PROCESSES), set[str]()
    with ProcessPoolExecutor(processes, get_context("spawn"), gc.disable) as pool:
        stages = {subject: pool.submit(_run_stage, subject) for subject in STAGES}
        for number, (subject, stage) in enumerate(stages.items(), start=1):
            progress(f"Compiling {subject} ({number} of {len(stages)})")
            files |= stage.result()
    mark_warm(files)
