"""Excel never seems to hang: nothing slow runs for nothing, and what must run shows itself."""

import sys
import threading

import pytest
from pyopenvba.interpreter._values import EMPTY, VBAArray

from pricer_xl.functions import FUNCTIONS
from pricer_xl.hosts.excel import buttons
from pricer_xl.hosts.excel.compiling import COMPILATION
from pricer_xl.hosts.excel.ribbon import BUTTONS
from tests.hosts.excel import Com
from tests.hosts.formulas import CALL, NA, PRICE, enter
from tests.hosts.system import EXCELS_FILTER, WIZARD


def vol(excel, *values, **named):
    values = values or (excel.cells("Surface!A1:AZ9"), "95%", 0.1)
    return enter(excel, "Work!C1", "SSVI_VOL", *values, **named)


def reason(excel):
    return excel.call("PRICER_WHY", excel.cells("Work!C1"))


def test_the_wizard_starts_no_fit_and_still_shows_a_plain_price(excel):
    excel.system.show_dialog(["EDTBX"] * 2)
    excel.system.show_dialog(WIZARD)
    for name, function in FUNCTIONS.items():
        if function.may_be_slow:
            assert excel.call(name, *["text"] * function.required) == NA
    assert (vol(excel), excel.bridge.calls) == (NA, 0)
    assert "wizard" in reason(excel)
    assert excel.call("BS_PRICE", *CALL) == PRICE


@pytest.mark.parametrize(
    "dialog",
    [
        {"children": ["EDTBX"] * 3},
        {"children": WIZARD, "thread": 2},
        {"children": WIZARD, "is_visible": False},
    ],
    ids=["Goal Seek", "another Excel's wizard", "a closed wizard"],
)
def test_other_dialogs_get_true_values(excel, dialog):
    excel.system.show_dialog(**dialog)
    assert 0 < vol(excel) < 1


@pytest.fixture
def uncalculated(excel, monkeypatch):
    """As in Excel before its turn, the formula =0.125 is Empty. The model always calculates."""
    spec = excel.cells("Work!A1").target.vba_member("Value")
    read = spec.getter

    def value(cells, *rest):
        found = read(cells, *rest)
        if isinstance(found, VBAArray):
            found.items = [EMPTY if item == 0.125 else item for item in found.items]
        return EMPTY if found == 0.125 else found

    monkeypatch.setattr(spec, "getter", value)
    return lambda place: setattr(excel.cells(place), "Formula", "=1/8")


def test_a_cell_that_is_not_calculated_yet_starts_no_fit(excel, uncalculated):
    quotes = excel.cells("Surface!A1:AZ9")
    uncalculated("Work!E1")
    assert vol(excel, quotes, "95%", excel.cells("Work!E1")) == NA
    assert reason(excel).startswith("A cell in E1 is not calculated yet")
    uncalculated("Surface!G3")
    assert (vol(excel), excel.bridge.calls) == (NA, 0)


def test_blanks_beside_calculated_formulas_are_only_blanks(excel):
    expected = vol(excel)
    cell = excel.cells("Surface!G3")
    cell.Formula = f"={cell.Value2!r}"
    assert vol(excel) == expected


def test_an_expression_that_is_not_calculated_yet_starts_no_fit(excel):
    quotes = excel.cells("Surface!A1:AZ9")
    assert vol(excel, quotes, None, 0.1) == NA
    assert reason(excel).startswith("Argument 2 is blank, or not calculated yet")
    assert vol(excel, quotes, "95%", 0.1, None, formula='=F("form="&A5)') == NA
    assert excel.bridge.calls == 0
    assert 0 < vol(excel, quotes, "95%", 0.1, None, formula='=F(VLOOKUP("a"&1,A5:B6,2))') < 1


def test_the_ole_dialog_is_off_during_each_call_and_back_after_it(excel):
    during = []
    excel.bridge.on_call = lambda: during.append(excel.system.message_filter)
    excel.call("BS_PRICE", *CALL)
    excel.press("PricerRepairClick")
    assert (during, excel.system.message_filter) == ([0, 0], EXCELS_FILTER)
    excel.bridge.on_call = sys.exit
    assert (excel.call("BS_PRICE", *CALL), excel.system.message_filter) == (NA, EXCELS_FILTER)


@pytest.mark.parametrize("button", BUTTONS, ids=lambda button: button.action)
def test_every_button_shows_itself_in_the_status_bar(excel, button, monkeypatch):
    monkeypatch.setitem(buttons.ACTIONS, button.action, lambda _: excel.app.StatusBar)
    assert excel.press(button.callback) == f"pricer-xl: {button.label}"
    assert excel.app.StatusBar is False


@pytest.fixture
def finish_compiling(monkeypatch):
    """The server has found its kernels cold. Calling this lets the compiler end."""
    started, may_end = threading.Event(), threading.Event()

    def prepare(progress):
        progress("Compiling simulation")
        started.set()
        may_end.wait(60)

    def finish():
        may_end.set()
        COMPILATION.wait(lambda _: None)

    monkeypatch.setattr("quant.numerics.compiling.kernel_store.is_warm", lambda: False)
    monkeypatch.setattr("pricer_xl.actions.warm.prepare", prepare)
    COMPILATION.start_if_cold()
    started.wait(60)
    yield finish
    finish()


def test_formulas_do_not_wait_for_the_compiler_and_are_calculated_after_it(excel, finish_compiling):
    timers, sheet = excel.model.application.timers, excel.cells("Work!C1").Worksheet
    assert vol(excel) == NA
    assert reason(excel).startswith("pricer-xl is compiling its kernels")
    for _ in range(2):  # as after each calculation
        excel.call("WatchKernels")
    assert excel.app.StatusBar.startswith("pricer-xl: Compiling simulation")
    assert (len(timers), sheet.EnableCalculation) == (1, None)
    finish_compiling()
    excel.call(timers.pop())
    assert (timers, sheet.EnableCalculation, excel.app.StatusBar) == ([], True, False)
    assert 0 < vol(excel) < 1


def test_a_button_waits_for_the_compiler_and_says_so(excel, finish_compiling):
    Com.on_set = lambda _, text: text == "pricer-xl: Compiling simulation" and finish_compiling()
    assert "54 quotes" in excel.press("PricerCheckClick")
    assert not COMPILATION.stage


@pytest.mark.parametrize("refuses", ["never", "while hidden", "always"])
def test_help_is_registered_where_excel_allows_and_never_stops_the_add_in(excel, refuses):
    application, addin = excel.model.application, excel.app.ThisWorkbook
    application.refuses_help = lambda: refuses == "always" or (refuses != "never" and addin.IsAddin)
    for _ in range(2):
        excel.call("DescribeOnce")
    assert application.described == ([] if refuses == "always" else list(FUNCTIONS))
    assert (addin.IsAddin, addin.Saved, excel.app.ScreenUpdating) == (True, True, True)
