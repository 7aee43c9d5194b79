"""The SLV table: a factor and a leverage grid, over the table of the surface that it fits."""

from dataclasses import asdict, fields

import numpy as np

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import choice, whole_number
from pricer_xl.cells.values import to_number
from pricer_xl.tables.common import Provenance, dates
from pricer_xl.tables.formats import TableFormat
from pricer_xl.tables.layout import Section, Table, numbers
from quant.models.local_vol import as_local_vol
from quant.models.model import Model
from quant.models.stochastic.particles import PROBABILITIES, Conditional, Particles, Regression
from quant.models.stochastic.slv import Slv, local_variances
from quant.models.variance_factors import FACTORS
from quant.numerics.arrays import Floats, require_increasing, require_positive

KIND, VERSION = "SLV", 1

FACTOR = choice(
    "factor",
    "Heston's variance, or a volatility that is the exponential of an Ornstein-Uhlenbeck process.",
    FACTORS,
)
REGRESSION = choice("regression", "How the mean variance at each level is estimated.", Regression)
_WHOLE = whole_number(0, 2**53)


def write(model: Slv, provenance: Provenance, check: Section, surface: Table) -> Table:
    own, particles, market = model.conditional, model.particles, model.market
    name = next(name for name, kind in FACTORS.items() if isinstance(model.factor, kind))
    terms: list[tuple[str, Cell]] = [
        ("factor", name),
        *asdict(model.factor).items(),
        ("until", own.horizon),
        ("particles", particles.count),
        ("seed", particles.seed),
        ("regression", str(particles.regression)),
        ("bins", particles.bins),
    ]

    def grid(title: str, values: Floats) -> Section:
        lines = zip(dates(market, own.times), own.times.tolist(), values.tolist(), strict=True)
        rows = [[day, time, *row] for day, time, row in lines]
        return Section(title, ["date", "years", *PROBABILITIES.tolist()], rows)

    scale, shift = model.dividends.smile_map(own.times[:, None])
    levels = scale * np.exp(own.nodes) + shift
    sections = [check, grid("leverage", model.leverage), grid("levels", levels)]
    return Table(KIND, VERSION, [*terms, *provenance.fields()], sections, [surface])


def _grid(section: Section) -> Floats:
    rows = [(row + [None] * PROBABILITIES.size)[2 : 2 + PROBABILITIES.size] for row in section.rows]
    return np.array([numbers(row, f"Row {n} of [{section.name}]") for n, row in enumerate(rows, 1)])


def read(table: Table, parts: list[Model]) -> Slv:
    kind, local = FACTORS[table.required("factor", FACTOR.parse)], as_local_vol(parts[0])
    factor = kind(*(table.required(field.name, to_number) for field in fields(kind)))
    sections = table.section("leverage"), table.section("levels")
    times, leverage, levels = sections[0].numbers("years"), *map(_grid, sections)
    if not np.array_equal(times, sections[1].numbers("years")):
        raise PricerError("[leverage] and [levels] must have the same years. Pass the whole table.")
    require_increasing(times, "The leverage's times")
    require_positive(leverage, "A leverage")
    scale, shift = local.dividends.smile_map(times[:, None])
    require_positive(levels - shift, "A level")
    nodes = np.log((levels - shift) / scale)
    means = local_variances(local, times, np.sort(nodes)) / leverage**2
    particles = Particles(
        table.required("particles", _WHOLE),
        table.required("seed", _WHOLE),
        Regression(table.required("regression", REGRESSION.parse)),
        table.required("bins", _WHOLE),
    )
    conditional = Conditional(times, nodes, means, table.required("until", to_number))
    return Slv(local, factor, conditional, particles)


FORMATS = (TableFormat(KIND, (1,), read, has_parts=True),)
