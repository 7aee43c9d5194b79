"""The call that the level of the underlying decides."""

import math
from collections.abc import Iterator

from pricer_xl.cells.errors import PricerError
from pricer_xl.trades.clauses.levels import strike_share
from pricer_xl.trades.clauses.notes.call import CallTerms, call_repayment
from pricer_xl.trades.clauses.notes.outline import Outline, require_start
from pricer_xl.trades.clauses.notes.participation import PARTICIPATION
from pricer_xl.trades.dates.note_dates import first_call_of
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Shares
from pricer_xl.trades.wording.exhibits import Column
from pricer_xl.trades.wording.notes import agreed_note, share_by_date
from pricer_xl.trades.wording.view import TradeView
from quant.numerics.arrays import SAME_TIME
from quant.products.clauses.calls import Autocall
from quant.products.clauses.clause import Clause, for_each_date
from quant.products.structured_note import StructuredNote


class AutocallClause(CallTerms):
    """The note is repaid on the first date on which it is at or above its call level."""

    call_level: Shares | None = None

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        terms, levels = outline.terms, call_levels(outline)
        may_be_called = min(levels) < math.inf
        if may_be_called:
            # Listed dates show whether any has passed, and a stated state shows that it lives.
            require_start(terms, unless=["dates", "barrier_hit", "missed_coupons"])
        _require_room_to_participate(terms, levels[-1])
        yield Autocall(levels, self.paid_on_call(terms, may_be_called=may_be_called))
        yield from super().clauses(outline)

    def sentences(self, view: TradeView) -> Iterator[str]:
        note = agreed_note(view)
        if note.autocall and (levels := _levels_on_calls(note)):
            level, when = share_by_date(levels.values(), "call level"), view.any_date([*levels])
            repayment = call_repayment(note.autocall.participation)
            yield f"The note is called if performance is at or above {level} {when}. {repayment}"
        yield from super().sentences(view)

    def columns(self, view: TradeView) -> Iterator[Column]:
        levels = _levels_on_calls(agreed_note(view))
        yield Column("Call level", [*levels], [*levels.values()])
        yield from super().columns(view)


def call_levels(outline: Outline) -> tuple[float, ...]:
    """Return the call level of each date to come, which is infinite before the first call."""
    levels = outline.levels_by_date("call_level") or (1.0,) * len(outline.dates)
    first = first_call_of(outline.terms, outline.schedule)
    return tuple(
        level if date >= first - SAME_TIME else math.inf
        for date, level in zip(outline.dates, levels, strict=True)
    )


def _require_room_to_participate(terms: ResolvedTerms, last_level: float) -> None:
    """Refuse a participation that the call at expiry always comes before, if no call pays one."""
    if terms.get("call_participation", PARTICIPATION):
        return
    if terms.get("participation", PARTICIPATION) and last_level <= strike_share(terms):
        raise PricerError(
            "participation is never paid, because any rise at expiry calls the note. Use "
            "call_participation, or raise the last call_level."
        )


def _levels_on_calls(note: StructuredNote) -> dict[float, float]:
    assert note.autocall
    levels = zip(note.dates, for_each_date(note.autocall.level, note.dates), strict=True)
    return {date: level for date, level in levels if level < math.inf}
