"""The FITREPORT table: a model against quotes, by expiry or quote by quote."""

import numpy as np

from pricer_xl.cells.grid import Cell
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables.common import dates, market_fields
from pricer_xl.tables.layout import Section, Table
from quant.market.quotes import BASIS_POINT, rms_bp, share_inside
from quant.notices import Notice
from quant.numerics.arrays import Flags
from quant.risk.fit_quality import Repricing

KIND, VERSION = "FITREPORT", 1


def summary(reading: Reading, repricing: Repricing, among: Flags) -> dict[str, Cell]:
    """Summarise the fit's errors over the core quotes that are `among` those chosen."""
    quotes = reading.quotes
    core = among & quotes.core
    errors = (repricing.fitted - quotes.vols)[core]
    errors = errors[np.isfinite(errors)]
    if repricing.target is None:
        resolved = core & np.isfinite(repricing.by_pde)
        check = {
            "pde_vs_quotes_bp": rms_bp((repricing.by_pde - quotes.vols)[resolved]),
            "pde_vs_fit_bp": rms_bp((repricing.by_pde - repricing.fitted)[resolved]),
            "pde_unresolved": int((core & ~resolved).sum()),
        }
    else:
        gaps = (repricing.fitted - repricing.target)[core]
        check = {
            "model_vs_surface_bp": rms_bp(gaps[np.isfinite(gaps)]),
            "unresolved": int((~np.isfinite(gaps)).sum()),
        }
    local = repricing.local[core]
    return {
        "quotes": int(among.sum()),
        "core_quotes": int(core.sum()),
        "fit_error_bp": rms_bp(errors),
        "worst_error_bp": np.abs(errors).max() / BASIS_POINT if errors.size else None,
        **(
            {}
            if quotes.spreads is None
            else {"inside_bid_ask": share_inside(quotes, repricing.fitted, core)}
        ),
        **check,
        "lowest_local_vol": local.min() if local.size else None,
        "highest_local_vol": local.max() if local.size else None,
        "capped_or_floored": int((among & repricing.limited).sum()),
    }


def write(
    model: str, reading: Reading, repricing: Repricing, warnings: list[Notice], *, each_quote: bool
) -> Table:
    quotes = reading.quotes
    fields: list[tuple[str, Cell]] = [
        *market_fields(quotes.market),
        ("model", model),
        *summary(reading, repricing, np.ones(len(quotes), dtype=bool)).items(),
        ("left_out", len(reading.left_out)),
        ("fingerprint", reading.fingerprint),
        *(("warning", text) for text in warnings),
    ]
    section = _by_quote(reading, repricing) if each_quote else _by_expiry(reading, repricing)
    return Table(KIND, VERSION, fields, [section])


def _by_expiry(reading: Reading, repricing: Repricing) -> Section:
    quotes = reading.quotes
    lines = [summary(reading, repricing, quotes.expiries == time) for time in quotes.pillars]
    columns = {label: [line[label] for line in lines] for label in lines[0]}
    days = dates(quotes.market, quotes.pillars)
    return Section.of("expiries", date=days, years=quotes.pillars, **columns)


def _by_quote(reading: Reading, repricing: Repricing) -> Section:
    quotes = reading.quotes
    return Section.of(
        "quotes",
        date=dates(quotes.market, quotes.expiries),
        years=quotes.expiries,
        strike=quotes.strikes,
        core=quotes.core.astype(float),
        vol=quotes.vols,
        fitted_vol=repricing.fitted,
        error_bp=(repricing.fitted - quotes.vols) / BASIS_POINT,
        **(
            {"pde_vol": repricing.by_pde}
            if repricing.target is None
            else {"surface_vol": repricing.target}
        ),
        cell=reading.cells,
    )
