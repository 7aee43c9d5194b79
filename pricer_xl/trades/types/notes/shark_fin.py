"""The shark fin."""

from typing import ClassVar

from pricer_xl.trades.clauses.levels import SHARE
from pricer_xl.trades.clauses.notes.knock_out import KnockOutClause
from pricer_xl.trades.clauses.notes.overhedge import OverhedgeClause
from pricer_xl.trades.clauses.notes.single_payment import SinglePayment
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.printed import PrintsScript
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.values import Share, Shares


class SharkFin(SinglePayment, KnockOutClause, OverhedgeClause, PrintsScript):
    """A protected note that pays a share of the move, or a rebate once its barrier is reached."""

    barrier: Shares = required()
    protection: Share | None = None

    synonyms = "sharknote"
    usual_participation = 1.0
    script = (
        Rule(
            "monitoring", "if IF(barrier > strike, perf >= barrier, perf <= barrier) then hit = 1"
        ),
        Rule(
            "expiry",
            "pay protection + IF(hit, rebate, participation * "
            "MAX(IF(barrier > strike, perf - strike, strike - perf), 0))",
        ),
    )
    example: ClassVar = {
        "strike": "100%",
        "participation": "100%",
        "barrier": "130%",
        "rebate": "2%",
        "protection": "100%",
        "monitoring": "daily",
        "hit": 0,
    }

    def redemption(self, terms: ResolvedTerms) -> float:
        return terms.either("protection", SHARE, 1.0)
