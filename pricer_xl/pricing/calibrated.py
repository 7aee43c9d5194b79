"""A model with what is known of where it came from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricer_xl.cells.errors import UserError
from pricer_xl.readers.reading import Reading
from pricer_xl.tables.common import Provenance
from quant.black.formulas import black_price
from quant.engines.views import local_vol_of, surface_of
from quant.market.curves import Market
from quant.market.quotes import Quotes, rms_bp
from quant.models.local_vol import LocalVolModel
from quant.models.model import Model
from quant.surfaces.from_prices import otm_sign
from quant.surfaces.surface import Surface

_POOR_FIT = 0.05  # at one core quote


@dataclass(frozen=True, eq=False)
class Calibrated:
    """`reading` holds the quotes that the model was fitted to, unless it came from a table."""

    kind: str
    model: Model
    provenance: Provenance
    reading: Reading | None = None
    fit: str | None = None
    """Which kind of surface it rests on."""
    assets: tuple["Calibrated", ...] = ()
    """Of a basket."""

    @property
    def market(self) -> Market:
        return self.model.market

    @cached_property
    def local_vol(self) -> LocalVolModel:
        return local_vol_of(self.model)

    @cached_property
    def surface(self) -> Surface:
        surface = surface_of(self.model)
        if surface is None:
            raise UserError(f"A {self.kind} table has no surface. Pass a fitted one or raw quotes.")
        return surface


def _quoted(quotes: Quotes, surface: Surface) -> tuple[tuple[float, ...], ...]:
    k, times, found = quotes.log_moneyness, quotes.expiries, []
    fitted = np.where(quotes.mistyped, quotes.vols, surface.vol(quotes.strikes, times))
    vols = np.array([quotes.vols, np.where(np.isfinite(fitted), fitted, quotes.vols)])
    terms = black_price(1.0, np.exp(k), vols, times, otm_sign(k)) * np.exp(-k)
    for rows in quotes.pillar_slices:
        quoted, own = (float(np.trapezoid(row, k[rows])) for row in terms[:, rows])
        ends = quotes.strikes[rows][[0, -1]].tolist()
        found.append((float(times[rows][0]), *ends, own / quoted - 1 if quoted > 0 else 0.0))
    return tuple(found)


def measured(
    kind: str, model: Model, reading: Reading, *warnings: str, fit: str | None = None
) -> Calibrated:
    """A model that was just fitted, with its error and what the user should know of it."""
    quotes, found = reading.quotes, [*reading.warnings, *warnings]
    core = np.flatnonzero(quotes.core)
    if not core.size:
        found.append("No quote lies between 5 and 95 delta. Check the strikes and the spot.")
        return Calibrated(
            kind, model, Provenance(None, reading.fingerprint, tuple(found)), reading, fit
        )
    surface = Calibrated(kind, model, Provenance()).surface
    errors = surface.vol(quotes.strikes[core], quotes.expiries[core]) - quotes.vols[core]
    beyond = np.abs(errors) - np.nan_to_num(quotes.half_spreads[core])
    if beyond[worst := int(beyond.argmax())] > _POOR_FIT:
        quoted = quotes.vols[core[worst]]
        found.append(
            f"The fit is far from the quote at {reading.cells[core[worst]]}: "
            f"{quoted + errors[worst]:.1%} against {quoted:.1%}. Check that cell, and see "
            "FIT_REPORT."
        )
    quoted_ends = _quoted(quotes, surface)
    provenance = Provenance(rms_bp(errors), reading.fingerprint, tuple(found), quoted_ends)
    return Calibrated(kind, model, provenance, reading, fit)
