"""The one coupon of a snowball, which grows until the note ends."""

from collections.abc import Iterator

from pricer_xl.trades.clauses.notes.coupons import CouponTerms
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.dates.named_dates import schedule_in
from pricer_xl.trades.dates.note_dates import yearly_coupons
from pricer_xl.trades.dates.origin import require_origin_of_time
from pricer_xl.trades.wording.exhibits import Column
from pricer_xl.trades.wording.notes import agreed_note, share_by_date
from pricer_xl.trades.wording.numbers import share
from pricer_xl.trades.wording.view import TradeView
from quant.products.clauses.clause import Clause, for_each_date
from quant.products.clauses.coupons import SnowballCoupon
from quant.products.structured_note import StructuredNote


class SnowballCouponClause(CouponTerms):
    """A yearly coupon since the start is paid on a call, or at expiry if no barrier was hit."""

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        terms, schedule = outline.terms, outline.schedule
        watched = schedule_in(terms, "barrier_dates") if "barrier_dates" in terms else None
        has_past_dates = bool(schedule.past or (watched and watched.past))
        require_origin_of_time(terms, has_past_dates=has_past_dates)
        rates, start = yearly_coupons(terms, schedule)[schedule.past :], terms.start
        yield SnowballCoupon(tuple(rates), tuple(date - start for date in outline.dates))
        yield from super().clauses(outline)

    def sentences(self, view: TradeView) -> Iterator[str]:
        if rates := _rates_on_calls(agreed_note(view)):
            rate = share_by_date(rates.values(), "rate")
            yield f"A call pays a coupon of {rate} a year for the time since the note's start."
        yield from super().sentences(view)

    def final_sentences(self, view: TradeView) -> Iterator[str]:
        note = agreed_note(view)
        if note.put and note.put.is_watched:
            rate = share(_rates(note)[note.expiry])
            yield f"If the barrier was never hit, it adds {rate} a year for its whole term."
        yield from super().final_sentences(view)

    def columns(self, view: TradeView) -> Iterator[Column]:
        rates = _rates_on_calls(agreed_note(view))
        yield Column("Coupon a year", [*rates], [*rates.values()])
        yield from super().columns(view)


def _rates(note: StructuredNote) -> dict[float, float]:
    assert note.snowball
    return dict(zip(note.dates, for_each_date(note.snowball.rate, note.dates), strict=True))


def _rates_on_calls(note: StructuredNote) -> dict[float, float]:
    rates = _rates(note)
    return {date: rates[date] for date in note.call_dates}
