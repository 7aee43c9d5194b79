"""The barrier option."""

from collections.abc import Sequence

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.options import choice
from pricer_xl.trades.clauses.choices import PAID_AT
from pricer_xl.trades.clauses.options import StruckOption
from pricer_xl.trades.clauses.watching import (
    WatchesBarrier,
    barrier_guess,
    knocked_out,
    rebate_of,
    was_hit,
)
from pricer_xl.trades.dates.schedule import Schedule
from pricer_xl.trades.doubts import HIT_TODAY
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.splitting import with_rebate_split
from pricer_xl.trades.values import Amount, Level, Time
from quant import notices
from quant.numerics.arrays import SAME_TIME
from quant.products import barrier as products
from quant.products.product import Product

_BARRIER_TYPES = ("up_out", "up_in", "down_out", "down_in")
_BARRIER_TYPE = choice(
    "",
    "",
    _BARRIER_TYPES,
    {n.replace("_", "and"): n for n in _BARRIER_TYPES}
    | {"uo": "up_out", "ui": "up_in", "do": "down_out", "di": "down_in"},
).parse


class Barrier(StruckOption, OnUnits, WatchesBarrier):
    """A call or a put that a barrier knocks in or out."""

    barrier: Level = required()
    barrier_type: str = required()
    rebate: Amount | None = None
    paid_at: str | None = None
    start: Time | None = None

    synonyms = "barriere"

    def product(self, terms: ResolvedTerms) -> Product:
        side, _, effect = terms.need("barrier_type", _BARRIER_TYPE).partition("_")
        watch, paid_at = self.sole_watch(terms), terms.get("paid_at", PAID_AT)
        option = products.Barrier(
            terms.need("strike", terms.level),
            terms.expiry,
            self.sign(terms),
            terms.need("barrier", terms.level),
            side == "up",
            effect == "in",
            rebate_of(terms),
            watch.dates and Schedule(watch.dates, ()).coming,
            defers_rebate=effect == "out" and paid_at == "expiry",
        )
        if option.knock_in and paid_at == "hit":
            raise PricerError(
                "paid_at: a knock-in pays its rebate at expiry, if never hit. Clear it."
            )
        is_past = option.is_hit_by(terms.market.spot)
        outlives_hit = option.knock_in or option.defers_rebate
        pays_at_hit = bool(option.rebate) and not outlives_hit
        was_hit_before = was_hit(terms, watch, is_past=is_past, pays_at_hit=pays_at_hit)
        if not (was_hit_before or (is_past and watch.sees_spot)):
            return option
        if not was_hit_before:
            notices.warn(HIT_TODAY)
        if outlives_hit:
            return option.once_hit(terms.expiry)
        return knocked_out(0.0 if was_hit_before else option.rebate)

    def uses_start(self, terms: ResolvedTerms) -> bool:
        return terms.start <= SAME_TIME or super().uses_start(terms)

    def after_split(
        self, terms: ResolvedTerms, ratios: Sequence[float]
    ) -> tuple[ResolvedTerms, float]:
        terms, shares = super().after_split(terms, ratios)
        return with_rebate_split(terms, shares), shares

    def guess(self, name: str) -> float | None:
        return barrier_guess(self) if name == "barrier" else super().guess(name)
