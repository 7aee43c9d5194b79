"""Where compiled kernels are kept. It takes the place of Numba's cache.

Numba's own ignores a folder that it cannot write to, misses a change in another file, can mix up
two processes that save together, and imports the whole compiler in order to load. Here each file
is named after all that its code depends on, and starts with its own checksum. A kernel that cannot
be loaded, for whatever reason, is compiled again.
"""

import hashlib
import logging
import os
import sys
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from quant.numerics.compiling.fingerprint import digest, fingerprint

_PACKAGE = Path(__file__).parents[2]
_CHECKSUM = hashlib.sha256().digest_size
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DISABLE_JIT")

_log = logging.getLogger(__name__)

newly_compiled: list[str] = []
"""The kernels that this process had to compile."""

files_used: set[str] = set()
"""The names of the files that this process has loaded or tried to save."""


def folders() -> list[Path]:
    """Return the folders for kernels: one beside the code, then the user's, for when the first is
    read-only."""
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    candidates = [_PACKAGE / "__pycache__" / "kernels"]
    with suppress(RuntimeError):  # a service account may have no home
        candidates.append(Path(os.environ.get(variable) or Path.home() / ".cache", "pricer-xl"))
    return candidates


@cache
def _compiler() -> str:
    processor = None
    with suppress(Exception):  # with a Numba that differs here, no kernel is loaded or saved
        from quant.numerics.compiling import machine_code

        processor = machine_code.processor()
    versions = [library.__version__ for library in (numba, llvmlite, np)]
    settings = [str(getattr(numba.config, name, None)) for name in _SETTINGS]
    return digest(sys.implementation.cache_tag, versions, settings, processor or uuid.uuid4())


def _read(name: str) -> bytes | None:
    for folder in folders():
        with suppress(OSError):
            data = (folder / name).read_bytes()
            if hashlib.sha256(name.encode() + data[_CHECKSUM:]).digest() == data[:_CHECKSUM]:
                return data[_CHECKSUM:]
    return None


def _write(name: str, data: bytes) -> None:
    """Save a file in the first folder that allows it, and delete those of the same subject from
    other source code."""
    subject, source, *_ = name.split("-")
    for folder in folders():
        temporary = folder / f"{uuid.uuid4().hex}.tmp"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(hashlib.sha256(name.encode() + data).digest() + data)
            temporary.replace(folder / name)
        except OSError:
            with suppress(OSError):
                temporary.unlink()
            continue
        with suppress(OSError):
            for old in folder.glob(f"{subject}-*"):
                if old.name.split("-")[1] != source:
                    old.unlink()
        return


def _type_name(kind: Any) -> object:
    """Describe a Numba type in full. Its own name for a named tuple leaves out the fields, whose
    order the code relies on."""
    members = getattr(kind, "types", kind if isinstance(kind, tuple) else ())
    return str(kind), getattr(kind, "fields", ()), [_type_name(member) for member in members]


class Store:
    """One kernel's machine code, by signature. Numba calls it in place of its own cache."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._subject = function, f"{function.__module__}.{function.__name__}"
        self._options = {k: sorted(v) if isinstance(v, set) else v for k, v in options.items()}
        self._source: str | None = None

    @property
    def cache_path(self) -> str:
        return str(folders()[0])

    def fingerprint(self) -> str:
        """Return the digest of the kernel's source. It is taken at first use, when the globals that
        follow the kernel in its file exist too."""
        if self._source is None:
            self._source = self._present_source()
        return self._source

    def _present_source(self) -> str:
        return digest(fingerprint(self._function), self._options)

    def _name(self, signature: Any) -> str:
        return f"{self._subject}-{self.fingerprint()}-{digest(_type_name(signature), _compiler())}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            from quant.numerics.compiling import machine_code

            if (data := _read(name := self._name(signature))) is None:
                return None
            result = machine_code.from_bytes(data, context)
        except Exception:
            _log.info("%s could not be loaded", self._subject, exc_info=True)
            return None
        files_used.add(name)
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        newly_compiled.append(f"{self._subject}{signature}")
        try:
            from quant.numerics.compiling import machine_code

            if self._present_source() == self.fingerprint():
                _write(name := self._name(signature), machine_code.to_bytes(result))
                files_used.add(name)
        except Exception:
            _log.info("%s could not be saved", self._subject, exc_info=True)


def stored(subject: str, compute: Callable[[], bytes]) -> bytes:
    """Load, or compute and save, data that is slow to make and depends on nothing but the code of
    `compute`."""
    name = f"{subject}-{fingerprint(compute)}-data"
    if (data := _read(name)) is None:
        _write(name, data := compute())
    files_used.add(name)
    return data


def _manifest() -> str:
    sources = [hashlib.sha256(p.read_bytes()).digest() for p in sorted(_PACKAGE.rglob("*.py"))]
    return f"warm-{digest(sources)}-{_compiler()}"


def is_warm() -> bool:
    """Tell whether every kernel is in the store and whole, for this code, compiler and
    processor."""
    listed = _read(_manifest())
    return listed is not None and all(_read(name) is not None for name in listed.decode().split())


def mark_warm(names: Iterable[str]) -> None:
    """Record that these files hold every kernel."""
    _write(_manifest(), "\n".join(sorted(names)).encode())
