"""Write a file whole or not at all."""

import os
import shutil
import time
import uuid
from contextlib import suppress
from pathlib import Path

from pricer_xl.cells.errors import PricerError

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds


def refuse_if_open(path: Path) -> None:
    """Refuse a file that Excel or LibreOffice has locked: saving from them would undo our write."""
    for lock in (path.with_name(f"~${path.name}"), path.with_name(f".~lock.{path.name}#")):
        if os.path.lexists(lock):
            raise PricerError(
                f"{path.name} is open in Excel or LibreOffice. Close it, or write to another file. "
                f"If it is not open, delete {lock.name}."
            )


def save_atomically(path: Path, data: bytes) -> None:
    """Write beside `path`, then swap: after a crash, `path` is either the old file or the new."""
    path = path.resolve()
    temporary = path.parent / f".pricer-xl-{uuid.uuid4().hex}.tmp"
    try:
        if path.is_dir():
            raise PricerError(f"{path} is a folder. Give a file's name.")
        refuse_if_open(path)
        if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
            raise PricerError(f"{path.name} is read-only. Allow writing, or write to another file.")
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, temporary)
        _replace(temporary, path)
    except OSError as error:
        cure = "Check that the folder exists and the disk has room."
        if isinstance(error, PermissionError):
            cure = "Close it if it is open in Excel, or check your rights to the folder."
        raise PricerError(
            f"{path} could not be written ({error.strerror or error}), and nothing was changed. "
            f"{cure}"
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _replace(new: Path, path: Path) -> None:
    """Move `new` over `path`, and try again for a while if either is locked.

    On Windows, a virus scanner or a sync client locks each new file for a moment.
    """
    for pause in _PAUSES:
        with suppress(PermissionError):
            new.replace(path)
            return
        time.sleep(pause)
    new.replace(path)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PricerError(
            f"The folder {folder} cannot be made ({error.strerror}). Check your rights to it."
        ) from None


def remove_file(path: Path) -> bool:
    """Remove a file, and tell whether there was one."""
    try:
        path.unlink()
    except FileNotFoundError:
        return False
    except OSError as error:
        raise PricerError(f"{path} cannot be removed ({error.strerror}). Close Excel.") from None
    return True


def free_path(path: Path, data: bytes) -> Path:
    """Return `path`, or "name (2)" and so on if other content is there, which may be the user's."""
    candidate, number = path, 1
    while candidate.exists() and not (candidate.is_file() and candidate.read_bytes() == data):
        number += 1
        candidate = path.with_stem(f"{path.stem} ({number})")
    return candidate
