"""xlwings, without its habit of killing Excel. Import it from here and from nowhere else.

On Windows, importing xlwings registers an exit hook that force-kills each Excel in which it sees no
workbook window. That is also what a trader's Excel looks like while it is busy.

It also imports pandas and plotly for converters that pricer-xl does not use, which would slow every
start. A program that wants those converters imports pandas, or xlwings, before pricer-xl's udfs.
"""

import atexit
import sys

_hidden = [name for name in ("pandas", "plotly") if name not in sys.modules]
sys.modules.update(dict.fromkeys(_hidden))  # type: ignore[arg-type]  # None fails their import.
try:
    import xlwings as xw
finally:
    for _name in _hidden:
        del sys.modules[_name]

if (_windows := sys.modules.get("xlwings._xlwindows")) is not None:
    atexit.unregister(_windows.cleanup)

__all__ = ["xw"]
