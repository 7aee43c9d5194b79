"""What is declared of a term. Readers, help and the solver derive from it."""

from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from typing import NamedTuple


class Unit(Enum):
    """What a term's value is, which says what shorthand it takes."""

    NAME = auto()
    """Free text, which is never read as a number or a date."""
    WORD = auto()
    """One of a few choices, or true or false."""
    SIGN = auto()
    """Call or put, in any of the languages."""
    NUMBER = auto()
    SIZE = auto()
    """An amount that scales the trade, such as 100k. It is never in percent."""
    AMOUNT = auto()
    CASH = auto()
    """An amount for the whole trade."""
    LEVEL = auto()
    """An agreed level: in points, or a share such as 95%."""
    CLOSE = auto()
    """A level that was observed, in points."""
    SHARE = auto()
    """A share of the initial level or the notional, which is about 100%."""
    RATE = auto()
    """A small share, such as 2% or 200bp."""
    TIME = auto()
    """A date, a tenor, years or a listed month."""
    CURVE = auto()
    """Rates by tenor, which have a notation of their own."""


AMOUNTS = (Unit.SIZE, Unit.AMOUNT, Unit.CASH)
LEVELS = (Unit.LEVEL, Unit.CLOSE)


class Role(Enum):
    PAYOFF = auto()
    DATING = auto()
    """It moves the dates on which the payoff is observed or paid."""
    BOOKING = auto()
    LABEL = auto()
    """It changes no price."""


class Percent(NamedTuple):
    """How to read a bare number under a header such as "Strike %"."""

    decimal_under: float
    percent_over: float
    by_column: bool = True
    """Whether the column's largest number decides, as the term is small in either reading."""


LIKE_A_LEVEL = Percent(2.000001, 5.0, by_column=False)
LIKE_A_RATE = Percent(0.25, 0.9)


@dataclass(frozen=True)
class Term:
    """One term. Its synonyms are in lower case, without accents, and with spaces between them."""

    name: str
    unit: Unit
    help: str
    _: KW_ONLY
    role: Role = Role.PAYOFF
    is_list: bool = False
    """Whether commas and spaces in its text part its values, as bars do."""
    counts_from_start: bool = False
    """Whether a tenor counts from the day on which the trade begins."""
    implies_size: bool = False
    """Whether a blotter's row that has it needs no other size."""
    states_past: bool = False
    """Whether it tells what has happened to a live trade, in place of a history."""
    stands_for: str = ""
    """The term whose place it takes. The manual lists only that one for a type."""
    percent: Percent | None = None
    """The reading under a header in percent, if it is not that of its unit."""
    guess: float | None = None
    """Where the solver starts; for a level, as a share of the spot. None if it cannot be sought."""
    english: str = ""
    french: str = ""
    german: str = ""
    stand_ins: str = ""
    """Headers that mean this term only where no other column does."""
    german_stand_ins: str = ""

    @property
    def in_percent(self) -> Percent | None:
        """The reading under a header in percent, or None if such a header changes nothing."""
        if self.percent is None and self.unit in (*LEVELS, Unit.SHARE):
            return LIKE_A_LEVEL
        return self.percent or (LIKE_A_RATE if self.unit is Unit.RATE else None)
