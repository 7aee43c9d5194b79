"""What a user should know of a model before trusting a price from it."""

from dataclasses import replace

import numpy as np

from quant import notices
from quant.black.formulas import black_price
from quant.engines.analytic.formula_engines import Formula
from quant.engines.choice import choose
from quant.errors import InputError
from quant.models.abilities import Converted, in_own_currency, surface_of, target_of
from quant.models.basket import with_assets
from quant.models.dupire.forward_equation import implied_vols
from quant.models.local_vol import as_local_vol
from quant.models.model import Model
from quant.notices import Doubt, Verdict
from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.memory import remembered
from quant.numerics.pde.time_schemes import PdeSettings, Scheme
from quant.products.product import Product
from quant.risk.wings import Quoted, wing_share

EXTRAPOLATED = Doubt(
    "extrapolated",
    Verdict.MODEL,
    "The trade expires after the last quoted expiry, so the model extends its volatility and "
    "curves by a stated rule.",
    "No quote bounds it. On real quotes with their last expiries left out, the default fit misses "
    "the core vols of those within 2.5 times its own term by 0.4 to 0.9 points on average.",
)
CLIPPED_LOCAL_VOL = Doubt(
    "clipped_local_vol",
    Verdict.ERROR,
    "The surface has arbitrage, so its local volatility is floored or capped and does not give "
    "back its own calls and puts.",
    "It is an error once an option on which the trade may depend is off by 0.1% of the spot.",
)
REPLICATION_GAP = Doubt(
    "replication_gap",
    Verdict.ERROR,
    "The PDE's price of a European payoff differs from that of the options which replicate it.",
    "It is an error once the gap passes 0.1% of the spot.",
)

_NOTABLE = 1e-4  # of spot
_CHECKING = PdeSettings(Scheme.CRANK_NICOLSON, 500, 120)
_CHECKED = np.sinh(np.linspace(-2.8, 2.3, 103))  # deviations at the money, from the forward
_CLIPPED = "as this surface has arbitrage and its local volatility is clipped. Use the default fit."


def check_trade(product: Product, model: Model, engine: str | None, quoted: Quoted = ()) -> None:
    """Check that the model can price the trade soundly.

    Every price passes here. What makes it unfit for use is an error, and the rest a notice.
    """
    converted = model
    if any(isinstance(asset, Converted) for asset in model.assets):
        model = with_assets(model, [in_own_currency(asset) for asset in model.assets])
    # A trade on one asset does not need the curves of a basket to agree.
    for needed in [converted] if product.assets > 1 else model.assets:
        needed.require_fitted(product.expiry)
    warn_of_extrapolation(model, product.expiry)
    if product.corridor is not None:
        if not model.martingale:
            raise InputError(
                "CLV's paths do not have the variance that its smiles imply. Price trades on "
                "variance under local volatility or SLV."
            )
        # A composite corridor's levels are in the other currency.
        scale = model.market.spot / converted.market.spot
        lower, upper = scale * product.corridor.lower, scale * product.corridor.upper
        corridor = replace(product.corridor, lower=lower, upper=upper)
        wing_share(model, quoted, product.expiry, corridor)
    for asset in (target_of(own) or own for own in model.assets):
        if _has_arbitrage(asset) and product.expiry > SAME_TIME:
            if choose(product, converted, engine) is Formula:  # It needs no local volatility.
                return
            _check_local_vol(product, asset)


def _has_arbitrage(model: Model) -> bool:
    """Tell whether the model is built on a surface that may have arbitrage."""
    surface = surface_of(model)
    return surface is not None and not surface.arbitrage_free


def warn_of_extrapolation(model: Model, expiry: float) -> None:
    for asset in model.assets:
        if asset.breaks.size and expiry > asset.breaks[-1] + SAME_TIME:
            last = asset.market.name_time(asset.breaks[-1])
            notices.warn(
                EXTRAPOLATED(
                    f"The trade expires after the model's last expiry, {last}: volatility and "
                    "curves are extrapolated."
                )
            )


def report_gap(gap: float, model: Model) -> None:
    """Judge the gap between the PDE's price of a European payoff and that from the smile."""
    share, text = gap / model.market.spot, f"The PDE is {gap:.3g} away from the static replication"
    if share <= _NOTABLE:
        return
    if not _has_arbitrage(model):
        text += ": the grid is too coarse. Raise space_steps and time_steps."
        notices.warn(REPLICATION_GAP(text, share))
    else:
        notices.warn(CLIPPED_LOCAL_VOL(f"{text}, {_CLIPPED}", share))


def _check_local_vol(product: Product, model: Model) -> None:
    """Judge the worst option that the trade may depend on: any, unless it is calls and puts."""
    if (row := int(model.breaks.searchsorted(product.expiry - SAME_TIME))) < model.breaks.size:
        # One solve to the last quoted expiry clears most trades, whatever their own expiries.
        gaps = _repricing_gaps(model, float(model.breaks[-1]))[1]
        if gaps[: row + 1].max() <= _NOTABLE * model.market.spot:
            return
    strikes, gaps = _repricing_gaps(model, product.expiry)
    vanillas = product.vanillas
    if vanillas and not any(leg.strike for leg in vanillas.digitals):
        own = np.array([leg.strike for leg in vanillas.legs])
        strikes, gaps = own, np.interp(own, strikes[-1], gaps[-1], 0.0, 0.0)
    if (share := float(gaps.max(initial=0.0)) / model.market.spot) > _NOTABLE:
        text = f"An option struck at {strikes.flat[gaps.argmax()]:.6g} is off by {gaps.max():.3g}"
        notices.warn(CLIPPED_LOCAL_VOL(f"{text}, {_CLIPPED}", share))


@remembered(64)
def _repricing_gaps(model: Model, expiry: float) -> tuple[Floats, Floats]:
    """Return strikes, and how far the local volatility's price is from the surface's at each.

    There is a row for each quoted expiry before `expiry`, and the last is for `expiry` itself.
    """
    surface, market = surface_of(model), model.market
    assert surface is not None
    times = np.append(model.breaks[model.breaks < expiry - SAME_TIME], expiry)[:, None]
    forwards = market.forward(times)
    strikes = forwards * np.exp(_CHECKED * np.sqrt(surface.total_variance(0.0, times)))
    vols = (
        implied_vols(as_local_vol(model), strikes, times, _CHECKING),
        surface.vol(strikes, times),
    )
    local, own = black_price(forwards, strikes, np.nan_to_num(vols), times)
    return strikes, market.discount(times) * np.abs(local - own)
