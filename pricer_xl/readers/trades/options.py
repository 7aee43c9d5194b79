"""Term sheets of options."""

import math

from pricer_xl.cells import options
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NUMBER, POSITIVE, bounded, strike_kind
from pricer_xl.cells.values import is_percent_text, number_or_none, to_sign, to_word
from pricer_xl.readers.trades.schedule import (
    require_holidays,
    schedule_of,
    with_fixings,
)
from pricer_xl.readers.trades.shares import strike_share
from pricer_xl.readers.trades.terms import Parse, Terms
from pricer_xl.readers.trades.words import AT_THE_MONEY
from quant.market.levels import may_be_share
from quant.numerics.arrays import SAME_TIME
from quant.products.american import American
from quant.products.basket import BasketOption, Combination
from quant.products.fixings import Asian, Cliquet, ForwardStart
from quant.products.product import Product
from quant.products.spreads import CallSpread, European, Leg, Legs

TRUTH = options.flag("", "").parse
_AVERAGE = options.choice("", "", ("arithmetic", "geometric")).parse
_PAYOFF = options.choice("", "", ("level", "return")).parse
PAID_AT = options.choice("", "", ("hit", "expiry"), {"maturity": "expiry", "touch": "hit"}).parse
ROUNDED_WEIGHTS = 0.0101  # three times 33% is meant as the whole
_HIGHEST_SHARE = 2.0
_RETURN = bounded(-10.0, 10.0, "Give a decimal: 0.05 for 5%.").parse


def sign_of(terms: Terms) -> int:
    return int(terms.either("call_put", to_sign, 1.0))


def european(terms: Terms, expiry: float) -> Product:
    return European(terms.need("strike", terms.level), expiry, sign_of(terms))


def forward(terms: Terms, expiry: float) -> Product:
    strike = terms.need("strike", terms.level_or_zero)
    return Legs((Leg(1.0, 0.0, 1),), expiry, (Leg(-strike, 0.0, 1),))


def digital(terms: Terms, expiry: float) -> Product:
    strike, sign = terms.need("strike", terms.level), sign_of(terms)
    payout = terms.either(
        "payout", lambda c: 0.0 if to_word(c) == "asset" else NUMBER.parse(c), 1.0
    )
    if to_word(terms.label("payout")) == "asset":
        return Legs((Leg(sign, strike, sign),), expiry, (Leg(strike, strike, sign),))
    return Legs((), expiry, (Leg(payout, strike, sign),))


def _spread(terms: Terms, expiry: float, sign: int) -> CallSpread:
    if terms.either("call_put", to_sign, float(sign)) != sign:
        raise PricerError("call_put goes against the type. Use call_spread or put_spread alone.")
    return CallSpread(terms.need("lower", terms.level), terms.need("upper", terms.level), expiry)


def call_spread(terms: Terms, expiry: float) -> Product:
    return _spread(terms, expiry, 1)


def put_spread(terms: Terms, expiry: float) -> Product:
    strikes = _spread(terms, expiry, -1)
    return Legs((Leg(1.0, strikes.upper, -1), Leg(-1.0, strikes.lower, -1)), expiry)


def _leg_kind(cell: Cell) -> tuple[str, int]:
    word = to_word(cell)
    if word.startswith("digital"):
        return "digital", int(to_sign(word.removeprefix("digital") or "call"))
    return ("forward", 1) if word == "forward" else ("option", int(to_sign(cell)))


def legs(terms: Terms, expiry: float) -> Product:
    if not (strikes := terms.many("strikes", terms.level)):
        raise PricerError("The trade has no strikes. Add a list, such as 90 | 100 | 110.", Code.NA)
    quantities = terms.many("quantities", NUMBER.parse) or [1.0] * len(strikes)
    kinds = terms.many("call_put", _leg_kind) or [("option", 1)]
    kinds = kinds * len(strikes) if len(kinds) == 1 else kinds
    if not len(strikes) == len(quantities) == len(kinds):
        raise PricerError(
            f"There are {len(strikes)} strikes, {len(quantities)} quantities and {len(kinds)} of "
            "call_put. Give one of each for each leg."
        )
    plain, binaries = list[Leg](), list[Leg]()
    for quantity, strike, (kind, sign) in zip(quantities, strikes, kinds, strict=True):
        (binaries if kind == "digital" else plain).append(Leg(quantity, strike, sign))
        plain += [Leg(-quantity, strike, -1)] if kind == "forward" else []
    return Legs(tuple(plain), expiry, tuple(binaries))


def american(terms: Terms, expiry: float) -> Product:
    return American(terms.need("strike", terms.level), expiry, sign_of(terms))


def bermudan(terms: Terms, expiry: float) -> Product:
    return American(
        terms.need("strike", terms.level), expiry, sign_of(terms), schedule_of(terms, expiry).coming
    )


def strike_or_floating(terms: Terms) -> float | None:
    return terms.need(
        "strike", lambda cell: None if to_word(cell) == "floating" else terms.level(cell)
    )


def asian(terms: Terms, expiry: float) -> Product:
    dates, fixings = with_fixings(terms, schedule_of(terms, expiry))
    return Asian(
        strike_or_floating(terms),
        expiry,
        sign_of(terms),
        dates,
        fixings,
        terms.get("average", _AVERAGE) == "geometric",
    )


def pays_return(terms: Terms) -> bool:
    """Say whether a forward-starting option pays a return, as one on a notional does."""
    payoff = terms.get("payoff", _PAYOFF)
    if payoff == "level" and "notional" in terms:
        raise PricerError("notional is money, and payoff=level pays points. Give quantity instead.")
    return payoff == "return" or "notional" in terms


