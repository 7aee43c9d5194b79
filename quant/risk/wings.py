"""How much of a trade on variance rests on quotes, and how much on the fit's wings."""

import math
from collections.abc import Sequence

import numpy as np

from quant import notices
from quant.black.formulas import black_price
from quant.errors import NumericalError
from quant.market.curves import Market
from quant.market.quotes import Quotes
from quant.models.abilities import HasTransform, implied_surface_of
from quant.models.fair_variance import Corridor, with_smiles
from quant.models.model import Model
from quant.notices import Doubt, Verdict
from quant.numerics.arrays import SAME_TIME, Floats
from quant.surfaces.from_prices import otm_sign
from quant.surfaces.log_contract import strip_value

Quoted = Sequence[Sequence[float]]
"""For each quoted expiry: its time, its lowest and highest strike, and the share by which the fit's
variance between them exceeds the quotes'."""

_MUCH, _UNSOUND = 0.1, 0.25  # of the variance
_FAR = 0.3  # of spot

WING_VARIANCE = Doubt(
    "wing_variance",
    Verdict.MODEL,
    "The chosen fit holds over a tenth more or less variance than the quotes do.",
    "The default fit does not give it on real quotes: it is within 2% of the variance of a "
    "vendor's sheet, and 5% of that of a chain's mid prices.",
)
UNSOUND_WINGS = Doubt(
    "unsound_wings",
    Verdict.ERROR,
    "The fit's wings hold over a quarter more or less variance than the quotes do.",
    "It gives no figure on variance until it is accepted.",
)
BEYOND_QUOTES = Doubt(
    "variance_beyond_quotes",
    Verdict.MODEL,
    "Part of a trade on variance rests on strikes beyond the quotes, which the fit extrapolates.",
    "The notice gives that share of the variance. Where a real chain has few low strikes, they "
    "add up to 4 points to a variance strike.",
)


def quoted_ends(quotes: Quotes, fitted: Floats) -> tuple[tuple[float, ...], ...]:
    k, times, found = quotes.log_moneyness, quotes.expiries, []
    fitted = np.where(quotes.mistyped, quotes.vols, fitted)
    vols = np.array([quotes.vols, np.where(np.isfinite(fitted), fitted, quotes.vols)])
    terms = black_price(1.0, np.exp(k), vols, times, otm_sign(k)) * np.exp(-k)
    for rows in quotes.pillar_slices:
        quoted, own = (float(np.trapezoid(row, k[rows])) for row in terms[:, rows])
        ends = quotes.strikes[rows][[0, -1]].tolist()
        found.append((float(times[rows][0]), *ends, own / quoted - 1 if quoted > 0 else 0.0))
    return tuple(found)


def quoted_range(market: Market, quoted: Quoted, expiry: float) -> tuple[float, float] | None:
    """Return the lowest and highest quoted strike, with k linear in time between the expiries."""
    if not quoted:
        return None
    times, *ends, _ = np.transpose(quoted)
    low, high = (np.interp(expiry, times, np.log(e / market.forward(times))) for e in ends)
    return float(market.forward(expiry) * np.exp(low)), float(market.forward(expiry) * np.exp(high))


def _check_wings(
    model: Model, quoted: Quoted, expiry: float, corridor: Corridor, strict: bool
) -> None:
    """Warn if the fit's wings hold much more or less variance than the quotes'.

    Where quotes have arbitrage, a fit that meets the core may be far from those in a wing.
    """
    times, *_, errors = np.transpose(quoted)
    error = float(np.interp(expiry, times, errors))
    side = "more" if error > 0 else "less"
    text = f"The fit's wings hold {abs(error):.0%} {side} variance than the quotes'."
    far = corridor.lower < _FAR * model.market.spot and corridor.initial is None
    if strict and far and abs(error) > _UNSOUND and not isinstance(model, HasTransform):
        cure = "Use the default fit, with wings=quotes, or a corridor. Check for arbitrage."
        notices.warn(UNSOUND_WINGS(f"{text} {cure}"))
    elif abs(error) > _MUCH:
        notices.warn(WING_VARIANCE(text))


def wing_share(
    model: Model, quoted: Quoted, expiry: float, corridor: Corridor, strict: bool = True
) -> float | None:
    """Return the share of a corridor's variance that comes from beyond the quoted strikes.

    It is a share of the value of the options that replicate the corridor at its expiry. Warn if it
    is large, and return None if there are no quotes or no time is left.
    """
    if (ends := quoted_range(model.market, quoted, expiry)) is None or expiry <= SAME_TIME:
        return None
    _check_wings(model, quoted, expiry, corridor, strict)
    surface, power = implied_surface_of(with_smiles(model)), int(corridor.initial is not None)
    assert surface is not None
    levels = np.array([max(corridor.lower, 1e-300), corridor.upper])
    k = np.log(np.array([levels, np.clip(levels, *ends)]) / model.market.forward(expiry))
    whole, inner = (strip_value(surface, expiry, low, high, power) for low, high in k.tolist())
    share = max(1 - inner / whole, 0.0) if whole > 0 else 1.0
    text = f"the quoted strikes, {ends[0]:.6g} to {ends[1]:.6g}"
    if corridor.upper <= ends[0] or corridor.lower >= ends[1]:
        raise NumericalError(
            f"The corridor lies outside {text}, so its value would be a guess. Move it, or add "
            "quotes.",
        )
    if 0 < corridor.lower < ends[0] or ends[1] < corridor.upper < math.inf:
        notices.warn(BEYOND_QUOTES(f"The corridor reaches outside {text}."))
    if share > _MUCH:
        notices.warn(BEYOND_QUOTES(f"{share:.0%} of the variance comes from wings beyond {text}."))
    return share
