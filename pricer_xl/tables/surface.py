"""The SURFACE table: any fitted surface but SSVI, which has its own."""

from dataclasses import astuple, fields, replace

import numpy as np

from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import choice, open_choice
from pricer_xl.cells.values import to_number
from pricer_xl.tables.common import Provenance, dates
from pricer_xl.tables.derived_surfaces import surface_in, table_of
from pricer_xl.tables.formats import TableFormat
from pricer_xl.tables.layout import Section, Table
from quant.market.curves import Market
from quant.market.quotes import Quotes
from quant.surfaces import svi
from quant.surfaces.diffusion import DiffusionSurface, Span
from quant.surfaces.sabr import Sabr, SabrSurface
from quant.surfaces.slices import SplineSurface
from quant.surfaces.surface import Extrapolation, Surface

KIND = "SURFACE"

FIT = choice(
    "fit",
    "The surface fitted to raw quotes.",
    ["smooth", "ssvi", "svi", "sabr", "spline", "tikhonov"],
    {"default": "smooth"},
)
EXTRAPOLATION = open_choice(
    "extrapolation",
    "The local volatility after the last expiry: its mean over the later expiries, their implied "
    "smile, or that between the last two. The default is smile for prices or for bids and asks, "
    "and else forward.",
    list(Extrapolation),
)
SVI_FORM = choice(
    "parameters", "The form in which an SVI table is written.", svi.FORMS, {"jw": "jump_wings"}
)


def _names(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


def parts(
    surface: Surface, fit: str, svi_form: str = "raw"
) -> tuple[list[tuple[str, Cell]], Section]:
    """Return a surface's fields and its slices, for its own table or one that holds it."""
    own: list[tuple[str, Cell]] = [("fit", fit)]
    times, rows = surface.pillars, list[tuple[float, ...]]()
    if isinstance(surface, DiffusionSurface):
        own.append(("nodes", surface.vols.shape[1]))
        if surface.extrapolation != Extrapolation.LOCAL_VOL:
            own.append((EXTRAPOLATION.name, str(surface.extrapolation)))
        header = [*_names(Span), *(f"vol_{n + 1}" for n in range(surface.vols.shape[1]))]
        rows = [
            (*astuple(span), *vols) for span, vols in zip(surface.spans, surface.vols, strict=True)
        ]
    elif isinstance(surface, svi.SviSurface):
        own.append((SVI_FORM.name, svi_form))
        header = list(svi.FORMS[svi_form])
        rows = [
            smile.to_form(svi_form, time) for smile, time in zip(surface.smiles, times, strict=True)
        ]
    elif isinstance(surface, SabrSurface):
        header, rows = _names(Sabr), list(map(astuple, surface.smiles))
    elif isinstance(surface, SplineSurface):
        quotes = surface.quotes
        header = ["strike", "vol"]
        times = quotes.expiries
        rows = list(zip(quotes.strikes, quotes.vols, strict=True))
    lines = zip(dates(surface.market, times), times, rows, strict=True)
    return own, Section(
        "slices", ["date", "years", *header], [[day, time, *row] for day, time, row in lines]
    )


def write(surface: Surface, provenance: Provenance, fit: str, svi_form: str = "raw") -> Table:
    table = table_of(KIND, surface, *parts(surface.fitted, fit, svi_form), provenance)
    # A release that knows no other extrapolation must refuse the table, and not misread it.
    return replace(table, version=3) if table.values(EXTRAPOLATION.name) else table


def read(table: Table) -> Surface:
    return surface_in(table, _slices)


def _slices(table: Table, market: Market) -> Surface:
    fit, slices = table.required("fit", FIT.parse), table.section("slices")
    times = slices.numbers("years")

    def rows(names: list[str]) -> list[list[float]]:
        return np.transpose([slices.numbers(name) for name in names]).tolist()

    if fit == "svi":
        form = table.required(SVI_FORM.name, SVI_FORM.parse)
        pairs = zip(rows(list(svi.FORMS[form])), np.maximum(times, 1e-300), strict=True)
        return svi.SviSurface(market, times, [svi.Svi.from_form(form, *pair) for pair in pairs])
    if fit == "sabr":
        return SabrSurface(market, times, [Sabr(*row) for row in rows(_names(Sabr))])
    if fit == "spline":
        return SplineSurface(Quotes(market, times, slices.numbers("strike"), slices.numbers("vol")))
    count = min(int(table.required("nodes", to_number)), len(slices.header))
    vols = rows([f"vol_{n + 1}" for n in range(count)])
    spans, rule = [Span(*row) for row in rows(_names(Span))], Extrapolation.LOCAL_VOL
    if table.version >= 3:
        rule = Extrapolation(str(table.required(EXTRAPOLATION.name, EXTRAPOLATION.parse)))
    return DiffusionSurface(market, times, spans, vols, rule)


FORMATS = (TableFormat(KIND, (1, 2, 3), read),)
