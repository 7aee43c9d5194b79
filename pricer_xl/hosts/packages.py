"""Whether the packages that pricer-xl needs are whole, and why one of them fails to import.

This has to work when they do not, so it uses the standard library alone.
"""

from __future__ import annotations

import csv
import ctypes
import os
import re
import sys
from collections.abc import Iterable
from importlib.metadata import Distribution, distributions
from pathlib import Path

REINSTALL = (
    r"Close Excel, and run install\install-excel.cmd"
    if sys.platform == "win32"
    else "Run: python install/bootstrap.py demo"
)
_OURS = "pricer-xl"  # whose link to the checkout the installer rewrites
RUNTIME = "MSVCP140.dll"
RUNTIME_CURE = (
    "Install Microsoft's Visual C++ Redistributable for x64 (vc_redist.x64.exe), which takes an "
    "administrator"
)
# What AppLocker and App Control answer: by number where Python gives it, else in English.
_BLOCKED = re.compile(r"WinError (1260|4551)\b|blocked by group policy|Application Control policy")


def has_runtime() -> bool:
    """Tell whether the C++ runtime that Numba's compiler needs can be loaded.

    Neither Python nor Windows always brings it.
    """
    if sys.platform == "win32":
        try:
            ctypes.WinDLL(RUNTIME)
        except OSError:
            return False
    return True


def _canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def _is_whole(package: Distribution) -> bool:
    """Tell whether each file that a package installed is still there, at its size."""
    root = str(package.locate_file(""))
    for name, _, size in filter(None, csv.reader((package.read_text("RECORD") or "").splitlines())):
        if size and name.endswith((".py", ".pyd", ".pth", ".dll", ".so", ".xlam")):
            try:
                if os.stat(os.path.join(root, name)).st_size != int(size):  # noqa: PTH116, PTH118
                    return False
            except OSError:
                return False
    return True


def damaged(folders: Iterable[Path | str]) -> list[str]:
    """List the packages that pricer-xl needs, and that `folders` lack or that have lost files."""
    present = {
        _canonical(p.name or ""): p for p in reversed([*distributions(path=[*map(str, folders)])])
    }
    wanted, faulty = [_OURS, *["pywin32"] * (sys.platform == "win32")], []
    for name in wanted:  # the list grows as each package's own needs are read
        package = present.get(name)
        # A package manager other than pip may rewrite files after it has listed them.
        by_pip = package is not None and (package.read_text("INSTALLER") or "").strip() == "pip"
        if package is None or (by_pip and name != _OURS and not _is_whole(package)):
            faulty.append(name)
        for need in (package.requires or ()) if package else ():
            needed = _canonical(re.split(r"[^\w.-]", need)[0])
            is_optional = ";" in need and ("extra" in need or needed not in present)
            if needed not in wanted and not is_optional:
                wanted.append(needed)
    return faulty


def cure_for(failure: str) -> str:
    """Say what to do about a Python that failed to start or to import with these words."""
    if not has_runtime():
        return f"{RUNTIME} is missing. {RUNTIME_CURE}."
    if _BLOCKED.search(failure):
        return f"A policy blocks programs in {sys.prefix}. Ask your administrator to allow them."
    if names := damaged(sys.path):
        return f"Missing or damaged: {', '.join(names)}. {REINSTALL}."
    return f"{REINSTALL}. If that does not help, report this message."
