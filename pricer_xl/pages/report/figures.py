"""The report's charts. They hold numbers and our own labels, and none of a user's text."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import plotly.graph_objects as go

from pricer_xl.desk.charts import blank_figure, expiry_styles, strikes_around
from pricer_xl.workbook.formatting import AMBER, NAVY
from quant.black.formulas import POINT, black_price
from quant.errors import InputError
from quant.market.arbitrage import violations
from quant.market.quotes import BASIS_POINT, Quotes
from quant.models.local_vol import LocalVolModel
from quant.numerics.arrays import Floats
from quant.surfaces.log_contract import listed_vol, strip_value
from quant.surfaces.misses import price_misses
from quant.surfaces.term_structure import at_the_money, quoted_at_the_money

_MAPPED = np.linspace(-2.0, 1.5, 71)
_COLOURED = (2.0, 95.0)  # percentiles; a spike in one wing must not take all the colours
_TENORS = {"1D": 1 / 365, "1W": 7 / 365, "1M": 1 / 12, "3M": 0.25, "6M": 0.5} | {
    f"{years}Y": float(years) for years in (1, 2, 5, 10, 30)
}
_FIT, _QUOTED = {"color": f"#{NAVY}"}, {"color": f"#{AMBER}", "size": 6}


def _by_expiry(y_title: str, y_format: str, quotes: Quotes) -> go.Figure:
    figure = blank_figure("expiry", y_title, y_format)
    figure.update_xaxes(type="log", tickformat=".3f")
    if sum(quotes.pillars[0] <= years <= quotes.pillars[-1] for years in _TENORS.values()) > 1:
        return figure.update_xaxes(tickvals=list(_TENORS.values()), ticktext=list(_TENORS))
    return figure.update_xaxes(title="years to expiry")


def _times(quotes: Quotes, count: int) -> Floats:
    first, last = quotes.pillars[[0, -1]]
    return np.geomspace(first if first < last else last / 10, last, count)


def residuals(model: LocalVolModel, quotes: Quotes) -> go.Figure:
    figure = blank_figure(
        "strike / spot", "fit less quote, bp of volatility", ",.1f", quotes.pillars.size
    )
    errors = (
        model.nearest_surface.vol(quotes.strikes, quotes.expiries) - quotes.vols
    ) / BASIS_POINT
    shares, core = quotes.strikes / quotes.market.spot, quotes.core
    for rows, style in zip(quotes.pillar_slices, expiry_styles(quotes), strict=True):
        kept = core[rows]
        figure.add_scatter(
            x=shares[rows][kept], y=errors[rows][kept], mode="lines+markers", **style
        )
    return figure


def price_residuals(model: LocalVolModel, quotes: Quotes) -> go.Figure:
    figure = blank_figure(
        "strike / spot", "fit less quote, bp of the spot", ",.1f", quotes.pillars.size
    )
    spot = quotes.market.spot
    misses = price_misses(model.nearest_surface, quotes) / spot / BASIS_POINT
    for rows, style in zip(quotes.pillar_slices, expiry_styles(quotes), strict=True):
        figure.add_scatter(
            x=quotes.strikes[rows] / spot, y=misses[rows], mode="lines+markers", **style
        )
    return figure


def variance_strikes(model: LocalVolModel, quotes: Quotes) -> go.Figure:
    surface, times = model.nearest_surface, np.union1d(_times(quotes, 60), quotes.pillars)
    fitted = _where_defined(lambda time: (strip_value(surface, time) / time) ** 0.5, times)
    figure = _by_expiry("variance swap strike", ".1%", quotes)
    figure.add_scatter(x=times, y=fitted, mode="lines", name="fit", line=_FIT)
    strips = _where_defined(lambda time: listed_vol(quotes, (), time, cboe=False), quotes.pillars)
    return figure.add_scatter(
        x=quotes.pillars, y=strips, mode="markers", name="strip of the quotes", marker=_QUOTED
    )


def _where_defined(figure: Callable[[float], float], times: Floats) -> Floats:
    """Leave a gap where quotes are too few for a strip, or a wing has no finite variance."""
    values = np.full(times.size, np.nan)
    for n, time in enumerate(times.tolist()):
        with suppress(InputError):
            values[n] = figure(time)
    return values


def densities(model: LocalVolModel, quotes: Quotes) -> go.Figure:
    figure = blank_figure("level / spot", "density", ".1f", quotes.pillars.size)
    spot = quotes.market.spot
    for time, style in zip(quotes.pillars, expiry_styles(quotes), strict=True):
        strikes = strikes_around(model, time)
        calls = black_price(
            model.market.forward(time), strikes, model.nearest_surface.vol(strikes, time), time
        )
        density = 2 * np.diff(np.diff(calls) / np.diff(strikes)) / (strikes[2:] - strikes[:-2])
        figure.add_scatter(x=strikes[1:-1] / spot, y=density * spot, mode="lines", **style)
    return figure


def atm_vols(model: LocalVolModel, quotes: Quotes) -> go.Figure:
    figure = _by_expiry("implied volatility at the forward", ".1%", quotes)
    times = np.union1d(_times(quotes, 120), quotes.pillars)
    vols, _ = at_the_money(model.nearest_surface, times)
    figure.add_scatter(x=times, y=vols, mode="lines", name="fit", line=_FIT)
    quoted = quoted_at_the_money(quotes)
    return figure.add_scatter(
        x=quotes.pillars, y=quoted, mode="markers", name="quotes", marker=_QUOTED
    )


def skews(model: LocalVolModel, quotes: Quotes) -> go.Figure:
    figure = _by_expiry("volatility points for 1% of strike", ".2f", quotes)
    _, slopes = at_the_money(model.nearest_surface, quotes.pillars)
    figure.add_scatter(x=quotes.pillars, y=0.01 * slopes / POINT, mode="lines+markers", line=_FIT)
    return figure.update_yaxes(rangemode="tozero")


def forwards(quotes: Quotes) -> go.Figure:
    figure = blank_figure("years to expiry", "forward", ",.6~r", quotes.pillars.size)
    figure.update_xaxes(tickformat=".3~r")
    market = quotes.market
    times = np.union1d(np.linspace(0.0, quotes.pillars[-1], 240), quotes.pillars)
    figure.add_scatter(x=times, y=market.forward(times), mode="lines", name="curve", line=_FIT)
    points = {"x": quotes.pillars, "y": market.forward(quotes.pillars)}
    figure.add_scatter(**points, mode="markers", name="quoted expiries", marker=_QUOTED)
    dotted = {"color": "grey", "dash": "dot"}
    return figure.add_scatter(
        x=times[[0, -1]], y=[market.spot] * 2, mode="lines", name="spot", line=dotted
    )


def vol_map(model: LocalVolModel, quotes: Quotes, *, local: bool) -> go.Figure:
    """Draw a heat map of the local or the implied vol, by expiry and level.

    Levels are in standard deviations from the forward, so that every expiry fills the same height.
    """
    times = _times(quotes, 90)
    levels = np.array([strikes_around(model, time, _MAPPED) for time in times])
    vols = (model.local_vol if local else model.nearest_surface.vol)(levels, times[:, None])
    low, high = np.nanpercentile(vols, _COLOURED)
    figure = _by_expiry("standard deviations from the forward", ".1f", quotes)
    return figure.add_heatmap(
        x=times,
        y=_MAPPED,
        z=vols.T,
        zmin=low,
        zmax=max(high, low + POINT),
        customdata=levels.T,
        colorscale="Viridis",
        colorbar={"tickformat": ".0%", "thickness": 14},
        hovertemplate="%{z:.2%} at %{customdata:,.6~r}<extra></extra>",
    )


def arbitrages(quotes: Quotes) -> go.Figure:
    figure = _by_expiry("strike / spot", ".0%", quotes)
    shares, found = quotes.strikes / quotes.market.spot, violations(quotes)
    for name, chosen, colour in (
        ("5 to 95 delta", quotes.core, "#9FB0CF"),
        ("wings", ~quotes.core, "#DDE1E8"),
    ):
        points = {"x": quotes.expiries[chosen], "y": shares[chosen]}
        figure.add_scatter(**points, mode="markers", name=name, marker={"color": colour, "size": 4})
    for kind, symbol in (("vertical", "diamond"), ("butterfly", "circle"), ("calendar", "x")):
        if at := [violation.quote for violation in found if violation.kind == kind]:
            points = {"x": quotes.expiries[at], "y": shares[at]}
            marker = _QUOTED | {"symbol": symbol}
            figure.add_scatter(**points, mode="markers", name=f"{kind} arbitrage", marker=marker)
    return figure
