"""Which of several markets prices each trade, and whether their figures belong in one total."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta

from pricer_xl.cells.errors import EXPECTED
from pricer_xl.desk.books.results import trade_error
from pricer_xl.readers.trades.rows import TradeRow
from pricer_xl.tables.book_results import OLD_MARKET, TradeReport
from pricer_xl.trades.underlyings import is_same_name
from quant import notices
from quant.dates.calendars import calendar_named


def places_by_underlying(
    trades: Sequence[TradeRow], markets: Collection[str]
) -> dict[str, list[int]]:
    """Group the trades' places by underlying, under the name of its market where it has one."""
    spellings = {name.casefold(): name for name in markets}
    places = defaultdict[str, list[int]](list)
    for place, row in enumerate(trades):
        # Among several markets, even a trade that needs no underlying must name one for its rates.
        label = row.label("underlying")
        if len(markets) == 1:
            label = row.underlying or next(iter(markets))
        if label.casefold() not in spellings:
            alike = (name for name in (*markets, *places) if name and is_same_name(name, label))
            spellings[label.casefold()] = next(alike, label)
        places[spellings[label.casefold()]].append(place)
    return places


def on_one_date(reports: Sequence[TradeReport]) -> list[TradeReport]:
    """Fail the trades whose market is older than the latest one."""
    latest = max(filter(None, (report.valuation_date for report in reports)), default=None)
    return [report if latest is None else _checked(report, latest) for report in reports]


def _checked(report: TradeReport, latest: date) -> TradeReport:
    if (day := report.valuation_date) is None or day == latest:
        return report
    try:
        exchange = calendar_named(report.calendar)
        if exchange.open_days(day + timedelta(days=1), latest).size:
            text = f"The market of {report.underlying} is of {day}, and another is of {latest}."
            notices.warn(OLD_MARKET(f"{text} Give markets of one day."))
    except EXPECTED as error:
        return report.failed(trade_error(error))
    return report
