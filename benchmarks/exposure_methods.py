"""Cost and error of exposure by method, on the CAC surface: python -m benchmarks.exposure_methods

Each error has a reference. A bought trade's discounted exposure is its price under the model.
A forward's is, for a martingale, an option on the surface at each date.
"""

from functools import partial

import numpy as np

from benchmarks.measure import cac_quotes, machine, timed
from quant.calibration.heston import fit_heston
from quant.calibration.leverage import fit_slv
from quant.credit.exposure import NettedProduct, exposure
from quant.engines.engine import Settings
from quant.models.clv import Clv
from quant.models.local_vol import LocalVol
from quant.models.variance_factors import SquareRoot
from quant.products.barrier import Barrier
from quant.products.spreads import European, Leg, Legs
from quant.risk.valuation import value
from quant.surfaces.diffusion_fit import fit_diffusion

EXPIRY = 3.0


def main() -> None:
    quotes = cac_quotes()
    local, market, spot = LocalVol(fit_diffusion(quotes)), quotes.market, quotes.market.spot
    slv = fit_slv(local, SquareRoot.like(fit_heston(quotes).model), until=EXPIRY)
    methods = {"Local vol": local, "SLV": slv, "CLV": Clv(local.surface), "Deformation": local}
    forward, discount = market.terms(EXPIRY)
    products = {
        "Call": European(spot, EXPIRY),
        "Forward": Legs((Leg(1.0, 0.0, 1),), EXPIRY, (Leg(-forward, 0.0, 1),)),
        "Knock-out call": Barrier(spot, EXPIRY, 1, 0.8 * spot, up=False, knock_in=False),
    }
    print(
        machine(), "", f"| Trade | {' | '.join(methods)} |\n|---|{'--:|' * len(methods)}", sep="\n"
    )
    for title, product in products.items():
        cells = []
        for name, model in methods.items():
            if name == "Deformation" and not product.payoff.is_european:
                cells.append("refused")
                continue
            seconds, found = timed(
                partial(
                    exposure, [(NettedProduct(product), 1.0)], model, deform=name == "Deformation"
                )
            )
            if title == "Forward":
                calls = [
                    value(European(float(market.forward(t)), t), local)["price"]
                    for t in found.times.tolist()
                ]
                exact = (
                    calls
                    / (market.forward(found.times) * market.discount(found.times))
                    * forward
                    * discount
                )
            else:
                exact = value(
                    product,
                    local if product.payoff.is_european else model,
                    settings=Settings(paths=2**19),
                )["price"]
            error = np.sqrt(np.mean((found.positive.mean(axis=1) - exact) ** 2)) / np.mean(exact)
            cells.append(f"{seconds:.2f} s, {error:.2%}")
        print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
