"""Whether 1,125 or 1.125 is a little over one or over a thousand: the evidence, or a question."""

from collections.abc import Sequence

from pricer_xl.cells.errors import PricerError, shown
from pricer_xl.trades.notation.conventions import OTHER_MARK, Convention, mark_suggested

LOWEST_LEVEL, _HIGHEST_LEVEL = 0.02, 5.0  # that a trade may well have, in spots


def read_with(mark: str, number: str) -> float:
    return float(number.replace(OTHER_MARK[mark], "").replace(mark, "."))


def undecided(number: str, convention: Convention) -> PricerError:
    small, large = (read_with(mark, number) for mark in (number[-4], OTHER_MARK[number[-4]]))
    cure = (
        ", as the other cells or decimal_mark go against each other"
        if convention.is_contested
        else ", or set decimal_mark=point or comma"
    )
    return PricerError(
        f"{shown(number)} may mean {small:g} or {large:g}. Write one of those{cure}."
    )


def mark_of_amount(number: str, convention: Convention, *, is_size: bool) -> str | None:
    """Return an amount's mark from the convention, since no range rules out either reading."""
    own, mark, suggested = number[-4], convention.mark, mark_suggested(number)
    if mark is not None:
        is_enough = not convention.is_pieced or mark == suggested or mark == own == "."
        return mark if is_enough else None
    is_plain = own == "." and not convention.doubts_point and (suggested == "." or not is_size)
    return "." if is_plain else None


def is_far(amount: float, spots: Sequence[float]) -> bool:
    """Say whether an amount is too large for a strike or a payment on one unit of an asset."""
    return abs(amount) > _HIGHEST_LEVEL * max(spots)


def mark_by_spot(number: str, spots: Sequence[float]) -> str | None:
    """Return the mark under which a level is near a spot, if only one is."""
    own = number[-4]
    small = abs(read_with(own, number))
    low, high = LOWEST_LEVEL, _HIGHEST_LEVEL
    if small < 2 and (own == "." or not number.endswith("0")):
        # Excel turns a typed 112.5% into 1.125, so 1125 must be close to the spot to be believed.
        low, high = (0.8, 1.25) if own == "," or number.endswith("0") else (0.0, 0.0)
    is_small = any(LOWEST_LEVEL <= small / spot <= 1 / LOWEST_LEVEL for spot in spots)
    is_large = any(low <= 1000 * small / spot <= high for spot in spots)
    return None if is_small == is_large else own if is_small else OTHER_MARK[own]
