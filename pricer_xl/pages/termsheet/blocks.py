"""What the client's page is made of, as plain data. templates/blocks.html lays each block out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

Point = tuple[float, float]
"""A place in a chart, in pixels to the right of and below its top left corner."""
Stroke = Literal["grid", "axis", "today", "first", "second"]


class Block:
    """A piece of a section."""

    macro: ClassVar[str]


@dataclass(frozen=True)
class Paragraph(Block):
    macro = "paragraph"
    text: str


@dataclass(frozen=True)
class Footnote(Block):
    """Small print, as one paragraph. Empty sentences are skipped."""

    macro = "footnote"
    sentences: Sequence[str]


@dataclass(frozen=True)
class Omission(Block):
    """The reason why something is left out of the page."""

    macro = "omission"
    reason: str


@dataclass(frozen=True)
class Bullets(Block):
    macro = "bullets"
    texts: Sequence[str]


@dataclass(frozen=True)
class Table(Block):
    macro = "table"
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    style: Literal["figures", "dates", "rules"] = "figures"


@dataclass(frozen=True)
class Pairs(Block):
    """Labels, each with its value under it."""

    macro = "pairs"
    items: Sequence[tuple[str, str]]
    style: Literal["particulars", "headline"]


class Segment(NamedTuple):
    start: Point
    end: Point
    style: Stroke


class Curve(NamedTuple):
    points: Sequence[Point]
    style: Stroke


class Bar(NamedTuple):
    left: float
    top: float
    width: float
    height: float


class Label(NamedTuple):
    x: float
    y: float
    text: str
    anchor: Literal["start", "middle", "end"] = "middle"


@dataclass(frozen=True)
class Chart(Block):
    """Shapes and labels. The page draws them as SVG, which needs no script and prints sharply."""

    macro = "chart"
    width: int
    height: int
    description: str
    segments: list[Segment] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    bars: list[Bar] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
