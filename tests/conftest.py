"""Fixtures for every test. Real market files are found through PRICER_XL_DATA."""

import gc
import os
import tempfile
from pathlib import Path

import pytest

from pricer_xl.pages.desk.book_sheet import desk_workbook
from pricer_xl.pages.sample import market as sample_market
from pricer_xl.readers.formats.files import open_file
from pricer_xl.readers.quotes.layouts import read_quotes
from pricer_xl.workbook.saving import save_atomically
from quant.numerics.compiling import kernel_store
from tests.support import sample_quotes


def top_folder(path):
    """Return the name of the folder directly under tests that holds a test file."""
    return path.relative_to(Path(__file__).parent).parts[0]


def pytest_collection_modifyitems(items):
    """Folders of quick tests come last, so that no worker is left alone with a slow file."""
    items.sort(key=lambda item: top_folder(item.path) in ("cells", "readers"))


def pytest_collection_finish():
    """Imports leave a million objects, which every collection of garbage would walk again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("PRICER_XL_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"A skip is a failure here: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """No test writes to the real user's folders."""
    folder = Path(tempfile.mkdtemp(prefix="Zoë & co", dir=tmp_path_factory.getbasetemp()))
    for name in ("HOME", "USERPROFILE", "APPDATA", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(folder))
    return folder


@pytest.fixture(scope="session")
def desk(tmp_path_factory):
    """A new desk workbook, which the workers of one run share. Copy it before any change."""
    folder, run = tmp_path_factory.getbasetemp(), os.environ.get("PYTEST_XDIST_TESTRUNUID")
    path = folder.parent / f"desk-{run}.xlsx" if run else folder / "desk.xlsx"
    if not path.exists():
        save_atomically(path, desk_workbook())
    return path


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("PRICER_XL_DATA")
    if not folder or not Path(folder, "market").is_dir():
        pytest.skip("PRICER_XL_DATA does not name the folder of real market and reference files")
    return Path(folder)


@pytest.fixture(scope="session")
def cac_file(data):
    return data / "market" / "sd_cac40_2025-02-26.xlsx"


@pytest.fixture(scope="session")
def cac(cac_file):
    return read_quotes(open_file(cac_file)).quotes


@pytest.fixture(scope="session")
def quotes():
    return sample_quotes()


@pytest.fixture
def rows():
    """The synthetic Surface range, which a test may change."""
    return sample_market.surface_rows()


@pytest.fixture(scope="session")
def warm():
    return kernel_store.is_warm()


@pytest.fixture(autouse=True)
def no_formula_waits_for_the_compiler(request, warm):
    before = len(kernel_store.newly_compiled)
    yield
    if warm and top_folder(request.path) in ("functions", "cli", "hosts", "workbook"):
        assert not kernel_store.newly_compiled[before:], "Reach these from actions/warm.py"