def forward_start(terms: Terms, expiry: float) -> Product:
    share, sign = strike_share(terms), sign_of(terms)
    start, on_return = terms.need("start", terms.years), pays_return(terms)
    if start > SAME_TIME:
        return ForwardStart(share, start, expiry, sign, on_return)
    if start < -SAME_TIME or "initial" in terms:
        first = terms.need("initial", terms.level)
    else:
        first = terms.first_levels()[0]
    return ForwardStart(share, 0.0, 1.0, sign, on_return).struck_at(first, expiry)


def cliquet(terms: Terms, expiry: float) -> Product:
    # Listed dates hold the start. With fixings and no start, the last fixing began this period.
    with_start = "start" in terms or "fixings" not in terms
    require_holidays(schedule := schedule_of(terms, expiry, with_start=with_start))
    dates, fixings = with_fixings(terms, schedule)
    limits = (
        terms.either(name, _RETURN, math.inf if "cap" in name else -math.inf)
        for name in ("local_floor", "local_cap", "floor", "cap")
    )
    return Cliquet(expiry, dates, fixings, *limits)


def initial_levels(terms: Terms) -> tuple[float, ...]:
    levels = for_each_asset(terms, "initial", POSITIVE.parse)
    spots = [m.spot for m in terms.markets]
    if levels and not all(
        0.02 < level / spot < 50 for level, spot in zip(levels, spots, strict=True)
    ):
        raise PricerError(
            "initial is far from the spot. Give levels in index points, in the order of the assets."
        )
    for level, spot in zip(levels, spots, strict=False):
        if terms.setting.strike_unit != "absolute" and may_be_share(level, spot):
            raise PricerError(
                f"initial: {level:g} is far from the spot {spot:.10g}, and may be a share. Give "
                "the level in points; or if this is it, add strike_unit=absolute."
            )
    return tuple(levels or terms.first_levels(cure="Add initial"))


def for_each_asset(terms: Terms, name: str, parse: Parse[float]) -> list[float]:
    values = terms.many(name, parse)
    if values and len(values) != len(terms.markets):
        raise PricerError(
            f"{name} has {len(values)} values and the model {len(terms.markets)} assets. Give "
            "one for each, as in 1 | 2."
        )
    return values


def _several(terms: Terms) -> int:
    if len(terms.markets) < 2:
        is_picked = len(terms.setting.markets) > 1
        cure = "Name them all, and clear asset" if is_picked else "Pass a table from BASKET_MODEL"
        raise PricerError(f"This trade is on several assets. {cure}.")
    return len(terms.markets)


def weighs_performances(terms: Terms) -> bool:
    """Say whether a basket or a spread adds up performances, and not numbers of shares."""
    return "initial" in terms or "notional" in terms


def _require_shares(terms: Terms, weights: list[float]) -> None:
    """Refuse a notional beside weights or a strike that count shares or points."""
    strike, is_long = terms.label("strike"), min(weights) >= 0
    if is_long and "initial" not in terms and abs(sum(weights) - 1) > ROUNDED_WEIGHTS:
        raise PricerError(
            f"weights add up to {sum(weights):g}, and with a notional they are shares of it. Make "
            "them 100%, or give quantity instead."
        )
    number = 0.0 if is_percent_text(strike) else abs(number_or_none(strike) or 0.0)
    highest = _HIGHEST_SHARE * max(sum(weights), 1.0) if is_long or "initial" in terms else 0.0
    if number > highest or max(map(abs, weights)) > _HIGHEST_SHARE:
        raise PricerError(
            "notional is money, and the strike or the weights may count points or shares. Write "
            'them as text such as "100%", or give quantity instead.'
        )


def _weighted(terms: Terms, expiry: float, usual: list[float]) -> Product:
    weights = for_each_asset(terms, "weights", NUMBER.parse) or usual
    if "notional" in terms:
        _require_shares(terms, weights)
    if weighs_performances(terms):
        today = sum(weights)
        weights = [w / level for w, level in zip(weights, initial_levels(terms), strict=True)]
    else:
        today = sum(
            weight * market.spot for weight, market in zip(weights, terms.markets, strict=False)
        )

    unit, is_long = terms.setting.strike_unit, min(weights) >= 0

    def level(cell: Cell) -> float:
        is_share = is_percent_text(cell) or (unit == "spot" and is_long)
        if "initial" not in terms and (is_share or to_word(cell) in AT_THE_MONEY):
            terms.first_levels()
        if AT_THE_MONEY.get(to_word(cell)) == "spot":
            return today
        if not (number := NUMBER.parse(cell)) or is_percent_text(cell):
            return number * (1.0 if weighs_performances(terms) and not is_long else today)
        return strike_kind(today, unit).parse(cell) if is_long and number > 0 < today else number

    strike = terms.need("strike", level)
    return BasketOption(tuple(weights), strike, expiry, sign_of(terms))


def basket(terms: Terms, expiry: float) -> Product:
    return _weighted(terms, expiry, [1 / _several(terms)] * len(terms.markets))


def spread(terms: Terms, expiry: float) -> Product:
    _several(terms)
    return _weighted(terms, expiry, [1.0, -1.0])


def _ranked(terms: Terms, expiry: float, combination: Combination) -> Product:
    _several(terms)
    weights = tuple(1 / level for level in initial_levels(terms))
    return BasketOption(weights, strike_share(terms), expiry, sign_of(terms), combination)


def worst_of(terms: Terms, expiry: float) -> Product:
    return _ranked(terms, expiry, Combination.WORST)


def best_of(terms: Terms, expiry: float) -> Product:
    return _ranked(terms, expiry, Combination.BEST)
