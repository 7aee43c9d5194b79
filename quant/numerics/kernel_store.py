"""Where compiled kernels are kept. It takes the place of Numba's cache, and uses its internals.

Numba's own ignores a folder that it cannot write to, misses a change in a kernel of another file,
can mix up two processes that save together, and imports the whole compiler in order to load.
Here each file is named after all that its code depends on, so none can be stale or misplaced.
"""

import hashlib
import io
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import environment, serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

_PACKAGE = Path(__file__).parent.parent

newly_compiled: list[str] = []
"""The kernels that this process had to compile."""


def _folders() -> tuple[Path, Path]:
    """Beside the code, or where that is read-only, with the user."""
    return _PACKAGE / "__pycache__" / "kernels", Path(AppDirs("pricer-xl", False).user_cache_dir)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def _stamp(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@cache
def _compiler() -> str:
    processor = cpu_target.target_context.codegen().magic_tuple()
    return _digest(sys.implementation.cache_tag, numba.__version__, processor)


def _read(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            data = (folder / name).read_bytes()
            if hashlib.sha256(data[32:]).digest() == data[:32]:
                return data[32:]
    return None


def _write(name: str, data: bytes) -> None:
    """Files of the same subject from other source code make way."""
    subject, source, *_ = name.split("-")
    for folder in _folders():
        temporary = folder / f"{uuid.uuid4().hex}.tmp"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(hashlib.sha256(data).digest() + data)
            temporary.replace(folder / name)
        except OSError:
            with suppress(OSError):
                temporary.unlink()
            continue
        for old in folder.glob(f"{subject}-*"):
            if old.name.split("-")[1] != source:
                with suppress(OSError):
                    old.unlink()
        return


def _environment(module: str, *rest: Any) -> Any:
    # Machine code never reads the globals of the module that it was made from.
    return environment._rebuild_env(module if module in sys.modules else "builtins", *rest)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return _environment if found is environment._rebuild_env else found


class Store:
    """One kernel's machine code, by signature."""

    def __init__(self, function: Callable[..., Any], options: object) -> None:
        imported = {
            other._cache.source
            for other in function.__globals__.values()
            if isinstance(getattr(other, "_cache", None), Store)
            and other.__module__ != function.__module__
        }
        self.source: str = _digest(_stamp(function.__code__.co_filename), sorted(imported))
        self._subject, self._options = f"{function.__module__}.{function.__name__}", options

    @property
    def cache_path(self) -> str:
        return str(_folders()[0])

    def _name(self, signature: Any) -> str:
        return f"{self._subject}-{self.source}-{_digest(signature, self._options, _compiler())}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (data := _read(self._name(signature))) is None:
            return None
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *_Unpickler(io.BytesIO(data)).load())

    def save_overload(self, signature: Any, result: Any) -> None:
        newly_compiled.append(f"{self._subject}{signature}")
        if not result.library.has_dynamic_globals:  # those are addresses in this process
            _write(self._name(signature), serialize.dumps(result._reduce()))


def stored(subject: str, source: str, compute: Callable[[], bytes]) -> bytes:
    """Data that is slow to make, and depends on the file `source` alone."""
    name = f"{subject}-{_stamp(source)[:16]}-data"
    if (data := _read(name)) is None:
        _write(name, data := compute())
    return data


def _mark() -> str:
    sources = [_stamp(str(path)) for path in sorted(_PACKAGE.rglob("*.py"))]
    return f"warm-{_digest(sources)}-{_compiler()}"


def is_warm() -> bool:
    """Whether every kernel is compiled for this code, compiler and processor."""
    return _read(_mark()) is not None


def mark_warm() -> None:
    _write(_mark(), b"")
