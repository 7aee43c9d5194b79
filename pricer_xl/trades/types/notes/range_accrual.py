"""The range accrual."""

import math
from itertools import pairwise
from typing import ClassVar

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.trades.clauses.levels import level_share
from pricer_xl.trades.clauses.notes import CouponClause, schedule_to_expiry
from pricer_xl.trades.clauses.scripted_notes import ScriptedNote, coupon_amounts
from pricer_xl.trades.clauses.watching import Monitored
from pricer_xl.trades.dates.named_dates import watched_dates
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.built_in import corridor
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.values import Share, Shares
from quant.numerics.arrays import SAME_TIME
from quant.products.product import Product


class RangeAccrual(ScriptedNote, CouponClause, Monitored):
    """A note whose coupons accrue on the days on which it is within a range."""

    coupon: Shares = required()
    lower: Share | None = None
    upper: Share | None = None

    synonyms = "rangeaccrualnote"
    needs_one_of = ("lower", "upper")
    cures: ClassVar = {"lower": "The range has no lower or upper level. Add one or both."}
    usual_monitoring = "daily"
    watches_own_dates = False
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

    def product(self, terms: ResolvedTerms) -> Product:
        schedule, share = schedule_to_expiry(terms), level_share(terms)
        filling = corridor(
            terms.either("lower", share, 0.0), terms.either("upper", share, math.inf)
        )
        if (days := watched_dates(terms, schedule, self.usual_monitoring)) is None:
            raise PricerError(
                "monitoring: a range accrual counts days. Use daily, or a list of dates."
            )
        if min(days) <= -SAME_TIME:
            raise PricerError(
                "Some days of the range have passed. Pass history, and start.", Code.NA
            )
        terms.doubt_age("some days of its range have passed", "Add start")
        for begin, end in pairwise((-1.0, *schedule.times)):
            if not any(begin + SAME_TIME < day <= end + SAME_TIME for day in days):
                raise PricerError("monitoring: a coupon's period has no day to count. Use daily.")
        filling |= {"dates": schedule.times, "coupon": coupon_amounts(terms, schedule)}
        return self.filled(terms, filling | {"monitoring": days, "inside": 0.0, "days": 0.0})
