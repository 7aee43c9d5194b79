"""VBA and xlwings' DLL pass text in the system's ANSI code page, which lacks most letters."""

import ctypes
import os
import sys
from collections.abc import Mapping
from pathlib import Path

CODE_PAGE = "mbcs" if sys.platform == "win32" else "cp1252"


def in_code_page(text: str) -> str:
    """Return what is left of `text` in the system's code page.

    Windows puts L for Ł, and ? where it has no like letter.
    """
    return text.encode(CODE_PAGE, "replace").decode(CODE_PAGE)


def short_path(path: Path) -> str:
    """Return the path's 8.3 spelling, which is plain, or the path itself if the disk keeps none."""
    buffer = ctypes.create_unicode_buffer(32_768)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(str(path), buffer, len(buffer))
    return buffer.value or str(path)


def _users_environment() -> Mapping[str, str]:
    if sys.platform != "win32":
        return {}
    import win32api
    import win32profile
    import win32security

    rights = win32security.TOKEN_QUERY | win32security.TOKEN_DUPLICATE
    token = win32security.OpenProcessToken(win32api.GetCurrentProcess(), rights)
    return win32profile.CreateEnvironmentBlock(token, False)


def restore_environment() -> None:
    """Put back the letters that the DLL took from USERPROFILE, TEMP and their like.

    Only a value that is the user's own, less those letters, is replaced.
    """
    for name, value in _users_environment().items():
        if value != os.environ.get(name) == in_code_page(value):
            os.environ[name] = value
