"""The twin-win note."""

import math
from collections.abc import Iterator
from typing import ClassVar

from pricer_xl.cells.errors import PricerError
from pricer_xl.trades.clauses.levels import SHARE, level_share, strike_share
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.clauses.notes.overhedge import OverhedgeClause
from pricer_xl.trades.clauses.notes.participation import ParticipationClause
from pricer_xl.trades.clauses.notes.put import KnockInPutClause
from pricer_xl.trades.clauses.notes.single_payment import SinglePayment
from pricer_xl.trades.clauses.notes.twin_win import TwinWinClause
from pricer_xl.trades.record import required
from pricer_xl.trades.scripts.printed import KNOCK_IN, PrintsScript
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.values import Shares
from pricer_xl.trades.wording.view import TradeView
from quant.products.clauses.clause import Clause


class TwinWin(
    SinglePayment,
    ParticipationClause,
    TwinWinClause,
    KnockInPutClause,
    OverhedgeClause,
    PrintsScript,
):
    """A note that gains from a rise or a fall, unless it falls through its barrier."""

    barrier: Shares = required()

    usual_participation = 1.0
    script = (
        KNOCK_IN,
        Rule("expiry", "loss = hit * MAX(1 - perf / strike, 0)"),
        Rule("expiry", "pay participation * MAX(MIN(perf, cap) - strike, 0)"),
        Rule("expiry", "pay IF(hit, 1 - loss, 1 + MAX(strike - perf, 0))"),
    )
    example: ClassVar = {
        "strike": "100%",
        "participation": "100%",
        "cap": "150%",
        "barrier": "60%",
        "monitoring": "daily",
        "hit": 0,
        "loss": 0,
    }

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        terms = outline.terms
        barrier = max(terms.one_or_many("barrier", level_share(terms)))
        if not barrier <= strike_share(terms) < terms.either("cap", SHARE, math.inf):
            raise PricerError(
                "barrier, strike and cap must rise in that order. Give levels such as 150%."
            )
        return super().clauses(outline)

    def title(self, view: TradeView) -> str:
        return "Twin-win note"
