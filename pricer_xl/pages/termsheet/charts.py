"""The geometry of line and bar charts."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pricer_xl.pages.termsheet.blocks import Bar, Chart, Curve, Label, Segment, Stroke
from pricer_xl.trades.wording.numbers import plain
from quant.numerics.arrays import Floats

_WIDTH, _RIGHT, _TOP, _BOTTOM = 720, 24, 44, 42
_LETTER = 7.0  # a generous width of one character
_STROKES: tuple[Stroke, ...] = ("first", "second")

Ticks = Sequence[tuple[float, str]]


class Line(NamedTuple):
    label: str
    y: Floats


def ticks(low: float, high: float, form: Callable[[float], str] = plain, most: int = 7) -> Ticks:
    """Return round values that cover `low` to `high`, each with its label."""
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-9):
        low, high = low - (abs(low) or 1.0) / 10, high + (abs(high) or 1.0) / 10
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * x for x in (1, 2, 5, 10) if (high - low) / (power * x) <= most)
    counts = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return [(n * step, form(n * step)) for n in counts]


class _Frame:
    """The plot's area within a chart, and the scales from values to pixels."""

    def __init__(self, x_range: tuple[float, float], y_ticks: Ticks, height: int) -> None:
        self.x_range = x_range
        self.y_ticks = y_ticks
        self.height = height
        self.left = 16 + _LETTER * max(len(text) for _, text in y_ticks)
        self.right = _WIDTH - _RIGHT
        self.floor = height - _BOTTOM

    def x(self, values: Floats | float) -> Any:
        return np.interp(values, self.x_range, (self.left, self.right))

    def y(self, values: Floats | float) -> Any:
        y_range = self.y_ticks[0][0], self.y_ticks[-1][0]
        return np.interp(values, y_range, (self.floor, _TOP))

    def empty_chart(self, x_ticks: Ticks, x_title: str, y_title: str) -> Chart:
        """Return a chart that has only its titles, grid and ticks."""
        chart = Chart(_WIDTH, self.height, f"{y_title}. {x_title}")
        chart.labels.append(Label(0, 14, y_title, "start"))
        chart.labels.append(Label(_WIDTH / 2, self.height - 6, x_title))
        for value, text in self.y_ticks:
            y = self.y(value)
            style: Stroke = "axis" if value == 0 else "grid"
            chart.segments.append(Segment((self.left, y), (self.right, y), style))
            chart.labels.append(Label(self.left - 8, y + 4, text, "end"))
        for value, text in x_ticks:
            if self.x_range[0] - 1e-9 <= value <= self.x_range[1] + 1e-9:
                x = self.x(value)
                half_width = _LETTER * len(text) / 2
                centre = min(max(x, half_width), _WIDTH - half_width)
                chart.segments.append(Segment((x, self.floor), (x, self.floor + 4), "axis"))
                chart.labels.append(Label(centre, self.floor + 18, text))
        return chart


def line_chart(
    x: Floats,
    lines: Sequence[Line],
    x_ticks: Ticks,
    titles: tuple[str, str],
    *,
    today: float | None = None,
) -> Chart:
    """Plot one or two lines, and mark `today` on the x axis. `titles` are those of x and of y."""
    values = np.array([line.y for line in lines])
    y_ticks = ticks(min(values.min(), 0.0), max(values.max(), 0.0), most=8)
    frame = _Frame((x[0], x[-1]), y_ticks, height=270)
    chart = frame.empty_chart(x_ticks, *titles)
    if today is not None:
        at = frame.x(today)
        chart.segments.append(Segment((at, _TOP - 4), (at, frame.floor), "today"))
        chart.labels.append(Label(at, _TOP - 8, "today"))
    key_left = frame.right - sum(map(_key_width, lines))
    for line, stroke in zip(lines, _STROKES, strict=False):
        points = list(zip(frame.x(x), frame.y(line.y), strict=True))
        chart.curves.append(Curve(points, stroke))
        if line.label:
            chart.segments.append(Segment((key_left, 10), (key_left + 24, 10), stroke))
            chart.labels.append(Label(key_left + 30, 14, line.label, "start"))
            key_left += _key_width(line)
    return chart


def _key_width(line: Line) -> float:
    """Return the width of a line's entry in the legend."""
    return _LETTER * len(line.label) + 36


def bar_chart(labels: Sequence[str], shares: Sequence[float], title: str) -> Chart:
    """Plot up to about fourteen shares as bars, each with its figure over it."""
    tick_format = "{:.1%}" if max(shares) < 0.05 else "{:.0%}"
    y_ticks = ticks(0.0, max(*shares, 0.01), tick_format.format, most=4)
    frame = _Frame((-0.5, len(shares) - 0.5), y_ticks, height=200)
    chart = frame.empty_chart((), "", title)
    width = min(0.7 * (frame.x(0.5) - frame.x(-0.5)), 60.0)
    for n, (label, share) in enumerate(zip(labels, shares, strict=True)):
        x, top = frame.x(n), frame.y(share)
        chart.bars.append(Bar(x - width / 2, top, width, frame.floor - top))
        chart.labels.append(Label(x, top - 5, f"{share:z.1%}"))
        # A date is too wide for its bar, so its year goes on a second row.
        for row, words in enumerate(label.rsplit(maxsplit=1)):
            chart.labels.append(Label(x, frame.floor + 17 + 14 * row, words))
    return chart
