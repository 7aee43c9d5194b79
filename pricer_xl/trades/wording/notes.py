"""What the clauses of a note share when they describe themselves."""

from collections.abc import Iterable
from typing import cast

from pricer_xl.trades.wording.numbers import share
from pricer_xl.trades.wording.view import TradeView
from quant.products.clauses.clause import ByDate
from quant.products.clauses.participation import Participation
from quant.products.structured_note import StructuredNote


def agreed_note(view: TradeView) -> StructuredNote:
    """Return the note as it was agreed."""
    return cast(StructuredNote, view.agreed)


def live_note(view: TradeView) -> StructuredNote | None:
    """Return what is left of the note today, unless it has ended."""
    return view.product if isinstance(view.product, StructuredNote) else None


def share_by_date(values: ByDate | Iterable[float], name: str) -> str:
    """Write one share, or point to the schedule if it changes from date to date."""
    shares = _distinct(values)
    if len(shares) == 1:
        return share(shares[0])
    return f"that date's {name} ({share(shares[0])} to {share(shares[-1])}, as in the schedule)"


def coupon_size(amounts: Iterable[float]) -> str:
    """Write the coupons of some dates as a share of the notional."""
    shares = _distinct(amounts)
    if len(shares) == 1:
        return f"{share(shares[0])} of the notional"
    return f"{share(shares[0])} to {share(shares[-1])} of the notional (as in the schedule)"


def share_of_move(participation: Participation) -> str:
    """Write what a participation pays."""
    rate, strike = share(participation.rate), share(participation.strike)
    if participation.is_bearish:
        move, way = "fall in performance below", "down"
    else:
        move, way = "rise in performance above", "up"
    cap = participation.cap
    limit = "" if cap is None else f", counted {way} to {share(cap)}"
    return f"{rate} of any {move} {strike}{limit}"


def _distinct(values: ByDate | Iterable[float]) -> list[float]:
    every = values if isinstance(values, Iterable) else (values,)
    return sorted({round(value, 9) for value in every})
