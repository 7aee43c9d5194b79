"""The shark fin."""

from typing import ClassVar

from pricer_xl.cells.errors import PricerError
from pricer_xl.trades.clauses.levels import SHARE
from pricer_xl.trades.clauses.notes import UP_TO_ALL
from pricer_xl.trades.clauses.scripted_notes import ParticipatingNote
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.values import Share
from quant.products.product import Product


class SharkFin(ParticipatingNote):
    """A protected note that pays a share of the move, or a rebate once its barrier is reached."""

    rebate: Share | None = None
    protection: Share | None = None

    synonyms = "sharknote"
    only_falls_count = False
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

    def product(self, terms: ResolvedTerms) -> Product:
        filling, barrier, strike = self.participating(terms)
        if barrier == strike:
            raise PricerError(
                "barrier must be above the strike, or under it for a bearish note. Move one."
            )
        filling["rebate"] = terms.either("rebate", UP_TO_ALL, 0.0)
        filling["protection"] = terms.either("protection", SHARE, 1.0)
        return self.filled(terms, filling)
