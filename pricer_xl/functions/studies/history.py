"""HISTORY_VOL."""

import math

import numpy as np

from pricer_xl.cells.batch import Result
from pricer_xl.cells.dates import as_cell
from pricer_xl.cells.errors import Code, PricerError, warning_rows
from pricer_xl.cells.grid import Cell, Rows, Source
from pricer_xl.cells.options import Options, choice, count
from pricer_xl.functions.arguments import NO_OPTIONS
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.histories import history as reader
from quant import notices
from quant.history.garch import LEAST_RETURNS, fit_garch
from quant.history.prices import History, realised_vols
from quant.numerics.arrays import Floats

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
_METHOD = choice(
    "method", "The estimator.", ["realised", "garch", "arch"], {"realized": "realised"}
)
_WINDOW = count(
    "window",
    "How many of the latest returns to use: all by default, or 21 for each point of a realised "
    "series.",
    2,
    10**7,
)
_ORDER = count("order", "With method=arch: the number of lags, 1 by default.", 1, 30)
_HORIZON = count(
    "horizon",
    "With method=garch or arch: the number of periods to forecast. The default is 1, or 21 "
    "with output=forecast.",
    1,
    10_000,
)


@worksheet_function(
    history=HISTORY,
    options=(_OUTPUT, _METHOD, _WINDOW, _ORDER, _HORIZON, *reader.OPTIONS),
    example='=HISTORY_VOL(Price_History, "method=garch; output=all")',
)
def history_vol(history: Source, options: Options = NO_OPTIONS) -> Result:
    """Annual volatility from past prices: realised, or as forecast by GARCH(1,1) or ARCH."""
    method, output = options[_METHOD], options[_OUTPUT]
    idle = {"realised": (_ORDER, _HORIZON), "garch": (_ORDER,), "arch": ()}[method]
    if given := options.only(idle).given:
        raise PricerError(f"The option {min(given)} does not apply to method={method}. Drop it.")
    with notices.collected() as warnings:
        rolling = method == "realised" and output == "series"
        past = reader.read_history(history, options, None if rolling else options[_WINDOW])
        found = _realised(past, options) if method == "realised" else _fitted(past, options)
    if isinstance(found, list):
        return found
    if output == "all":
        found |= {"periods_per_year": past.periods_per_year, "last": _labels(past)[-1]}
        return [*map(list, found.items()), *warning_rows(warnings)]
    if output not in found:
        raise PricerError(
            f"method={method} has no {output}. Change the method or the output.", Code.NA
        )
    return found[output]


def _labels(history: History) -> list[Cell]:
    return list(map(as_cell, history.dates)) if history.dates else (history.periods + 1).tolist()


def _series(history: History, **columns: Floats) -> Rows:
    lines = np.transpose(list(columns.values())).tolist()
    labels = _labels(history)[-len(lines) :]
    header = ["date" if history.dates else "number", *columns]
    return [header, *([label, *line] for label, line in zip(labels, lines, strict=True))]


def _realised(history: History, options: Options) -> Rows | dict[str, Cell]:
    rolling = options[_OUTPUT] == "series"
    window = options[_WINDOW] or (21 if rolling else history.prices.size - 1)
    vols, errors = realised_vols(history, window)
    if rolling:
        return _series(history, vol=vols, stderr=errors)
    return {"vol": float(vols[-1]), "stderr": float(errors[-1]), "returns": float(window)}


def _fitted(history: History, options: Options) -> Rows | dict[str, Cell]:
    history.require_returns(max(options[_WINDOW] or 0, LEAST_RETURNS), "this fit")
    order = (options[_ORDER] or 1) if options[_METHOD] == "arch" else None
    fit = fit_garch(history.returns[-(options[_WINDOW] or 0) :], order)
    year = history.periods_per_year
    if options[_OUTPUT] == "series":
        return _series(history, vol=np.sqrt(year * fit.variances[1:]))
    coming = year * fit.forecast(options[_HORIZON] or (21 if options[_OUTPUT] == "forecast" else 1))
    steps = np.arange(1.0, coming.size + 1)
    means = np.sqrt(coming.cumsum() / steps)
    if options[_OUTPUT] == "forecast":
        return [
            ["period", "vol", "mean_vol"],
            *np.transpose([steps, np.sqrt(coming), means]).tolist(),
        ]
    settles = fit.persistence < 1 - 1e-6
    return {
        "vol": float(means[-1]),
        "long_run_vol": math.sqrt(year * fit.omega / (1 - fit.persistence))
        if settles
        else "unbounded",
        "mean": float(fit.mean),
        "omega": float(fit.omega),
        **{f"alpha_{lag}": alpha for lag, alpha in enumerate(fit.alphas.tolist(), start=1)},
        **({} if order else {"beta": fit.beta}),
        "persistence": fit.persistence,
        "log_likelihood": fit.log_likelihood,
        "returns": float(fit.returns.size),
    }
