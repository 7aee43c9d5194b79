"""HISTORY_VOL."""

import math

from pricer_xl.cells.batch import Result
from pricer_xl.cells.errors import Code, PricerError, warning_rows
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.cells.results import ResultTable, entry_cell
from pricer_xl.desk.studies import history as study
from pricer_xl.functions.arguments import NO_OPTIONS
from pricer_xl.functions.registry import worksheet_function
from quant import notices

HISTORY = (
    "Dates and prices in either order, with headers or none; prices alone, oldest first; or the "
    "path of a file."
)

_OUTPUT = choice(
    "output",
    "series is the rolling or filtered volatility, and forecast that of each coming period.",
    ["vol", "stderr", "series", "forecast", "all"],
    {"rolling": "series", "filtered": "series"},
)


@worksheet_function(
    history=HISTORY,
    options=(_OUTPUT, *study.OPTIONS),
    example='=HISTORY_VOL(Price_History, "method=garch; output=all")',
)
def history_vol(history: Source, options: Options = NO_OPTIONS) -> Result | ResultTable:
    """Annual volatility from past prices: realised, or as forecast by GARCH(1,1) or ARCH."""
    method, output = options[study.METHOD], options[_OUTPUT]
    if output == "series":
        return study.vol_series(history, options)
    if output == "forecast" and method != "realised":
        return study.vol_forecast(history, options)
    with notices.collected() as warnings:
        estimate = study.estimate_vol(history, options)
    if output == "all":
        return [
            *([name, "unbounded" if x == math.inf else x] for name, x in estimate.figures.items()),
            ["periods_per_year", estimate.periods_per_year],
            ["last", entry_cell(estimate.last)],
            *warning_rows(warnings),
        ]
    if output not in estimate.figures:
        raise PricerError(
            f"method={method} has no {output}. Change the method or the output.", Code.NA
        )
    return estimate.figures[output]
