"""The Athena note."""

from typing import ClassVar

from pricer_xl.trades.clauses.notes.autocallable import Autocallable


class Athena(Autocallable):
    """A note whose coupons build up, and are paid only when it is called.

    It is called on the first date on which performance is at least `call_level`. If it is never
    called and its `barrier` is hit, the holder bears the fall below the strike.
    """

    cures: ClassVar = {
        "coupon_level": "An Athena pays its coupons when it is called. Clear coupon_level, "
        "or use type=phoenix."
    }
