"""The decimal mark of a number such as 1,125 in one trade, from its term and the spots."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from pricer_xl.cells.dates import FIRST_SERIAL
from pricer_xl.trades.notation import separators
from pricer_xl.trades.notation.conventions import (
    OTHER_MARK,
    TWO_WAY_NUMBER,
    Convention,
    convention_of,
)
from pricer_xl.trades.terms import terms_in
from pricer_xl.trades.terms.term import AMOUNTS, LEVELS, Term, Unit
from pricer_xl.trades.values import Cells


class DecimalMarks(NamedTuple):
    """What one trade's terms show of how its numbers are written."""

    written: Cells
    points: Collection[str]
    """The agreed levels that may be in points, which the spot can then settle."""
    is_absolute: bool
    """Whether the option strike_unit says that every level is in points."""

    def of(
        self,
        term: Term,
        number: str,
        convention: Convention,
        spots: Sequence[float],
        accepts: Callable[[float], bool],
    ) -> str | None:
        """Return the mark, if anything shows it. `accepts` says whether the term takes a value."""
        own = number[-4]
        large = separators.read_with(OTHER_MARK[own], number)
        if term.unit in AMOUNTS:
            if term.name == "rebate" and not convention.mark and separators.is_far(large, spots):
                return own
            # A strike of 8,000 beside a spot of 7900 shows how the amounts are written too.
            shown = self._shown_by_levels(spots)
            if len(shown) == 1 and not convention.is_contested:
                convention = convention._replace(mark=convention.mark or min(shown))
            return separators.mark_of_amount(number, convention, is_size=term.unit is Unit.SIZE)
        if term.unit is Unit.TIME and large >= FIRST_SERIAL:  # years, or a date's serial number
            return separators.mark_of_amount(number, convention, is_size=False)
        if term.unit not in LEVELS or not accepts(large):
            return own  # no share, volatility or count of years is in the thousands
        if term.name == "strike" and len(spots) > 1:  # a basket's need not be near any spot
            is_small = separators.is_far(large, spots) and "weights" not in self.written
            if is_small or "initial" in self.written:
                return own
            return separators.mark_of_amount(number, convention, is_size=False)
        return self._of_level(number, convention, spots)

    def _of_level(self, number: str, convention: Convention, spots: Sequence[float]) -> str | None:
        stated = None if convention.is_pieced else convention.mark
        if self._is_as_typed(number, convention):
            return "."
        if by_spot := separators.mark_by_spot(number, spots):
            if stated not in (None, by_spot):
                raise separators.undecided(number, convention._replace(is_contested=True))
            return by_spot
        is_own = _is_plain(number, convention) or (self.is_absolute and convention.is_pieced)
        return stated or (number[-4] if is_own else None)

    def _is_as_typed(self, number: str, convention: Convention) -> bool:
        """Say whether a tiny level may be meant, whatever the spot."""
        return self.is_absolute and _is_plain(number, convention)

    def _shown_by_levels(self, spots: Sequence[float]) -> set[str]:
        names = (*(self.points if len(spots) == 1 else ()), *terms_in(Unit.CLOSE))
        marks = {
            separators.mark_by_spot(number, spots)
            for name in names
            for cell in self.written.get(name, ())
            if isinstance(cell, str)
            for number in cell.replace("|", " ").replace(", ", " ").split()
            if TWO_WAY_NUMBER.fullmatch(number)
            and not self._is_as_typed(number, convention_of(cell))
        }
        return set(filter(None, marks))


def _is_plain(number: str, convention: Convention) -> bool:
    return number[-4] == "." and not convention.doubts_point
