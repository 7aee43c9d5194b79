"""The BOOK table: totals by underlying, each failure, the markets, and each trade."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from pricer_xl.cells.dates import as_cell
from pricer_xl.cells.errors import PricerError, short_text, unanswered
from pricer_xl.cells.grid import Cell, Rows
from pricer_xl.cells.results import Entry, entry_cell
from pricer_xl.tables.layout import Section, Table
from quant.notices import Doubt, Notice, Verdict

KIND, VERSION = "BOOK", 1

RISKS = ("delta", "gamma", "vega")
PER_POINT = ("delta", "gamma")  # of one underlying, so they do not add up across several
_ONE_CURRENCY = 0.01  # how far the rates of one currency may differ, as chains imply them
_NO_UNDERLYING = "no underlying"

OLD_MARKET = Doubt(
    "old_market",
    Verdict.ERROR,
    "One of a book's markets is of an earlier day than the others, and its exchange has been open "
    "since.",
    "Its trades get no figures until it is accepted.",
    unanswered,
)

Risks = Mapping[str, Mapping[str, float | PricerError]]
"""One trade's `RISKS` to each of its underlyings."""


class TradeReport(NamedTuple):
    """What a run over a book says of one trade."""

    name: str
    underlying: str
    type: str
    error: PricerError | None = None
    figures: Mapping[str, float | PricerError] = {}
    """Empty if it failed. The error of a Greek that cannot be trusted stands in its place."""
    engine: str = ""
    currency: str = ""
    """Of the figures, if it is known."""
    risks: Mapping[str, Mapping[str, float | PricerError]] = {}
    """Empty unless the market is a DESK table."""
    terms: str = ""
    """As they were read."""
    spots: Mapping[str, float] = {}
    """Of each of its underlyings."""
    valuation_date: date | None = None
    calendar: str = ""
    rate: float | None = None
    """The one-year zero rate of its market, unless that is a DESK table."""

    def failed(self, error: PricerError) -> "TradeReport":
        """Return the report of the same trade with an error in place of all that was found."""
        return TradeReport(self.name, self.underlying, self.type, error)


class Total(NamedTuple):
    """The sums over the trades on one underlying, or over all of them."""

    name: str
    trades: int
    sums: Sequence[Entry]
    status: str


def risks_by_underlying(trades: Iterable[Risks]) -> dict[str, list[Entry]]:
    """Return the number of trades on each underlying, and then the sum of each of `RISKS`."""
    groups = defaultdict[str, list[Mapping[str, float | PricerError]]](list)
    for risks in trades:
        for name, risk in risks.items():
            groups[name].append(risk)
    return {
        name: [len(risks), *(_sum([risk[greek] for risk in risks]) for greek in RISKS)]
        for name, risks in sorted(groups.items())
    }


def why_not_added(reports: Sequence[TradeReport]) -> str:
    """Say why the trades may be in different currencies, or return nothing if they are in one."""
    priced = [report for report in reports if not report.error]
    if len(currencies := sorted({report.currency for report in priced} - {""})) > 1:
        return f"in {' and '.join(currencies)}. Give a DESK_MARKET table."
    unknown = {x.underlying for x in priced} - {x.underlying for x in priced if x.currency}
    rates = [report.rate or 0.0 for report in priced]
    if unknown and max(rates) - min(rates) > (0 if currencies else _ONE_CURRENCY):
        return f"{min(unknown) or 'a trade'} may be in another currency. Add a currency column."
    return ""


def totals(reports: Sequence[TradeReport], names: Sequence[str]) -> list[Total]:
    """Add up those figures for each underlying, if there are several, and last for the book."""
    groups = defaultdict[str, list[TradeReport]](list)
    for report in reports:
        groups[report.underlying].append(report)
    whole = _total("total", reports, names)
    if len(groups) < 2:
        return [whole]
    return [*(_total(name or _NO_UNDERLYING, x, names) for name, x in groups.items()), whole]


def _total(label: str, reports: Sequence[TradeReport], names: Sequence[str]) -> Total:
    if reason := why_not_added(reports):
        return Total(label, len(reports), [None] * len(names), f"not added: {reason}")
    priced = [report for report in reports if not report.error]
    failed = len(reports) - len(priced)
    is_mixed = len({(x.underlying, *x.spots) for x in priced if x.spots}) > 1
    is_mixed |= len({x.underlying for x in reports if x.spots or x.error}) > 1
    sums = [
        None if is_mixed and name in PER_POINT else _sum([x.figures[name] for x in priced])
        for name in names
    ]
    return Total(
        label, len(reports), sums, f"incomplete: {failed} failed" if failed else "complete"
    )


def _sum(figures: Sequence[float | PricerError]) -> float | PricerError:
    numbers = [x for x in figures if not isinstance(x, PricerError) and math.isfinite(x)]
    if len(numbers) < len(figures):
        return unanswered("One trade's figure is unsound. Its own row says why.")
    return math.fsum(numbers)


def write(
    reports: Sequence[TradeReport], names: Sequence[str], warnings: Sequence[Notice]
) -> Table:
    """Lay out a run over a book, with those figures of each trade."""
    sums = totals(reports, names)
    markets = {name: (spot, x.valuation_date) for x in reports for name, spot in x.spots.items()}
    total_rows = [[x.name, x.trades, *map(entry_cell, x.sums), x.status] for x in sums]
    failed_rows: Rows = [[x.name, short_text(str(x.error))] for x in reports if x.error]
    risks = risks_by_underlying(report.risks for report in reports)
    risk_rows = [[name, *map(entry_cell, entries)] for name, entries in risks.items()]
    spot_rows = [
        [name or _NO_UNDERLYING, spot, entry_cell(day)]
        for name, (spot, day) in sorted(markets.items())
    ]
    trade_rows = [_trade_row(report, names) for report in reports if not report.error]
    summaries = [
        Section("totals", ["underlying", "trades", *names, "status"], total_rows),
        Section("failed", ["id", "reason"], failed_rows),
        Section("risk", ["underlying", "trades", *RISKS], risk_rows),
        Section("markets", ["underlying", "spot", "date"], spot_rows),
    ]
    trades = Section("trades", ["id", "underlying", *names, "type", "engine", "terms"], trade_rows)
    fields: list[tuple[str, Cell]] = [("status", sums[-1].status)]
    if len(currencies := {report.currency for report in reports} - {""}) == 1:
        fields.append(("currency", currencies.pop()))
    if len(days := {day for _, day in markets.values()}) == 1 and (day := days.pop()):
        fields.append(("valuation_date", as_cell(day)))
    fields += [("warning", notice) for notice in warnings]
    return Table(KIND, VERSION, fields, [*(x for x in summaries if x.rows), trades])


def _trade_row(report: TradeReport, names: Sequence[str]) -> list[Cell]:
    figures = [entry_cell(report.figures[name]) for name in names]
    return [report.name, report.underlying, *figures, report.type, report.engine, report.terms]
