"""Value term sheets under a model."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from pricer_xl.cells import notices
from pricer_xl.cells.cache import ContentCache
from pricer_xl.cells.errors import Code, UserError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import Option, Options, choice, count, flag
from pricer_xl.pricing import options as known
from pricer_xl.pricing.calibrated import Calibrated
from pricer_xl.pricing.checks import check_trade
from pricer_xl.trades.sheets import Entries
from pricer_xl.trades.terms import Setting
from pricer_xl.trades.types import Trade, read_trade
from quant.engines.choice import ENGINES
from quant.engines.engine import LEAST_PATHS, Settings
from quant.engines.longstaff_schwartz import LongstaffSchwartz
from quant.engines.monte_carlo import MonteCarlo
from quant.engines.paths import MOST_PATH_STEPS
from quant.models.model import Model
from quant.models.walks import Stepping
from quant.numerics.random import Sampling
from quant.products.notes import Note
from quant.risk.valuation import Valuer

ENGINE = choice(
    "engine",
    "auto takes the first that can price the trade under the model.",
    ["auto", *ENGINES],
    dict.fromkeys(("analytic", "closedform"), "formula")
    | {"fft": "fourier", "fd": "pde", "mc": "monte_carlo", "lsm": "longstaff_schwartz"},
)
PATHS = count(
    "paths",
    "Paths to simulate, rounded up to whole batches: 131072 by default.",
    LEAST_PATHS,
    MOST_PATH_STEPS,
)
SEED = count("seed", "Fixes the random numbers; 1 by default.", 0, 2**53)
SAMPLING = choice("sampling", "The random numbers.", Sampling)
STEPPING = choice(
    "stepping",
    "best is exact, Lamperti or Andersen's QE steps; euler is log-Euler, truncated for Heston.",
    Stepping,
    {"qe": "best"},
)
CONTROL = replace(flag("control", "false turns the control variates off."), default=True)
STEPS = count(
    "time_steps",
    "Steps in time, beside those on the trade's dates. The engine chooses by default.",
    1,
    1_000_000,
)
SPACE_STEPS = replace(known.SPACE_STEPS, help="The PDE's steps in level: 600 by default.")
SIMULATION: known.Group = (PATHS, SEED, SAMPLING, STEPPING, STEPS)
METHOD: tuple[Option[Any], ...] = (ENGINE, *SIMULATION, CONTROL, SPACE_STEPS)
OPTIONS = (*METHOD, *known.RAW_QUOTES, *known.UNITS)

# Apart from the models, which a long table of trades must not push out.
_VALUERS = ContentCache(most_entries=64)


def setting_of(model: Model, options: Options) -> Setting:
    markets = [asset.market for asset in model.assets]
    today = next(
        (m.valuation_date for m in markets if m.valuation_date), options[known.VALUATION_DATE]
    )
    dated = [m if m.valuation_date == today else replace(m, valuation_date=today) for m in markets]
    return Setting(dated, known.days_per_year(options), options[known.STRIKE_UNIT])


def trade_reader(calibrated: Calibrated, options: Options) -> Callable[[Entries], Trade]:
    setting = setting_of(calibrated.model, options)

    def read(entries: Entries) -> Trade:
        trade = read_trade(entries, setting)
        own = calibrated.assets[trade.asset or 0] if calibrated.assets else calibrated
        check_trade(trade.product, own, model_for(trade, calibrated.model), engine_name(options))
        return trade

    return read


def settings_of(options: Options) -> Settings:
    given = options.only((PATHS, SEED, STEPS, SPACE_STEPS, CONTROL)).given
    return Settings(
        **given, sampling=Sampling(options[SAMPLING]), stepping=Stepping(options[STEPPING])
    )


def engine_name(options: Options) -> str | None:
    return None if options[ENGINE] == "auto" else options[ENGINE]


def model_for(trade: Trade, model: Model) -> Model:
    return model if trade.asset is None else model.assets[trade.asset]


def valuer_of(trade: Trade, model: Model, options: Options) -> Valuer:
    """Kept, as a sheet asks for the price and each Greek in cells of their own."""
    own = model_for(trade, model)
    key = (own, trade.product, options.key(METHOD))
    valuer = _VALUERS.get(
        key, lambda: Valuer.of([trade.product], own, settings_of(options), engine_name(options))
    )
    if isinstance(valuer.engine, LongstaffSchwartz):
        notices.warn(
            "Longstaff-Schwartz exercises by a learnt rule, on set dates: its price is a lower "
            "bound."
        )
    return valuer


def sized(figures: dict[str, float], size: float) -> dict[str, float]:
    return {
        name: x * (abs(size) if name.endswith("stderr") else size) + 0.0
        for name, x in figures.items()
    }


def figures_of(
    trade: Trade, model: Model, names: Collection[str], options: Options
) -> dict[str, Cell]:
    valuer = valuer_of(trade, model, options)
    (figures,) = valuer.figures(names, known.days_per_year(options))
    return {**sized(figures, trade.size), "engine": valuer.engine.name}


def asset_greeks(trade: Trade, model: Model, options: Options) -> dict[str, float]:
    """Of a trade on several assets, with one moving at a time."""
    valuer, count = valuer_of(trade, model, options), trade.product.assets
    pairs = [(name, n) for name in ("delta", "vega") for n in range(count) if count > 1]
    return {
        f"{name}_{n + 1}": trade.size * float(valuer.samples(name, n).mean()) for name, n in pairs
    }


def is_autocall(trade: Trade) -> bool:
    return isinstance(trade.product, Note) and min(trade.product.call_levels) < float("inf")


def call_statistics(trade: Trade, model: Model, options: Options) -> dict[str, float]:
    """Expected life, then the probability of a call on each date. Always by simulation."""
    if not is_autocall(trade):
        raise UserError("Only an autocall has call probabilities and an expected life.", Code.NA)
    own = model_for(trade, model)
    key = ("calls", own, trade.product, options.key(METHOD))
    return _VALUERS.get(
        key, lambda: MonteCarlo([trade.product], own, settings_of(options)).statistics()
    )
