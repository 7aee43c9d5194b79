"""The built add-in's VBA, run by an interpreter, down to xlwings' server and back."""

import os
import sys
from functools import partial
from unittest import mock

import pytest
from pyopenvba.exceptions import VBARuntimeError

import udfs
from pricer_xl.desk.markets import reports
from pricer_xl.functions import FUNCTIONS
from pricer_xl.hosts.excel import buttons
from pricer_xl.workbook.live import LiveWorkbook
from quant.models.dupire.local_vol_grid import tabulate
from tests.hosts.excel import Com
from tests.hosts.formulas import CALL, NA, NUM, PRICE, SMALL, VALUE, enter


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
    cell.Value2 = 100.123456
    cell.set("NumberFormat", "$#,##0.00")
    expected = udfs.BS_PRICE(0.2, 100.123456, 100, 1, 0)
    for place in ("Work!E1", "Work!E:E"):
        assert excel.call("BS_PRICE", 0.2, excel.cells(place), 100.0, 1.0, 0.0) == expected


def test_what_would_be_misread_is_refused(excel):
    assert excel.call("BS_PRICE", 0.2, excel.cells("Work!A1,A2"), 100.0, 1.0, 0.0) == VALUE
    excel.app.ActiveWorkbook.target.from_1904 = True
    assert enter(excel, "Work!C1", "BS_PRICE", 0.2, 100.0, 100.0, 1.0, 0.0) == VALUE
    assert "1904" in excel.call("PRICER_WHY", excel.cells("Work!C1"))


def test_a_python_that_cannot_start_is_tried_once_and_explained(excel):
    excel.bridge.can_start = False
    assert [enter(excel, f"Work!C{row}", "PRICER_HELP") for row in (1, 2, 3)] == [NA] * 3
    assert excel.bridge.starts == 1
    assert excel.call("PRICER_WHY", excel.cells("Work!C3")).startswith("Python does not answer")
    assert excel.press("PricerRecalibrateClick").startswith("Python does not answer")


def test_one_connection_serves_every_formula_and_a_killed_python_is_replaced(excel):
    assert [excel.call("BS_PRICE", *CALL) for _ in range(3)] == [PRICE] * 3
    assert excel.bridge.starts == 1
    for ask in (lambda: excel.call("BS_PRICE", *CALL) == PRICE, lambda: "54" in check(excel)):
        excel.bridge.is_alive = False
        assert ask()
    assert excel.bridge.starts == 3


def check(excel):
    return excel.press("PricerCheckClick")


def test_a_formula_that_kills_python_is_not_tried_for_ever(excel):
    excel.call("BS_PRICE", *CALL)
    excel.bridge.on_call = sys.exit
    assert excel.call("BS_PRICE", *CALL) == NA
    assert (excel.bridge.starts, excel.bridge.calls) == (2, 3)


def test_an_argument_that_com_refuses_fails_its_own_cell_alone(excel):
    excel.bridge.on_call = mock.Mock(side_effect=[VBARuntimeError(440, "year 10113"), None])
    assert enter(excel, "Work!C1", "BS_PRICE", *CALL) == VALUE
    assert "year 10113" in excel.call("PRICER_WHY", excel.cells("Work!C1"))
    assert enter(excel, "Work!C2", "BS_PRICE", *CALL) == PRICE
    assert excel.bridge.starts == 1


def test_a_number_too_large_for_its_date_format_is_still_a_number(excel):
    cell = excel.cells("Work!E1")
    cell.Value2 = 3e6
    cell.set("NumberFormat", "yyyy-mm-dd")
    expected = udfs.BS_PRICE(0.2, 3e6, 3e6, 1, 0)
    assert excel.call("BS_PRICE", 0.2, cell, 3e6, 1.0, 0.0) == expected
    assert LiveWorkbook(excel.book()).cells("Work!E1").rows == [[3e6]]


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


def test_the_other_buttons(excel, home):
    assert "54 quotes at 3 expiries" in excel.press("PricerCheckClick")
    assert "Kernels" in excel.press("PricerDoctorClick")
    assert excel.press("PricerRepairClick").startswith("Entered 0 formulas")
    with mock.patch.object(buttons.webbrowser, "open", return_value=True) as browser:
        assert excel.press("PricerReportClick") == ""
    assert browser.call_args.args == (next(home.rglob("b.html")).as_uri(),)
    excel.cells("Work!A1").Worksheet.Activate()
    enter(excel, "Work!A1", "IMPLVOL", 150.0, 100.0, 100.0, 1.0, 0.0)
    assert "arbitrage bounds" in excel.press("PricerExplainClick")


def test_a_new_desk_needs_no_open_workbook(excel, home, monkeypatch):
    monkeypatch.setattr("pricer_xl.actions.demo.desk_workbook", lambda _: b"a desk")
    monkeypatch.setattr("pricer_xl.home.documents", lambda: home)
    excel.app.ActiveWorkbook.Close(False)
    assert excel.press("PricerRecalibrateClick").startswith("No workbook is open")
    opened = []
    spec = excel.app.Workbooks.target.vba_member("Open")
    monkeypatch.setattr(spec, "getter", lambda _, path: opened.append(path))
    assert excel.press("PricerNewDeskClick") == ""
    assert opened == [os.fspath(home / "desk.xlsx")]
    assert (home / "desk.xlsx").read_bytes() == b"a desk"


def test_buttons_keep_a_currencys_digits_and_refuse_1904(excel):
    cell = excel.cells("Work!E1")
    cell.Value2 = 100.123456
    cell.set("NumberFormat", "$#,##0.00")
    assert LiveWorkbook(excel.book()).cells("Work!E1").rows == [[100.123456]]
    excel.app.ActiveWorkbook.target.from_1904 = True
    for button in ("Recalibrate", "Slv", "Check", "Report", "Book"):
        assert excel.press(f"Pricer{button}Click").startswith(
            "This workbook counts dates from 1904"
        )
