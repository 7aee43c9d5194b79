"""The SSVI table."""

from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import choice
from pricer_xl.cells.values import to_number
from pricer_xl.tables.common import Provenance, dates
from pricer_xl.tables.derived_surfaces import surface_in, table_of
from pricer_xl.tables.formats import TableFormat
from pricer_xl.tables.layout import Section, Table
from quant.market.curves import Market
from quant.surfaces.ssvi import GlobalSsvi, SlicedSsvi, Ssvi, SsviForm
from quant.surfaces.surface import Surface

KIND = "SSVI"

FORM = choice(
    "form",
    "SSVI with its own skew and curvature at each expiry, or with one (rho, eta, gamma) and the "
    "power law, or with one (rho, eta) and the square-root phi.",
    SsviForm,
)


def write(whole: Surface, provenance: Provenance) -> Table:
    market, surface = whole.market, whole.fitted
    assert isinstance(surface, Ssvi)
    fields: list[tuple[str, Cell]] = [("form", str(surface.form))]
    columns = {"years": surface.pillars, "theta": surface.thetas}
    if isinstance(surface, SlicedSsvi):
        columns |= {"phi": surface.phis, "rho": surface.rhos}
    elif isinstance(surface, GlobalSsvi):
        fields += [("rho", surface.rho), ("eta", surface.eta)]
        fields += [] if surface.gamma is None else [("gamma", surface.gamma)]
    slices = Section.of("slices", date=dates(market, surface.pillars), **columns)
    return table_of(KIND, whole, fields, slices, provenance)


def read(table: Table) -> Surface:
    return surface_in(table, _slices)


def _slices(table: Table, market: Market) -> Ssvi:
    form, slices = table.required("form", FORM.parse), table.section("slices")
    shared = market, slices.numbers("years"), slices.numbers("theta")
    if form == SsviForm.PER_EXPIRY:
        return SlicedSsvi(*shared, slices.numbers("phi"), slices.numbers("rho"))
    gamma = table.required("gamma", to_number) if form == SsviForm.GLOBAL else None
    rho, eta = (table.required(label, to_number) for label in ("rho", "eta"))
    return GlobalSsvi(*shared, rho, eta, gamma)


FORMATS = (TableFormat(KIND, (1, 2), read),)
