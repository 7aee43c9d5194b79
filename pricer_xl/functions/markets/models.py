"""BS_MODEL, CEV_MODEL and BASKET_MODEL."""

from dataclasses import replace

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Input, single_values
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Grid, Source, is_blank
from pricer_xl.cells.options import Options
from pricer_xl.cells.values import to_word
from pricer_xl.desk import options as known
from pricer_xl.desk.markets import baskets, naming
from pricer_xl.desk.markets import dividends as carry
from pricer_xl.desk.markets.curves import Dividends, paying, with_rates
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE, OMITTED
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.curves.dated_values import sheet_of
from pricer_xl.readers.options import ACCEPT, CASH_DIVIDENDS, CONVENTIONS, Curve
from pricer_xl.readers.quotes.terms import zero_curve
from pricer_xl.tables import simple_models
from pricer_xl.tables.layout import Table
from quant import notices
from quant.black.formulas import DAYS_PER_YEAR
from quant.market.cash_dividends import blended, dropping
from quant.market.curves import Market

_MARKET = arguments.FLAT_MARKET | {
    "rate": "A flat zero rate (decimal), or tenors with zero rates or discount factors."
}
_DIVIDENDS = (
    "Two columns: years or ex-date, and cash amount; or tenor and Dividend yield. For dates, put "
    "valuation_date and that date in the first row, or set that option."
)
_OPTIONS = (known.VALUATION_DATE, *carry.OPTIONS, *naming.OPTIONS, *CONVENTIONS, ACCEPT)


@worksheet_function(
    **_MARKET,
    vol="Volatility: a decimal, 0.2 for 20%.",
    dividends=_DIVIDENDS,
    options=_OPTIONS,
    example="=BS_MODEL(100, 0.03, 0, 0.25, {0.4,1.5;1.4,1.6})",
)
def bs_model(
    spot: Grid,
    rate: Grid,
    dividend_yield: Grid,
    vol: Grid,
    dividends: Grid = OMITTED,
    options: Options = NO_OPTIONS,
) -> Table:
    """The Black-Scholes model as a table, with a zero curve and cash dividends if you wish."""
    market, doubts = _market(spot, rate, dividend_yield, dividends, options, "escrowed")
    parameters = single_values(Input("vol", vol, kinds.VOL))
    return simple_models.write(simple_models.BS, market, *parameters, warnings=doubts)


def _market(
    spot: Grid, rate: Grid, dividend_yield: Grid, dividends: Grid, options: Options, usual: str
) -> tuple[Market, list[notices.Notice]]:
    """With any doubts about how its curve was read."""
    curved = rate.labelled.trimmed().size > 1
    market = arguments.flat_market(spot, Grid([[0.0]]) if curved else rate, dividend_yield)
    market = naming.named(replace(market, valuation_date=options[known.VALUATION_DATE]), options)
    conventions = options.only(CONVENTIONS)
    sheet = sheet_of(dividends.trimmed(), conventions)
    first, *rest = sheet.rows
    if to_word(first[0]) == "valuationdate" and len(first) > 1 and all(map(is_blank, first[2:])):
        if market.valuation_date not in (None, day := sheet.date(first[1])):
            raise PricerError("dividends and options give two valuation dates. Keep one.")
        market = replace(market, valuation_date=day)
        dividends = Grid(rest or [[None]], sheet.grid.sheet, sheet.grid.top + 1, sheet.grid.left)
    with notices.collected() as doubts:
        rates = with_rates(conventions, rate) if curved else conventions
        listed = Options()
        if not dividends.is_blank:
            (read := Dividends.read(dividends, sheet.options)).check(market)
            listed = listed.with_value(CASH_DIVIDENDS, read.listed)
    if isinstance(listed[CASH_DIVIDENDS], Curve) and abs(market.dividend_yield(1.0)) > 1e-12:
        raise PricerError("dividend_yield and dividends both give yields. Make dividend_yield 0.")
    if curved and (curve := zero_curve(rates, market.valuation_date, DAYS_PER_YEAR)):
        market = market.with_rates(curve.rate(curve.times), curve.times)
    market = carry.with_carry(dropping(paying(market, listed)), options, DAYS_PER_YEAR)
    return carry.with_dynamics(market, options, DAYS_PER_YEAR, usual), doubts


@worksheet_function(
    **_MARKET,
    vol="Local volatility at the spot: a decimal.",
    beta="From 0 (normal) to 1 (lognormal).",
    dividends=_DIVIDENDS,
    options=_OPTIONS,
    example="=CEV_MODEL(100, 0.03, 0.01, 0.25, 0.5)",
)
def cev_model(
    spot: Grid,
    rate: Grid,
    dividend_yield: Grid,
    vol: Grid,
    beta: Grid,
    dividends: Grid = OMITTED,
    options: Options = NO_OPTIONS,
) -> Table:
    """The CEV model, whose local volatility is vol * (level/spot)^(beta - 1), as a table."""
    parameters = single_values(Input("vol", vol, kinds.VOL), Input("beta", beta, kinds.NUMBER))
    market, doubts = _market(spot, rate, dividend_yield, dividends, options, "proportional")
    if market.dividends and not market.drops:  # Its formula holds only for a smooth forward.
        market = blended(market, 0.0, 0.0)
    return simple_models.write(simple_models.CEV, market, *parameters, warnings=doubts)


@worksheet_function(
    correlation=(
        "One number for every pair, or a matrix of the assets or of the models, of which one half "
        "may be blank."
    ),
    model1="The first asset's model, or raw quotes.",
    model2="The second asset's model.",
    model3="The third asset's model, if there is one.",
    model4="The fourth asset's model.",
    model5=(
        "The fifth asset's model. For more assets, pass BASKET tables as models: their assets are "
        "added, and keep their own correlations unless a matrix replaces them."
    ),
    options=(baskets.REPAIR, ACCEPT),
    example="=BASKET_MODEL(0.6, BS_MODEL(100, 0.03, 0, 0.2), BS_MODEL(50, 0.03, 0.02, 0.3))",
)
def basket_model(
    correlation: Grid,
    model1: Source,
    model2: Source,
    model3: Source = NO_SOURCE,
    model4: Source = NO_SOURCE,
    model5: Source = NO_SOURCE,
    options: Options = NO_OPTIONS,
) -> Table:
    """Several assets in one currency, each with its own model, as one table for TRADE_PRICE."""
    sources = [source for source in (model1, model2, model3, model4, model5) if not source.is_blank]
    return baskets.basket_table(correlation, sources, options)
