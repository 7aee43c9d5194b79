"""What a user should know of a model before trusting a price from it."""

from functools import lru_cache

from pricer_xl.cells import notices
from pricer_xl.cells.errors import Code, UserError
from pricer_xl.pricing.calibrated import Calibrated
from pricer_xl.pricing.variance import wing_share
from quant.engines.choice import choose
from quant.engines.formulas import Formula
from quant.models.black_scholes import BlackScholes
from quant.models.clv import Clv
from quant.models.heston import Heston
from quant.models.local_vol import LocalVolModel
from quant.models.model import Model
from quant.models.slv import Slv
from quant.numerics.arrays import SAME_TIME
from quant.products.product import Product
from quant.products.spreads import European
from quant.products.variance import VarianceSwap
from quant.risk.valuation import value

COARSE = 1e-4  # of spot, between the PDE and the replication
_A_WEEK = 0.02
_UNSOUND = 2.5e-3  # of spot, where a surface's own arbitrage spoils the PDE


def warn_of_extrapolation(model: Model, expiry: float) -> None:
    for asset in model.assets:
        if asset.breaks.size and expiry > asset.breaks[-1] + SAME_TIME:
            notices.warn(
                "The trade expires after the model's last expiry, "
                f"{asset.market.name_time(asset.breaks[-1])}: volatility and curves are "
                "extrapolated."
            )


def report_arbitrage(gap: float, spot: float) -> None:
    """`gap` is between the PDE and Black's formula on a surface that may have arbitrage."""
    text = (
        f"The PDE is {gap:.3g} away from the static replication, as this surface has arbitrage "
        "and its local volatility is floored or capped. Use the default fit."
    )
    if gap > _UNSOUND * spot:
        raise UserError(text, Code.NUM)
    if gap > COARSE * spot:
        notices.warn(text)


def require_leverage(model: Model, expiry: float) -> None:
    """Past the end of its fit, an SLV model drifts away from the quotes that it left out."""
    for asset in (asset for asset in model.assets if isinstance(asset, Slv)):
        end, quoted = asset.conditional.horizon, asset.local.breaks
        if min(expiry, quoted[-1] if quoted.size else expiry) > end + _A_WEEK:
            raise UserError(
                f"The leverage ends at {asset.market.name_time(end)}, before the trade does. Fit "
                "it again with a later until.",
                Code.NUM,
            )


def check_trade(product: Product, calibrated: Calibrated, model: Model, engine: str | None) -> None:
    """Every price of a trade passes here. `model` is `calibrated`'s, or one fitted to it."""
    require_leverage(model, product.expiry)
    warn_of_extrapolation(model, product.expiry)
    if isinstance(product, VarianceSwap):
        if isinstance(model, Clv):
            raise UserError(
                "CLV's paths do not have the variance that its smiles imply. Price trades on "
                "variance under local volatility or SLV."
            )
        if not isinstance(model, Heston | BlackScholes) or model is calibrated.model:
            wing_share(calibrated, product)
    for asset in model.assets:
        doubtful = asset.surface is not None and not asset.surface.arbitrage_free
        if doubtful and isinstance(asset, LocalVolModel) and product.expiry > SAME_TIME:
            if choose(product, model, engine) is Formula:  # it needs no local volatility
                return
            report_arbitrage(_gap_at_the_money(asset, product.expiry), asset.market.spot)


@lru_cache(maxsize=64)
def _gap_at_the_money(model: LocalVolModel, expiry: float) -> float:
    call = European(float(model.market.forward(expiry)), expiry)
    solved, exact = (value(call, model, engine=name)["price"] for name in ("pde", "formula"))
    return abs(solved - exact)
