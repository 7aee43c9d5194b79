"""Each folder here was saved by tools/freeze_release.py, and is never edited."""

import json
import shutil
from pathlib import Path

import pytest

import udfs
from pricer_xl.cli.main import main
from pricer_xl.tables.kinds import KINDS
from pricer_xl.workbook.file import FileWorkbook
from tests.compatibility.offer import offer

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/offer.txt"))
# Add a new format version here, such as "SURFACE v4", until a release saves a table of it.
UNRELEASED = {"SURFACE v3"}
# How the lines of an offer end, before and since a default was corrected. See the changelog.
CORRECTED = {"wings=core (default)": "wings=core", "wings=quotes": "wings=quotes (default)"}


def saved_prices(release):
    return json.loads((release / "prices.json").read_text("utf-8"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_all_that_was_offered_still_is(release):
    offered = (release / "offer.txt").read_text("utf-8")
    for before, now in CORRECTED.items():
        offered = offered.replace(f" {before}\n", f" {now}\n")
    assert set(offered.splitlines()) - set(offer()) == set()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_saved_tables_give_their_prices(release):
    books = {path.name: FileWorkbook(path) for path in release.glob("*.xlsx")}
    for saved in saved_prices(release):
        table = books[saved["book"]].cells(saved["range"]).rows
        found = udfs.TRADE_PRICE(table, saved["trade"], saved["options"])
        # A better engine may move a price within its error, and no further.
        assert found == pytest.approx(saved["price"], rel=2e-5, abs=4 * saved["stderr"]), saved


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_saved_workbook_is_current_and_recalibrates(release, tmp_path):
    path = shutil.copy(release / "recalibrated.xlsx", tmp_path / "book.xlsx")
    book = FileWorkbook(path)
    assert udfs.TABLE_CURRENT(book.cells("Surface_Params").rows, book.grid("Surface").rows) is True
    assert main(["recalibrate", str(path)]) == 0
    assert FileWorkbook(path).sheet_names() == book.sheet_names()


def test_every_format_version_has_a_saved_table():
    saved = {entry["kind"] for release in RELEASES for entry in saved_prices(release)}
    assert saved | UNRELEASED == {
        f"{kind} v{version}" for kind, own in KINDS.items() for version in own.versions
    }
