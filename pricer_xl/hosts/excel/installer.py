"""Install the add-in for one user: a file in Excel's start-up folder, and one of settings."""

import csv
import io
import os
import sys
import zipfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from pricer_xl import home
from pricer_xl.cells.errors import PricerError
from pricer_xl.hosts import pythons
from pricer_xl.hosts.excel.code_page import CODE_PAGE, in_code_page, short_path
from pricer_xl.hosts.excel.server import SERVER_ARGUMENTS
from pricer_xl.workbook.saving import make_folder, remove_file, save_atomically

INTERPRETER = "INTERPRETER_WIN"


def is_windows() -> bool:
    return sys.platform == "win32"


def addin_path() -> Path:
    """Excel loads and trusts this folder by default, so the registry stays as it is."""
    roaming = os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming"
    return Path(roaming, "Microsoft", "Excel", "XLSTART", f"{home.NAME}.xlam")


def settings_path() -> Path:
    return home.folder() / f"{home.NAME}.conf"


def interpreter() -> Path:
    """Return the path of this Python, in its form with no console window if it has one."""
    windowless = Path(sys.executable).with_name("pythonw.exe")
    return windowless if windowless.exists() else Path(sys.executable)


def installed_interpreter() -> Path | None:
    try:
        lines = settings_path().read_text(encoding=CODE_PAGE, errors="replace").splitlines()
    except OSError:
        return None
    rows = (row for row in csv.reader(lines) if len(row) == 2 and row[0].upper() == INTERPRETER)
    return next((Path(row[1]) for row in rows), None)


def server_command(python: Path, start: int) -> str:
    """Return the command that starts the server, as the add-in hands it to xlwings' DLL.

    The DLL fills in the class id, and `start` counts the starts.
    """
    return f'"{python}" {SERVER_ARGUMENTS} {start}'


def dll_beside(python: Path, bits: int) -> Path:
    """Find xlwings' DLL as the add-in does: in the interpreter's folder, or else the one above."""
    beside, above = (
        folder / f"xlwings{bits}-{version('xlwings')}.dll" for folder in python.parents[:2]
    )
    return beside if beside.is_file() else above


def is_signed(addin: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(addin) as archive:
        return any(name.startswith("xl/vbaProjectSignature") for name in archive.namelist())
    return False


def _settings(python: Path) -> bytes:
    for spelling in (str(python), short_path(python)):
        if in_code_page(spelling) == spelling and "$(" not in spelling:
            text = io.StringIO()
            csv.writer(text, quoting=csv.QUOTE_ALL).writerow([INTERPRETER, spelling])
            return text.getvalue().encode(CODE_PAGE)
    raise PricerError(
        f"Excel cannot start {python}: the path has characters that this system's code page lacks. "
        "Move pricer-xl to a folder with a plain name, and install again."
    )


def install() -> str:
    from pricer_xl.hosts.excel import builder

    if not is_windows():
        raise PricerError(
            "The Excel add-in needs Windows. Here, use --host libreoffice or the commands."
        )
    if pythons.is_from_store(sys.base_prefix):
        raise PricerError(
            "This Python is from the Microsoft Store, which hides the files that it writes from "
            f"Excel. {pythons.advice()}, and install again with that."
        )
    files = {settings_path(): _settings(interpreter()), addin_path(): builder.build()}
    if is_signed(addin_path()) and not builder.fault_in(addin_path()):
        del files[addin_path()]  # a new copy would lose the signature
    for path, data in files.items():
        make_folder(path.parent)
        # Excel locks the add-in, which matters only if it has changed.
        if not (path.is_file() and path.read_bytes() == data):
            save_atomically(path, data)
    return f"Installed {addin_path()}. Start Excel again, and look for the Pricer tab."


def uninstall() -> str:
    removed = [str(path) for path in (addin_path(), settings_path()) if remove_file(path)]
    return f"Removed {' and '.join(removed)}." if removed else "The add-in is not installed."
