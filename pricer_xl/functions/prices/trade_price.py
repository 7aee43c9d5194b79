"""TRADE_PRICE."""

import math
from collections.abc import Callable
from datetime import date
from functools import partial
from itertools import product

from pricer_xl.cells.batch import Result, no_finite_answer
from pricer_xl.cells.dates import as_cell
from pricer_xl.cells.errors import EXPECTED, Code, PricerError, error_text, warning_rows
from pricer_xl.cells.grid import Cell, Grid, Rows, Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.pricing import valuing
from pricer_xl.desk.pricing.price_doubts import NOT_SHOWN, price_with_dividend, trade_fit_error
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.quotes.doubts import STATED_DIVIDEND
from pricer_xl.readers.trades.rows import TradeRow, in_one_currency
from pricer_xl.readers.trades.sheets import read_sheet
from pricer_xl.trades.dates.dating import Dating
from pricer_xl.trades.trade import Trade
from quant import notices
from quant.risk.outcomes import expected_life, expected_loss

_COLUMNS = (*arguments.GREEKS, "stderr", "engine")
_LOSSES = ("loss_probability", "expected_loss")
_DOUBTS = ("fit_error", "price_with_dividend")
_OUTPUT = choice(
    "output",
    f"The result. {arguments.GREEK_UNITS}",
    [*_COLUMNS, "expected_life", *_LOSSES, *_DOUBTS, "calls", "all"],
)


@worksheet_function(
    model=arguments.SURFACE,
    trade=arguments.TRADE,
    history=arguments.HISTORY,
    options=(_OUTPUT, *method.OPTIONS, known.STICKY),
    example=(
        '=TRADE_PRICE(Surface_Params, "type=american; call_put=put; strike=95%; expiry=1Y", '
        '"output=all")'
    ),
)
def trade_price(
    model: Source, trade: Grid, options: Options = NO_OPTIONS, history: Source = NO_SOURCE
) -> Result:
    """Present value or Greeks of any trade under any model, by the best engine for the pair.

    A table of trades gives a row for each, and a bad one fails alone. PRICER_HELP("trades") lists
    the types and their terms.
    """
    sheet, output = read_sheet(trade, options), options[_OUTPUT]
    with notices.collected() as warnings:
        resolver = valuing.resolver_of(model, options, history)

        def doubt(name: str, typed: Trade) -> float:
            if name == "fit_error":
                return trade_fit_error(resolver.position(typed), resolver.market, options)
            return price_with_dividend(model, resolver, typed, history)

        if not sheet.is_table and output in _DOUBTS:
            return doubt(output, sheet.rows[0].trade)
        if not sheet.is_table:
            found = _single(resolver.position(sheet.rows[0].trade), options, resolver.today)
            if not (output == "all" and isinstance(found, list)):
                return found
            found += _doubts(partial(doubt, typed=sheet.rows[0].trade), resolver.market)
            return found + warning_rows(warnings)
    if output == "calls":
        raise PricerError(
            "output=calls takes one trade. Pass its term sheet, or use expected_life."
        )
    names = _COLUMNS if output == "all" else (output,)

    def cells(typed: Trade) -> list[Cell]:
        if output in _DOUBTS:
            return [doubt(output, typed)]
        figures = _figures(resolver.position(typed), names, options)
        return [figures[name] for name in names]

    lines = sheet.rows if resolver.market.desk else in_one_currency(sheet.rows)
    rows = [_guarded(cells, line, len(names)) for line in lines]
    return [list(names), *rows] if output == "all" else rows


def _guarded(cells: Callable[[Trade], list[Cell]], line: TradeRow, width: int) -> list[Cell]:
    try:
        return [""] * width if line.is_blank else cells(line.trade)
    except EXPECTED as error:
        return [error_text(error)] * width


def _figures(position: Position, names: tuple[str, ...], options: Options) -> dict[str, Cell]:
    if names == ("expected_life",):
        return dict(_call_statistics(position, options))
    if names[0] in _LOSSES:
        return dict(_losses(position, options))
    figures = valuing.figures_of(position, names, options)
    if not all(isinstance(value, str) or math.isfinite(value) for value in figures.values()):
        raise no_finite_answer(0)
    return figures


def _single(position: Position, options: Options, today: date | None) -> Result:
    output = options[_OUTPUT]
    if output == "calls":
        _, *chances = _call_statistics(position, options).values()
        dating = Dating(today, known.days_per_year(options))
        times = position.product.call_times.tolist()
        dates = [as_cell(dating.day(time)) if today else "" for time in times]
        return [
            ["date", "years", "probability"],
            *map(list, zip(dates, times, chances, strict=True)),
        ]
    if output != "all":
        return _figures(position, (output,), options)[output]
    figures = _figures(position, _COLUMNS, options)
    errors = {name: value for name, value in figures.items() if name.endswith("_stderr") and value}
    found = {name: figures[name] for name in _COLUMNS} | errors | _asset_greeks(position, options)
    found |= _call_statistics(position, options) if position.product.may_be_called else {}
    found |= {} if position.product.loss is None else _losses(position, options)
    return [[label, value] for label, value in found.items()]


def _doubts(measure: Callable[[str], float], calibrated: DeskMarket) -> Rows:
    """Return the fit's error and the price with the stated dividend, where they can be had."""
    rows: Rows = []
    if reading := calibrated.reading:
        is_stated = reading.missing_dividend or STATED_DIVIDEND.is_among(reading.notes)
        for name in _DOUBTS if is_stated else _DOUBTS[:1]:
            try:
                rows.append([name, measure(name)])
            except EXPECTED as error:
                notices.warn(NOT_SHOWN(f"{name} cannot be shown: {error}"))
    return rows


def _asset_greeks(position: Position, options: Options) -> dict[str, Cell]:
    """Of a trade on several assets, with one moving at a time."""
    valuer, count = valuing.valuer_of(position, options), position.product.assets
    found, withheld = {}, {}
    for name, n in product(("delta", "vega", "gamma"), range(count if count > 1 else 0)):
        mean, error, *_ = valuer.checked(name, n)[0]
        if reason := valuer.withheld(name, n)[0]:
            withheld[f"{name}_{n + 1}"] = error_text(reason)
        found[f"{name}_{n + 1}"] = mean
        found |= {f"{name}_{n + 1}_stderr": error} if error else {}
    errors_last = sorted(found.items(), key=lambda item: item[0].endswith("stderr"))
    return {**valuing.sized(dict(errors_last), position.size), **withheld}


def _losses(position: Position, options: Options) -> dict[str, float]:
    terms = position.product, position.market.model, method.settings_of(options)
    found = valuing.VALUERS.get(("loss", *terms), lambda: expected_loss(*terms))
    return dict(zip(_LOSSES, found, strict=True))


def _call_statistics(position: Position, options: Options) -> dict[str, float]:
    """Expected life, then the probability of a call on each date."""
    if not position.product.may_be_called:
        raise PricerError(
            "Only an autocall that may still be called has call probabilities and a life.",
            Code.NA,
        )
    terms = position.product, position.market.model, method.settings_of(options)
    life, chances = valuing.VALUERS.get(("calls", *terms), lambda: expected_life(*terms))
    calls = {f"call_probability_{n}": chance for n, chance in enumerate(chances, start=1)}
    return {"expected_life": life, **calls}
