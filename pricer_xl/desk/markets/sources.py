"""Turn raw quotes or a table into quotes or a market. Each is made once for its content.

Wherever cells are taken, so are quotes that were read and a market that was fitted. Options that
come with those replace the ones that they were made with, and so read or fit them again.
"""

from collections.abc import Mapping
from dataclasses import replace

from pricer_xl.cells.cache import CACHE
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.inputs import source_of
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets import kept_options
from pricer_xl.desk.markets.fits import fit_name, fit_surface
from pricer_xl.desk.markets.market_options import apply_market_options
from pricer_xl.desk.markets.measuring import require_curves
from pricer_xl.desk.quotes import MarketQuotes
from pricer_xl.readers.options import ACCEPT
from pricer_xl.readers.quotes.layouts import read_quotes
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables import ssvi as ssvi_table
from pricer_xl.tables.common import Provenance
from pricer_xl.tables.kinds import KINDS, read_table
from pricer_xl.tables.layout import Table
from quant import notices
from quant.market.curves import Market
from quant.models.abilities import surface_of
from quant.models.desk import Desk
from quant.models.dupire.spot_dividends import local_vol_of
from quant.models.model import Model
from quant.surfaces.ssvi import Ssvi
from quant.surfaces.surface import Surface

MarketSource = Source | MarketQuotes | DeskMarket

_OF_A_READING = (*known.MARKET, *known.CURVE_RANGES, known.DAY_COUNT)
_OF_A_FIT = (*known.TABLES, *known.CURVE_RANGES)


def market_source(name: str, value: object) -> MarketSource:
    """Take a Python argument that is a market, quotes, a path, rows or a DataFrame."""
    return value if isinstance(value, MarketQuotes | DeskMarket) else source_of(name, value)


def is_raw(source: MarketSource) -> bool:
    """Tell whether `source` stands for quotes, which options can fit in another way."""
    return _finished_market(source) is None


def market_quotes(source: MarketSource, options: Options) -> MarketQuotes:
    """Read quotes under these options."""
    cells, options = _cells_and_options(source, options)
    reading = _reading(cells, options)
    notices.warn(*reading.warnings)
    return MarketQuotes(reading, cells, options.only(_OF_A_FIT), reading.warnings)


def load_quotes(source: MarketSource, options: Options) -> Reading:
    """Return what `market_quotes` understood, without its source."""
    return market_quotes(source, options).reading


def load_market(source: MarketSource, options: Options) -> Market:
    """Return the curves of quotes or of a table, with no fit."""
    if is_raw(source):
        return load_quotes(source, options).quotes.market
    return load_model(source, options).curves


def load_model(source: MarketSource, options: Options) -> DeskMarket:
    """Return the market of a table, or the one fitted to raw quotes. A DESK table is refused."""
    market = _finished_market(source)
    if market is None:
        market = _fitted_market(source, options)
    elif market.desk is not None:
        raise PricerError(
            "A DESK table holds many models, and this takes one. Pass that one's table, or in "
            "Python market['NAME']."
        )
    elif options.given:
        _refuse_idle_options(market, options)
    notices.warn(*market.notices)
    return market


def load_desk(source: MarketSource, options: Options) -> DeskMarket | None:
    """Return the market of a DESK table, or None if `source` is anything else."""
    market = _finished_market(source)
    if market is None or market.desk is None:
        return None
    _refuse_idle_options(market, options)
    notices.warn(*market.notices)
    return market


def load_for_pricing(source: MarketSource, options: Options) -> DeskMarket:
    """Return a market that can give present values."""
    market = load_model(source, options)
    require_curves(market.provenance.warnings)
    return market


def market_of_table(table: Table) -> DeskMarket:
    """Return the market that a formula would get if it were passed the cells of `table`."""
    market = _content(Source((Grid(table.to_rows()),)))
    assert isinstance(market, DeskMarket)
    return market


def _finished_market(source: MarketSource) -> DeskMarket | None:
    """Return the market of a model's table, or None if `source` stands for quotes."""
    if isinstance(source, Source):
        content = _content(source)
        return content if isinstance(content, DeskMarket) else None
    return source if isinstance(source, DeskMarket) and source.reading is None else None


def _fitted_market(source: MarketSource, options: Options) -> DeskMarket:
    if isinstance(source, DeskMarket) and not options.only(_OF_A_FIT).without([ACCEPT]).given:
        return source
    cells, options = _cells_and_options(source, options)
    options = options.with_value(known.FIT, fit_name(options))

    def fit() -> DeskMarket:
        reading = _reading(cells, options)
        return fit_surface(MarketQuotes(reading, cells, options.only(_OF_A_FIT), reading.warnings))

    with notices.accepting(options[ACCEPT]):
        return CACHE.get(("model", cells.key, options.key(_OF_A_FIT)), fit, cells.size)


