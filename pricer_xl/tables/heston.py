"""The HESTON table, with or without jumps."""

from collections.abc import Sequence
from dataclasses import fields, replace

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NUMBER
from pricer_xl.cells.options import Options, choice, number
from pricer_xl.cells.values import to_number
from pricer_xl.tables.common import Provenance, market_fields, market_sections, read_market
from pricer_xl.tables.formats import Parametric, TableFormat
from pricer_xl.tables.layout import Section, Table
from quant import notices
from quant.market.curves import Market
from quant.models.heston import PARAMETERS, Heston
from quant.models.stochastic.jumps import JUMPS
from quant.notices import Notice

KIND, VERSION = "HESTON", 1

JUMP_KIND = choice(
    "jumps", "Normal (bates) or double-exponential (kou) jumps in ln(level).", ["none", *JUMPS]
)
JUMP_TERMS = (
    number("intensity", "The expected number of jumps in a year.", NUMBER),
    number("jump_mean", "With jumps=bates: the mean jump in ln(level).", NUMBER),
    number("jump_vol", "With jumps=bates: the standard deviation of a jump.", NUMBER),
    number("up_share", "With jumps=kou: the probability that a jump is up.", NUMBER),
    number("up_mean", "With jumps=kou: the mean size of a jump up, under 1.", NUMBER),
    number("down_mean", "With jumps=kou: the mean size of a jump down.", NUMBER),
)
JUMP_OPTIONS = (JUMP_KIND, *JUMP_TERMS)


def with_jumps(model: Heston, options: Options) -> Heston:
    """Return the model with the jumps that `JUMP_OPTIONS` describe."""
    kind, given = JUMPS.get(options[JUMP_KIND]), options.only(JUMP_TERMS).given
    if kind is None:
        raise PricerError("Name the jumps: add jumps=bates or jumps=kou.")
    names = [field.name for field in fields(kind)]
    if set(given) != set(names):
        raise PricerError(f"These jumps take {', '.join(names)}. Give each, and no other.")
    return replace(model, jumps=kind(**given))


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


def _from_parameters(market: Market, options: Options, warnings: Sequence[Notice]) -> Table:
    with notices.collected() as doubts:
        market = market.without_drops("Heston")
    model = Heston(market, **{name: options.given[name] for name in PARAMETERS})
    if options[JUMP_KIND] in JUMPS or options.only(JUMP_TERMS).given:
        model = with_jumps(model, options)
    return write(model, Provenance(warnings=(*warnings, *doubts)))


_PARAMETRIC = Parametric(
    "heston", dict.fromkeys(PARAMETERS, NUMBER), _from_parameters, JUMP_OPTIONS
)
FORMATS = (TableFormat(KIND, (1,), read, parametric=_PARAMETRIC),)
