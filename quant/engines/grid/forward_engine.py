"""European payoffs under local volatility, all from one solve of the forward PDE."""

import numpy as np

from quant.engines.analytic.formula_engines import europeans
from quant.engines.engine import Engine
from quant.models.abilities import HasOperator
from quant.models.dupire.forward_equation import ForwardSolution
from quant.models.model import Model
from quant.numerics.arrays import Floats
from quant.numerics.pde.time_schemes import PdeSettings, Scheme
from quant.products.product import Product


class ForwardPde(Engine):
    name = "forward_pde"

    @staticmethod
    def supports(product: Product, model: Model) -> bool:
        plain = isinstance(model, HasOperator) and model.dividends.is_proportional
        return plain and model.martingale and product.vanillas is not None

    @staticmethod
    def shares_work(product: Product) -> bool:
        return True

    @property
    def spot_step(self) -> float:
        return 2.5 * super().spot_step

    def revalue(self, model: Model, elapsed: float = 0.0) -> Floats:
        aged = [product.aged(elapsed) if elapsed else product for product in self.products]
        products = [product.vanillas for product in aged if product.vanillas is not None]
        steps = self.settings.space_steps or 1000, self.settings.time_steps or 300
        grid = PdeSettings(Scheme.CRANK_NICOLSON, *steps)
        expiries = [p.expiry for p in products]
        assert isinstance(model, HasOperator)
        solution = ForwardSolution(model, expiries, grid)

        def tails(_: Model, y: Floats, time: float) -> tuple[Floats, Floats]:
            above = -solution.calls(y, time, 1)
            return solution.calls(y, time) - np.maximum(1 - y, 0), np.where(y < 1, 1 - above, above)

        return europeans(products, model, tails)[:, None]
