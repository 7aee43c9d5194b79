"""The Athena note."""

from typing import ClassVar

from pricer_xl.trades.clauses.notes.autocallable import Autocallable


class Athena(Autocallable):
    """An autocallable note that pays all its coupons when it is called."""

    cures: ClassVar = {
        "coupon_level": "An Athena pays its coupons when it is called. Clear coupon_level, "
        "or use type=phoenix."
    }
