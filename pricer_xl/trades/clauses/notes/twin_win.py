"""The gain that a note makes of a fall which stays above its barrier."""

from collections.abc import Iterator

from pricer_xl.trades.clauses.notes.note import Note
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.wording.notes import agreed_note
from pricer_xl.trades.wording.numbers import share
from pricer_xl.trades.wording.view import TradeView
from quant.products.clauses.clause import Clause
from quant.products.clauses.participation import TwinWin


class TwinWinClause(Note):
    """Unless the put knocks in, a fall under its strike is paid as a gain."""

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        yield TwinWin()
        yield from super().clauses(outline)

    def final_sentences(self, view: TradeView) -> Iterator[str]:
        put = agreed_note(view).put
        if put and put.is_watched:
            fall = f"any fall below {share(put.strike)}"
            yield f"If the barrier was never hit, {fall} is paid as a gain too."
        yield from super().final_sentences(view)
