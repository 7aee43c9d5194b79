"""The double-barrier option."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from pricer_xl.cells.options import choice
from pricer_xl.trades.clauses.choices import PAID_AT
from pricer_xl.trades.clauses.options import StruckOption
from pricer_xl.trades.clauses.touches import ScriptedBarrier
from pricer_xl.trades.clauses.watching import rebate_of
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.built_in import corridor, level_at_start, numbers_of
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.splitting import with_rebate_split
from pricer_xl.trades.values import Amount, Level
from pricer_xl.trades.wording.barriers import at_or_past, knock_in_words, knock_out_words
from pricer_xl.trades.wording.view import TradeView
from quant.products.product import Product

_KNOCK = choice(
    "", "", ("out", "in"), {"knockout": "out", "knockin": "in", "ko": "out", "ki": "in"}
).parse


class DoubleBarrier(ScriptedBarrier, StruckOption, OnUnits):
    """At expiry it pays a call or a put if the level has reached neither `lower` nor `upper`.

    With barrier_type="in" it must have reached one of them. Otherwise it pays any `rebate`.
    """

    lower: Level = required()
    upper: Level = required()
    barrier_type: str | None = None
    rebate: Amount | None = None
    paid_at: str | None = None

    reads_initial = True
    script = (
        Rule(
            "monitoring", "if AND(at_hit, OR(level <= lower, level >= upper)) then pay rebate, stop"
        ),
        Rule("monitoring", "if AND(NOT(at_hit), OR(level <= lower, level >= upper)) then hit = 1"),
        Rule("expiry", "pay IF(hit = knock_in, MAX(sign * (level - strike), 0), rebate)"),
    )
    example: ClassVar = {
        "strike": 100,
        "sign": 1,
        "lower": 80,
        "upper": 130,
        "knock_in": 0,
        "rebate": 0,
        "at_hit": 1,
        "monitoring": "continuous",
        "hit": 0,
    }

    def product(self, terms: ResolvedTerms) -> Product:
        level = level_at_start(terms)
        lower, upper = terms.need("lower", level), terms.need("upper", level)
        is_knock_in = terms.get("barrier_type", _KNOCK) == "in"
        if is_knock_in:
            terms.refuse_idle("paid_at")
        at_hit = not is_knock_in and terms.get("paid_at", PAID_AT) != "expiry"
        filling = corridor(lower, upper)
        rebate, is_past = rebate_of(terms), not lower < terms.market.spot < upper
        filling |= self.watched(terms, is_past=is_past, pays_at_hit=at_hit and rebate > 0)
        filling |= {
            "strike": terms.need("strike", level),
            "sign": float(self.sign(terms)),
            "knock_in": float(is_knock_in),
            "at_hit": float(at_hit),
            "rebate": 0.0 if at_hit and filling["hit"] else rebate,
        }
        return self.filled(terms, filling)

    def title(self, view: TradeView) -> str:
        return "Double-barrier option"

    def words(self, view: TradeView) -> Iterator[str]:
        numbers = numbers_of(view)
        below = at_or_past(numbers["lower"], is_up=False)
        above = at_or_past(numbers["upper"], is_up=True)
        yield self.barrier_sentence(view, f"{below}, or {above},")
        strike, sign, rebate = numbers["strike"], numbers["sign"], numbers["rebate"]
        if numbers["knock_in"]:
            yield from knock_in_words(strike, sign, rebate)
        else:
            yield from knock_out_words(strike, sign, rebate, at_hit=bool(numbers["at_hit"]))

    def after_split(
        self, terms: ResolvedTerms, ratios: Sequence[float]
    ) -> tuple[ResolvedTerms, float]:
        terms, shares = super().after_split(terms, ratios)
        return with_rebate_split(terms, shares), shares
