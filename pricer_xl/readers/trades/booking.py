"""How a trade is booked: when it was dealt and closed, which way it goes, and how large it is."""

from contextlib import suppress
from datetime import date
from typing import NamedTuple

from pricer_xl.cells.dates import to_date
from pricer_xl.cells.errors import Code, PricerError, refuse_error, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NUMBER, POSITIVE
from pricer_xl.cells.values import is_percent_text, number_or_none, to_word
from pricer_xl.readers.trades.fields import BOOKING
from pricer_xl.readers.trades.options import TRUTH
from pricer_xl.readers.trades.terms import Terms
from pricer_xl.readers.trades.words import IS_LIVE, SIDES


class Deal(NamedTuple):
    """When a trade entered the book and when it left, each with the cash for the whole trade."""

    dealt: date | None = None
    cost: float | None = None
    closed: date | None = None
    proceeds: float | None = None


def deal_of(terms: Terms) -> Deal:
    if terms.cells.keys().isdisjoint(BOOKING.keys() | {"trade_date"}):
        return Deal()
    closed, dealt = terms.get("close_date", to_date), None
    terms.get("status", refuse_error if closed else _live)
    terms.get("currency", refuse_error)
    if terms.get("composite", TRUTH) and not terms.setting.names:
        raise PricerError("composite needs a DESK_MARKET table. Pass one, or use QUANTO_MODEL.")
    with suppress(PricerError):  # A label fails no trade by its form.
        dealt = terms.get("trade_date", to_date)
    if closed and terms.setting.today is None:
        raise PricerError("close_date needs a valuation date. Add the option valuation_date.")
    return Deal(dealt, terms.get("cost", _cash), closed, terms.get("proceeds", _cash))


def _cash(cell: Cell) -> float | None:
    """Read an amount. A percentage is none, which stops the day's profit and leaves the price."""
    return None if is_percent_text(cell) else NUMBER.parse(cell)


def size_of(terms: Terms, *, takes_notional: bool) -> float:
    name = "contracts" if "contracts" in terms else "quantity"
    if name == "contracts" and "quantity" in terms:
        raise PricerError("contracts and quantity both give the size. Keep one.")
    if name == "contracts" and "multiplier" not in terms:
        raise PricerError(
            "The contracts are of an unknown size. Add multiplier, or give quantity in units of "
            "the underlying.",
            Code.NA,
        )
    quantity, side = terms.either(name, NUMBER.parse, 1.0), terms.get("side", _side)
    if side is not None and quantity < 0:
        raise PricerError(
            f"side is {shown(terms.label('side'))} and {name} is {quantity:g}, so the trade may "
            "be bought or sold. Give a positive quantity, or drop side."
        )
    multiplier = terms.either("multiplier", POSITIVE.parse, 1.0)
    if multiplier != 1 and takes_notional and ("notional" in terms or "vega_notional" in terms):
        raise PricerError("The notional may hold the multiplier already, or not. Keep one of them.")
    notional = terms.either("notional", POSITIVE.parse, 1.0) if takes_notional else 1.0
    return quantity * notional * multiplier * (side or 1.0)


def _side(cell: Cell) -> float:
    refuse_error(cell)
    side = SIDES.get(to_word(cell)) or number_or_none(cell)
    if side is None or abs(side) != 1:
        raise PricerError(f"{shown(cell)} is neither bought nor sold. Use buy or sell.")
    return side


def _live(cell: Cell) -> None:
    refuse_error(cell)
    is_live = IS_LIVE.get(to_word(cell))
    if not is_live:
        doubt = "may not be" if is_live is None else "is not"
        raise PricerError(
            f"a trade that is {shown(cell)} {doubt} live. Add close_date, or set "
            "ignore_columns to this header to price it anyway."
        )
