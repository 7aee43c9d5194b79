"""The QUOTES table: quotes as they were understood, one to a row."""

from dataclasses import replace

import numpy as np

from pricer_xl.cells.dates import as_cell, to_date
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import is_blank
from pricer_xl.cells.kinds import HIGHEST_VOL
from pricer_xl.cells.values import to_number
from pricer_xl.readers.quotes.reading import LeftOut, Reading, fingerprint
from pricer_xl.tables.common import (
    dates,
    market_fields,
    market_sections,
    read_market,
    read_notice,
    version_for,
)
from pricer_xl.tables.formats import TableFormat
from pricer_xl.tables.layout import Section, Table
from quant.market.quotes import Quotes

KIND = "QUOTES"


def write(reading: Reading) -> Table:
    quotes, left_out = reading.quotes, reading.left_out
    fields = [
        *market_fields(quotes.market),
        ("layout", reading.layout),
        ("units", reading.units),
        ("quotes", len(quotes)),
        ("core_quotes", int(quotes.core.sum())),
        ("left_out", len(left_out)),
        ("stated_dividend", reading.stated_dividend),
        *([("stated_until", as_cell(reading.stated_until))] if reading.stated_until else []),
        ("fingerprint", reading.fingerprint),
        *(("note", text) for text in reading.notes),
        *(("warning", text) for text in replace(reading, notes=()).warnings),
    ]
    body = Section.of(
        "quotes",
        date=dates(quotes.market, quotes.expiries),
        years=quotes.expiries.tolist(),
        strike=quotes.strikes.tolist(),
        vol=quotes.vols.tolist(),
        **({} if quotes.spreads is None else {"spread": quotes.spreads.tolist()}),
        cell=reading.cells,
    )
    dropped = Section("left_out", ["cell", "reason"], [list(item) for item in left_out])
    return Table(
        KIND, version_for(quotes.market), fields, [*market_sections(quotes.market), dropped, body]
    )


def read(table: Table) -> Reading:
    body, dropped = table.section("quotes"), table.section("left_out")
    expiries, strikes, vols = (body.numbers(label) for label in ("years", "strike", "vol"))
    if vols.size and vols.max() > HIGHEST_VOL:
        raise PricerError(f"vol in [quotes] reaches {vols.max():g}. Give decimals: 0.2 for 20%.")
    order = np.lexsort((strikes, expiries))
    spreads = None
    if "spread" in body.header:
        spreads = np.array([np.nan if is_blank(c) else to_number(c) for c in body.cells("spread")])[
            order
        ]
    quotes = Quotes(read_market(table), expiries[order], strikes[order], vols[order], spreads)
    cells = ["" if is_blank(cell) else str(cell) for cell in body.cells("cell")]
    # An edited table no longer stands for the sheet that it came from.
    names, own = (table.optional("fingerprint", str) or "").split("-"), fingerprint(quotes)
    left_out = zip(dropped.cells("cell"), dropped.cells("reason"), strict=True)
    return Reading(
        quotes,
        tuple(cells[index] for index in order),
        table.optional("layout", str) or KIND,
        names[0] if names[-1] == own else own,
        tuple(LeftOut(str(cell), str(reason)) for cell, reason in left_out),
        table.repeated("note", read_notice),
        table.optional("stated_dividend", to_number),
        table.optional("units", str) or "",
        stated_until=table.optional("stated_until", to_date),
    )


FORMATS = (TableFormat(KIND, (1, 2), read),)
