"""How a module of this package declares its tables, in its tuple `FORMATS`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pricer_xl.cells.kinds import Kind
from pricer_xl.cells.options import Option, Options
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables.layout import Table
from quant.market.curves import Market
from quant.models.desk import Desk
from quant.models.model import Model
from quant.notices import Notice
from quant.surfaces.surface import Surface

Content = Reading | Surface | Model | Desk


@dataclass(frozen=True)
class Parametric:
    """How the table of a model is made from curves and a few numbers, with no fit."""

    name: str
    """The name by which `px.model` asks for the model."""
    parameters: Mapping[str, Kind]
    write: Callable[[Market, Options, Sequence[Notice]], Table]
    """Its options hold each parameter by name, and those of `options` that were given."""
    options: tuple[Option[Any], ...] = ()
    usual_dividends: str = "proportional"
    """What the table means by dividends that have no column of cash."""


@dataclass(frozen=True)
class TableFormat:
    """A kind of table that can be read back."""

    kind: str
    versions: tuple[int, ...]
    """Every version ever released: a new layout adds one and removes none."""
    read: Callable[..., Content]
    """It takes the table and, if `has_parts`, the list of the models under it."""
    has_parts: bool = False
    parametric: Parametric | None = None
