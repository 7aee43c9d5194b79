"""What a SURFACE or SSVI table holds around its slices."""

from collections.abc import Callable

from pricer_xl.cells.grid import Cell
from pricer_xl.tables.common import (
    Provenance,
    dates,
    market_fields,
    market_sections,
    read_market,
    version_for,
)
from pricer_xl.tables.layout import Section, Table
from quant.market.cash_dividends import CashSplit
from quant.market.curves import Market
from quant.surfaces.clock import RetimedSurface
from quant.surfaces.surface import Surface
from quant.surfaces.with_cash import CashSurface


def table_of(
    kind: str,
    surface: Surface,
    own: list[tuple[str, Cell]],
    slices: Section,
    provenance: Provenance,
) -> Table:
    market = surface.market
    fields = [*market_fields(market), *own, *provenance.fields()]
    sections = [slices, *provenance.sections(), *market_sections(market)]
    risky = surface.risky if isinstance(surface, CashSurface) else surface
    if not isinstance(risky, RetimedSurface):
        return Table(kind, version_for(market), fields, sections)
    clock = Section.of(
        "clock", date=dates(market, risky.times), years=risky.times, clock=risky.clock
    )
    return Table(kind, 2, [*fields, ("clock", "uneven")], [*sections, clock])


def surface_in(table: Table, read: Callable[[Table, Market], Surface]) -> Surface:
    """Read a table's surface, with its market and its clock. `read` reads the slices.

    Where dividends drop the spot, the slices are those of its risky part.
    """
    market = read_market(table)
    if not market.drops:
        return _on_its_clock(table, read(table, market))
    split = CashSplit(market, float(table.section("slices").numbers("years").max(initial=0.0)))
    return CashSurface(_on_its_clock(table, read(table, split.risky)), split)


def _on_its_clock(table: Table, surface: Surface) -> Surface:
    """Put the surface on the table's clock, if it has one.

    A field announces the section, so that a range which is cut short before it is noticed.
    """
    if not table.values("clock"):
        return surface
    clock = table.section("clock")
    return RetimedSurface(surface, clock.numbers("years"), clock.numbers("clock"))
