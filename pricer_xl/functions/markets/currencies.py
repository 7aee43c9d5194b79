"""QUANTO_MODEL and DESK_MARKET."""

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Input, single_values
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options, flag, number
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.baskets import CORRELATION, assets_of
from pricer_xl.desk.markets.curves import with_rates
from pricer_xl.desk.markets.desks import FX_VOL, desk_table
from pricer_xl.desk.markets.sources import load_model
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.options import ACCEPT, CONVENTIONS
from pricer_xl.readers.quotes.terms import zero_curve
from pricer_xl.tables import basket
from pricer_xl.tables.currencies import write_quanto
from pricer_xl.tables.layout import Table
from quant import notices
from quant.black.formulas import DAYS_PER_YEAR
from quant.models.basket import Basket
from quant.models.currencies import Conversion, converted

_COMPOSITE = flag(
    "composite",
    "true makes the trade a composite, whose underlying is the asset's level times the FX "
    "rate. It needs fx_spot.",
)
_FX_SPOT = number("fx_spot", "For a composite: the FX rate today.", kinds.POSITIVE)


@worksheet_function(
    model=arguments.SURFACE,
    pay_rate="The paying currency's flat zero rate, or tenors with zero rates or discount factors.",
    fx_vol="The volatility of the FX rate: a decimal.",
    correlation=(
        "The correlation of the asset with the FX rate, which is quoted in paying currency per "
        "unit of the asset's currency. For a BASKET table, give one for all its assets or one for "
        "each."
    ),
    options=(_COMPOSITE, _FX_SPOT, *CONVENTIONS, ACCEPT),
    example="=QUANTO_MODEL(BS_MODEL(100, 0.05, 0.04, 0.2), 0.08, 0.1, 0.3)",
)
def quanto_model(
    model: Source, pay_rate: Grid, fx_vol: Grid, correlation: Grid, options: Options = NO_OPTIONS
) -> Table:
    """A quanto model, as a table: any trade pays in another currency at a fixed FX rate of 1.

    With composite=true, strikes and barriers are on the asset's level in the paying currency.
    """
    if bool(options[_COMPOSITE]) != (_FX_SPOT in options):
        raise PricerError("composite=true and fx_spot go together. Give both, or neither.")
    with notices.collected() as warnings:
        assets, parts = assets_of([model], priced=True)
    if options[_COMPOSITE] and len(assets) > 1:
        raise PricerError(
            "A composite basket needs the correlations of its converted levels. Pass each "
            "QUANTO_MODEL to BASKET_MODEL."
        )
    ties = [
        CORRELATION.parse_as("correlation", cell)
        for cell in np.ravel(np.array(correlation.trimmed().rows, object))
    ]
    if len(ties) not in (1, len(assets)):
        raise PricerError(f"correlation has {len(ties)} values for {len(assets)} assets. Give one.")
    today = assets[0].market.valuation_date
    with notices.collected() as doubts:
        rates = with_rates(options.only(CONVENTIONS), pay_rate, "pay_rate")
    warnings, curve = [*warnings, *doubts], zero_curve(rates, today, DAYS_PER_YEAR)
    assert curve is not None
    (vol,) = single_values(Input("fx_vol", fx_vol, FX_VOL))
    terms = [
        Conversion(curve, vol, x, options[_FX_SPOT]) for x in ties * (len(assets) // len(ties))
    ]
    models = list(map(converted, assets, terms))
    tables = [write_quanto(own, part, warnings) for own, part in zip(terms, parts, strict=True)]
    whole = load_model(model, NO_OPTIONS).model.with_assets(models)
    return basket.write(whole, tables, warnings) if isinstance(whole, Basket) else tables[0]


@worksheet_function(
    underlyings="Two columns, name and currency, with a row for each model in order.",
    currencies=(
        "Columns of currency, FX rate in the reporting currency, and if need be FX volatility and "
        "zero rate. Blank for a single currency."
    ),
    correlations=(
        "One number for all underlyings, rows of two names and a number, or a matrix with names. A "
        "currency stands for its FX rate."
    ),
    model1="The first underlying's model, or raw quotes.",
    **dict.fromkeys((f"model{n}" for n in range(2, 8)), "The next underlying's model."),
    model8=(
        "The eighth underlying's model. For more underlyings, pass BASKET tables as models: their "
        "assets are added, and keep their own correlations unless a pair is named."
    ),
    options=(known.VALUATION_DATE, ACCEPT),
    example=(
        '=DESK_MARKET({"SX5E","EUR";"SPX","USD"}, {"EUR",1;"USD",0.9}, 0.7, '
        "BS_MODEL(5000, 0.02, 0.03, 0.18), BS_MODEL(6000, 0.04, 0.01, 0.2))"
    ),
)
def desk_market(
    underlyings: Grid,
    currencies: Grid,
    correlations: Grid,
    model1: Source,
    model2: Source = NO_SOURCE,
    model3: Source = NO_SOURCE,
    model4: Source = NO_SOURCE,
    model5: Source = NO_SOURCE,
    model6: Source = NO_SOURCE,
    model7: Source = NO_SOURCE,
    model8: Source = NO_SOURCE,
    options: Options = NO_OPTIONS,
) -> Table:
    """Named underlyings with their currencies and correlations, as one table for a mixed book.

    Each trade names its underlying. Totals are in the currency whose FX rate is 1.
    """
    models = (model1, model2, model3, model4, model5, model6, model7, model8)
    sources = [source for source in models if not source.is_blank]
    return desk_table(underlyings, currencies, correlations, sources, options)
