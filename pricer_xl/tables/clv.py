"""The CLV table: a kernel and a kind of map, over the table of the surface that it fits."""

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import choice, whole_number
from pricer_xl.cells.values import to_number
from pricer_xl.tables.common import Provenance
from pricer_xl.tables.formats import TableFormat
from pricer_xl.tables.layout import Section, Table
from quant.models.abilities import implied_surface_of
from quant.models.clv import Clv, Kernel
from quant.models.dupire.spot_dividends import without_drops
from quant.models.model import Model

KIND, VERSION = "CLV", 1

MAP = choice(
    "map",
    "From the kernel to the level: rising and with the exact forward, or Lagrange's polynomial.",
    ["monotone", "lagrange"],
)


def write(model: Clv, provenance: Provenance, reports: list[Section], surface: Table) -> Table:
    terms: list[tuple[str, Cell]] = [
        ("kappa", model.process.kappa),
        ("map", "lagrange" if model.points else "monotone"),
        *([("points", model.points)] if model.points else []),
    ]
    return Table(KIND, VERSION, [*terms, *provenance.fields()], reports, [surface])


def read(table: Table, parts: list[Model]) -> Clv:
    if (surface := implied_surface_of(without_drops(parts[0], "CLV"))) is None:
        raise PricerError("The CLV table needs a surface's table under it. Pass it whole.")
    lagrange = table.required("map", MAP.parse) == "lagrange"
    points = table.required("points", whole_number(2, 12)) if lagrange else None
    return Clv(surface, Kernel(table.required("kappa", to_number)), points)


FORMATS = (TableFormat(KIND, (1,), read, has_parts=True),)
