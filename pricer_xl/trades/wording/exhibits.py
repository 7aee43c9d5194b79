"""What a type gives to the tables and the chart of a client's page, beside its sentences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Column(NamedTuple):
    """A column of the schedule: a share for each of some dates. 0 and infinity show as blanks."""

    heading: str
    dates: Sequence[float]
    shares: Sequence[float]


@dataclass(frozen=True, kw_only=True)
class Picture:
    """What the payoff's chart and the simple paths must know, and the payoff does not tell."""

    levels: Sequence[float] = ()
    """Strikes and barriers in points, which the chart keeps in its range."""
    struck_at: float = 0.0
    """The years from today until its levels are fixed. A move before then would change little."""
    carried: Mapping[str, float] = field(default_factory=dict)
    """The values with which some of its state reaches the last date, such as missed coupons."""
    caveat: str = ""
    """A sentence on what the chart of the last date leaves out."""
    moves_first_alone: bool = False
    """Whether only its first asset moves, since it would hardly change if they all did."""
    hit_labels: tuple[str, str] = ("Barrier not hit before", "Barrier hit before")
    """The labels of the chart's two lines, if the state hit may be 0 or 1 on the last date."""


class ListedRule(NamedTuple):
    when: str
    in_words: str
    as_written: str


class Listing(NamedTuple):
    """The rules that a user has written, with the terms that they read."""

    rules: Sequence[ListedRule]
    values: Sequence[tuple[str, str]]
    notes: Sequence[str]
