"""The figures, charts and tables that fill templates/report.html."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from pricer_xl.cells.errors import short_text
from pricer_xl.cells.grid import Cell
from pricer_xl.desk.charts import smiles
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets.reports import fit_report_table
from pricer_xl.pages.rendering import render
from pricer_xl.pages.report import figures
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables import arbitrage
from pricer_xl.tables.layout import Section, Table
from pricer_xl.workbook.formatting import PERCENT, number_format
from quant.market.quotes import BASIS_POINT, Quotes
from quant.models.dupire.spot_dividends import local_vol_of
from quant.models.local_vol import LocalVolModel
from quant.notices import Notice
from quant.surfaces.misses import price_misses

_PLOTLY_SETTINGS = {"displayModeBar": False, "responsive": True}
_LONGEST_TEXT = 2000


class TextTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def page(title: str, reading: Reading, market: DeskMarket, warnings: Sequence[Notice]) -> str:
    """Return the report on a fit to the quotes of `reading`, as HTML."""
    charts = _charts(local_vol_of(market.surface), reading.quotes)
    arbitrage_table = arbitrage.write(reading, market.surface, ())
    violations = arbitrage_table.sections[0]
    if violations.rows:
        charts["arbitrage"] = figures.arbitrages(reading.quotes)
    by_expiry = fit_report_table(market, reading).sections[0]
    return render(
        "report.html",
        title=_text(title),
        facts=_text(_facts(reading, market)),
        arbitrage=_arbitrage_in_words(arbitrage_table),
        warnings=[_text(str(warning)) for warning in warnings],
        plotly_js=get_plotlyjs(),
        charts={name: _embedded(chart, name) for name, chart in charts.items()},
        violations=_text_table(violations.header, _largest_first(violations)),
        by_expiry=_text_table(by_expiry.header, by_expiry.rows),
    )


def _charts(model: LocalVolModel, quotes: Quotes) -> dict[str, go.Figure]:
    return {
        "smiles": smiles(model, quotes),
        "residuals": figures.residuals(model, quotes),
        "wings": figures.price_residuals(model, quotes),
        "variance": figures.variance_strikes(model, quotes),
        "atm": figures.atm_vols(model, quotes),
        "skew": figures.skews(model, quotes),
        "implied": figures.vol_map(model, quotes, local=False),
        "local": figures.vol_map(model, quotes, local=True),
        "forwards": figures.forwards(quotes),
        "density": figures.densities(model, quotes),
    }


def _embedded(chart: go.Figure, name: str) -> str:
    """Return plotly's HTML for one chart on a page that already holds plotly.js."""
    return chart.to_html(
        _PLOTLY_SETTINGS,
        include_plotlyjs=False,
        full_html=False,
        default_height=chart.layout.height,
        div_id=name,
    )


def _facts(reading: Reading, market: DeskMarket) -> str:
    """Say what was fitted, and how well."""
    quotes, curves = reading.quotes, reading.quotes.market
    sentences = [
        f"Market of {curves.valuation_date or 'no date'}, spot {curves.spot:,.10g}.",
        f"{len(quotes):,} quotes at {quotes.pillars.size} expiries.",
    ]
    error = market.provenance.fit_error_bp
    if error is not None:
        sentences.append(
            f"The fit ({market.kind}) has a root mean square error of {error:.1f} bp of vol, "
            "from 5 to 95 delta."
        )
    misses = np.nan_to_num(np.abs(price_misses(market.surface, quotes)))
    sentences.append(
        f"Its largest miss in price is {misses.max() / curves.spot / BASIS_POINT:.1f} bp "
        f"of the spot, at {reading.cells[int(misses.argmax())]}."
    )
    return " ".join(sentences)


def _arbitrage_in_words(table: Table) -> str:
    counts = Counter(map(str, table.sections[0].cells("kind")))
    mistyped = counts.pop("mistyped", 0)
    text = "The quotes hold no arbitrage."
    if total := counts.total():
        noun = "arbitrages" if total > 1 else "arbitrage"
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common())
        text = f"The quotes hold {total:,} {noun}: {kinds}."
    if mistyped:
        text += f" Quotes that look mistyped: {mistyped:,}."
    if points := table.values("fit_arbitrage")[0]:
        return f"{text} The fit has arbitrage at {_text(points)} of the points that were tested."
    return f"{text} The fit has none."


def _largest_first(violations: Section) -> list[Sequence[Cell]]:
    """Sort the rows by size. A mistyped quote has no size, and comes first."""
    column = list(violations.header).index("size")

    def size_of(row: Sequence[Cell]) -> float:
        size = row[column]
        return size if isinstance(size, float) and size > 0 else np.inf

    return sorted(violations.rows, key=size_of, reverse=True)


def _text_table(header: Sequence[Cell], rows: Sequence[Sequence[Cell]]) -> TextTable:
    labels = [_text(label).replace("_", " ").replace("pde", "PDE") for label in header]
    texts = [[_text(cell, label) for cell, label in zip(row, header, strict=True)] for row in rows]
    return TextTable(labels, texts)


def _text(cell: Cell, label: Cell = "") -> str:
    """Format a cell as a worksheet would show it under `label`."""
    if cell is None:
        return ""
    if isinstance(cell, date):
        return f"{cell:%Y-%m-%d}"
    if not isinstance(cell, float):
        return short_text(str(cell), _LONGEST_TEXT)
    if label == "inside_bid_ask":
        return f"{cell:.0%}"
    code = number_format(label)
    if code == PERCENT:
        return f"{cell:.2%}"
    decimals = len(code.partition(".")[2])
    return f"{cell:z,.{decimals}f}"
