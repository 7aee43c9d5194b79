"""Add one Basic module and one Python script to a LibreOffice profile, and touch nothing else."""

import os
import sys
from importlib.resources import files
from pathlib import Path

from lxml import etree

from pricer_xl.cells.errors import PricerError
from pricer_xl.functions import FUNCTIONS, WorksheetFunction
from pricer_xl.readers.formats.package import Element, parse, tag
from pricer_xl.workbook.saving import make_folder, remove_file, save_atomically

MODULE, SCRIPT = "PricerXL", "pricer_xl_bridge.py"
_MARK = "Written by pricer-xl, which replaces this module when it is installed again."
_NAMESPACE = "http://openoffice.org/2000/script"
_CALL = f"""REM {_MARK}
Global pricerXlScript As Object

Function PricerXlCall(functionName, given)
    If IsNull(pricerXlScript) Then
        factory = CreateUnoService("com.sun.star.script.provider.MasterScriptProviderFactory")
        pricerXlScript = factory.createScriptProvider("").getScript( _
            "vnd.sun.star.script:{SCRIPT}$call?language=Python&location=user")
    End If
    lines = pricerXlScript.invoke(Array(functionName, given), Array(), Array())
    If UBound(lines) = 0 And UBound(lines(0)) = 0 Then
        PricerXlCall = lines(0)(0)
        Exit Function
    End If
    Dim table(UBound(lines), UBound(lines(0)))
    For r = 0 To UBound(lines)
        entries = lines(r)
        For c = 0 To UBound(entries)
            table(r, c) = entries(c)
        Next c
    Next r
    PricerXlCall = table
End Function
"""


def user_folder(profile: Path | None = None) -> Path:
    if profile is not None:
        return profile if profile.name == "user" else profile / "user"
    homes = {
        "win32": Path(os.environ.get("APPDATA", ""), "LibreOffice"),
        "darwin": Path.home() / "Library" / "Application Support" / "LibreOffice",
    }
    usual = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "libreoffice")
    return homes.get(sys.platform, usual) / "4" / "user"


def _wrapper(function: WorksheetFunction) -> str:
    names = [f"a{index}" for index in range(len(function.arguments))]
    return "\n".join(
        [
            f"Function {function.name}({', '.join(f'Optional {name}' for name in names)})",
            f"    Dim given({len(names) - 1})",
            *(f"    If Not IsMissing({name}) Then given({name[1:]}) = {name}" for name in names),
            f'    {function.name} = PricerXlCall("{function.name}", given)',
            "End Function\n",
        ]
    )


def _files(user: Path) -> dict[Path, bytes]:
    module = etree.Element(f"{{{_NAMESPACE}}}module", nsmap={"script": _NAMESPACE})
    module.set(tag(module, "name"), MODULE)
    module.set(tag(module, "language"), "StarBasic")
    module.text = "\n".join([_CALL, *map(_wrapper, FUNCTIONS.values())])
    bridge = (files(__package__) / "bridge.py").read_text(encoding="utf-8")
    bridge = bridge.replace('INTERPRETER = ""', f"INTERPRETER = {sys.executable!a}")
    return {
        user / "Scripts" / "python" / SCRIPT: f"# {_MARK}\n{bridge}".encode(),
        user / "basic" / "Standard" / f"{MODULE}.xba": _document(module),
    }


def _document(root: Element) -> bytes:
    return etree.tostring(root.getroottree(), xml_declaration=True, encoding="UTF-8")


def _index(user: Path) -> Path:
    return user / "basic" / "Standard" / "script.xlb"


def _require_ours_and_closed(user: Path) -> None:
    if not _index(user).is_file():
        raise PricerError(
            f"There is no LibreOffice profile at {user}. Start LibreOffice once, or give --profile."
        )
    if (user.parent / ".lock").exists():
        raise PricerError(
            "LibreOffice is running, and would undo the change when it closes. Close it."
        )
    for path in _files(user):
        if path.exists() and _MARK.encode() not in path.read_bytes():
            raise PricerError(f"{path} is a macro of your own. Rename it, and run this again.")


def _list_module(user: Path, *, listed: bool) -> None:
    try:
        library = parse(_index(user).read_bytes())
    except etree.XMLSyntaxError as error:
        raise PricerError(f"{_index(user)} is damaged ({error}). Restore the profile.") from None
    entries = [node for node in library if node.get(tag(library, "name")) == MODULE]
    if bool(entries) != listed:
        for node in entries:
            library.remove(node)
        if listed:
            etree.SubElement(library, tag(library, "element"), {tag(library, "name"): MODULE})
        save_atomically(_index(user), _document(library))


def install(profile: Path | None = None) -> str:
    user = user_folder(profile)
    _require_ours_and_closed(user)
    for path, data in _files(user).items():
        make_folder(path.parent)
        save_atomically(path, data)
    _list_module(user, listed=True)
    return f"Installed in {user}. Open a workbook in Calc, and press Ctrl+Shift+F9."


def uninstall(profile: Path | None = None) -> str:
    user = user_folder(profile)
    _require_ours_and_closed(user)
    _list_module(user, listed=False)
    removed = [path for path in _files(user) if remove_file(path)]
    return f"Removed from {user}." if removed else "The functions are not installed."


def is_current(profile: Path | None = None) -> bool:
    user = user_folder(profile)
    try:
        same = all(path.read_bytes() == data for path, data in _files(user).items())
        return same and f'"{MODULE}"'.encode() in _index(user).read_bytes()
    except OSError:
        return False
