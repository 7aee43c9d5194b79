"""From a market and a trade to its figures."""

from collections.abc import Collection

from pricer_xl.cells.cache import ContentCache
from pricer_xl.cells.errors import error_text
from pricer_xl.cells.grid import Cell, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets.sources import is_raw, load_desk, load_for_pricing
from pricer_xl.desk.method import engine_name, settings_of
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.readers.histories.closes import read_closes
from pricer_xl.readers.options import CONVENTIONS
from quant.models.moves import Sticky
from quant.models.scenarios import Scenarios
from quant.risk.valuation import Valuer

# Apart from the models, which a long table of trades must not push out.
VALUERS = ContentCache(most_entries=64)
# One for all calls, so that each cell finds the new fits and step tables of the one before.
SCENARIOS = Scenarios()


def model_options(source: Source, options: Options) -> Options:
    """A table has no use for date_order or decimal_mark, which are then for the trades alone."""
    is_idle = any(option in options for option in CONVENTIONS) and not is_raw(source)
    return options.without(CONVENTIONS) if is_idle else options


def load_for_trades(source: Source, options: Options) -> DeskMarket:
    return load_for_pricing(source, model_options(source, options) if options.given else options)


def load_any_market(source: Source, options: Options) -> DeskMarket:
    """A model, or a desk's whole market."""
    return load_desk(source, model_options(source, options)) or load_for_trades(source, options)


def resolver_of(source: Source, options: Options, history: Source) -> Resolver:
    return Resolver(load_any_market(source, options), options, read_closes(history, options))


def valuer_of(position: Position, options: Options) -> Valuer:
    """Kept, as a sheet asks for the price and each Greek in cells of their own."""
    product, model = position.product, position.market.model
    how = settings_of(options), engine_name(options), Sticky(options[known.STICKY])
    return VALUERS.get((model, product, how), lambda: Valuer.of([product], model, *how, SCENARIOS))


def sized(figures: dict[str, float], size: float) -> dict[str, float]:
    return {
        name: x * (abs(size) if name.endswith("stderr") else size) + 0.0
        for name, x in figures.items()
    }


def figures_of(position: Position, names: Collection[str], options: Options) -> dict[str, Cell]:
    valuer = valuer_of(position, options)
    (figures,) = valuer.figures(names, known.days_per_year(options))
    found = {**sized(figures, position.size), **withheld(valuer, names)[0]}
    return {**found, "engine": valuer.engine.name}


def withheld(valuer: Valuer, names: Collection[str]) -> list[dict[str, Cell]]:
    """Return for each product the errors that stand in a table for Greeks that are unsound."""
    return [
        {name: error_text(error) for name, error in errors.items()}
        for errors in valuer.unsound_greeks(names)
    ]
