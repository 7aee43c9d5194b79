"""The HESTON table, with or without jumps."""

from collections.abc import Sequence
from dataclasses import fields

from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import choice
from pricer_xl.cells.values import to_number
from pricer_xl.tables.common import Provenance, market_fields, market_sections, read_market
from pricer_xl.tables.layout import Section, Table
from quant.models.heston import PARAMETERS, Heston
from quant.models.stochastic.jumps import JUMPS

KIND, VERSION = "HESTON", 1

JUMP_KIND = choice(
    "jumps", "Normal (bates) or double-exponential (kou) jumps in ln(level).", ["none", *JUMPS]
)


def parameter_fields(model: Heston) -> list[tuple[str, Cell]]:
    jumps = next((name for name, kind in JUMPS.items() if isinstance(model.jumps, kind)), "none")
    pairs = list(model.parameters.items())
    return [*pairs[: len(PARAMETERS)], ("jumps", jumps), *pairs[len(PARAMETERS) :]]


def write(model: Heston, provenance: Provenance, report: Sequence[Section] = ()) -> Table:
    own = [*parameter_fields(model), ("feller_ratio", model.feller_ratio)]
    sections = [*report, *provenance.sections(), *market_sections(model.market)]
    return Table(
        KIND, VERSION, [*market_fields(model.market), *own, *provenance.fields()], sections
    )


def read(table: Table) -> Heston:
    v0, kappa, theta, xi, rho = (table.required(name, to_number) for name in PARAMETERS)
    kind = JUMPS.get(table.required("jumps", JUMP_KIND.parse))
    jumps = kind(*(table.required(f.name, to_number) for f in fields(kind))) if kind else None
    return Heston(read_market(table), v0, kappa, theta, xi, rho, jumps)
