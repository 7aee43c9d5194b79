"""The barrier option."""

from collections.abc import Iterator, Sequence
from typing import cast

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
from pricer_xl.trades.wording.barriers import (
    HAS_BEEN_HIT,
    HAS_ENDED,
    at_or_past,
    knock_in_words,
    knock_out_words,
)
from pricer_xl.trades.wording.numbers import plain
from pricer_xl.trades.wording.options import legs_in_words
from pricer_xl.trades.wording.view import TradeView
from quant import notices
from quant.numerics.arrays import SAME_TIME
from quant.products import barrier as products
from quant.products.product import Product, VanillaPortfolio

_BARRIER_TYPES = ("up_out", "up_in", "down_out", "down_in")
_BARRIER_TYPE = choice(
    "",
    "",
    _BARRIER_TYPES,
    {n.replace("_", "and"): n for n in _BARRIER_TYPES}
    | {"uo": "up_out", "ui": "up_in", "do": "down_out", "di": "down_in"},
).parse


class Barrier(StruckOption, OnUnits, WatchesBarrier):
    """At expiry it pays a call or a put, or else any `rebate`, by whether a barrier was hit.

    `barrier_type` is up_in, up_out, down_in or down_out. A knock-out pays its rebate when it is
    hit, unless paid_at="expiry".
    """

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

    def words(self, view: TradeView) -> Iterator[str]:
        option = view.agreed
        if not isinstance(option, products.Barrier):
            yield from _once_hit_words(cast(VanillaPortfolio, option))
            return
        where = at_or_past(option.barrier, is_up=option.up)
        yield f"The barrier is hit if the level is {where} {view.any_date(option.dates)}."
        if option.knock_in:
            yield from knock_in_words(option.strike, option.sign, option.rebate)
        else:
            at_hit = not option.defers_rebate
            yield from knock_out_words(option.strike, option.sign, option.rebate, at_hit=at_hit)

    def uses_start(self, terms: ResolvedTerms) -> bool:
        return terms.start <= SAME_TIME or super().uses_start(terms)

    def after_split(
        self, terms: ResolvedTerms, ratios: Sequence[float]
    ) -> tuple[ResolvedTerms, float]:
        terms, shares = super().after_split(terms, ratios)
        return with_rebate_split(terms, shares), shares

    def guess(self, name: str) -> float | None:
        return barrier_guess(self) if name == "barrier" else super().guess(name)


def _once_hit_words(rest: VanillaPortfolio) -> Iterator[str]:
    """Say what is left after the hit: the option that was knocked in, or else any rebate."""
    rebate = sum(cash.quantity for cash in rest.digitals)
    if not (rest.legs or rebate):
        yield HAS_ENDED
        return
    yield f"{HAS_BEEN_HIT} What follows is all that is left."
    if rest.legs:
        yield from legs_in_words(rest)
    else:
        yield f"It pays a rebate of {plain(rebate)} {'at expiry' if rest.expiry else 'today'}."
