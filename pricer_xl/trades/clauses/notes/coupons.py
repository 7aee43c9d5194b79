"""The coupons that a note pays on its dates."""

from collections.abc import Iterator

from pricer_xl.trades.clauses.notes.note import Note
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.dates.note_dates import coupons_of, is_in_mid_period
from pricer_xl.trades.doubts import NO_START
from pricer_xl.trades.record import required
from pricer_xl.trades.values import Shares
from pricer_xl.trades.wording.exhibits import Column
from pricer_xl.trades.wording.notes import agreed_note, coupon_size
from pricer_xl.trades.wording.numbers import capitalised
from pricer_xl.trades.wording.view import TradeView
from quant import notices
from quant.products.clauses.clause import Clause
from quant.products.clauses.coupons import Coupons


class CouponTerms(Note):
    """The terms that every kind of coupon has."""

    coupon: Shares = required()
    day_count: str | None = None


class CouponClause(CouponTerms):
    """Each date pays a coupon, whatever the performance."""

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        if "coupon" in outline.terms:
            yield self.coupons(outline, *earned_coupons(outline))
        else:
            outline.terms.refuse_idle("day_count")
        yield from super().clauses(outline)

    def coupons(self, outline: Outline, coupon: float, accruals: tuple[float, ...]) -> Coupons:
        """Return the clause, given how many of `coupon` each date earns, past dates included."""
        return Coupons(coupon, accruals=accruals[outline.schedule.past :])

    def sentences(self, view: TradeView) -> Iterator[str]:
        coupons = agreed_note(view).coupons
        if coupons and coupons.coupon:
            yield from self.coupon_words(view, coupons)
        yield from super().sentences(view)

    def coupon_words(self, view: TradeView, coupons: Coupons) -> Iterator[str]:
        """Say when the coupons are paid."""
        dates = agreed_note(view).dates
        when, size = capitalised(view.on_dates(dates)), coupon_size(coupons.amounts(dates))
        yield f"{when}, the note pays a coupon of {size}, whatever the performance."

    def columns(self, view: TradeView) -> Iterator[Column]:
        note = agreed_note(view)
        if note.coupons:
            yield Column("Coupon", note.dates, note.coupons.amounts(note.dates))
            yield Column("Coupon level", note.dates, note.coupons.levels(note.dates))
        yield from super().columns(view)


def earned_coupons(outline: Outline) -> tuple[float, tuple[float, ...]]:
    """Return the coupon, and how many of it each date earns, past dates included."""
    terms, schedule = outline.terms, outline.schedule
    coupon, accruals = coupons_of(terms, schedule)
    may_be_new = is_in_mid_period(terms, schedule) and not terms.dealt_before_today()
    if may_be_new and outline.performance.initial == tuple(terms.first_levels(as_struck=False)):
        text = (
            "The note has initial at the spot and an odd first period, so it may be new, or be "
            "live and pay a whole coupon next. Add start."
        )
        notices.warn(NO_START(text, coupon * accruals[0] * (1 - schedule.shares[0])))
    return coupon, accruals
