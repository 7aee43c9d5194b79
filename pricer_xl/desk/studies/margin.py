"""CBOE's margin on a customer's position in an option."""

from pricer_xl.cells import kinds
from pricer_xl.cells.options import Option, Options, choice, number_parser
from pricer_xl.desk.options import Group
from quant.credit.margin import Strategy, margin
from quant.numerics.arrays import Floats

POSITION = choice("position", "", Strategy, {"longcall": "long", "longput": "long"})
_ALPHA: Option[float] = Option(
    "alpha",
    "The share of the spot that is charged for a naked option: 0.15 by default, as on a broad "
    "index.",
    number_parser(kinds.SHARE),
    0.15,
)
_MINIMUM: Option[float] = Option(
    "minimum",
    "The minimum charge, as a share of the spot for a call and of the strike for a put: 0.1 by "
    "default.",
    number_parser(kinds.SHARE),
    0.1,
)
OPTIONS: Group = (_ALPHA, _MINIMUM)


def margins(
    position: str, prices: Floats, spots: Floats, strikes: Floats, options: Options
) -> Floats:
    """Return the margin for each unit of underlying. `position` is a choice of `POSITION`."""
    return margin(Strategy(position), prices, spots, strikes, options[_ALPHA], options[_MINIMUM])
