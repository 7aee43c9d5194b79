"""The Athena note."""

from typing import ClassVar

from pricer_xl.trades.clauses.note_payoffs import AutocallNote


class Athena(AutocallNote):
    """An autocallable note that pays all its coupons when it is called."""

    cures: ClassVar = {
        "coupon_level": "An Athena pays its coupons when it is called. Clear coupon_level, "
        "or use type=phoenix."
    }
