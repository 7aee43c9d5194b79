"""One surface under five dynamics."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pricer_xl.cells.cache import CACHE
from pricer_xl.cells.dates import to_expiry
from pricer_xl.cells.errors import EXPECTED, error_text
from pricer_xl.cells.grid import Cell, Rows, Source
from pricer_xl.cells.options import Options
from pricer_xl.pricing import smile_models, trades
from pricer_xl.pricing.checks import check_trade, require_leverage
from pricer_xl.pricing.sources import load_for_pricing
from pricer_xl.trades.types import Trade
from quant.engines.simulated_smiles import simulated_vols
from quant.models.black_scholes import BlackScholes
from quant.models.clv import Clv
from quant.models.model import Model
from quant.products.product import Product
from quant.products.spreads import VanillaPortfolio

_RETURNS = np.linspace(-2.0, 1.5, 15)  # in deviations of the forward period


def _models(source: Source, horizon: float, options: Options) -> dict[str, Callable[[], Model]]:
    calibrated = load_for_pricing(source, options)
    horizon, market = max(horizon, 1e-3), calibrated.market
    vol = float(calibrated.surface.vol(market.forward(horizon), horizon))
    if smile_models.UNTIL not in options:
        options = options.with_value(smile_models.UNTIL, to_expiry(min(math.ceil(horizon), 100.0)))

    def flat() -> Model:
        model = BlackScholes(market, vol)
        model.escrowed = calibrated.model.escrowed  # dividends as in the other four
        return model

    def heston() -> Model:
        return smile_models.heston_for(source, options)

    return {
        "Black-Scholes": flat,
        "Local vol": lambda: calibrated.local_vol,
        "Heston": heston,
        "SLV": lambda: smile_models.load_slv(
            source, smile_models.heston_for(source, options), options
        ),
        "CLV": lambda: CACHE.get(
            ("clv", calibrated),
            lambda: smile_models.load_clv(source, options.without([smile_models.KAPPA])),
        ),
    }


def _warning(product: Product, model: Model) -> str:
    if not isinstance(model, Clv) or isinstance(product, VanillaPortfolio):
        return ""
    return " ".join(smile_models.drift_warnings_until(model, product.expiry))


def prices(source: Source, trade: Trade, options: Options) -> Rows:
    rows: Rows = [["model", "price", "stderr", "engine", "warning"]]
    for name, model in _models(source, trade.product.expiry, options).items():
        try:
            check_trade(trade.product, load_for_pricing(source, options), own := model(), None)
            figures = trades.figures_of(trade, own, ("price",), options)
            warning = _warning(trade.product, own)
            rows.append([name, figures["price"], figures["stderr"], figures["engine"], warning])
        except EXPECTED as error:
            rows.append([name, *[error_text(error)] * 3, ""])
    return rows


def forward_smiles(source: Source, start: float, end: float, options: Options) -> Rows:
    """Implied vols of options on the return from `start` to `end`, by strike over its forward."""
    models = {name: make() for name, make in _models(source, end, options).items()}
    require_leverage(models["SLV"], end)
    k = _RETURNS * models["Black-Scholes"].deviation(end) * math.sqrt(1 - start / end)
    settings = trades.settings_of(options)
    columns = [
        CACHE.get(
            ("smile", source.key, name, start, end, repr(options)),
            partial(simulated_vols, model, k, end, settings, start),
        )
        for name, model in models.items()
    ]
    body: list[list[Cell]] = np.transpose([np.exp(k), *columns]).tolist()
    unknown = "#N/A No path reaches this strike. Raise paths."
    return [["strike/forward", *models], *([x if x == x else unknown for x in row] for row in body)]
