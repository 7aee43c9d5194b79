"""Term sheets of the options that watch the level: barriers and lookbacks."""

from pricer_xl.cells import options
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.readers.trades.doubts import HIT_TODAY
from pricer_xl.readers.trades.options import PAID_AT, sign_of, strike_or_floating
from pricer_xl.readers.trades.schedule import Schedule
from pricer_xl.readers.trades.script_dates import watched_schedule
from pricer_xl.readers.trades.terms import Terms
from pricer_xl.readers.trades.watching import rebate_of, sole_schedule, sole_watch, was_hit
from quant import notices
from quant.numerics.arrays import SAME_TIME
from quant.products.barrier import Barrier
from quant.products.fixings import Lookback
from quant.products.product import Product
from quant.products.spreads import Leg, Legs

_BARRIER_TYPES = ("up_out", "up_in", "down_out", "down_in")
_BARRIER_TYPE = options.choice(
    "",
    "",
    _BARRIER_TYPES,
    {n.replace("_", "and"): n for n in _BARRIER_TYPES}
    | {"uo": "up_out", "ui": "up_in", "do": "down_out", "di": "down_in"},
).parse


def knocked_out(cash: float = 0.0) -> Product:
    """Return a trade that has ended, with `cash` due today."""
    return Legs((), 0.0, (Leg(cash, 0.0, 1),))


def barrier(terms: Terms, expiry: float) -> Product:
    side, _, effect = terms.need("barrier_type", _BARRIER_TYPE).partition("_")
    watch = sole_watch(terms, expiry, "continuous")
    if (terms.peek("start", terms.years) or 0.0) <= SAME_TIME:
        terms.allow("start")
    option = Barrier(
        terms.need("strike", terms.level),
        expiry,
        sign_of(terms),
        terms.need("barrier", terms.level),
        side == "up",
        effect == "in",
        rebate_of(terms),
        watch.dates and Schedule(watch.dates, ()).coming,
        defers_rebate=effect == "out" and terms.get("paid_at", PAID_AT) == "expiry",
    )
    if option.knock_in and terms.get("paid_at", PAID_AT) == "hit":
        raise PricerError("paid_at: a knock-in pays its rebate at expiry, if never hit. Clear it.")
    is_past, outlives = option.is_hit_by(terms.market.spot), option.knock_in or option.defers_rebate
    before = was_hit(
        terms, watch, is_past=is_past, pays_at_hit=bool(option.rebate and not outlives)
    )
    if not (before or (is_past and watch.sees_spot)):
        return option
    if not before:
        notices.warn(HIT_TODAY)
    return option.once_hit(expiry) if outlives else knocked_out(0.0 if before else option.rebate)


def lookback(terms: Terms, expiry: float) -> Product:
    strike = strike_or_floating(terms)
    sign = sign_of(terms)
    schedule = sole_schedule(terms, expiry)
    schedule = watched_schedule(terms, expiry, schedule, "dates" if schedule else "continuous")
    seen = [*terms.many("extreme", terms.level), *terms.many("fixings", terms.level)]
    if schedule and schedule.past and not seen:
        raise PricerError(
            "Some dates have passed. Add extreme or fixings, or pass history.", Code.NA
        )
    if not seen and "dates" not in terms:
        terms.doubt_age("its extreme so far is not known", "Add extreme")
    seen += [] if schedule else terms.first_levels(as_struck=False)[:1]
    best = max if (sign > 0) == (strike is not None) else min
    return Lookback(
        strike, expiry, sign, best(seen, default=None), schedule.coming if schedule else None
    )
