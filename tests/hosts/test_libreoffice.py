"""The formulas in a real, headless LibreOffice Calc."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import pytest

import udfs
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Area
from pricer_xl.hosts.libreoffice import installer
from pricer_xl.readers.formats.files import open_file
from pricer_xl.workbook.file import FileWorkbook
from tests.support import CAC_TERMS, write_book

SOFFICE = shutil.which("soffice")


@pytest.fixture(scope="module")
def uno_python():
    folder = Path(SOFFICE or ".").resolve().parent
    for python in filter(
        None, (shutil.which("python", path=folder), shutil.which("/usr/bin/python3"))
    ):
        if (
            SOFFICE
            and subprocess.run([python, "-c", "import uno"], capture_output=True).returncode == 0
        ):
            return python
    pytest.skip("LibreOffice with its Python bridge is not installed")


@pytest.fixture(scope="module")
def fresh_profile(uno_python, tmp_path_factory):
    folder = tmp_path_factory.mktemp("profile")
    flags = ["--headless", "--terminate_after_init", f"-env:UserInstallation={folder.as_uri()}"]
    subprocess.run([SOFFICE, *flags], check=True, capture_output=True)
    return folder


@pytest.fixture
def profile(fresh_profile, tmp_path):
    return shutil.copytree(fresh_profile, tmp_path / "my profilé")


@pytest.fixture
def start(uno_python, profile, monkeypatch):
    # LibreOffice takes its standard library from the first python3 on the path, be it pyenv's.
    monkeypatch.setenv("PATH", str(Path(uno_python).parent), prepend=os.pathsep)
    installer.install(profile)

    @contextmanager
    def running(path):
        command = [
            uno_python,
            Path(__file__).with_name("calc_driver.py"),
            SOFFICE,
            profile.as_uri(),
        ]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as driver:

            def calc(*request):
                print(json.dumps(request, default=serial), file=driver.stdin, flush=True)
                return json.loads(driver.stdout.readline())

            calc("open", str(path))
            yield calc

    return running


def serial(cell):
    return (
        float(cell.toordinal() - date(1899, 12, 30).toordinal()) if isinstance(cell, date) else cell
    )


def place(grid):
    return f"{grid.sheet}!{Area(grid.top, grid.left, *grid.shape).absolute()}"


def test_the_desk_workbook_is_live_and_survives_a_restart(start, desk, rows, tmp_path):
    with start(desk) as calc:
        calc("calculate")
        assert calc("errors") == ""
        for grid in FileWorkbook(desk).grids():
            found = [cell for row in calc("read", place(grid)) for cell in row]
            cached = [
                float(c) if isinstance(c, bool) else serial(c) for row in grid.rows for c in row
            ]
            # A likelihood is flat at its top, so GARCH's estimates hold half the digits.
            share = 1e-6 if grid.sheet in ("Volatility", "Examples") else 1e-9
            near = [
                c if isinstance(c, str) or c == f else pytest.approx(c, rel=share, abs=1e-9)
                for c, f in zip(cached, found, strict=True)
            ]
            assert found == near, grid.sheet
        rows[13][27] += 0.01
        calc("write", "Surface!AB14", [[rows[13][27]]])
        prices = calc("read", "Start!C12:D18")
        assert prices[0][0] == pytest.approx(
            udfs.PDE_CALLSPREAD(rows, 4500, 6000, rows[13][0]), rel=1e-9
        )
        assert abs(prices[0][0] - prices[0][1]) > 0.01
        assert "press Recalibrate" in calc("read", "Start!B23")[0][0]
        calc("save", str(tmp_path / "saved.xlsx"))
    with start(tmp_path / "saved.xlsx") as calc:
        calc("calculate")
        assert calc("errors") == ""
        assert calc("read", "Start!C12:D18") == [pytest.approx(row, rel=1e-9) for row in prices]


def test_the_real_cac_values_pasted_in(start, desk, cac_file):
    # Cells keep 15 digits, and where quotes have arbitrage the fit magnifies that rounding.
    expected = [pytest.approx(udfs.PDE_CALLSPREAD(str(cac_file), *CAC_TERMS), rel=1e-6)]
    with start(desk) as calc:
        for grid in open_file(cac_file).grids:
            calc("write", place(grid), grid.rows)
        calc("write", "Start!C5:C7", [[term] for term in CAC_TERMS])
        assert (calc("errors"), calc("read", "Start!C12")) == ("", [expected])
        assert calc("read", "Start!C12") == [[pytest.approx(1164.8, abs=2.5)]]
        assert calc("read", "Risk!B3")[0][0].startswith("CAC, 2025-02-26 at 8,143.92.  STALE")
        for block in ("Autocall!I5:I9", "Risk!B6:K13", "Explain!C6:C14", "Models!B12:E17"):
            assert {cell for row in calc("read", block) for cell in row} == {""}
        calc("write", "Surface!BA21", [[0.3]])
        assert calc("read", "Start!C12") != [expected]


def test_errors_are_real_and_nothing_passes_for_a_zero(start, tmp_path):
    with start(write_book(tmp_path / "b.xlsx")) as calc:

        def shown(formula):
            return calc("enter", "Data!H1", formula)

        assert shown("=IMPLVOL(150;100;100;1;0)") == "#NUM!"
        assert "arbitrage bounds" in shown("=PRICER_WHY(0)")
        assert shown("=SUM(IMPLVOL({8;150};100;100;1;0))") == "#NUM!"
        assert shown('=BS_PRICE(0.2;100;100;1;0;;;"output=delta")').startswith("0.5398")
        assert shown("=MARKET_QUOTES(Surface.A1:BV15;;0.02)") == "#VALUE!"
        assert shown("=BS_PRICE(0.2;100;100;1;Z99)") == "#N/A"
        calc("enter", "Surface!D3", "=1/0")
        assert shown("=SURFACE_FORWARD(Surface.A1:BV15;1)") == "#DIV/0!"


def test_the_users_macros_are_left_alone(profile):
    def content():
        return {path: path.read_bytes() for path in profile.rglob("*.xba")}

    before, index = content(), profile / "user" / "basic" / "Standard" / "script.xlb"
    installer.install(profile)
    installer.install(profile)
    assert installer.is_current(profile)
    assert (
        index.read_text("utf-8").count("PricerXL"),
        index.read_text("utf-8").count("Module1"),
    ) == (1, 1)
    installer.uninstall(profile)
    assert content() == before
    assert "PricerXL" not in index.read_text("utf-8")
    index.with_name("PricerXL.xba").write_text("mine", "utf-8")
    with pytest.raises(PricerError, match="a macro of your own"):
        installer.install(profile)
