"""BOOK_RISK."""

from collections.abc import Callable, Hashable
from typing import TypeVar

from pricer_xl.cells.batch import Result
from pricer_xl.cells.cache import CACHE
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Rows, Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.cells.values import to_word
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.books import book_lines, book_scenarios, book_sensitivities, book_var
from pricer_xl.desk.books.book_sensitivities import IN_CASH, TABLES
from pricer_xl.desk.pricing import valuing
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.trades import sheets
from pricer_xl.readers.trades.headers import BY
from pricer_xl.tables import book_results
from quant.risk.cash_greeks import CASH_GREEKS

Value = TypeVar("Value")

_BY_TRADE = (*TABLES, "cash_greeks", "spot_ladder", "vol_ladder", "stresses", "var")
_WHOLE = ("underlyings", "pairs", "vega_buckets", "curve_buckets", "spot_vol_grid", "var_days")
_OUTPUT = choice(
    "output",
    "A table, or a column's total.",
    [*_BY_TRADE, *_WHOLE, *book_lines.FIGURES[:-1]],
    {to_word(name): name for name in CASH_GREEKS},
)
_EVERY_FIGURE = (*book_lines.FIGURES[:-1], *book_lines.STANDARD_ERRORS)  # for both of `TABLES`
_SHAPING = (
    *method.METHOD,
    *sheets.OPTIONS,
    *known.UNITS,
    *book_scenarios.OPTIONS,
    *book_var.OPTIONS,
    known.STICKY,
)


@worksheet_function(
    model=arguments.SURFACE,
    trades=arguments.TRADES,
    history=arguments.HISTORY,
    stresses="For output=stresses: a table headed name and any of underlying, spot, vol, dividend, "
    "rate and correlation, with moves as decimals; or the path of a file.",
    options=(
        _OUTPUT,
        BY,
        *book_scenarios.OPTIONS,
        *book_var.OPTIONS,
        *method.OPTIONS,
        known.STICKY,
    ),
    example=(
        '=BOOK_RISK(Surface_Params, "type=call_spread; lower=90%; upper=110%; expiry=2Y", '
        '"output=vega_buckets")'
    ),
)
def book_risk(
    model: Source,
    trades: Source,
    options: Options = NO_OPTIONS,
    history: Source = NO_SOURCE,
    stresses: Source = NO_SOURCE,
) -> Result:
    """Value and Greeks of a book, by trade and in total; or its buckets, scenarios or VaR.

    Trades share grids and paths. A bad trade fails alone, and the total then says that it is
    incomplete.
    """
    resolver, output = valuing.resolver_of(model, options, history), options[_OUTPUT]
    if BY in options and output not in _BY_TRADE:
        raise PricerError(
            f"output={output} has no subtotals. Drop by, or use {', '.join(_BY_TRADE)}."
        )
    if output != "stresses" and not stresses.is_blank:
        raise PricerError(
            "The table of stresses is not used. Add output=stresses, or leave it out."
        )
    lines = sheets.trades_in(trades, options)
    key = ("book", resolver.market, resolver.today, trades.key, history.key, options.key(_SHAPING))

    def cached(name: Hashable, compute: Callable[[], Value]) -> Value:
        return CACHE.get((*key, name), compute, trades.size)

    if output in (*TABLES, *book_lines.FIGURES):
        names = ("price",) if output == "price" else _EVERY_FIGURE
        priced, details = cached(names, lambda: book_lines.price_lines(lines, resolver, names))
        return book_sensitivities.figures(priced, details, names, output, resolver)
    if output in ("cash_greeks", *CASH_GREEKS):
        wanted = IN_CASH if output == "cash_greeks" else (output,)
        priced = cached(wanted, lambda: book_sensitivities.in_cash(lines, resolver, wanted))
        if output == "cash_greeks":
            return [["id", *wanted], *book_lines.rows_of(priced.grouped(options), len(wanted))]
        priced.require_complete()
        return float(priced.total(1)[0])
    if output in ("var", "var_days"):
        scenarios = cached("var", lambda: book_var.past_gains(lines, resolver))
        if output == "var":
            return book_var.value_at_risk(scenarios, options)
        return book_var.gains_by_day(scenarios)

    def underlyings() -> Rows:
        if resolver.market.desk is None:
            raise PricerError("output=underlyings takes a DESK_MARKET table. Pass one.")
        priced, details = book_lines.price_lines(lines, resolver, book_results.RISKS, split=True)
        priced.require_complete()
        return [book_results.RISK_HEADER, *book_results.risk_rows([own.risks for own in details])]

    tables: dict[str, Callable[[], Rows]] = {
        "underlyings": underlyings,
        "pairs": lambda: book_sensitivities.pairs(lines, resolver),
        "vega_buckets": lambda: book_sensitivities.buckets(lines, resolver, of_vega=True),
        "curve_buckets": lambda: book_sensitivities.buckets(lines, resolver, of_vega=False),
        "spot_ladder": lambda: book_scenarios.ladder(lines, resolver, of_spot=True),
        "vol_ladder": lambda: book_scenarios.ladder(lines, resolver, of_spot=False),
        "spot_vol_grid": lambda: book_scenarios.spot_vol_grid(lines, resolver),
        "stresses": lambda: book_scenarios.stress_gains(lines, resolver, stresses),
    }
    return [list(row) for row in cached((output, stresses.key), tables[output])]
