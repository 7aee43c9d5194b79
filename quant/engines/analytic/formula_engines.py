"""European payoffs from a smile or a transform, and the closed forms that products offer."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from quant.black.formulas import black_price, black_probabilities
from quant.engines.engine import Engine
from quant.models.abilities import HasTransform, drift_of, surface_of
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.lazy import lazy
from quant.products.product import Product, VanillaPortfolio
from quant.surfaces.fourier import Rows, out_of_the_money


def europeans(
    products: Sequence[VanillaPortfolio],
    model: Model,
    tails: Callable[[Model, Floats, float], tuple[Floats, Floats]] | None = None,
) -> Floats:
    """Price each portfolio from the smile at its expiry, which is read once for all that share
    it."""
    legs = [
        (n, product.expiry, digital, *leg)
        for n, product in enumerate(products)
        for digital, group in enumerate((product.legs, product.digitals))
        for leg in group
    ]
    table = np.array(legs).reshape(-1, 6)
    prices = np.zeros(len(products))
    for expiry in set(table[:, 1].tolist()):
        owners, _, digital, quantities, strikes, signs = table[table[:, 1] == expiry].T
        forward, discount = model.market.terms(expiry)
        # No level is under 0, so a strike of 0 gives the asset or cash, whatever the smile says.
        is_struck = strikes > 0
        y = np.clip(strikes / forward, 1e-13, 1e13)
        otm, beyond = np.zeros((2, y.size))
        if is_struck.any():
            otm[is_struck], beyond[is_struck] = (tails or _tails)(model, y[is_struck], expiry)
        options = forward * (otm + np.maximum(signs * (1 - strikes / forward), 0))
        digitals = np.where(signs * (y - 1) >= (signs < 0) * 1e-300, beyond, 1 - beyond)
        np.add.at(
            prices,
            owners.astype(np.intp),
            discount * quantities * np.where(digital, digitals, options),
        )
    adjustments = [
        product.settlement.adjustment(model.market, product.expiry) for product in products
    ]
    return prices * adjustments


def _tails(model: Model, y: Floats, time: float) -> tuple[Floats, Floats]:
    """Return at each strike/forward the option out of the money, and the chance that it pays."""
    k, side = np.log(y), np.where(y < 1, -1.0, 1.0)
    if isinstance(model, HasTransform):
        otm, slope = out_of_the_money(model.transform, k, time, Rows.SHAPE)[:2]
        return otm, np.clip(-side * slope / y, 0, 1)
    surface = surface_of(model)
    assert surface is not None
    w, dk, _, _ = surface.variance(k, time)
    _, exercised, peak = black_probabilities(1.0, y, np.sqrt(w), side)
    skew_term = side * peak * dk / (2 * y * np.sqrt(w))
    return black_price(1.0, y, np.sqrt(w), 1.0, side), exercised - skew_term


def _needs_no_smile(product: Product, model: Model) -> bool:
    """Tell whether it is only cash and the asset, which the curves alone price."""
    if (plain := product.vanillas) is None or not plain.is_linear:
        return False
    asset = model.assets[0]
    keeps_forward = not (drift_of(asset) or asset.dividends.may_ruin)
    return keeps_forward or not plain.legs


def price_from_curves(product: Product, model: Model) -> float | None:
    """Return the price of a trade that is only cash and the asset, or None for any other."""
    if product.vanillas is None or not _needs_no_smile(product, model):
        return None
    return float(europeans([product.vanillas], model)[0])


def known_price(product: Product, model: Model) -> float | None:
    if product.vanillas is not None and (surface_of(model) or isinstance(model, HasTransform)):
        return float(europeans([product.vanillas], model)[0])
    if (formula := product.closed_form(model)) is None:
        return price_from_curves(product, model)
    return formula() * product.settlement.adjustment(model.market, product.expiry)


class Formula(Engine):
    name, exact = "formula", True

    @staticmethod
    def supports(product: Product, model: Model) -> bool:
        on_smile = product.vanillas is not None and surface_of(model) is not None
        return on_smile or _needs_no_smile(product, model) or product.closed_form(model) is not None

    @staticmethod
    def shares_work(product: Product) -> bool:
        return product.vanillas is not None

    @staticmethod
    def kind_of(product: Product) -> Hashable:
        # After a move of the spot, the formula may price some of these kinds and not the others.
        plain = product.vanillas
        return plain is not None and plain.is_linear and ("asset" if plain.legs else "cash")

    @property
    def spot_step(self) -> float:
        # What expires today is linear here, so a wide step loses nothing and rounds less.
        return super().spot_step if self.horizon > SAME_TIME else 0.01

    @lazy
    def _priced(self) -> Sequence[Product]:
        return self.products

    def revalue(self, model: Model, elapsed: float = 0.0) -> Floats:
        aged = [product.aged(elapsed) if elapsed else product for product in self._priced]
        if len(plain := [p.vanillas for p in aged if p.vanillas is not None]) == len(aged):
            return europeans(plain, model)[:, None]
        return np.array([[known_price(product, model)] for product in aged], dtype=np.float64)


class Fourier(Formula):
    name = "fourier"

    @lazy
    def _priced(self) -> Sequence[Product]:
        """The products' replicas under the engine's own model, which a small move must not take
        away."""
        return [product.replica(self.model) or product for product in self.products]

    @staticmethod
    def supports(product: Product, model: Model) -> bool:
        return isinstance(model, HasTransform) and product.replica(model) is not None
