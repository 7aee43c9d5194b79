"""The Phoenix note."""

from typing import ClassVar

from pricer_xl.trades.clauses.notes.autocallable import Autocallable
from pricer_xl.trades.record import required
from pricer_xl.trades.values import Shares


class Phoenix(Autocallable):
    """A note that pays its coupon on each date on which performance is at least `coupon_level`.

    It is repaid on the first date on which performance is at least `call_level`. If it is never
    called and its `barrier` is hit, the holder bears the fall below the strike.
    """

    coupon_level: Shares = required()

    cures: ClassVar = {
        "coupon_level": "A Phoenix needs its coupon_level. Add it, or use type=athena."
    }
