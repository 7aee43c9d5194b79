"""The Phoenix note."""

from typing import ClassVar

from pricer_xl.trades.clauses.notes.autocallable import Autocallable
from pricer_xl.trades.record import required
from pricer_xl.trades.values import Shares


class Phoenix(Autocallable):
    """An autocallable note that pays a coupon on each date on which it is at its coupon level."""

    coupon_level: Shares = required()

    cures: ClassVar = {
        "coupon_level": "A Phoenix needs its coupon_level. Add it, or use type=athena."
    }
