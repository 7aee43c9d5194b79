"""What the ribbon calls: each button is an action that the command line has too."""

import logging
import webbrowser
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pricer_xl import home
from pricer_xl.actions.check import check_quotes
from pricer_xl.actions.demo import new_desk
from pricer_xl.actions.formulas import explain, repair_links
from pricer_xl.actions.inputs import market_in
from pricer_xl.actions.overnight import price_book
from pricer_xl.actions.recalibrate import fit_slv, recalibrate
from pricer_xl.actions.report import write_report
from pricer_xl.actions.termsheet import termsheet_of
from pricer_xl.cells.errors import EXPECTED, PricerError
from pricer_xl.cells.options import Options
from pricer_xl.hosts import doctor
from pricer_xl.hosts.excel.compiling import COMPILATION
from pricer_xl.hosts.excel.ribbon import BUTTONS
from pricer_xl.hosts.excel.safe_xlwings import xw
from pricer_xl.workbook.live import LiveWorkbook
from pricer_xl.workbook.saving import make_folder
from quant import notices
from quant.notices import Notice

_LONGEST_MESSAGE = 1000  # a message box shows no more


class _Press:
    """`excel` is Excel's Application, as pywin32 shows it."""

    def __init__(self, excel: Any, place: str) -> None:
        self.app, self.place = xw.App(impl=xw._xlwindows.App(xl=excel)), place

    @property
    def book(self) -> LiveWorkbook:
        if (active := self.app.api.ActiveWorkbook) is None:
            raise PricerError(
                "No workbook is open, or it is in Protected View. Open one or press Enable "
                "Editing, and try again."
            )
        return LiveWorkbook(xw.Book(impl=xw._xlwindows.Book(active)))

    def progress(self, text: str) -> None:
        self.app.status_bar = f"pricer-xl: {text}"


def _page_path(book: LiveWorkbook, folder: str) -> Path:
    make_folder(home.folder() / folder)
    return home.folder() / folder / f"{Path(book.title).stem}.html"


def _opened(path: Path) -> str:
    return "" if webbrowser.open(path.as_uri()) else f"The page is in {path}."


def _report(press: _Press) -> str:
    book = press.book
    press.progress("Drawing the report")
    with notices.muted():  # the page shows them
        path = write_report(*market_in(book, Options()), book.title, _page_path(book, "reports"))
    return _opened(path)


def _termsheet(press: _Press) -> str:
    book = press.book
    return _opened(termsheet_of(book, press.place, _page_path(book, "termsheets"), press.progress))


def _new_desk(press: _Press) -> str:
    press.app.api.Workbooks.Open(str(new_desk(home.documents(), press.progress)))
    return ""


ACTIONS: dict[str, Callable[[_Press], str]] = {
    "recalibrate": lambda press: recalibrate(press.book, Options(), press.progress),
    "slv": lambda press: fit_slv(press.book, Options(), press.progress),
    "check": lambda press: check_quotes(press.book, Options(), press.progress),
    "report": _report,
    "book": lambda press: price_book(press.book, Options(), press.progress),
    "termsheet": _termsheet,
    "new_desk": _new_desk,
    "explain": lambda press: explain(press.book, press.place),
    "repair": lambda press: repair_links(press.book, press.progress),
    "doctor": lambda _: doctor.summary(doctor.examine("excel", from_excel=True)),
}


def _with_warnings(done: str, warnings: Sequence[Notice]) -> str:
    """Add the warnings to a message. Those for which a message box has no room go to the log."""
    message = "\n\n".join([done, *map(str, warnings)]).strip()
    if len(message) <= _LONGEST_MESSAGE:
        return message
    logging.getLogger(__name__).warning("%s", message)
    rest = f"...\n\nAll {len(warnings)} warnings are in {home.log_file()}."
    return message[: _LONGEST_MESSAGE - len(rest)] + rest


@xw.func  # type: ignore[untyped-decorator]
def kernel_stage() -> str:
    """Say what is being compiled, or return "" when nothing is."""
    return COMPILATION.stage


@xw.func  # type: ignore[untyped-decorator]
@xw.arg("excel", "raw")  # type: ignore[untyped-decorator]
def press(action: str, place: str, excel: Any) -> list[object]:
    """Run a button's action, and return whether it worked and a message for the user."""
    try:
        pressed = _Press(excel, place or "")
        if action != "doctor":
            COMPILATION.wait(pressed.progress)
        pressed.progress(next(button.label for button in BUTTONS if button.action == action))
        with notices.collected() as warnings:
            worked, message = True, _with_warnings(ACTIONS[action](pressed), warnings)
    except EXPECTED as error:
        worked, message = False, f"{error}\n\nNothing was changed."
    except Exception as error:
        logging.getLogger(__name__).exception("%s failed", action)
        worked = False
        message = f"That failed ({error!r:.200}). The details are in {home.log_file()}."
    return [worked, message.strip()[:_LONGEST_MESSAGE]]
