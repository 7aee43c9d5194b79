"""Which tables can be read back, and in which format versions."""

from collections.abc import Callable, Mapping

from pricer_xl.cells.errors import PricerError
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables import (
    arbitrage,
    basket,
    book_results,
    clv,
    currencies,
    fit_report,
    heston,
    local_vol,
    quotes,
    simple_models,
    slv,
    ssvi,
    surface,
)
from pricer_xl.tables.layout import Table
from quant.models.desk import Desk
from quant.models.dupire.spot_dividends import local_vol_of
from quant.models.model import Model
from quant.surfaces.surface import Surface

Content = Reading | Surface | Model | Desk

# A reader for every version ever released: a new format adds one and removes none.
KINDS: dict[str, Mapping[int, Callable[[Table], Content]]] = {
    quotes.KIND: dict.fromkeys((1, 2), quotes.read),
    ssvi.KIND: dict.fromkeys((1, 2), ssvi.read),
    surface.KIND: dict.fromkeys((1, 2, 3), surface.read),
    simple_models.BS: dict.fromkeys((1, 2), simple_models.read),
    simple_models.CEV: dict.fromkeys((1, 2), simple_models.read),
    heston.KIND: {1: heston.read},
    local_vol.KIND: dict.fromkeys((1, 2), local_vol.read),
    slv.KIND: {1: lambda table: slv.read(table, _models(table)[0])},
    clv.KIND: {1: lambda table: clv.read(table, _models(table)[0])},
    basket.KIND: {1: lambda table: basket.read(table, _models(table))},
    currencies.QUANTO: {1: lambda table: currencies.read_quanto(table, _models(table)[0])},
    currencies.DESK: {1: lambda table: currencies.read_desk(table, _models(table))},
}


def read_table(table: Table) -> Content:
    """Build what `table` describes, checking every value again."""
    if table.kind in (fit_report.KIND, arbitrage.KIND, book_results.KIND):
        raise PricerError("This table is a report. Pass quotes or a model's table.")
    reader = KINDS.get(table.kind, {}).get(table.version)
    if reader is None:
        known = ", ".join(f"{kind} v{max(versions)}" for kind, versions in KINDS.items())
        raise PricerError(
            f"This pricer-xl reads {known}, but not {table.kind} v{table.version}. If a newer "
            "version made the table, upgrade."
        )
    return reader(table)


def _models(table: Table) -> list[Model]:
    """Those of the tables under `table`."""
    contents = [read_table(part) for part in table.parts]
    models = [
        local_vol_of(c) if isinstance(c, Surface) else c
        for c in contents
        if not isinstance(c, Reading | Desk)
    ]
    if not models or len(models) < len(contents):
        raise PricerError(f"The {table.kind} table needs the models under it. Pass it whole.")
    return models
