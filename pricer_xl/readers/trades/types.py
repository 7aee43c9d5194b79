"""Every type of trade, and how a term sheet becomes one."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from pricer_xl.cells.errors import Code, PricerError, refuse_error, short_text, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import choice, whole_number
from pricer_xl.cells.values import to_sign, to_word
from pricer_xl.readers.trades import (
    booking,
    notes,
    options,
    scripted_types,
    scripts,
    variance_terms,
    watched_options,
)
from pricer_xl.readers.trades.booking import Deal
from pricer_xl.readers.trades.fields import Entries
from pricer_xl.readers.trades.live import life_of, rewind
from pricer_xl.readers.trades.notional import units_for_notional
from pricer_xl.readers.trades.payments import settlement_of
from pricer_xl.readers.trades.split_terms import adjust_for_splits
from pricer_xl.readers.trades.terms import Setting, Terms
from pricer_xl.readers.trades.watched import Watched, watched_by
from pricer_xl.readers.trades.words import SIGNS, STYLES
from quant.products.life import Life
from quant.products.product import Ended, Product


class TradeType(NamedTuple):
    build: Callable[[Terms, float], Product]
    """From the terms and the years to expiry."""
    terms: str
    """For the manual, with the optional in brackets. If notional is named, it scales the price."""


_STRUCK = "notional, strike, weights, initial, start"
_NOTE = f"participation, cap, initial_dates, initial_type, {_STRUCK}"
_WATCH = "monitoring, barrier_dates, barrier_hit"
_KNOCK_IN = f"{_WATCH}, barrier_shift, gearing, protection"
_PUT = f"barrier, {_KNOCK_IN}, digital_spread"
_CALLS = f"call_level, first_call, call_participation, missed_coupons, {_PUT}, {_NOTE}"
_TOUCH = f"barrier_type, payout, {_WATCH}"
_ACCUMULATES = "strike [barrier, barrier_hit, gearing, dates, start]"
_VARIANCE = "vega_notional, notional, cap, start, accrued_variance, dates"
TYPES = {
    "european": TradeType(options.european, "strike [call_put]"),
    "forward": TradeType(options.forward, "strike"),
    "digital": TradeType(options.digital, "strike [call_put, payout]"),
    "call_spread": TradeType(options.call_spread, "lower, upper"),
    "put_spread": TradeType(options.put_spread, "lower, upper"),
    "legs": TradeType(options.legs, "strikes [quantities, call_put]"),
    "american": TradeType(options.american, "strike [call_put]"),
    "bermudan": TradeType(options.bermudan, "strike, dates [call_put]"),
    "barrier": TradeType(
        watched_options.barrier,
        f"strike, barrier, barrier_type [call_put, rebate, paid_at, dates, {_WATCH}, start]",
    ),
    "asian": TradeType(options.asian, "strike, dates [call_put, average, fixings]"),
    "lookback": TradeType(
        watched_options.lookback, "strike [call_put, dates, monitoring, extreme, fixings]"
    ),
    "forward_start": TradeType(
        options.forward_start, "start [strike, call_put, payoff, initial, notional]"
    ),
    "cliquet": TradeType(
        options.cliquet, "dates [local_floor, local_cap, floor, cap, fixings, notional]"
    ),
    "basket": TradeType(options.basket, "strike [call_put, weights, initial, notional]"),
    "spread": TradeType(options.spread, "strike [call_put, weights, initial, notional]"),
    "worst_of": TradeType(options.worst_of, "[strike, call_put, initial, notional]"),
    "best_of": TradeType(options.best_of, "[strike, call_put, initial, notional]"),
    "variance_swap": TradeType(variance_terms.variance_swap, f"strike [{_VARIANCE}]"),
    "corridor_swap": TradeType(
        variance_terms.corridor_swap, f"strike, lower or upper [{_VARIANCE}]"
    ),
    "gamma_swap": TradeType(variance_terms.gamma_swap, f"strike [initial, {_VARIANCE}]"),
    "variance_option": TradeType(variance_terms.variance_option, f"strike [call_put, {_VARIANCE}]"),
    "autocall": TradeType(notes.autocall, f"dates, coupon [coupon_level, memory, {_CALLS}]"),
    "athena": TradeType(notes.athena, f"dates, coupon [memory, {_CALLS}]"),
    "phoenix": TradeType(notes.phoenix, f"dates, coupon, coupon_level [memory, {_CALLS}]"),
    "reverse_convertible": TradeType(notes.reverse_convertible, f"coupon [dates, {_PUT}, {_NOTE}]"),
    "capital_protected": TradeType(
        notes.capital_protected, f"[protection, coupon, dates, {_NOTE}]"
    ),
    "snowball": TradeType(
        scripted_types.snowball,
        f"dates, coupon, barrier [call_level, first_call, {_KNOCK_IN}, {_STRUCK}]",
    ),
    "fixed_coupon_note": TradeType(
        scripted_types.fixed_coupon_note,
        f"dates, coupon [call_level, first_call, barrier, {_KNOCK_IN}, {_STRUCK}]",
    ),
    "callable_note": TradeType(
        scripted_types.callable_note,
        f"dates, coupon [coupon_level, memory, missed_coupons, first_call, barrier, {_KNOCK_IN}, "
        f"{_STRUCK}]",
    ),
    "accumulator": TradeType(scripted_types.accumulator, _ACCUMULATES),
    "decumulator": TradeType(scripted_types.decumulator, _ACCUMULATES),
    "range_accrual": TradeType(
        scripted_types.range_accrual,
        "coupon, lower or upper [dates, monitoring, notional, weights, initial, start]",
    ),
    "shark_fin": TradeType(
        scripted_types.shark_fin,
        f"barrier [participation, rebate, protection, {_WATCH}, {_STRUCK}]",
    ),
    "twin_win": TradeType(
        scripted_types.twin_win, f"barrier [participation, cap, {_WATCH}, barrier_shift, {_STRUCK}]"
    ),
    "double_barrier": TradeType(
        scripted_types.double_barrier,
        f"strike, lower, upper [call_put, barrier_type, rebate, paid_at, {_WATCH}]",
    ),
    "one_touch": TradeType(scripted_types.one_touch, f"barrier [paid_at, {_TOUCH}]"),
    "no_touch": TradeType(scripted_types.no_touch, f"barrier [{_TOUCH}]"),
    "volatility_swap": TradeType(scripted_types.volatility_swap, f"strike [{_VARIANCE}]"),
    "script": TradeType(
        scripts.script, "rules, and the terms that they name [notional, initial, start, resume]"
    ),
}
_VANILLA = "vanilla"  # an option whose exercise is not said
_SYNONYMS = {
    _VANILLA: "vanilla plainvanilla vanille option options",
    "forward": "fwd termingeschaft",
    "digital": "binary digitale binaire",
    "barrier": "barriere",
    "asian": "asiatique asiatisch asiatische",
    "basket": "panier",
    "autocall": "autocallable",
    "variance_swap": "varswap swapdevariance varianzswap",
    "corridor_swap": "corridorvarianceswap",
    "reverse_convertible": "aktienanleihe",
    "capital_protected": "capitalgaranti capitalprotege kapitalschutz",
    "fixed_coupon_note": "fcn",
    "callable_note": "issuercallable issuercallablenote",
    "range_accrual": "rangeaccrualnote",
    "shark_fin": "sharknote",
    "volatility_swap": "volswap",
}
_KINDS = {
    **{word: style for word, style in STYLES.items() if len(word) > 4},
    **{word: kind for kind, words in _SYNONYMS.items() for word in words.split()},
    **{to_word(kind): kind for kind in TYPES},
}
_TYPE = choice("", "", TYPES).parse
_STYLE = choice("", "", dict.fromkeys(STYLES.values()), STYLES).parse


@dataclass(frozen=True)
class Trade:
    kind: str
    product: Product
    size: float
    """Quantity times notional."""
    asset: int | None
    """Of a basket, the one that the product is on."""
    id: str = ""
    netting_set: str = ""
    deal: Deal = field(default_factory=Deal)
    life: Life | None = None
    """If history has been replayed."""
    watched: Watched | None = None
    """If there is a history."""


def read_trade(entries: Entries, setting: Setting) -> Trade:
    terms = Terms(entries, setting)
    deal, kind = booking.deal_of(terms), kind_of(terms)
    if terms.rules and kind != "script":
        raise PricerError(
            f"on {short_text(terms.rules[0][0], 40)} is a rule, and a {kind} trade takes none. Use "
            "type=script; or if it changes no price, start its header with #."
        )
    number = terms.get("asset", whole_number(1, len(terms.markets)))
    if (asset := None if number is None else number - 1) is not None:
        terms.markets = terms.markets[asset : asset + 1]
    netting_set, spots = _netting_set(terms), [market.spot for market in terms.markets]
    if deal.closed and setting.today and deal.closed <= setting.today:
        return Trade(kind, Ended(len(spots)), 1.0, asset, terms.label("id"), netting_set, deal)
    watched = None
    if setting.closes is not None:
        watched = watched_by(terms, setting.closes, asset, setting.splits)
        rewind(terms, watched)
    shares = adjust_for_splits(terms, kind, TYPES[kind].terms, watched, setting.splits)
    shares = units_for_notional(terms, kind) or shares
    product = TYPES[kind].build(terms, terms.years_to_expiry())
    product = product.settled_by(settlement_of(terms, product))
    size = shares * booking.size_of(terms, takes_notional="notional" in TYPES[kind].terms)
    terms.refuse_idle(kind)
    life = None
    if watched is not None and product.assets == len(spots) and setting.today is not None:
        life = life_of(terms, product, watched, spots)
        product = life.product
    return Trade(kind, product, size, asset, terms.label("id"), netting_set, deal, life, watched)


def idle_trade(terms: Terms) -> Trade:
    """Return a trade that is worth nothing, without reading the terms of its payoff."""
    product = Ended(len(terms.markets))
    return Trade(kind_of(terms), product, 1.0, None, terms.label("id"), _netting_set(terms))


def _netting_set(terms: Terms) -> str:
    return "/".join(map(terms.label, ("counterparty", "netting_set"))).casefold()


def is_built_in(kind: Cell) -> bool:
    try:
        type_and_sign(kind)
    except PricerError:
        return False
    return True


def kind_of(terms: Terms) -> str:
    """The type that all of type and exercise agree on. A call or put in them becomes call_put."""
    if "type" not in terms:
        raise PricerError(f"The trade has no type. Add one of {', '.join(TYPES)}.", Code.NA)
    named = terms.each("type", type_and_sign)
    for sign in {sign for _, sign in named if sign}:
        if terms.either("call_put", to_sign, to_sign(sign)) != to_sign(sign):
            raise PricerError(
                f"type says {sign}, and the trade also has {shown(terms.label('call_put'))}. "
                "Correct one."
            )
        terms.cells["call_put"] = [sign]
    kinds = {kind for kind, _ in named} - {_VANILLA}
    if style := terms.get("exercise", _STYLE):
        # Every other type is exercised at its expiry, so european adds nothing to it.
        kinds |= {style} if style != "european" or kinds <= {"american", "bermudan"} else set()
    if len(kinds) > 1:
        raise PricerError(f"The trade is both {' and '.join(sorted(kinds))}. Keep one type.")
    return kinds.pop() if kinds else "european"


def type_and_sign(cell: Cell) -> tuple[str, str | None]:
    """Return the type, and call or put, of text such as barrier, put or American call option."""
    word = to_word(cell)
    if word in _KINDS:
        return _KINDS[word], None
    refuse_error(cell)
    words = [word] if word in SIGNS else list(map(to_word, re.split(r"[\s_/-]+", str(cell)[:80])))
    signs = {SIGNS[word] for word in words if word in SIGNS}
    rest = "".join(word for word in words if word not in SIGNS and _KINDS.get(word) != _VANILLA)
    kind = _KINDS.get(rest) if rest or not signs else _VANILLA
    # A spread of calls is not a call on the spread of two assets.
    if kind is None or len(signs) > 1 or (signs and kind == "spread"):
        return _TYPE(cell), None
    return kind, min(signs, default=None)
