"""Play Excel's part: start the server through xlwings' DLL, and call it over COM. Windows only."""

import ctypes
import sys
from itertools import count
from pathlib import Path
from typing import Any, Self

from pricer_xl.hosts.excel import installer
from pricer_xl.hosts.excel.code_page import CODE_PAGE

_START, _STOP = 1, -1  # the DLL's modes
_US_ENGLISH = 0x409  # the locale that VBA calls in

_starts = count(1)


class _Variant(ctypes.Structure):
    _fields_ = (
        ("kind", ctypes.c_ushort),
        ("reserved", ctypes.c_ushort * 3),
        ("pointer", ctypes.c_void_p),
        ("record", ctypes.c_void_p),
    )


class Connection:
    """A server of its own, started with the add-in's command line. Closing this ends it.

    If it does not start, `OSError` is raised with the DLL's own words.
    """

    def __init__(self, python: Path) -> None:
        if sys.platform != "win32":
            raise OSError("COM needs Windows.")
        import pythoncom

        pythoncom.CoInitialize()
        self._com: Any = pythoncom
        self._dll: Any = ctypes.WinDLL(str(installer.dll_beside(python, 64)))
        self._command: bytes = installer.server_command(python, next(_starts)).encode(CODE_PAGE)
        result = self._activate(_START)
        self._server: Any = self._com.ObjectFromAddress(result.pointer, self._com.IID_IDispatch)
        ctypes.WinDLL("oleaut32").VariantClear(ctypes.byref(result))

    def _activate(self, mode: int) -> _Variant:
        result = _Variant()
        if self._dll.XLPyDLLActivateAuto(ctypes.byref(result), self._command, mode):
            raise OSError(ctypes.wstring_at(result.pointer))
        return result

    def invoke(self, method: str, *values: object) -> Any:
        """Call a method of xlwings' server, looking it up by name each time as VBA does."""
        number = self._server.GetIDsOfNames(method)
        return self._server.Invoke(number, _US_ENGLISH, self._com.DISPATCH_METHOD, True, *values)

    def formula(self, name: str, *values: object) -> Any:
        """Call a worksheet function. A range is a tuple of rows, and a date has a time zone."""
        return self.invoke("CallUDF", "udfs", name, values)

    def close(self) -> None:
        self._server = None
        self._activate(_STOP)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
