"""The coupons that a note pays only from some level up, and its memory of those that it missed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.options import whole_number
from pricer_xl.trades.clauses.choices import TRUTH
from pricer_xl.trades.clauses.notes.coupons import CouponClause
from pricer_xl.trades.clauses.notes.outline import Outline, require_start
from pricer_xl.trades.dates.note_dates import is_in_mid_period
from pricer_xl.trades.values import Flag
from pricer_xl.trades.wording.exhibits import Picture
from pricer_xl.trades.wording.notes import agreed_note, coupon_size, live_note, share_by_date
from pricer_xl.trades.wording.numbers import capitalised, share
from pricer_xl.trades.wording.view import TradeView
from quant.dates.periods import MOST_DATES
from quant.products.clauses.clause import for_each_date
from quant.products.clauses.coupons import MISSED_COUPONS, Coupons
from quant.products.structured_note import StructuredNote

_MISSED = whole_number(0, MOST_DATES)


class ConditionalCouponClause(CouponClause):
    """A date pays its coupon from a level up, and with memory any that were missed before.

    A type that lets the trade choose that level declares `coupon_level`.
    """

    memory: Flag | None = None
    missed_coupons: int | None = None

    def levels_of_call(self, outline: Outline) -> tuple[float, ...]:
        """Return the call levels, if its coupons wait for a call when it has no coupon level."""
        return ()

    def coupons(self, outline: Outline, coupon: float, accruals: tuple[float, ...]) -> Coupons:
        levels = outline.levels_by_date("coupon_level")
        call_levels = () if levels else self.levels_of_call(outline)
        remembers = outline.terms.either("memory", TRUTH, bool(call_levels))
        missed = _missed_count(outline, remembers=remembers, waits_for_call=bool(call_levels))
        past = outline.schedule.past
        return Coupons(
            coupon,
            levels or call_levels or 0.0,
            accruals=accruals[past:],
            remembers=remembers,
            missed=_sum_of_last(accruals, past, missed),
        )

    def coupon_words(self, view: TradeView, coupons: Coupons) -> Iterator[str]:
        note = agreed_note(view)
        if max(coupons.levels(note.dates)) <= 0:
            yield from super().coupon_words(view, coupons)
        elif _waits_for_call(note):
            size, when = coupon_size(coupons.amounts(note.dates)), view.on_dates(note.dates)
            yield (
                f"A coupon of {size} builds up {when}. The coupons are paid only if the note is "
                "called."
            )
        else:
            yield from _conditional_words(view, coupons)
        if coupons.missed:
            yield f"Coupons of {share(coupons.owed)} have been missed so far."

    def so_far(self, view: TradeView) -> Iterator[str]:
        yield from super().so_far(view)
        note = live_note(view)
        if note and note.coupons and note.coupons.missed:
            yield f"Coupons of {share(note.coupons.owed)} are carried forward."

    def picture(self, view: TradeView) -> Picture:
        picture, note = super().picture(view), live_note(view)
        if not (note and note.coupons and note.coupons.remembers):
            return picture
        if not _waits_for_call(note):
            caveat = "It also leaves out any missed coupons that the last date makes good."
            return replace(picture, carried={MISSED_COUPONS: 0.0}, caveat=caveat)
        # Such a note has carried every coupon if it is still alive on its last date.
        earlier = sum(for_each_date(note.coupons.accruals, note.dates)[:-1])
        return replace(picture, carried={MISSED_COUPONS: note.coupons.missed + earlier})


def _missed_count(outline: Outline, *, remembers: bool, waits_for_call: bool) -> int:
    """Return how many coupons are owed, or refuse a live note that does not tell."""
    terms, schedule = outline.terms, outline.schedule
    missed = terms.get("missed_coupons", _MISSED)
    if missed and not remembers:
        raise PricerError(
            "missed_coupons does not apply without memory=true. Add that, or clear it."
        )
    if missed is not None or not remembers:
        return missed or 0
    if schedule.past and not waits_for_call:
        raise PricerError(
            "Some dates have passed. Add missed_coupons, or 0 if all were paid; or pass history.",
            Code.NA,
        )
    if is_in_mid_period(terms, schedule):
        raise PricerError(
            "The note has initial and an odd first period, so it may be live and owe coupons. "
            "Add start, or missed_coupons.",
            Code.NA,
        )
    require_start(terms, unless=["dates"])
    return schedule.past


def _sum_of_last(accruals: Sequence[float], past: int, count: int) -> float:
    """Sum the last `count` of the `past` accruals. Any older one is taken to be like the next."""
    known = min(count, past)
    return math.fsum(accruals[past - known : past]) + (count - known) * accruals[past]


def _waits_for_call(note: StructuredNote) -> bool:
    """Say whether every coupon is carried until the note is called."""
    if not (note.coupons and note.coupons.remembers and note.autocall):
        return False
    return note.coupons.levels(note.dates) == for_each_date(note.autocall.level, note.dates)


def _conditional_words(view: TradeView, coupons: Coupons) -> Iterator[str]:
    dates = agreed_note(view).dates
    rows = zip(dates, coupons.amounts(dates), coupons.levels(dates), strict=True)
    paying = [(date, amount, level) for date, amount, level in rows if level < math.inf]
    if not paying:
        return
    paying_dates, amounts, levels = zip(*paying, strict=True)
    when, level = capitalised(view.on_dates(paying_dates)), share_by_date(levels, "coupon level")
    fate = "is paid with the next one that is earned" if coupons.remembers else "is lost"
    yield (
        f"{when}, the note pays a coupon of {coupon_size(amounts)} if performance is at or above "
        f"{level}. A coupon that is missed {fate}."
    )
