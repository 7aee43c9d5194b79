"""The parts that tables share: the market, and where a model came from."""

from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from datetime import datetime

import numpy as np

from pricer_xl.cells.dates import as_cell, to_date
from pricer_xl.cells.errors import PricerError, refuse_error
from pricer_xl.cells.grid import Cell, is_blank
from pricer_xl.cells.kinds import POSITIVE
from pricer_xl.cells.options import flag
from pricer_xl.cells.values import to_number, to_word
from pricer_xl.readers.quotes.doubts import WITHOUT_DRIFT, WITHOUT_RATE
from pricer_xl.tables.layout import Section, Table
from quant.market.curves import Market
from quant.market.underlying import Underlying
from quant.notices import Doubt, Notice, Verdict
from quant.numerics.arrays import Floats

_NAMING = ("name", "currency", "calendar")
_QUOTED = ("years", "lowest_strike", "highest_strike", "variance_error")
SAVED = Doubt(
    "saved",
    Verdict.SETTLED,
    "A table holds a warning that has no code, as those saved with 0.2.0 or earlier do.",
    "A saved table keeps its meaning, so its prices are those of the release that wrote it.",
)
# As 0.1.0 and 0.2.0 wrote them, whatever the wording is today.
_SAVED_WITHOUT_CODES = {
    "The quotes give no interest rate, so they can give vols but no present value. "
    "Set rate.": WITHOUT_RATE,
    "The quotes give neither a rate nor forwards, so the forwards are unknown. "
    "Set rate.": WITHOUT_DRIFT,
}


@dataclass(frozen=True, slots=True)
class Provenance:
    fit_error_bp: float | None = None
    """Root mean square over the core quotes, when the table was made."""
    fingerprint: str | None = None
    warnings: tuple[Notice, ...] = ()
    quoted: tuple[tuple[float, ...], ...] = ()
    """Of each quoted expiry: years, its lowest and highest strike, and by what share the fit
    misses the variance that those quotes hold."""

    def sections(self) -> list[Section]:
        if not self.quoted:
            return []
        return [Section("quoted", list(_QUOTED), list(map(list, self.quoted)))]

    def fields(self) -> list[tuple[str, Cell]]:
        warnings = [("warning", text) for text in self.warnings]
        return [("fit_error_bp", self.fit_error_bp), ("fingerprint", self.fingerprint), *warnings]

    @classmethod
    def read(cls, table: Table) -> "Provenance":
        found = [
            s.numbers(label).tolist()
            for s in table.sections
            if s.name == "quoted"
            for label in _QUOTED
        ]
        return cls(
            table.optional("fit_error_bp", to_number),
            table.optional("fingerprint", _text),
            table.repeated("warning", read_notice),
            tuple(zip(*found, strict=True))
            or (cls.read(table.parts[0]).quoted if len(table.parts) == 1 else ()),
        )


def read_notice(cell: Cell) -> Notice:
    """Read a table's warning. Those that stop a price get a code if they were saved with none."""
    text = _text(cell)
    return Notice.parse(text) or _SAVED_WITHOUT_CODES.get(text) or SAVED(text)


def _text(cell: Cell) -> str:
    refuse_error(cell)
    return str(cell)


def dates(market: Market, times: Floats) -> list[datetime | None]:
    """Return the date of each time, for the reader's eye only: it is the years that count."""
    days = {time: as_cell(market.date_at(time)) for time in set(times.tolist())}
    return [days[time] for time in times.tolist()]


def market_fields(market: Market) -> list[tuple[str, Cell]]:
    fields: list[tuple[str, Cell]] = [
        ("valuation_date", as_cell(market.valuation_date)),
        ("spot", market.spot),
    ]
    if market.cash_by_default:
        fields.append(("cash_by_default", "true"))
    if market.decrement:
        fields.append(("decrement_points", market.decrement))
    return fields


def version_for(market: Market) -> int:
    """Return the version of the format that a table on this market needs.

    A release that cannot drop the spot must refuse such a table, and not misread it.
    """
    return 2 if market.drops else 1


def market_sections(market: Market) -> list[Section]:
    """Lay out a market as sections: its underlying, its dividends and its curve.

    With cash dividends the curve is that before them, under another label.
    """
    columns = {
        _forward_label(bool(market.dividends or market.decrement)): market.forwards,
        "discount": market.discounts,
    }
    curve = Section.of("curve", date=dates(market, market.times), years=market.times, **columns)
    names = astuple(market.underlying)
    named = [Section("underlying", list(_NAMING), [list(names)])] if any(names) else []
    if not market.dividends:
        return [*named, curve]
    times, amounts = np.transpose(market.dividends)
    own = {"amount": amounts} | ({} if market.cash is None else {"cash": np.array(market.cash)})
    return [*named, Section.of("dividends", date=dates(market, times), years=times, **own), curve]


def _forward_label(with_dividends: bool) -> str:
    return "forward_before_dividends" if with_dividends else "forward"


def read_market(table: Table) -> Market:
    curve, paying = table.section("curve"), any(s.name == "dividends" for s in table.sections)
    cash = [
        table.section("dividends").numbers(label).tolist()
        for label in ("years", "amount")
        if paying
    ]
    decrement = table.optional("decrement_points", to_number) or 0.0
    has_cash = paying and "cash" in map(to_word, table.section("dividends").header)
    return Market(
        table.required("spot", POSITIVE.parse),
        curve.numbers("years"),
        curve.numbers(_forward_label(paying or bool(decrement))),
        curve.numbers("discount"),
        table.optional("valuation_date", to_date),
        tuple(zip(*cash, strict=True)),
        tuple(table.section("dividends").numbers("cash").tolist()) if has_cash else None,
        decrement,
        underlying=_read_underlying(table),
        cash_by_default=bool(table.optional("cash_by_default", flag("", "").parse)),
    )


def _read_underlying(table: Table) -> Underlying:
    named = [section for section in table.sections if section.name == "underlying"]
    cells = (cell for section in named for label in _NAMING for cell in section.cells(label)[:1])
    return Underlying(*("" if is_blank(cell) else _text(cell) for cell in cells))


def with_plain_dates(table: Table) -> Table:
    """Rewrite the dates of a table that came from cells as we write them, however they arrived."""

    def plain(label: Cell, cell: Cell) -> Cell:
        with suppress(PricerError):
            return as_cell(to_date(cell)) if label in ("date", "valuation_date") else cell
        return cell

    sections = [
        replace(s, rows=[list(map(plain, s.header, row)) for row in s.rows]) for s in table.sections
    ]
    fields = [(label, plain(label, cell)) for label, cell in table.fields]
    return replace(
        table, fields=fields, sections=sections, parts=list(map(with_plain_dates, table.parts))
    )
