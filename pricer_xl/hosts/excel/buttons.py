"""What the ribbon calls: each button is an action that the command line has too."""

import logging
import webbrowser
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xlwings as xw

from pricer_xl import home
from pricer_xl.actions.book import price_book
from pricer_xl.actions.check import check_quotes
from pricer_xl.actions.demo import new_desk
from pricer_xl.actions.formulas import explain, repair_links
from pricer_xl.actions.inputs import market_in
from pricer_xl.actions.recalibrate import fit_slv, recalibrate
from pricer_xl.actions.report import write_report
from pricer_xl.cells import notices
from pricer_xl.cells.errors import EXPECTED, UserError
from pricer_xl.cells.options import Options
from pricer_xl.hosts import doctor
from pricer_xl.workbook.live import LiveWorkbook
from pricer_xl.workbook.saving import make_folder

_LONGEST_MESSAGE = 1000  # a message box shows no more


class _Press:
    def __init__(self, place: str) -> None:
        self.place = place

    @property
    def caller(self) -> Any:
        try:
            return xw.Book.caller()
        except Exception:  # xlwings raises nothing narrower
            raise UserError(
                "No workbook is open. Open one, or a blank one, and press again."
            ) from None

    @property
    def book(self) -> LiveWorkbook:
        return LiveWorkbook(self.caller)

    def progress(self, text: str) -> None:
        self.caller.app.status_bar = f"pricer-xl: {text}"


def _report(press: _Press) -> str:
    book, folder = press.book, home.folder() / "reports"
    make_folder(folder)
    press.progress("Drawing the report")
    with notices.muted():  # the page shows them
        path = write_report(
            *market_in(book, Options()), book.title, folder / f"{Path(book.title).stem}.html"
        )
    return "" if webbrowser.open(path.as_uri()) else f"The report is in {path}."


def _new_desk(press: _Press) -> str:
    documents = Path.home() / "Documents"
    path = new_desk(documents if documents.is_dir() else Path.home(), press.progress)
    press.caller.app.books.open(str(path))
    return ""


ACTIONS: dict[str, Callable[[_Press], str]] = {
    "recalibrate": lambda press: recalibrate(press.book, Options(), press.progress),
    "slv": lambda press: fit_slv(press.book, Options(), press.progress),
    "check": lambda press: check_quotes(press.book, Options()),
    "report": _report,
    "book": lambda press: price_book(press.book, Options(), press.progress),
    "new_desk": _new_desk,
    "explain": lambda press: explain(press.book, press.place),
    "repair": lambda press: repair_links(press.book),
    "doctor": lambda _: doctor.summary(doctor.examine("excel")),
}


@xw.func  # type: ignore[untyped-decorator]
def press(action: str, place: str) -> list[object]:
    """Whether it worked, and a message for the user."""
    try:
        with notices.collected() as warnings:
            worked, message = True, "\n\n".join([ACTIONS[action](_Press(place or "")), *warnings])
    except EXPECTED as error:
        worked, message = False, f"{error}\n\nNothing was changed."
    except Exception as error:
        logging.getLogger(__name__).exception("%s failed", action)
        worked = False
        message = f"That failed ({error!r:.200}). The details are in {home.log_file()}."
    return [worked, message.strip()[:_LONGEST_MESSAGE]]
