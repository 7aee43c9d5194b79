"""Which engine prices a product under a model."""

from quant.engines.analytic.formula_engines import Formula, Fourier
from quant.engines.engine import Engine
from quant.engines.grid.backward_engines import Pde, Tree
from quant.engines.grid.forward_engine import ForwardPde
from quant.engines.simulation.deformation import Deformation
from quant.engines.simulation.longstaff_schwartz import LongstaffSchwartz
from quant.engines.simulation.monte_carlo import MonteCarlo
from quant.errors import InputError
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME
from quant.products.product import Product

# The best comes first. Simulation takes anything, so those after it are used only by name.
ENGINES: dict[str, type[Engine]] = {
    engine.name: engine
    for engine in (
        Formula,
        Fourier,
        Pde,
        LongstaffSchwartz,
        MonteCarlo,
        Tree,
        ForwardPde,
        Deformation,
    )
}


def choose(product: Product, model: Model, name: str | None = None) -> type[Engine]:
    if product.assets != len(model.assets):
        cure = (
            "Pass a basket of its assets."
            if len(model.assets) == 1
            else "Give one term for each, or pick one with asset."
        )
        raise InputError(
            f"The trade is on {product.assets} and the model on {len(model.assets)} assets. {cure}"
        )
    if product.expiry <= SAME_TIME:
        is_linear = product.vanillas is not None and product.vanillas.is_linear
        # With no steps to take, simulation gives any other payoff itself.
        return Formula if product.has_ended or is_linear else MonteCarlo
    able = (engine for engine in ENGINES.values() if engine.supports(product, model))
    if name is None:
        return next(engine for engine in ENGINES.values() if engine.suits(product, model))
    if name == MonteCarlo.name and LongstaffSchwartz.supports(product, model):
        return LongstaffSchwartz
    if not ENGINES[name].supports(product, model):
        raise InputError(
            f"engine={name} cannot price this trade under this model{ENGINES[name].limit}. These "
            f"can: {', '.join(engine.name for engine in able)}."
        )
    return ENGINES[name]
