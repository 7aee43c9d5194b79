"""The BASKET table: a correlation matrix, over the table of each asset."""

from collections.abc import Sequence

import numpy as np

from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import choice
from pricer_xl.tables.formats import TableFormat
from pricer_xl.tables.layout import Section, Table
from quant.models.basket import Basket
from quant.models.model import Model
from quant.notices import Notice

KIND, VERSION = "BASKET", 1
_DISCOUNTING = choice("discounting", "", ["first", "mean"])


def _labels(count: int) -> list[str]:
    return [f"asset_{n + 1}" for n in range(count)]


def write(model: Basket, parts: list[Table], warnings: Sequence[Notice]) -> Table:
    matrix = Section("correlation", _labels(len(parts)), model.correlation.tolist())
    fields: list[tuple[str, Cell]] = [
        (_DISCOUNTING.name, "first" if model.on_first_curve else "mean")
    ]
    return Table(KIND, VERSION, fields + [("warning", text) for text in warnings], [matrix], parts)


def read(table: Table, assets: list[Model]) -> Basket:
    section = table.section("correlation")
    matrix = np.transpose([section.numbers(label) for label in _labels(len(assets))])
    discounting = table.optional(_DISCOUNTING.name, _DISCOUNTING.parse)
    return Basket(assets, matrix, on_first_curve=discounting != "mean")


FORMATS = (TableFormat(KIND, (1,), read, has_parts=True),)
