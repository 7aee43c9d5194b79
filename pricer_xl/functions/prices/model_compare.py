"""MODEL_COMPARE: one surface under five dynamics."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pricer_xl.cells.batch import Result
from pricer_xl.cells.cache import CACHE
from pricer_xl.cells.dates import to_expiry
from pricer_xl.cells.errors import EXPECTED, PricerError, error_text, short_text
from pricer_xl.cells.grid import Cell, Grid, Rows, Source
from pricer_xl.cells.options import Option, Options, choice
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.markets import smile_fits
from pricer_xl.desk.markets.sources import is_raw, load_for_pricing
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing import valuing
from pricer_xl.desk.pricing.valuation import Valuation
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.options import CONVENTIONS
from pricer_xl.readers.trades import sheets
from pricer_xl.readers.trades.headers import IGNORE_COLUMNS
from quant import notices
from quant.calibration.heston import fit_heston
from quant.engines.simulation.longstaff_schwartz import LEARNT_EXERCISE
from quant.engines.simulation.simulated_smiles import simulated_vols
from quant.models.dupire.spot_dividends import at_flat_vol, without_drops
from quant.models.heston import Heston
from quant.models.local_vol import as_local_vol
from quant.models.model import Model
from quant.notices import Doubt, Notice, Verdict
from quant.numerics.roots import root_near
from quant.products.spreads import European
from quant.risk.checks import check_trade
from quant.risk.stray_drift import CLV_DRIFT
from quant.risk.valuation import Valuer

_OWN_WINGS = ("Black-Scholes", "Heston")  # They do not take their wings from the surface.
_FITS = {
    "Fit: smooth": {"fit": "smooth"},
    "Fit: wings=core": {"fit": "smooth", "wings": "core"},
    **{f"Fit: {name}": {"fit": name} for name in ("ssvi", "svi", "sabr")},
}
_RETURNS = np.linspace(-2.0, 1.5, 15)  # in deviations of the forward period
_OUTPUT = choice(
    "output",
    "The trade's price under each model, or their forward smiles up to its expiry.",
    ["price", "smiles"],
)
_START = Option(
    "forward_start",
    "When the forward smiles start: half way to the expiry by default.",
    to_expiry,
    None,
)
_READING: known.Group = (IGNORE_COLUMNS, *CONVENTIONS, *known.UNITS)

NO_CLOCK = Doubt(
    "heston_has_no_clock",
    Verdict.MODEL,
    "In MODEL_COMPARE, Heston's model lacks the events and closed days that the surface has.",
    "It is part of the difference between the models, which is what the table shows.",
)
UNCONSTRAINED_FIT = Doubt(
    "unconstrained_fit",
    Verdict.MODEL,
    "A row of MODEL_COMPARE is on a kind of fit that does not rule out arbitrage.",
    "It is part of the range over fits, which the table shows.",
)


@worksheet_function(
    surface=arguments.SURFACE,
    trade="One trade, as text or a term sheet of two columns.",
    options=tuple(dict.fromkeys((_OUTPUT, _START, *method.SIMULATION, *smile_fits.SLV, *_READING))),
    example=(
        '=MODEL_COMPARE(Surface_Params, "type=forward_start; start=6M; expiry=1Y", '
        '"paths=16384; particles=16384")'
    ),
)
def model_compare(surface: Source, trade: Grid, options: Options = NO_OPTIONS) -> Result:
    """Prices one trade under five models, with standard errors.

    They are Black-Scholes at the at-the-money vol, local volatility, Heston, stochastic local
    volatility (SLV) and collocating local volatility (CLV). Raw quotes also give the price on each
    kind of surface fit, and the range.
    """
    typed = sheets.single_trade(trade, options)
    options = valuing.model_options(surface, options)
    resolver = Resolver(load_for_pricing(surface, options), options)
    position = resolver.unchecked(typed)
    if options[_OUTPUT] == "price":
        return _prices(surface, position, options)
    end, given = position.product.expiry, options[_START]
    start = given.years(resolver.today, known.days_per_year(options)) if given else end / 2
    if not 0 <= start < end - 1e-4:
        raise PricerError(
            "The forward smiles must start before the trade ends. Lower forward_start."
        )
    return _forward_smiles(surface, start, end, options)


def _models(source: Source, horizon: float, options: Options) -> dict[str, Callable[[], Model]]:
    calibrated = load_for_pricing(source, options)
    horizon, market = max(horizon, 1e-3), calibrated.curves
    vol = float(calibrated.surface.vol(market.forward(horizon), horizon))
    if smile_fits.UNTIL not in options:
        options = options.with_value(smile_fits.UNTIL, to_expiry(min(math.ceil(horizon), 100.0)))

    def heston() -> Model:
        if market.drops:
            smiles = as_local_vol(without_drops(calibrated.local_vol, "Heston"))
            return fit_heston(smiles.sample_quotes()).model
        return smile_fits.heston_for(source, options)

    return {
        "Black-Scholes": partial(_flat, calibrated.model, vol, horizon),
        "Local vol": lambda: calibrated.local_vol,
        "Heston": heston,
        "SLV": lambda: smile_fits.load_slv(source, smile_fits.heston_for(source, options), options),
        "CLV": lambda: CACHE.get(
            ("clv", calibrated),
            lambda: smile_fits.load_clv(source, options.without([smile_fits.KAPPA])),
        ),
    }


def _flat(model: Model, vol: float, expiry: float) -> Model:
    """It gives the option at the money that implied `vol`, even if dividends drop the spot."""
    if model.dividends.is_geared:
        call = [European(float(model.market.forward(expiry)), expiry)]
        price = Valuer.of(call, as_local_vol(model)).price
        vol = root_near(
            lambda x: Valuer.of(call, at_flat_vol(model, x)).price - price,
            vol,
            0.05 * vol,
            1e-3 * price,
        )
    return at_flat_vol(model, vol)


def _row(name: str, position: Position, options: Options, *remarks: Notice) -> list[Cell]:
    """Return one model's row. Its warning stands beside the price, so CLV's drift stops nothing."""
    with notices.accepting([CLV_DRIFT.code]), notices.collected() as heard:
        valuation = Valuation(position)
        figures = valuation.figures(("price",))
    shown = [x for x in heard if x.code != LEARNT_EXERCISE.code]  # The engine's column says that.
    warning = short_text(" ".join(map(str, [*remarks, *shown])))
    return [name, figures["price"], figures["stderr"], valuation.engine, warning]


def _prices(source: Source, position: Position, options: Options) -> Rows:
    rows: Rows = [["model", "price", "stderr", "engine", "warning"]]
    for name, model in _models(source, position.product.expiry, options).items():
        try:
            own, usual = model(), load_for_pricing(source, options)
            quoted = usual.provenance.quoted
            check_trade(position.product, own, None, () if name in _OWN_WINGS else quoted)
            lacks_clock = usual.model.marks.size and isinstance(own, Heston)
            remarks = [NO_CLOCK("Heston has no events or closed days.")] if lacks_clock else []
            market = usual.with_model(own).of_asset(position.asset)
            rows.append(_row(name, replace(position, market=market), options, *remarks))
        except EXPECTED as error:
            rows.append([name, *[error_text(error)] * 3, ""])
    return rows + (_by_fit(source, position, options) if is_raw(source) else [])


def _by_fit(source: Source, position: Position, options: Options) -> Rows:
    """Local volatility on each fit of the same quotes, and the highest price less the lowest."""
    rows: Rows = []
    for name, own in _FITS.items():
        chosen = Options({**options.without(known.FITTING).given, **own})
        try:
            with notices.muted():
                fitted = load_for_pricing(source, chosen)
                check_trade(position.product, fitted.model, None, fitted.provenance.quoted)
            is_sound = fitted.surface.arbitrage_free
            remarks = [] if is_sound else [UNCONSTRAINED_FIT("This fit may have arbitrage.")]
            rows.append(_row(name, replace(position, market=fitted), chosen, *remarks))
        except EXPECTED as error:
            rows.append([name, "", "", "", short_text(f"It is left out. {error}")])
    prices = [row[1] for row in rows if row[1] != ""]
    return [*rows, ["Range over fits", max(prices) - min(prices) if prices else "", "", "", ""]]


def _forward_smiles(source: Source, start: float, end: float, options: Options) -> Rows:
    """Implied vols of options on the return from `start` to `end`, by strike over its forward."""
    models = {name: make() for name, make in _models(source, end, options).items()}
    models["SLV"].require_fitted(end)
    k = _RETURNS * models["Black-Scholes"].deviation(end) * math.sqrt(1 - start / end)
    settings = method.settings_of(options)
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
