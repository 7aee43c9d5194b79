"""The items of a list that is written in one cell."""

import re
from collections.abc import Callable, Sequence

from pricer_xl.cells.errors import PricerError, shown
from pricer_xl.cells.values import number_or_none
from pricer_xl.trades.notation.separators import LOWEST_LEVEL
from pricer_xl.trades.terms.term import LEVELS, Term

_NUMBER_WITH_COMMA = re.compile(r"\s*[+-]?\d+,\d+\s*%?\s*")
_GROUPED = re.compile(r"\s*([1-9]\d{0,2})(?:(?:,\d{3})+(?:\.\d+)?|(?:\.\d{3})+,\d+)\s*")
_PADDED = re.compile(r"0\d\d(?![\d-])")


def items_of(
    term: Term, text: str, spots: Sequence[float], is_one_value: Callable[[], bool]
) -> list[str]:
    """Split at bars, or else at the commas or spaces that are not part of one value."""
    if "|" in text:
        return [part.strip() for part in text.split("|") if part.strip()]
    parts = re.split(r",\s+|\s+(?!%)", text.strip())
    if len(parts) == 1 and not _is_one_number(term, text, spots):
        parts = text.split(",")
    if len(parts) > 1 and any(part.rstrip(".").isalpha() for part in parts) and is_one_value():
        return [text]  # such as 12 Nov 2030
    if any(map(_PADDED.match, parts[1:])) and number_or_none(text):
        return [text]  # no item starts with a 0, so 1 000 is one number
    return [part for part in parts if part]


def _is_one_number(term: Term, text: str, spots: Sequence[float]) -> bool:
    if _NUMBER_WITH_COMMA.fullmatch(text):
        levels = [number_or_none(part) or 0.0 for part in text.split(",")]
        if term.name == "strikes" and all(0.8 < level / spots[0] < 1.25 for level in levels):
            raise PricerError(
                f"strikes: {shown(text)} may be one strike or two. Put a bar between two, or a "
                "decimal point in one."
            )
        return True
    grouped = _GROUPED.fullmatch(text)
    return (
        term.unit in LEVELS and grouped is not None and int(grouped[1]) < LOWEST_LEVEL * min(spots)
    )
