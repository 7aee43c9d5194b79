"""Read the Windows registry. A key that is missing or may not be read is empty, as are all keys
on other systems. Like `pythons`, this must run on Python 3.8 with no packages.
"""

from __future__ import annotations

import sys
from contextlib import suppress
from typing import Any


def values(key: str) -> dict[str, Any]:
    r"""Return the values of a key such as `HKCU\Software`, under their names in lower case."""
    return {name.lower(): value for name, value, _ in _listed(key, of_values=True)}


def subkeys(key: str) -> list[str]:
    return _listed(key, of_values=False)


def _listed(key: str, of_values: bool) -> list[Any]:
    if sys.platform == "win32":
        import winreg

        hive, _, path = key.partition("\\")
        root = {"HKCU": winreg.HKEY_CURRENT_USER, "HKLM": winreg.HKEY_LOCAL_MACHINE}[hive]
        access = winreg.KEY_READ | winreg.KEY_WOW64_64KEY
        with suppress(OSError), winreg.OpenKey(root, path, 0, access) as opened:
            count = winreg.QueryInfoKey(opened)[1 if of_values else 0]
            entry = winreg.EnumValue if of_values else winreg.EnumKey
            return [entry(opened, index) for index in range(count)]
    return []
