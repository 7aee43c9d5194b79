import logging
import sys
import zipfile

import pytest

from pricer_xl import home as user
from pricer_xl.actions.formulas import _plain
from pricer_xl.cells.errors import PricerError
from pricer_xl.hosts import doctor
from pricer_xl.hosts.excel import builder, checkup, installer
from pricer_xl.hosts.excel.code_page import in_code_page, short_path
from pricer_xl.hosts.finding import Finding

STORE = r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.12_3.12.2800.0_x64__qbz5n"


@pytest.fixture
def python(home, monkeypatch):
    """A Windows environment, as far as files go, under a path with a space and an accent."""
    path = home / ".venv" / "Scripts" / "pythonw.exe"
    path.parent.mkdir(parents=True)
    path.touch()
    for width in (32, 64):
        (home / ".venv" / f"xlwings{width}-0.37.8.dll").touch()
    monkeypatch.setattr(installer, "is_windows", lambda: True)
    monkeypatch.setattr(installer, "interpreter", lambda: path)
    monkeypatch.setattr(doctor, "is_warm", lambda: True)
    monkeypatch.setattr(doctor.packages, "damaged", lambda _: [])
    monkeypatch.setattr(checkup, "server", lambda: Finding(True, "Server", "see tests/windows", ""))
    return path


def faults():
    return [finding.subject for finding in doctor.examine("excel") if not finding.good]


def test_install_repeat_and_uninstall(python):
    assert faults() == ["Add-in", "Settings"]
    installer.install()
    assert faults() == []
    # Under a user's name that the code page lacks, the path is written in its short form.
    spelling = python if in_code_page(str(python)) == str(python) else short_path(python)
    expected = f'"INTERPRETER_WIN","{spelling}"\r\n'.encode(installer.CODE_PAGE)
    assert installer.settings_path().read_bytes() == expected
    installer.addin_path().with_name("~$pricer_xl.xlam").touch()  # Excel has it open
    assert installer.install().startswith("Installed")
    assert installer.uninstall().startswith("Removed")
    assert installer.uninstall() == "The add-in is not installed."


def test_the_doctor_names_each_fault_with_its_cure(python, monkeypatch):
    installer.install()
    monkeypatch.setattr(builder, "edition", lambda: "a later one")
    monkeypatch.setattr(doctor, "is_warm", lambda: False)
    next(python.parent.parent.glob("xlwings64*")).unlink()
    python.unlink()
    assert faults() == ["Kernels", "DLL", "Add-in", "Settings"]
    assert "Run: pricer-xl warm" in doctor.summary(doctor.examine("excel"))


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:9000] + data[9100:]])
def test_a_damaged_add_in_is_found_and_replaced(python, damage):
    installer.install()
    installer.addin_path().write_bytes(damage(installer.addin_path().read_bytes()))
    assert faults() == ["Add-in"]
    installer.install()
    assert faults() == []


def test_a_signed_add_in_is_kept_while_it_is_current(python, monkeypatch):
    installer.install()
    with zipfile.ZipFile(installer.addin_path(), "a") as archive:
        archive.writestr("xl/vbaProjectSignature.bin", b"signed")
    installer.install()
    assert installer.is_signed(installer.addin_path())
    monkeypatch.setattr(builder, "edition", lambda: "a later one")
    installer.install()
    assert not installer.is_signed(installer.addin_path())


def test_a_python_from_the_store_is_refused(python, monkeypatch):
    installer.install()
    monkeypatch.setattr(sys, "base_prefix", STORE)
    assert faults() == ["Interpreter"]
    assert "from python.org" in doctor.summary(doctor.examine("excel"))
    with pytest.raises(PricerError, match="Microsoft Store"):
        installer.install()


def test_a_path_that_excel_cannot_start_is_refused(python, monkeypatch):
    monkeypatch.setattr(installer, "interpreter", lambda: python.with_name("价格\U0001f600.exe"))
    with pytest.raises(PricerError, match="plain name"):
        installer.install()
    assert not installer.addin_path().exists()


def test_the_log_keeps_tracebacks_and_rotates(monkeypatch):
    logger = logging.getLogger("pricer_xl")
    monkeypatch.setattr(logger, "handlers", [])
    user.start_log()
    for _ in range(12):
        logger.error("é" * 300_000, exc_info=ValueError("kept"))
    assert "ValueError: kept" in user.log_file().read_text(encoding="utf-8")
    assert len(list(user.folder().iterdir())) == 4


def test_a_log_that_another_process_holds_loses_no_record(monkeypatch):
    logger = logging.getLogger("pricer_xl")
    monkeypatch.setattr(logger, "handlers", [])
    user.start_log()
    logger.error("x" * 999_900)
    assert logger.handlers[0].stream is None
    with user.log_file().open("rb"):  # on Windows the file can now not be renamed
        logger.error("the second record " * 10)
    assert "the second record" in user.log_file().read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "prefix",
    ["[1]!", "pricer_xl.xlam!", r"'C:\Users\O''Neil\XLSTART\pricer_xl.xlam'!", "_xludf.", ""],
)
def test_every_spelling_of_a_link(prefix):
    assert _plain(f"='My sheet'!A1+{prefix}ssvi_vol(A1,1,1)") == "='My sheet'!A1+SSVI_VOL(A1,1,1)"
