"""How hot loops are compiled and spread over threads."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike

from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernel_store import Store

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

_THREAD_NAME = "quant-worker"
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_BLOCK = 16_384  # elements: a few milliseconds of work, far above the cost of handing it over


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on first use, keep the machine code on disk and release the GIL.

    Write loops: copying an array into a slice adds seconds to the install, as do `np.diff`,
    `np.interp` and `np.searchsorted`.
    """
    options = _OPTIONS | options
    compiled = numba.njit(**options)(function)
    if compiled is not function:  # it is under NUMBA_DISABLE_JIT
        store = compiled._cache = Store(function, options)
        compiled.kernel_fingerprint = store.fingerprint
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a kernel that is copied into its callers, so that their loops can be vectorised."""
    return kernel(function, forceinline=True)


def thread_count() -> int:
    """Return the number of threads for large arrays: the usable cores, or NUMBA_NUM_THREADS."""
    return int(numba.config.NUMBA_NUM_THREADS)


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # Numba's own portable thread layer aborts when two threads enter it at once. The pool is
    # kept per process because a forked child inherits it without its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix=_THREAD_NAME)


def in_threads(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Run `task` on each item in threads, and return the results in order. Tasks of a task run in
    its thread, so that none waits."""
    if len(items) < 2 or threading.current_thread().name.startswith(_THREAD_NAME):
        return list(map(task, items))
    context = copy_context()  # it holds NumPy's error state
    return list(
        _pool(thread_count(), os.getpid()).map(lambda item: context.copy().run(task, item), items)
    )


def elementwise(loop: Callable[..., None], *arguments: ArrayLike, outputs: int = 1) -> Floats:
    """Broadcast `arguments` and run `loop(*inputs, *outputs)` over flat blocks of them.

    Returns an array of shape `(outputs, *broadcast shape)`.
    """
    arrays = [np.asarray(argument, np.float64) for argument in arguments]
    shape = np.broadcast(*arrays).shape
    if shape in ((), (1,)):  # the usual formula, where slicing would cost more than the loop
        results = np.empty((outputs, 1))
        loop(*[array.flatten() for array in arrays], *[results[i] for i in range(outputs)])
        return results if shape else results[:, 0]
    results = np.empty((outputs, *shape))
    columns = [_flat(array, shape) for array in arrays] + list(results.reshape(outputs, -1))
    size = columns[0].size

    def run(start: int) -> None:
        loop(*(column[start : start + _BLOCK] for column in columns))

    if size <= _BLOCK:
        loop(*columns)
    else:
        in_threads(run, range(0, size, _BLOCK))
    return results


def _flat(array: Floats, shape: tuple[int, ...]) -> Floats:
    # One array type only (contiguous, writable), so that each loop is compiled once.
    if array.shape == shape and array.flags.c_contiguous and array.flags.writeable:
        return array.reshape(-1)
    full = np.empty(shape)
    full[...] = array
    return full.reshape(-1)
