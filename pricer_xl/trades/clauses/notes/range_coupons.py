"""The coupons that accrue on the days on which a note is within a range."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import ClassVar

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.trades.clauses.levels import level_share
from pricer_xl.trades.clauses.notes.coupons import CouponTerms, earned_coupons
from pricer_xl.trades.clauses.notes.note import schedule_or_expiry
from pricer_xl.trades.clauses.notes.outline import Outline, require_start
from pricer_xl.trades.clauses.watching import Monitored
from pricer_xl.trades.dates.named_dates import watched_dates
from pricer_xl.trades.dates.schedule import Schedule
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Share
from pricer_xl.trades.wording.exhibits import Column
from pricer_xl.trades.wording.notes import agreed_note, coupon_size
from pricer_xl.trades.wording.numbers import capitalised, listed, share
from pricer_xl.trades.wording.view import TradeView
from quant.numerics.arrays import SAME_TIME
from quant.products.clauses.clause import Clause
from quant.products.clauses.coupons import RangeCoupons
from quant.products.product import require_dates


class RangeCouponClause(CouponTerms, Monitored):
    """Each date pays its coupon times the share of its period's days that were in the range."""

    lower: Share | None = None
    upper: Share | None = None

    needs_one_of = ("lower", "upper")
    cures: ClassVar = {"lower": "The range has no lower or upper level. Add one or both."}
    usual_monitoring = "daily"
    watches_own_dates = False

    def schedule(self, terms: ResolvedTerms) -> Schedule:
        """Return the dates of its coupons, which may end before the expiry."""
        schedule = schedule_or_expiry(terms)
        require_dates(schedule.coming, terms.expiry)
        return schedule

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        terms, days = outline.terms, self._days(outline)
        lower = terms.either("lower", level_share(terms), 0.0)
        upper = terms.either("upper", level_share(terms), math.inf)
        coupon, accruals = earned_coupons(outline)
        if len(outline.dates) > len(accruals):
            accruals = (*accruals, 0.0)  # The expiry comes after the last coupon.
        yield RangeCoupons(coupon, days, lower, upper, accruals=accruals)
        yield from super().clauses(outline)

    def _days(self, outline: Outline) -> tuple[float, ...]:
        """Return the days that count, or refuse a note that has lived through any."""
        terms, schedule = outline.terms, outline.schedule
        days = watched_dates(terms, schedule, self.usual_monitoring)
        if days is None:
            raise PricerError(
                "monitoring: a range accrual counts days. Use daily, or a list of dates."
            )
        outline.require_after_start(days)
        if outline.last_initial_date is not None:
            days = tuple(day for day in days if day > outline.last_initial_date + SAME_TIME)
        if days and days[0] <= -SAME_TIME:
            raise PricerError(
                "Some days of the range have passed. Pass history, and start.", Code.NA
            )
        terms.doubt_age("some days of its range have passed", "Add start")
        if not terms.inception:
            require_start(terms)
        for begin, end in pairwise((-1.0, *schedule.times)):
            if not any(begin + SAME_TIME < day <= end + SAME_TIME for day in days):
                raise PricerError("monitoring: a coupon's period has no day to count. Use daily.")
        return tuple(max(day, 0.0) for day in days if day <= schedule.times[-1] + SAME_TIME)

    def sentences(self, view: TradeView) -> Iterator[str]:
        note = agreed_note(view)
        assert note.range_coupons
        coupons = note.range_coupons
        amounts = zip(note.dates, coupons.amounts(note.dates), strict=True)
        if paying := {date: amount for date, amount in amounts if amount}:
            limits = [f"at or above {share(coupons.lower)}"] if coupons.lower > 0 else []
            if coupons.upper < math.inf:
                limits.append(f"at or below {share(coupons.upper)}")
            yield f"Performance is observed {view.on_dates(coupons.days)}."
            yield (
                f"{capitalised(view.on_dates([*paying]))}, the note pays a share of a coupon of "
                f"{coupon_size(paying.values())}. It is in proportion to the observations of its "
                f"period at which performance was {listed(limits) or 'at any level'}."
            )
        yield from super().sentences(view)

    def columns(self, view: TradeView) -> Iterator[Column]:
        note = agreed_note(view)
        assert note.range_coupons
        yield Column("Coupon", note.dates, note.range_coupons.amounts(note.dates))
        yield from super().columns(view)
