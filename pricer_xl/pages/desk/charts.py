"""Native charts in one style."""

from collections.abc import Mapping
from typing import Any

from pricer_xl.pages.desk.canvas import Page
from pricer_xl.workbook.formatting import AMBER, GREY, NAVY

_COLOURS = (NAVY, AMBER, "0F766E", "7C3AED", GREY)
_GRID = {"visible": True, "line": {"color": "#E5E7EB"}}


def scatter(
    page: Page,
    at: str,
    title: str,
    axes: Mapping[str, str],
    x: str,
    lines: Mapping[str, str],
    points: Mapping[str, str] | None = None,
    size: tuple[int, int] = (520, 300),
    y_from: float | None = None,
    x_from: float | None = None,
) -> None:
    """Draw a chart of lines and points against the range `x`.

    `axes` maps the two titles to their number formats. `lines` and `points` map names to ranges.
    """
    chart = page.canvas.book.add_chart({"type": "scatter", "subtype": "straight"})
    for colour, (name, values) in zip(_COLOURS, {**lines, **(points or {})}.items(), strict=False):
        paint = {"color": f"#{colour}"}
        marker = {"type": "circle", "size": 5, "fill": paint, "border": paint}
        style: dict[str, Any] = {"line": paint | {"width": 2}}
        if name not in lines:
            style = {"line": {"none": True}, "marker": marker}
        chart.add_series({"name": name, "categories": x, "values": values} | style)
    x_axis, y_axis = (
        {"name": name, "name_font": {"bold": False}, "num_format": code, "major_gridlines": _GRID}
        for name, code in axes.items()
    )
    chart.set_x_axis(x_axis | {"label_position": "low", "min": x_from})
    chart.set_y_axis(y_axis | {"label_position": "low", "min": y_from})
    _place(page, chart, at, title, len(lines) + len(points or {}) > 1, size)


def columns(
    page: Page, at: str, title: str, names: str, values: str, size: tuple[int, int]
) -> None:
    chart = page.canvas.book.add_chart({"type": "column"})
    chart.add_series(
        {"categories": names, "values": values, "fill": {"color": f"#{NAVY}"}, "gap": 60}
    )
    chart.set_x_axis({"label_position": "low"})
    chart.set_y_axis({"num_format": "#,##0", "major_gridlines": _GRID})
    _place(page, chart, at, title, False, size)


def _place(
    page: Page, chart: Any, at: str, title: str, has_legend: bool, size: tuple[int, int]
) -> None:
    chart.set_title({"name": title, "name_font": {"size": 12, "color": f"#{NAVY}"}})
    chart.set_legend({"position": "bottom"} if has_legend else {"none": True})
    chart.set_chartarea({"border": {"color": "#D9D9D9"}})
    chart.set_size({"width": size[0], "height": size[1]})
    page.sheet.insert_chart(at, chart)
