"""A compiled kernel as bytes, and back. Every private part of Numba that we import is here."""

import io
import pickle
import sys
from typing import Any

from numba.core import environment, serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys


def processor() -> object:
    """Return the instruction set that kernels are compiled for."""
    return cpu_target.target_context.codegen().magic_tuple()


def to_bytes(result: Any) -> bytes:
    if result.library.has_dynamic_globals:
        raise ValueError("The code holds addresses that are valid in this process only.")
    return serialize.dumps(result._reduce())


def from_bytes(data: bytes, context: Any) -> Any:
    rtsys.initialize(context)
    return CompileResult._rebuild(context, *_Unpickler(io.BytesIO(data)).load())


def _environment(module: str, *rest: Any) -> Any:
    # Machine code never reads the globals of the module that it was made from.
    return environment._rebuild_env(module if module in sys.modules else "builtins", *rest)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        loaded = super().find_class(module, name)
        return _environment if loaded is environment._rebuild_env else loaded
