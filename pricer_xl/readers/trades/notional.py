"""An option that is sized in money: it is on notional / initial level units of its underlying."""

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NUMBER, POSITIVE
from pricer_xl.cells.values import is_percent_text, number_or_none, to_word
from pricer_xl.readers.trades.fields import LISTS
from pricer_xl.readers.trades.options import initial_levels
from pricer_xl.readers.trades.terms import Terms
from pricer_xl.readers.trades.words import AT_THE_MONEY
from quant.numerics.arrays import SAME_TIME

ON_UNITS = frozenset(
    (
        *("european", "american", "bermudan", "forward", "call_spread", "put_spread", "legs"),
        *("barrier", "double_barrier", "asian", "lookback"),
    )
)
"""The types that pay index points for each unit, and that a notional may size."""
_PAYING_CASH = ("digital", "one_touch", "no_touch")
_STRIKES = ("strike", "strikes", "lower", "upper")


class TrialLevel(float):
    """A level in points that a solver tries, in place of a share of the initial level."""


def units_for_notional(terms: Terms, kind: str) -> float | None:
    """Return the units that a notional stands for, or None if the type is not sized in units.

    Levels that are shares of a given `initial` are restated in points.
    """
    if "notional" not in terms or number_or_none(terms.label("notional")) == 0:
        return None
    is_share_paid = kind in _PAYING_CASH and is_percent_text(terms.label("payout"))
    if not (kind in ON_UNITS or is_share_paid):
        if kind in (*_PAYING_CASH, "accumulator", "decumulator"):
            cure = "quantity, the units for each date"
            cure = (
                'payout as cash, or as text such as "10%" of it' if kind in _PAYING_CASH else cure
            )
            raise PricerError(f"notional does not say what this {kind} pays. Give {cure}.")
        return None
    notional = terms.need("notional", POSITIVE.parse)
    counts = (terms.either(name, NUMBER.parse, 1.0) for name in ("quantity", "multiplier"))
    if "contracts" in terms or any(abs(count) != 1 for count in counts):
        raise PricerError(
            "notional and a number of units or contracts both give the size. Keep one."
        )
    if is_share_paid:
        return notional
    _require_shares(terms)
    first = initial_levels(terms)[0]
    if "initial" in terms:
        _restate(terms, first)
        if (terms.peek("start", terms.years) or 0.0) <= SAME_TIME:
            terms.allow("start")
    return notional / first


def _items(terms: Terms, name: str) -> list[Cell]:
    if name not in terms:
        return []
    return terms.many(name, lambda cell: cell) if name in LISTS else terms.cells[name]


def _require_shares(terms: Terms) -> None:
    """Refuse terms that a notional leaves with two readings."""
    if "digital" in to_word(" ".join(map(str, terms.cells.get("call_put", ())))):
        raise PricerError("notional does not say what a digital leg pays. Give quantity.")
    rebate = terms.cells.get("rebate", [0.0])[0]
    if number_or_none(rebate) and not (is_percent_text(rebate) or isinstance(rebate, TrialLevel)):
        raise PricerError('rebate: beside a notional, give a share of that, as text such as "2%".')
    strikes = [cell for name in _STRIKES for cell in _items(terms, name)]
    is_relative = terms.setting.strike_unit == "spot" or any(
        isinstance(cell, TrialLevel)
        or is_percent_text(cell)
        or to_word(cell) in (*AT_THE_MONEY, "floating")
        for cell in strikes
    )
    if strikes and not (is_relative or "initial" in terms):
        raise PricerError(
            "The units may be notional over the strike, or over the spot. Add initial, the level "
            'that divides it; or give the strike as text such as "100%"; or give quantity.',
            Code.NA,
        )


def _restate(terms: Terms, initial: float) -> None:
    is_in_shares, spot = terms.setting.strike_unit == "spot", terms.market.spot

    def restated(cell: Cell, name: str) -> Cell:
        is_level = is_in_shares and name != "rebate"
        share = number_or_none(cell) if is_level or is_percent_text(cell) else None
        share = 1.0 if AT_THE_MONEY.get(to_word(cell)) == "spot" else share
        return cell if share is None else share * initial / (spot if is_level else 1.0)

    for name in filter(terms.__contains__, (*_STRIKES, "barrier", "rebate")):
        terms.cells[name] = [restated(cell, name) for cell in _items(terms, name)]
