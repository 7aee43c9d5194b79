"""The QUANTO table, over that of an asset; and the DESK table, over those of its underlyings."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from pricer_xl.cells.dates import as_cell, to_date
from pricer_xl.cells.errors import PricerError, refuse_error, shown
from pricer_xl.cells.grid import Cell, Rows, is_blank
from pricer_xl.cells.values import to_number
from pricer_xl.tables.formats import TableFormat
from pricer_xl.tables.layout import Section, Table, numbers
from quant.market.curves import Market
from quant.models.currencies import Conversion, converted
from quant.models.desk import Currency, Desk
from quant.models.model import Model
from quant.notices import Notice

QUANTO, DESK, VERSION = "QUANTO", "DESK", 1
_DISPUTED = "no_common_curve"


def name_in(cell: Cell) -> str:
    refuse_error(cell)
    if is_blank(cell):
        raise PricerError("A name is blank. Give one.")
    return cell.strip() if isinstance(cell, str) else shown(cell)


def _curve(years: Sequence[Cell], discounts: Sequence[Cell]) -> Market:
    factors = numbers(discounts, "discount")
    return Market(1.0, numbers(years, "years"), np.ones(factors.size), factors)


def _warnings(texts: Sequence[Notice]) -> list[tuple[str, Cell]]:
    return [("warning", text) for text in texts]


def write_quanto(conversion: Conversion, part: Table, warnings: Sequence[Notice]) -> Table:
    fields: list[tuple[str, Cell]] = [
        ("fx_vol", conversion.fx_vol),
        ("correlation", conversion.correlation),
    ]
    if conversion.fx_spot is not None:
        fields.append(("composite_fx_spot", conversion.fx_spot))
    curve = conversion.curve
    section = Section.of("paying_curve", years=curve.times, discount=curve.discounts)
    return Table(QUANTO, VERSION, fields + _warnings(warnings), [section], [part])


def read_quanto(table: Table, parts: Sequence[Model]) -> Model:
    curve = table.section("paying_curve")
    conversion = Conversion(
        _curve(curve.cells("years"), curve.cells("discount")),
        table.required("fx_vol", to_number),
        table.required("correlation", to_number),
        table.optional("composite_fx_spot", to_number),
    )
    return converted(parts[0], conversion)


def write_desk(desk: Desk, parts: list[Table], warnings: Sequence[Notice]) -> Table:
    currencies = desk.currencies.items()
    curves: Rows = [
        [name, *point]
        for name, own in currencies
        for point in zip(own.curve.times, own.curve.discounts, strict=True)
    ]
    pairs: Rows = [[*sorted(pair), value] for pair, value in desk.correlations.items()]
    sections = [
        Section(
            "underlyings", ["name", "currency"], [[x, c] for x, (_, c) in desk.underlyings.items()]
        ),
        Section(
            "currencies",
            ["currency", "fx_rate", "fx_vol"],
            [[name, own.fx_rate, own.fx_vol] for name, own in currencies],
        ),
        Section("curves", ["currency", "years", "discount"], curves),
        Section("correlations", ["first", "second", "correlation"], pairs),
    ]
    disputed = [(_DISPUTED, name) for name, own in currencies if own.is_disputed]
    fields = [("valuation_date", as_cell(desk.valuation_date)), *disputed, *_warnings(warnings)]
    return Table(DESK, VERSION, fields, sections, parts)


def read_desk(table: Table, models: Sequence[Model]) -> Desk:
    def names(section: str, label: str) -> list[str]:
        return list(map(name_in, table.section(section).cells(label)))

    def curve_of(currency: str) -> Market:
        own = [n for n, name in enumerate(names("curves", "currency")) if name == currency]
        columns = (table.section("curves").cells(label) for label in ("years", "discount"))
        if not own:
            raise PricerError(f"[curves] has no row for {currency}. Pass the whole table.")
        return _curve(*([column[n] for n in own] for column in columns))

    listed, rates = names("underlyings", "name"), table.section("currencies")
    if len(set(listed)) != len(models) or len(listed) != len(models) or not rates.rows:
        raise PricerError("The DESK table needs a currency, and a name for each table under it.")
    disputed = table.repeated(_DISPUTED, name_in)
    currencies = {
        name: Currency(
            rate, None if is_blank(vol) else to_number(vol), curve_of(name), name in disputed
        )
        for name, rate, vol in zip(
            names("currencies", "currency"),
            rates.numbers("fx_rate").tolist(),
            rates.cells("fx_vol"),
            strict=True,
        )
    }
    pairs = map(
        frozenset, zip(names("correlations", "first"), names("correlations", "second"), strict=True)
    )
    values = table.section("correlations").numbers("correlation").tolist()
    today: date | None = table.optional("valuation_date", to_date)
    homes = zip(models, names("underlyings", "currency"), strict=True)
    return Desk(
        dict(zip(listed, homes, strict=True)),
        currencies,
        dict(zip(pairs, values, strict=True)),
        today,
    )


FORMATS = (
    TableFormat(QUANTO, (1,), read_quanto, has_parts=True),
    TableFormat(DESK, (1,), read_desk, has_parts=True),
)
