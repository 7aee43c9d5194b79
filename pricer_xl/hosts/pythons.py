"""Which Pythons this machine has, and which of them can run pricer-xl.

The installer imports this before anything is installed, with whatever Python it was started by. So
it uses the standard library alone, and no syntax later than Python 3.8's.
"""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from pricer_xl.hosts import registry

VERSIONS = ("3.14", "3.13", "3.12", "3.11")
"""Those that every pinned package has a wheel for, newest first."""

_QUESTION = (
    "import json, sys, sysconfig; print(json.dumps([sys.executable, '%d.%d' % sys.version_info[:2],"
    " sysconfig.get_platform(), sys.maxsize > 2**32, sys.base_prefix,"
    " bool(sysconfig.get_config_var('Py_GIL_DISABLED'))]))"
)
_REGISTERED = (
    r"HKCU\Software\Python\PythonCore",
    r"HKLM\Software\Python\PythonCore",
)


class Python(NamedTuple):
    path: str
    version: str
    platform: str
    is_64_bit: bool
    home: str
    is_free_threaded: bool

    def fault(self, versions: tuple[str, ...] = VERSIONS, for_excel: bool = False) -> str:
        """Say why this Python will not do, as the end of a sentence about it; "" if it will."""
        if not self.is_64_bit:
            return "is 32-bit"
        if for_excel and is_from_store(self.home):
            return "is from the Microsoft Store, which hides the files that it writes from Excel"
        if self.platform == "win-arm64":
            return "is for ARM, and the add-in's packages are for x64, which Windows also runs"
        if self.is_free_threaded:
            return "is a free-threaded build, which the pinned packages have no wheels for"
        if self.version not in versions:
            return "is a version that there are no wheels for"
        return ""


def is_from_store(home: str) -> bool:
    """Tell whether the Python at `home` is from the Microsoft Store.

    Windows sends such a Python's new files under AppData to a copy that only it can see.
    """
    return "\\windowsapps\\" in home.lower().replace("/", "\\")


def advice(versions: tuple[str, ...] = VERSIONS) -> str:
    others = f" ({', '.join(versions[1:])} would do too)" if versions[1:] else ""
    return f"Install the 64-bit Python {versions[0]} from python.org{others}"


def examine(path: str) -> Python | None:
    """Ask the interpreter at `path` about itself. Return None if it does not run."""
    with suppress(OSError, ValueError, TypeError, subprocess.SubprocessError):
        answer = subprocess.run(
            [path, "-I", "-c", _QUESTION], stdin=subprocess.DEVNULL, capture_output=True, timeout=60
        )
        return Python(*json.loads(answer.stdout))
    return None


def _paths() -> Iterator[str | None]:
    yield sys.executable
    for root in _REGISTERED:  # where python.org's installers list what they install (PEP 514)
        for tag in sorted(registry.subkeys(root), reverse=True):
            yield registry.values(rf"{root}\{tag}\InstallPath").get("executablepath")
    for name in (*(f"python{version}" for version in VERSIONS), "python3", "python"):
        yield shutil.which(name)


def installed() -> Iterator[Python]:
    """Yield this Python first, and then every other that runs."""
    seen = set()
    for path in dict.fromkeys(filter(None, _paths())):
        python = examine(path)
        if python is not None and python[1:] not in seen:
            seen.add(python[1:])
            yield python
