"""The installed server, started by xlwings' DLL with the add-in's command line."""

import os
import pickle
import subprocess
import sys
import time
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from pricer_xl import home as user
from pricer_xl.cells.dates import EXCEL_EPOCH
from pricer_xl.cells.errors import excel_error
from pricer_xl.cells.grid import Grid
from pricer_xl.hosts.excel import installer
from pricer_xl.hosts.excel.client import Connection
from pricer_xl.hosts.excel.compiling import WAITING
from pricer_xl.workbook.file import FileWorkbook
from quant.numerics.compiling import kernel_store
from tests.hosts.formulas import CALL, PRICE
from tests.support import CAC_TERMS, ROOT
from tests.windows.desk_results import desk_results
from tests.windows.over_com import for_com, in_server


def test_the_cac_trade_from_its_quotes(connection, cac_file):
    assert not ROOT.as_posix().isascii()
    quotes = FileWorkbook(cac_file).grid("Surface").rows
    price = connection.formula("PDE_CALLSPREAD", *for_com([quotes, *CAC_TERMS]))
    assert price == pytest.approx(1471.86, abs=0.05)


def test_every_formula_of_the_desk_workbook_matches_linux(connection):
    def comparable(cell):
        if isinstance(cell, date):
            return float(cell.toordinal() - EXCEL_EPOCH.toordinal())
        return "" if cell is None else cell

    linux = pickle.loads(Path(os.environ["PRICER_XL_LINUX"]).read_bytes())
    found = desk_results(lambda f, *values: connection.formula(f.name, *for_com(values)))
    assert list(found) == list(linux)
    gaps = {}
    for place, results in linux.items():
        assert [Grid(r).shape for r in found[place]] == [Grid(r).shape for r in results], place
        ours, theirs = (
            [comparable(cell) for rows in own for row in rows for cell in row]
            for own in (found[place], results)
        )
        assert not any(map(excel_error, ours)), place
        for index, (cell, expected) in enumerate(zip(ours, theirs, strict=True)):
            if isinstance(expected, float):
                gaps[place, index] = abs(cell - expected) / max(abs(expected), 1)
            else:
                assert cell == expected, place
    worst = max(gaps, key=gaps.get)
    print(f"{len(linux)} formulas, {len(gaps):,} numbers: {gaps[worst]:.1e} at {worst}")
    assert gaps[worst] < 1e-6


def test_blanks_errors_and_currency_cross(connection, rows):
    found = connection.formula("BS_PRICE", 0.2, Decimal(100), ((100.0, -2146826246),), 1.0, 0.05)
    assert found == (PRICE, "#N/A strike: it holds the error #N/A. Mend that cell first.")
    expected = connection.formula("SURFACE_FORWARD", for_com(rows), 1.0)
    rows[3][9], rows[4][9] = -2146826246, None
    assert connection.formula("SURFACE_FORWARD", for_com(rows), 1.0) == expected > 0


def test_the_server_has_the_users_true_folders_and_one_blas_thread(connection):
    assert "Ł" in str(Path.home())
    names = ("USERPROFILE", "APPDATA", "LOCALAPPDATA", "TEMP")
    found = {name: in_server(connection, f"os.environ['{name}']") for name in names}
    assert found == {name: os.environ[name] for name in names}
    assert in_server(connection, "os.environ['OPENBLAS_NUM_THREADS']") == "1"
    assert user.documents().is_relative_to(Path.home())


@pytest.mark.parametrize(
    ("module", "hunts"),
    [("xlwings", True), ("udfs", False), ("pricer_xl.hosts.excel.buttons", False)],
)
def test_an_import_of_ours_never_goes_looking_for_an_excel_to_kill(module, hunts):
    script = (
        "import sys\n"
        "def listen(event, words):\n"
        "    if event == 'subprocess.Popen' and 'EXCEL' in str(words[1]):\n"
        "        print('hunting', flush=True)\n"
        "        raise OSError\n"
        f"sys.addaudithook(listen)\nimport {module}"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert (b"hunting" in run.stdout) == hunts


def test_cold_kernels_are_compiled_beside_the_server():
    for lost in kernel_store.folders()[0].glob("*_present_value_loop*"):
        lost.unlink()
    with Connection(installer.installed_interpreter()) as cold:
        assert cold.formula("BS_PRICE", *CALL).startswith(WAITING)
        for _ in range(600):
            if not cold.invoke("CallUDF", "pricer_xl.hosts.excel.buttons", "kernel_stage", ()):
                break
            time.sleep(0.5)
        assert cold.formula("BS_PRICE", *CALL) == PRICE
        store = "sys.modules['quant.numerics.compiling.kernel_store']"
        assert in_server(cold, f"len({store}.newly_compiled)") == 0
    assert kernel_store.is_warm()
