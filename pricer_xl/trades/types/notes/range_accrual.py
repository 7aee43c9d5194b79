"""The range accrual."""

from typing import ClassVar

from pricer_xl.trades.clauses.notes.overhedge import DigitalSpreadClause
from pricer_xl.trades.clauses.notes.range_coupons import RangeCouponClause
from pricer_xl.trades.scripts.printed import PrintsScript
from pricer_xl.trades.scripts.rules import Rule


class RangeAccrual(RangeCouponClause, DigitalSpreadClause, PrintsScript):
    """A note whose coupons accrue on the days on which it is within a range."""

    synonyms = "rangeaccrualnote"
    script = (
        Rule("monitoring", "days = days + 1"),
        Rule("monitoring", "inside = inside + AND(perf >= lower, perf <= upper)"),
        Rule("dates", "pay coupon * inside / days, inside = 0, days = 0"),
        Rule("expiry", "pay 1"),
    )
    example: ClassVar = {
        "dates": "quarterly",
        "coupon": "2%",
        "lower": "80%",
        "upper": "120%",
        "monitoring": "daily",
        "inside": 0,
        "days": 0,
    }
