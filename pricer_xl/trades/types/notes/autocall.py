"""The autocallable note."""

from pricer_xl.trades.clauses.notes.autocallable import Autocallable
from pricer_xl.trades.values import Shares


class Autocall(Autocallable):
    """A note that is repaid at its call level, and whose holder is short a put.

    It pays coupons as a Phoenix does if it has a coupon level, and otherwise as an Athena does.
    """

    coupon_level: Shares | None = None

    synonyms = "autocallable"
