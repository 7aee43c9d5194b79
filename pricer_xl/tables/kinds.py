"""Which tables can be read back: those that this package's modules declare in `FORMATS`."""

from importlib import import_module
from pkgutil import iter_modules

from pricer_xl import tables
from pricer_xl.cells.errors import PricerError
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables import arbitrage, book_results, fit_report
from pricer_xl.tables.formats import Content, TableFormat
from pricer_xl.tables.layout import Table
from quant.models.desk import Desk
from quant.models.dupire.spot_dividends import local_vol_of
from quant.models.model import Model
from quant.surfaces.surface import Surface

KINDS: dict[str, TableFormat] = {
    declared.kind: declared
    for module in iter_modules(tables.__path__, f"{tables.__name__}.")
    for declared in getattr(import_module(module.name), "FORMATS", ())
}
PARAMETRIC = {own.parametric.name: own.parametric for own in KINDS.values() if own.parametric}
"""The models that can be made from their parameters, by name."""


def read_table(table: Table) -> Content:
    """Build what `table` describes, checking every value again."""
    if table.kind in (fit_report.KIND, arbitrage.KIND, book_results.KIND):
        raise PricerError("This table is a report. Pass quotes or a model's table.")
    declared = KINDS.get(table.kind)
    if declared is None or table.version not in declared.versions:
        known = ", ".join(f"{kind} v{max(own.versions)}" for kind, own in KINDS.items())
        raise PricerError(
            f"This pricer-xl reads {known}, but not {table.kind} v{table.version}. If a newer "
            "version made the table, upgrade."
        )
    return declared.read(table, _models(table)) if declared.has_parts else declared.read(table)


def _models(table: Table) -> list[Model]:
    """Read the models of the tables under `table`."""
    contents = [read_table(part) for part in table.parts]
    models = [
        local_vol_of(c) if isinstance(c, Surface) else c
        for c in contents
        if not isinstance(c, Reading | Desk)
    ]
    if not models or len(models) < len(contents):
        raise PricerError(f"The {table.kind} table needs the models under it. Pass it whole.")
    return models
