"""A market's smiles as plotly figures, for a notebook and for the report."""

from collections.abc import Sequence
from html import escape

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from quant.market.quotes import Quotes
from quant.models.local_vol import LocalVolModel
from quant.numerics.arrays import Floats

_SHOWN = 6  # expiries drawn at first; the legend switches on the others
_HEIGHT, _LEGEND_ROW, _LEGEND_COLUMNS = 350, 20, 4
_DEVIATIONS = np.linspace(-3.0, 2.0, 121)
_FARTHEST_D1 = 4.0  # a quote that is further out has no price
_TENORS = {"1M": 1 / 12, "3M": 0.25, "6M": 0.5, "1Y": 1.0, "2Y": 2.0, "5Y": 5.0}


def blank_figure(x_title: str, y_title: str, y_format: str, entries: int = 1) -> go.Figure:
    """Start a figure. Its legend lies above the plot, and it grows with the legend's `entries`."""
    layout = {
        "template": "plotly_white",
        "height": _HEIGHT + _LEGEND_ROW * -(-entries // _LEGEND_COLUMNS),
        "margin": {"l": 60, "r": 20, "t": 10, "b": 45},
        "legend": {"orientation": "h", "y": 1.01, "yanchor": "bottom", "tracegroupgap": 0},
        "legend_font_size": 11,
        "modebar_orientation": "v",  # Across the top, it would hide the legend.
        "xaxis": {"title": x_title, "tickformat": ".0%"},
        "yaxis": {"title": y_title, "tickformat": y_format},
    }
    return go.Figure(layout=layout)


def expiry_styles(quotes: Quotes) -> list[dict[str, object]]:
    """Give each quoted expiry its name and colour, and hide all but a few."""
    count = quotes.pillars.size
    shown = set(np.linspace(count // 5, count - 1, _SHOWN).round())
    colours = sample_colorscale("Viridis", list(np.linspace(0.0, 0.9, count)))
    return [
        {
            "name": quotes.market.name_time(time),
            "legendgroup": str(index),
            "marker": {"color": colours[index], "size": 5},
            "visible": True if index in shown else "legendonly",
        }
        for index, time in enumerate(quotes.pillars)
    ]


def strikes_around(model: LocalVolModel, time: float, deviations: Floats = _DEVIATIONS) -> Floats:
    """Return the strikes that lie so many standard deviations from the forward."""
    return model.market.forward(time) * np.exp(deviations * model.deviation(time))


def smiles(model: LocalVolModel, quotes: Quotes) -> go.Figure:
    """Draw the fitted smile of each quoted expiry, with its quotes."""
    figure = blank_figure("strike / spot", "implied volatility", ".0%", quotes.pillars.size)
    spot = quotes.market.spot
    for rows, time, style in zip(
        quotes.pillar_slices, quotes.pillars, expiry_styles(quotes), strict=True
    ):
        quoted, near = quotes.strikes[rows], np.abs(quotes.d1[rows]) < _FARTHEST_D1
        spanned = np.append(strikes_around(model, time), quoted[near])
        strikes = np.geomspace(spanned.min(), spanned.max(), 2 * _DEVIATIONS.size)
        figure.add_scatter(
            x=strikes / spot, y=model.nearest_surface.vol(strikes, time), mode="lines", **style
        )
        points = {"x": quoted[near] / spot, "y": quotes.vols[rows][near]}
        figure.add_scatter(**points, mode="markers", showlegend=False, **style)
    return figure


def smiles_by_tenor(model: LocalVolModel) -> go.Figure:
    """Draw the smiles of a model that has no quotes, from one month to five years."""
    return _lines([(name, model, years) for name, years in _TENORS.items()])


def smiles_by_name(names: Sequence[str], models: Sequence[LocalVolModel]) -> go.Figure:
    """Draw the smile of each of several underlyings at one year."""
    labels = [escape(name or f"asset {n}") for n, name in enumerate(names, start=1)]
    return _lines([(f"{x}, 1Y", model, 1.0) for x, model in zip(labels, models, strict=True)])


def _lines(curves: Sequence[tuple[str, LocalVolModel, float]]) -> go.Figure:
    figure = blank_figure("strike / spot", "implied volatility", ".0%", len(curves))
    for name, model, years in curves:
        strikes = strikes_around(model, years)
        vols = model.nearest_surface.vol(strikes, years)
        figure.add_scatter(x=strikes / model.market.spot, y=vols, mode="lines", name=name)
    return figure
