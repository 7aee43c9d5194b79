"""A digest of all that a compiler reads from a function: its code, and each global that it uses.

Numba freezes globals into machine code, so a constant of another file is part of a kernel.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {"numpy", "numba", "scipy", *sys.stdlib_module_names}
_LITERALS = (type(None), type(...), bool, int, float, complex, str, bytes, np.generic, np.dtype)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def fingerprint(function: Callable[..., Any]) -> str:
    """Return a digest of a function's code and of each value that it uses.

    Raise `TypeError` if it uses a value whose changes could not be seen.
    """
    names = sorted(set(_names(function.__code__)))
    namespace = function.__globals__
    used = [
        (name, namespace[name]) for name in names if name in namespace and name != function.__name__
    ]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return digest(_described((function.__code__, function.__defaults__, enclosed, used), names))


def _names(code: CodeType) -> Iterator[str]:
    """Yield the names of the globals and attributes in `code`, and in the functions inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _described(value: Any, names: list[str]) -> object:
    """Return plain data that differs whenever `value` does. Of a module, it reads only `names`."""
    if isinstance(value, Enum):
        return value.name, _described(value.value, names)
    if isinstance(value, _LITERALS):
        return repr(value)
    if isinstance(value, tuple | list):
        return getattr(value, "_fields", ()), [_described(item, names) for item in value]
    if isinstance(value, frozenset | set):
        return sorted(repr(_described(item, names)) for item in value)
    if isinstance(value, dict):
        return _described(list(value.items()), names)
    if isinstance(value, np.ndarray):
        return repr(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, CodeType):
        variables = value.co_argcount, value.co_names, value.co_varnames, value.co_freevars
        return value.co_code, variables, _described(value.co_consts, names)
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in _LIBRARIES:
            return value.__name__
        members = vars(value)
        return _described({name: members[name] for name in names if name in members}, names)
    return _described_callable(value, names)


def _described_callable(value: Any, names: list[str]) -> object:
    if hasattr(value, "kernel_fingerprint"):
        return value.kernel_fingerprint()
    module = getattr(value, "__module__", None) or type(value).__module__
    if module.partition(".")[0] in _LIBRARIES and hasattr(value, "__name__"):
        return module, value.__name__
    if isinstance(value, FunctionType):
        return fingerprint(value)
    if isinstance(value, type) and issubclass(value, Enum):
        return _described(list(value), names)
    if isinstance(value, type) and hasattr(value, "_fields"):
        return value.__name__, value._fields, _described(value._field_defaults, names)  # type: ignore[attr-defined]
    raise TypeError(f"A change in {value!r} could not be seen.")
