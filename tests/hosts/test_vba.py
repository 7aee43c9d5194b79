"""The built add-in's VBA, run by an interpreter, down to xlwings' server and back."""

import os
from functools import partial
from unittest import mock

import pytest

import udfs
from pricer_xl.functions import FUNCTIONS
from pricer_xl.hosts.excel import buttons
from pricer_xl.pricing import reports
from pricer_xl.sample.market import surface_rows
from quant.models.local_vol import tabulate
from tests.hosts.excel import Com, Excel
from tests.hosts.windows import ERROR_BASE
from tests.support import write_book

VALUE, NUM, NA = (ERROR_BASE + number for number in (2015, 2036, 2042))
SMALL = [row[:5] + row[5::4] for row in surface_rows()[:4]]


@pytest.fixture
def excel(tmp_path):
    excel = Excel(write_book(tmp_path / "b.xlsx", Surface=SMALL, Work=[[8.0], [150.0], ["x"]]))
    yield excel
    Com.on_set = None


def enter(excel, place, name, *values):
    """Call as the formula in `place` would, and leave the first result there as Excel does."""
    cell = excel.cells(place)
    cell.Formula = "=NA()"
    return excel.call(name, *values, caller=cell)


def test_cells_constants_and_omitted_arguments(excel):
    found = excel.call("SSVI_VOL", excel.cells("Surface!A1:AZ9"), "95%", excel.cells("Surface!A3"))
    assert found == pytest.approx(udfs.SSVI_VOL(SMALL, "95%", SMALL[2][0]), rel=1e-9)


def test_every_wrapper_gives_a_real_error_for_bad_input(excel):
    for name in sorted(set(FUNCTIONS) - {"PRICER_WHY"}):
        required = sum(not argument.optional for argument in FUNCTIONS[name].arguments)
        assert excel.call(name, *["nonsense"] * max(required, 1)) in (VALUE, NA), name


def test_each_element_gets_its_own_error_and_rows_stay_rows(excel):
    column = excel.call("IMPLVOL", excel.cells("Work!A1:A3"), 100.0, 100.0, 1.0, 0.0)
    assert column == ((pytest.approx(0.2008674),), (NUM,), (VALUE,))
    assert excel.call("IMPLVOL", [150.0, 0.0], 100.0, 100.0, 1.0, 0.0) == ((NUM, 0.0),)


def test_the_reason_is_kept_and_passed_on(excel):
    assert enter(excel, "Work!C1", "IMPLVOL", 150.0, 100.0, 100.0, 1.0, 0.0) == NUM
    reason = excel.call("PRICER_WHY", excel.cells("Work!B1:D2"))
    assert reason.startswith("The price 150 is outside the arbitrage bounds")
    assert (
        enter(excel, "Work!C2", "BS_PRICE", excel.cells("Work!C1"), 100.0, 100.0, 1.0, 0.0) == NUM
    )
    assert excel.call("PRICER_WHY", excel.cells("Work!C2")) == f"vol: {reason}"
    assert excel.call("PRICER_WHY", excel.cells("Work!A1")) == "No error."
    excel.cells("Work!C1").Formula = "=1/0"
    assert excel.call("PRICER_WHY", excel.cells("Work!C1")).startswith("No reason is kept")


def test_a_spilled_cell_has_its_own_reason(excel):
    excel.cells("Work!C1").Formula2 = "={1;#NUM!;#VALUE!}"
    excel.call(
        "IMPLVOL", excel.cells("Work!A1:A3"), 100.0, 100.0, 1.0, 0.0, caller=excel.cells("Work!C1")
    )
    assert "arbitrage bounds" in excel.call("PRICER_WHY", excel.cells("Work!C2"))
    assert "'x' is not a number" in excel.call("PRICER_WHY", excel.cells("Work!C3"))


