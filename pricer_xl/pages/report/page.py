"""The page around the charts. It loads nothing from the network, and escapes every text."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from html import escape

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from pricer_xl.cells.errors import short_text
from pricer_xl.cells.grid import Cell
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets.reports import fit_report_table
from pricer_xl.pages.report import figures
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables import arbitrage
from pricer_xl.tables.layout import Section, Table
from pricer_xl.workbook.formatting import AMBER, GREY, NAVY, PALE, PERCENT, number_format
from quant.market.quotes import BASIS_POINT
from quant.models.dupire.spot_dividends import local_vol_of
from quant.notices import Notice
from quant.risk.fit_quality import price_misses

_STYLE = f"""
body {{ font: 15px/1.45 Calibri, Carlito, system-ui, sans-serif; margin: 24px auto; padding: 0 24px;
  max-width: 1400px; color: #111 }}
h1, h2 {{ color: #{NAVY}; margin: 18px 0 2px; overflow-wrap: anywhere }}
h2 {{ font-size: 18px }}
p {{ margin: 4px 0; overflow-wrap: anywhere }}
.facts {{ color: #{GREY} }}
.warning {{ color: #{AMBER} }}
main {{ display: grid; grid-template-columns: 1fr 1fr; gap: 0 24px }}
@media (max-width: 1000px) {{ main {{ grid-template-columns: 1fr }} }}
section {{ min-width: 0; break-inside: avoid }}
.rows {{ overflow-x: auto; margin-top: 8px }}
table {{ border-collapse: collapse; width: 100%; font-size: 13px }}
th, td {{ text-align: right; padding: 2px 6px }}
td {{ white-space: nowrap }}
th {{ background: #{NAVY}; color: white; vertical-align: bottom }}
tr:nth-child(odd) td {{ background: #{PALE} }}
summary {{ cursor: pointer; margin-top: 8px; color: #{NAVY} }}
@media (max-width: 900px) {{ table {{ font-size: 11px }} th, td {{ padding: 2px 3px }} }}
"""
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'"
_SETTINGS = {"displayModeBar": False, "responsive": True}
_LARGEST = 10  # violations in sight; the others unfold


def _text(cell: Cell, label: Cell = "") -> str:
    if isinstance(cell, date):
        return f"{cell:%Y-%m-%d}"
    if not isinstance(cell, float):
        return escape(short_text("" if cell is None else str(cell), 2000))
    if label == "inside_bid_ask":
        return f"{cell:.0%}"
    code = number_format(label)
    return f"{cell:.2%}" if code == PERCENT else f"{cell:z,.{len(code.partition('.')[2])}f}"


def _table(header: Sequence[Cell], rows: Sequence[Sequence[Cell]]) -> str:
    head = "".join(
        f"<th>{_text(label).replace('_', ' ').replace('pde', 'PDE')}</th>" for label in header
    )
    body = "".join(
        "<tr>" + "".join(f"<td>{_text(*pair)}</td>" for pair in zip(row, header, strict=True))
        for row in rows
    )
    return f'<div class="rows"><table><tr>{head}{body}</table></div>'


def _chart(chart: go.Figure, name: str) -> str:
    return chart.to_html(
        _SETTINGS,
        include_plotlyjs=False,
        full_html=False,
        default_height=chart.layout.height,
        div_id=name,
    )


def _arbitrage_in_words(table: Table) -> str:
    counts = Counter(map(str, table.sections[0].cells("kind")))
    mistyped = counts.pop("mistyped", 0)
    total, kinds = counts.total(), ", ".join(f"{n:,} {kind}" for kind, n in counts.most_common())
    text = "The quotes hold no arbitrage."
    if total:
        text = f"The quotes hold {total:,} arbitrage{'s' * (total > 1)}: {kinds}."
    if mistyped:
        text += f" Quotes that look mistyped: {mistyped:,}."
    if points := table.values("fit_arbitrage")[0]:
        return f"{text} The fit has arbitrage at {_text(points)} of the points that were tested."
    return f"{text} The fit has none."


def _violations(section: Section, reading: Reading) -> str:
    if not section.rows:
        return ""
    size = list(section.header).index("size")

    def rank(row: Sequence[Cell]) -> float:
        """A mistyped quote has no size, and comes first."""
        return -own if isinstance(own := row[size], float) and own > 0 else -float("inf")

    rows = sorted(section.rows, key=rank)
    more = (
        f"<details><summary>The other {len(rows) - _LARGEST:,}</summary>"
        f"{_table(section.header, rows[_LARGEST:])}</details>"
    )
    return (
        '<section><h2>Arbitrage in the quotes</h2><p class="facts">The largest come first in the '
        "table. Size is the arbitrage's profit in index points, and vol change is how far the "
        f"fit lies from that quote.</p>{_chart(figures.arbitrages(reading.quotes), 'arbitrage')}"
        f"{_table(section.header, rows[:_LARGEST])}{more * (len(rows) > _LARGEST)}</section>"
    )


def page(title: str, reading: Reading, calibrated: DeskMarket, warnings: Sequence[Notice]) -> str:
    quotes, model = reading.quotes, local_vol_of(calibrated.surface)
    colours = "Extreme values share the end colours. Point at the map for a value."
    charts = {
        "smiles": (
            "Smiles: quotes and fit",
            "Click an expiry to show or hide it. Drag to zoom.",
            figures.smiles(model, quotes),
        ),
        "residuals": (
            "Residuals in the core",
            "In volatility, from 5 to 95 delta.",
            figures.residuals(model, quotes),
        ),
        "wings": (
            "Residuals at every strike",
            "In price, wings included. Where the quotes have arbitrage, some must be missed.",
            figures.price_residuals(model, quotes),
        ),
        "variance": (
            "Variance strikes",
            "They rest on the wings. A strip stops at the last quote, and costs more if strikes "
            "are far apart.",
            figures.variance_strikes(model, quotes),
        ),
        "atm": (
            "At-the-money volatility",
            "The quotes are interpolated to the forward.",
            figures.atm_vols(model, quotes),
        ),
        "skew": (
            "Skew",
            "The slope of the fitted smile around the forward.",
            figures.skews(model, quotes),
        ),
        "implied": ("Implied volatility", colours, figures.vol_map(model, quotes, local=False)),
        "local": ("Local volatility", colours, figures.vol_map(model, quotes, local=True)),
        "forwards": (
            "Forwards",
            "The forward curve on which the fit and all prices rest.",
            figures.forwards(quotes),
        ),
        "density": (
            "Risk-neutral density",
            "It is negative only where the fit has a butterfly arbitrage.",
            figures.densities(model, quotes),
        ),
    }
    sections = "".join(
        f'<section><h2>{heading}</h2><p class="facts">{caption}</p>{_chart(chart, name)}</section>'
        for name, (heading, caption, chart) in charts.items()
    )
    error = calibrated.provenance.fit_error_bp
    facts = (
        f"Market of {quotes.market.valuation_date or 'no date'}, spot {quotes.market.spot:,.10g}. "
        f"{len(quotes):,} quotes at {quotes.pillars.size} expiries."
    )
    if error is not None:
        facts += (
            f" The fit ({calibrated.kind}) has a root mean square error of {error:.1f} bp of vol, "
            "from 5 to 95 delta."
        )
    misses = np.nan_to_num(np.abs(price_misses(calibrated.surface, quotes)))
    facts += (
        f" Its largest miss in price is {misses.max() / quotes.market.spot / BASIS_POINT:.1f} bp "
        f"of the spot, at {reading.cells[int(misses.argmax())]}."
    )
    found = arbitrage.write(reading, calibrated.surface, ())
    by_expiry = fit_report_table(calibrated, reading).sections[0]
    notes = "".join(f'<p class="warning">{_text(str(x))}</p>' for x in warnings)
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="generator" content="pricer-xl">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}; img-src data: blob:">'
        f"<title>{_text(title)}</title><style>{_STYLE}</style><script>{get_plotlyjs()}</script>"
        f'</head><body><h1>{_text(title)}</h1><p class="facts">{_text(facts)}</p>'
        f"<p>{_arbitrage_in_words(found)}</p>{notes}<main>{sections}</main>"
        f"{_violations(found.sections[0], reading)}<h2>Fit by expiry</h2>"
        f"{_table(by_expiry.header, by_expiry.rows)}</body></html>"
    )