def _cells_and_options(source: MarketSource, options: Options) -> tuple[Source, Options]:
    """Return the cells of the quotes, and `options` over those that the quotes came with."""
    if isinstance(source, Source):
        return source, _with_kept(source, options)
    if isinstance(source, MarketQuotes):
        return source.source, kept_options.overridden(source.options, options)
    if source.quotes is None:
        raise _needs_quotes(source)
    return _cells_and_options(source.quotes, options)


def _with_kept(source: Source, options: Options) -> Options:
    """Add the options of its last calibration, if `source` is a whole workbook that keeps them."""
    if (kept := kept_options.kept_in(source)) is None:
        return options

    def origin(typed: Mapping[str, str]) -> str:
        return _reading(source, kept_options.parsed(typed, known.TABLES)).origin

    typed = kept.still_in_force(Options(), options, origin)
    kept_options.announce(typed)
    return kept_options.layered(kept_options.parsed(typed, known.TABLES), options)


def _content(source: Source) -> Reading | DeskMarket | None:
    """Return what a table holds, or None if `source` is no table."""
    return CACHE.get(("content", source.key), lambda: _read(source), source.size)


def _read(source: Source) -> Reading | DeskMarket | None:
    table = Table.from_grid(source.grids[0]) if len(source.grids) == 1 else None
    if table is None or not (table.sections or table.kind in KINDS):  # a title may look like a tag
        return None
    content = read_table(table)
    if isinstance(content, Reading):
        return content
    if isinstance(content, Desk):
        return _desk_market(table, content)
    return _model_market(table, local_vol_of(content) if isinstance(content, Surface) else content)


def _model_market(table: Table, model: Model) -> DeskMarket:
    provenance = Provenance.read(table)
    fit = "ssvi" if table.kind == ssvi_table.KIND else table.optional("fit", known.FIT.parse)
    parts = tuple(map(_model_market, table.parts, model.assets)) if len(model.assets) > 1 else ()
    return DeskMarket(
        table.kind,
        model,
        provenance,
        fit=fit,
        table=table,
        parts=parts,
        notices=provenance.warnings,
    )


def _desk_market(table: Table, desk: Desk) -> DeskMarket:
    parts = tuple(
        replace(
            _model_market(part, model),
            names=(name,),
            currency=currency,
            fx_rate=desk.currencies[currency].fx_rate,
            day=desk.valuation_date,
        )
        for part, (name, (model, currency)) in zip(
            table.parts, desk.underlyings.items(), strict=True
        )
    )
    provenance = Provenance.read(table)
    return DeskMarket(
        table.kind,
        parts[0].model,
        provenance,
        table=table,
        parts=parts,
        desk=desk,
        names=tuple(desk.underlyings),
        currency=desk.reporting,
        day=desk.valuation_date,
        notices=provenance.warnings,
    )


def _needs_quotes(market: DeskMarket) -> PricerError:
    return PricerError(f"This {market.kind} table is a model, and quotes are needed. Pass those.")


def _reading(source: Source, options: Options) -> Reading:
    content = _content(source)
    if isinstance(content, DeskMarket):
        raise _needs_quotes(content)

    def read() -> Reading:
        return apply_market_options(
            content or read_quotes(source, options), options, is_table=content is not None
        )

    with notices.accepting(options[ACCEPT]):
        return CACHE.get(("quotes", source.key, options.key(_OF_A_READING)), read, source.size)


def _refuse_idle_options(market: DeskMarket, options: Options) -> None:
    """Refuse an option for raw quotes that is not already true of the market's table.

    A table is already fitted: an option that would change nothing must not seem to.
    """
    model_surface = surface_of(market.model)
    surface = model_surface and model_surface.fitted
    true_of_table = {
        known.VALUATION_DATE.name: market.valuation_date or options[known.VALUATION_DATE],
        known.FIT.name: market.fit,
        ssvi_table.FORM.name: surface.form if isinstance(surface, Ssvi) else None,
    }
    for name, value in options.only(known.RAW_QUOTES).without([ACCEPT]).given.items():
        if true_of_table.get(name) != value:
            raise PricerError(
                f"The option {name} applies to raw quotes, and this {market.kind} table "
                "carries its own market and fit. Give the option where the table is made, or pass "
                "the quotes."
            )
