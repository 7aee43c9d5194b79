"""Turn a range, be it raw quotes or a table, into quotes or a model. Each is made once."""

from collections.abc import Mapping

from pricer_xl.cells.cache import CACHE
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets import kept_options
from pricer_xl.desk.markets.fits import calibrate, fit_name, surface_as_table
from pricer_xl.desk.markets.market_options import apply_market_options
from pricer_xl.desk.markets.measuring import require_curves
from pricer_xl.readers.options import ACCEPT, CASH_DIVIDENDS
from pricer_xl.readers.quotes.layouts import read_quotes
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables import ssvi as ssvi_table
from pricer_xl.tables.common import Provenance, with_plain_dates
from pricer_xl.tables.kinds import KINDS, read_table
from pricer_xl.tables.layout import Table
from quant import notices
from quant.market.curves import Market
from quant.models.desk import Desk
from quant.models.dupire.spot_dividends import local_vol_of
from quant.surfaces.ssvi import Ssvi
from quant.surfaces.surface import Surface


def is_raw(source: Source) -> bool:
    return not isinstance(_content(source), DeskMarket)


def load_quotes(source: Source, options: Options) -> Reading:
    reading = _quotes(source, _with_kept(source, options))
    notices.warn(*reading.warnings)
    return reading


def load_market(source: Source, options: Options) -> Market:
    """The curves of quotes or of a table, with no fit."""
    if is_raw(source):
        return load_quotes(source, options).quotes.market
    return load_model(source, options).curves


def load_model(source: Source, options: Options) -> DeskMarket:
    """The model of a table, or the one fitted to raw quotes."""
    content = _content(source)
    if not isinstance(content, DeskMarket):
        options = _with_kept(source, options)
        key = (
            "model",
            source.key,
            options.with_value(known.FIT, fit_name(options)).key(known.TABLES),
        )
        with notices.accepting(options[ACCEPT]):
            content = CACHE.get(
                key, lambda: calibrate(_quotes(source, options), options), source.size
            )
    elif content.desk is not None:
        raise PricerError(
            "A DESK table holds many models, and this takes one. Pass that one's table."
        )
    elif options.given:
        _refuse_idle_options(content, options)
    notices.warn(*content.provenance.warnings)
    return content


def load_desk(source: Source, options: Options) -> DeskMarket | None:
    """None unless `source` is a DESK table."""
    content = _content(source)
    if not isinstance(content, DeskMarket) or content.desk is None:
        return None
    _refuse_idle_options(content, options)
    notices.warn(*content.provenance.warnings)
    return content


def model_table(source: Source, options: Options) -> Table:
    """The table that was passed, or that of the surface fitted to raw quotes."""
    calibrated = load_model(source, options)
    given = None if is_raw(source) else Table.from_grid(source.grids[0])
    return with_plain_dates(given) if given else surface_as_table(calibrated)


def load_for_pricing(source: Source, options: Options) -> DeskMarket:
    """A model that can give present values."""
    calibrated = load_model(source, options)
    require_curves(calibrated.provenance.warnings)
    return calibrated


def _with_kept(source: Source, options: Options) -> Options:
    """Add the options of its last calibration, if `source` is a whole workbook that keeps them."""
    if (kept := kept_options.kept_in(source)) is None:
        return options

    def origin(typed: Mapping[str, str]) -> str:
        return _quotes(source, kept_options.parsed(typed, known.TABLES)).origin

    typed = kept.still_in_force(Options(), options, origin)
    kept_options.announce(typed)
    return kept_options.parsed(typed, known.TABLES) | options


def _content(source: Source) -> Reading | DeskMarket | None:
    """What a table holds; None for anything else."""
    return CACHE.get(("content", source.key), lambda: _read(source), source.size)


def _read(source: Source) -> Reading | DeskMarket | None:
    table = Table.from_grid(source.grids[0]) if len(source.grids) == 1 else None
    if table is None or not (table.sections or table.kind in KINDS):  # a title may look like a tag
        return None
    content = read_table(table)
    if isinstance(content, Reading):
        return content
    if isinstance(content, Desk):
        pairs = zip(table.parts, content.underlyings.values(), strict=True)
        listed = tuple(
            DeskMarket(part.kind, own, Provenance.read(part)) for part, (own, _) in pairs
        )
        return DeskMarket(
            table.kind,
            listed[0].model,
            Provenance.read(table),
            parts=listed,
            desk=content,
            names=tuple(content.underlyings),
            currency=content.reporting,
        )
    model = local_vol_of(content) if isinstance(content, Surface) else content
    fit = "ssvi" if table.kind == ssvi_table.KIND else table.optional("fit", known.FIT.parse)
    parts = zip(table.parts, model.assets, strict=False) if len(model.assets) > 1 else ()
    assets = tuple(DeskMarket(part.kind, own, Provenance.read(part)) for part, own in parts)
    return DeskMarket(table.kind, model, Provenance.read(table), fit=fit, parts=assets)


def _quotes(source: Source, options: Options) -> Reading:
    content = _content(source)
    if isinstance(content, DeskMarket):
        raise PricerError(
            f"This {content.kind} table is a model, and quotes are needed. Pass those."
        )

    def read() -> Reading:
        return apply_market_options(
            content or read_quotes(source, options), options, is_table=content is not None
        )

    key = (
        "quotes",
        source.key,
        options.key((*known.MARKET, known.ZERO_CURVE, CASH_DIVIDENDS, known.DAY_COUNT)),
    )
    with notices.accepting(options[ACCEPT]):
        return CACHE.get(key, read, source.size)


def _refuse_idle_options(calibrated: DeskMarket, options: Options) -> None:
    """A table is already fitted: an option that would change nothing must not seem to."""
    surface = calibrated.model.surface and calibrated.model.surface.fitted
    true_of_table = {
        known.VALUATION_DATE.name: calibrated.valuation_date or options[known.VALUATION_DATE],
        known.FIT.name: calibrated.fit,
        ssvi_table.FORM.name: surface.form if isinstance(surface, Ssvi) else None,
    }
    for name, value in options.only(known.RAW_QUOTES).without([ACCEPT]).given.items():
        if true_of_table.get(name) != value:
            raise PricerError(
                f"The option {name} applies to raw quotes, and this {calibrated.kind} table "
                "carries its own market and fit. Give the option where the table is made, or pass "
                "the quotes."
            )