def test_currency_keeps_its_digits_and_a_whole_column_is_cut(excel):
    cell = excel.cells("Work!E1")
    cell.Value2, cell.NumberFormat = 100.123456, "$#,##0.00"
    expected = udfs.BS_PRICE(0.2, 100.123456, 100, 1, 0)
    for place in ("Work!E1", "Work!E:E"):
        assert excel.call("BS_PRICE", 0.2, excel.cells(place), 100.0, 1.0, 0.0) == expected


def test_what_would_be_misread_is_refused(excel):
    assert excel.call("BS_PRICE", 0.2, excel.cells("Work!A1,A2"), 100.0, 1.0, 0.0) == VALUE
    excel.app.ActiveWorkbook.target.from_1904 = True
    assert enter(excel, "Work!C1", "BS_PRICE", 0.2, 100.0, 100.0, 1.0, 0.0) == VALUE
    assert "1904" in excel.call("PRICER_WHY", excel.cells("Work!C1"))


def test_a_dead_python_is_tried_once_and_explained(excel):
    excel.bridge.dead = True
    assert [enter(excel, f"Work!C{row}", "PRICER_HELP") for row in (1, 2, 3)] == [NA] * 3
    assert excel.bridge.calls == 1
    assert excel.call("PRICER_WHY", excel.cells("Work!C3")).startswith("Python does not answer")
    assert excel.press("PricerRecalibrateClick").startswith("Python does not answer")


def frozen(excel):
    names = excel.app.ActiveWorkbook.Names
    return {name.Name: name.RefersToRange.Value2 for name in names}


def test_recalibrate_reports_progress_and_survives_pythons_death(excel, monkeypatch):
    # The interpreter is slow over the thousands of cells of the usual grid.
    monkeypatch.setattr(reports, "tabulate", partial(tabulate, level_steps=8, time_steps=2))
    excel.app.Calculation, changes = 2, []
    Com.on_set = lambda name, value: changes.append((name, value))
    assert excel.press("PricerRecalibrateClick").startswith("Wrote Market_Quotes")
    assert ("StatusBar", "pricer-xl: Writing the tables") in changes
    assert sum(name == "Value" for name, _ in changes) == len(frozen(excel))
    before, blocks = frozen(excel), []

    def die_at_the_third_block(name, _):
        blocks.extend([name] * (name == "Value"))
        if len(blocks) >= 3:
            raise SystemExit  # from here on nothing of Python's reaches Excel

    excel.cells("Surface!A3:AZ3").ClearContents()
    Com.on_set = die_at_the_third_block
    assert excel.press("PricerRecalibrateClick").startswith("Python does not answer")
    assert frozen(excel) == before
    settings = excel.app.Calculation, excel.app.ScreenUpdating, excel.app.EnableEvents
    assert (*settings, excel.app.StatusBar) == (2, True, True, False)


def test_a_failure_is_a_plain_message(excel):
    excel.cells("Surface!A1:AZ9").ClearContents()
    message = excel.press("PricerRecalibrateClick")
    assert message.startswith("No quotes found")
    assert message.endswith("Nothing was changed.")


def test_the_other_buttons(excel, home, desk, monkeypatch):
    assert "54 quotes at 3 expiries" in excel.press("PricerCheckClick")
    assert "Kernels" in excel.press("PricerDoctorClick")
    assert excel.press("PricerRepairClick").startswith("Entered 0 formulas")
    with mock.patch.object(buttons.webbrowser, "open", return_value=True) as browser:
        assert excel.press("PricerReportClick") == ""
    assert browser.call_args.args == (next(home.rglob("b.html")).as_uri(),)
    excel.cells("Work!A1").Worksheet.Activate()
    enter(excel, "Work!A1", "IMPLVOL", 150.0, 100.0, 100.0, 1.0, 0.0)
    assert "arbitrage bounds" in excel.press("PricerExplainClick")
    monkeypatch.setattr("pricer_xl.actions.demo.desk_workbook", lambda _: desk.read_bytes())
    with mock.patch("xlwings.main.Books.open") as opened:
        assert excel.press("PricerNewDeskClick") == ""
    assert opened.call_args.args == (os.fspath(home / "desk.xlsx"),)
    assert (home / "desk.xlsx").exists()
