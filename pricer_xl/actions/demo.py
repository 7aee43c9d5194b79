"""A new desk workbook, and the demonstration: its trade, priced on its synthetic market."""

from pathlib import Path

from pricer_xl.cells.dates import Expiry
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets.reports import Progress
from pricer_xl.desk.pricing.call_spread import Appraisal, SpreadTerms, appraise
from pricer_xl.pages.desk.book_sheet import desk_workbook
from pricer_xl.pages.sample import market
from pricer_xl.workbook.saving import free_path, make_folder, save_atomically


def new_desk(folder: Path, progress: Progress) -> Path:
    make_folder(folder)
    data = desk_workbook(progress)
    path = free_path(folder / "desk.xlsx", data)
    if not path.exists():
        save_atomically(path, data)
    return path


def demo_trade() -> Appraisal:
    years = Expiry(market.EXPIRY).years(market.VALUATION_DATE)
    return appraise(market.source(), SpreadTerms(market.LOWER, market.UPPER, years), Options())
