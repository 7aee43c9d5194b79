"""The LOCALVOL table: a row for each time and a column for each level."""

import numpy as np

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import is_blank
from pricer_xl.cells.values import to_number
from pricer_xl.tables.common import (
    Provenance,
    dates,
    market_fields,
    market_sections,
    read_market,
    version_for,
)
from pricer_xl.tables.formats import TableFormat
from pricer_xl.tables.layout import Section, Table, numbers
from quant.market.curves import Market
from quant.models.dupire.local_vol_grid import GridLocalVol
from quant.models.dupire.spot_dividends import with_drops
from quant.models.local_vol import LocalVolModel

KIND = "LOCALVOL"


def write(model: GridLocalVol, market: Market, provenance: Provenance) -> Table:
    fields = [*market_fields(market), ("levels", model.levels.size), *provenance.fields()]
    lines = zip(dates(market, model.times), model.times.tolist(), model.vols.tolist(), strict=True)
    grid = Section(
        "local_vol",
        ["date", "years", *model.levels.tolist()],
        [[day, time, *vols] for day, time, vols in lines],
    )
    return Table(
        KIND, version_for(market), fields, [grid, *provenance.sections(), *market_sections(market)]
    )


def read(table: Table) -> LocalVolModel:
    grid, count = table.section("local_vol"), table.required("levels", to_number)
    found = sum(not is_blank(cell) for cell in grid.header[2:])
    if found != count:
        raise PricerError(
            f"[local_vol] should have {count:g} levels and has {found}. Pass the whole table and "
            "nothing beside it, or correct that count."
        )
    columns = slice(2, 2 + found)
    levels = numbers(grid.header[columns], "The levels of [local_vol]")
    vols = [
        numbers(r[columns], f"Row {n} of [local_vol]") for n, r in enumerate(grid.rows, start=1)
    ]
    market = read_market(table)
    own = market.undivided if market.drops else market
    return with_drops(GridLocalVol(own, grid.numbers("years"), levels, np.array(vols)), market)


FORMATS = (TableFormat(KIND, (1, 2), read),)
