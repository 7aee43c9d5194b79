"""The cash for which a trade was dealt or closed, checked against what the trade is worth."""

import math
from collections.abc import Sequence

from pricer_xl.cells.errors import PricerError, lacking, unanswered
from pricer_xl.cells.kinds import POSITIVE
from pricer_xl.desk.positions.position import Position
from quant import notices
from quant.notices import Doubt, Verdict

IMPLAUSIBLE_CASH = Doubt(
    "implausible_cash",
    Verdict.ERROR,
    "A trade's cost or proceeds has an impossible sign, is that of one unit, or repeats the price "
    "that its strike holds. If this is accepted, the amount is used as it stands.",
    "It gives no profit until it is accepted.",
    unanswered,
)

_LARGEST_FEE = 0.001  # of the notional
_ALIKE = 1.5  # Two amounts within this factor may be the same one, at two times of the day.
_LEAST_COUNT = 10.0  # An option may well gain a smaller factor than this in a quiet market.
_LEAST_SURE_COUNT = 100.0  # Even after a large move, it seldom gains or loses this one.


def cost_of(position: Position, worth: float, move: float) -> float:
    """Return the cash paid for a new position, which is `worth` so much with what it has paid.

    `move` is the largest share by which one of its underlyings moved between the two dates.
    """
    cost = position.deal.cost
    if cost is not None:
        return _checked(position, "cost", cost, [worth], move)
    has_dealt_price = abs(worth) < _notional(position) / 2  # A strike of 0 holds none.
    if position.trade.is_margined and has_dealt_price and "cost" not in position.trade.cells:
        return 0.0
    raise _missing("dealt", "cost")


def proceeds_of(position: Position, worths: Sequence[float], move: float) -> float:
    """Return the cash from closing a position, which had one of `worths` at each of two dates."""
    if position.deal.proceeds is None:
        raise _missing("closed", "proceeds")
    return _checked(position, "proceeds", position.deal.proceeds, worths, move)


def _missing(event: str, term: str) -> PricerError:
    return lacking(
        f"The trade was {event} between the two dates. Add its {term}, in cash and not in percent."
    )


def _checked(
    position: Position, term: str, amount: float, worths: Sequence[float], move: float
) -> float:
    trade, fault = position.trade, ""
    if not (amount and position.size):
        return amount
    if trade.is_never_negative:
        if _is_for_a_part(position, amount, worths, move):
            fault = "Give the cash for the whole position, and not a price."
        elif amount * position.size < 0 and not _is_a_fee(position, amount, worths):
            sign, side = ("positive", "long") if position.size > 0 else ("negative", "short")
            fault = f"Give a {sign} amount for a {side} position."
    elif trade.is_linear and _is_a_dealt_price(position, amount, worths):
        cash = "a fee or an upfront payment" if term == "cost" else "the gain over the strike"
        fault = f"Its strike holds the dealt price, so give only {cash}."
    if fault:
        text = f"{term} is {amount:,.10g}, and the trade is worth {worths[-1]:,.2f}. {fault}"
        notices.warn(IMPLAUSIBLE_CASH(text))
    return amount


def _is_for_a_part(position: Position, amount: float, worths: Sequence[float], move: float) -> bool:
    """Tell whether an amount is like the worth of one unit, one contract or 100 of notional."""
    if any(_are_within(_ALIKE, amount, worth) for worth in worths):
        return False
    size = abs(position.size)
    multiplier = position.terms.either("multiplier", POSITIVE.parse, 1.0)
    counts = [size, multiplier, size / multiplier]
    if position.agreed.per_notional:
        counts.append(size / 100)
    least = 2.0 if position.trade.is_linear else _LEAST_COUNT
    miss = min(abs(amount - worth) for worth in worths)
    is_between = min(worths) <= amount <= max(worths)
    if is_between or miss <= move * _notional(position):  # The market's move may explain it.
        least = _LEAST_SURE_COUNT
    return any(
        _are_within(min(_ALIKE, count**0.25), amount * count, worth)
        for count in counts
        if count >= least
        for worth in worths
    )


def _is_a_fee(position: Position, amount: float, worths: Sequence[float]) -> bool:
    """Tell whether an amount may be the fee on a trade that is worth next to nothing."""
    is_worthless = min(map(abs, worths)) * _ALIKE < abs(amount)
    return is_worthless and abs(amount) <= _LARGEST_FEE * _notional(position)


def _is_a_dealt_price(position: Position, amount: float, worths: Sequence[float]) -> bool:
    """Tell whether an amount is the price of the underlying, for one unit or for them all."""
    miss, notional = min(abs(amount - worth) for worth in worths), _notional(position)
    if min(miss, abs(amount)) > notional / 2:
        return True
    is_like_the_level = _are_within(1.05, amount, notional / position.size)
    return position.trade.is_margined and is_like_the_level and miss > abs(amount) / 2


def _notional(position: Position) -> float:
    level = 1.0 if position.agreed.per_notional else position.market.model.market.spot
    return abs(position.size) * level


def _are_within(factor: float, one: float, other: float) -> bool:
    """Tell whether the sizes of two amounts differ by less than a factor, whatever their signs."""
    return bool(one and other) and abs(math.log(abs(one / other))) < math.log(factor)
