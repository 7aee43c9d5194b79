"""The one Python process behind every workbook. The add-in starts it with a COM class id."""

import importlib
import logging
import sys

from pricer_xl.home import NAME, start_log
from pricer_xl.hosts.excel.code_page import restore_environment
from pricer_xl.hosts.process import first_imports

# -P keeps Excel's current folder, which may be that of a mailed workbook, off Python's path.
PYTHON_FLAGS = ("-E", "-P")
SERVER_ARGUMENTS = f"{' '.join(PYTHON_FLAGS)} -m {__package__}.server $(CLSID)"


def load() -> None:
    """Import all that a formula needs. The doctor calls this to learn why a server failed."""
    with first_imports():
        importlib.import_module("udfs")


def main(class_id: str) -> None:
    try:
        restore_environment()
        start_log()
        load()
        from pricer_xl.hosts.excel.compiling import COMPILATION
        from pricer_xl.hosts.excel.safe_xlwings import xw

        COMPILATION.start_if_cold()
        xw.serve(class_id)
    except Exception:  # there is no console to show it
        start_log()
        logging.getLogger(NAME).exception("The server stopped")
        raise


if __name__ == "__main__":
    main(sys.argv[1])
