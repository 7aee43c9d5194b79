"""Estimate a volatility from past prices: realised, or by GARCH(1,1) or ARCH."""

import math
from dataclasses import dataclass

import numpy as np

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options, choice, count
from pricer_xl.cells.results import Entry, ResultTable
from pricer_xl.desk.options import Group
from pricer_xl.readers.histories import history as reader
from quant.history.garch import LEAST_RETURNS, Garch, fit_garch
from quant.history.prices import History, realised_vols
from quant.numerics.arrays import Floats

METHOD = choice("method", "The estimator.", ["realised", "garch", "arch"], {"realized": "realised"})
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
OPTIONS: Group = (METHOD, _WINDOW, _ORDER, _HORIZON, *reader.OPTIONS)

_IDLE_OPTIONS = {"realised": (_ORDER, _HORIZON), "garch": (_ORDER,), "arch": ()}
_MONTH = 21  # periods


@dataclass(frozen=True)
class VolEstimate:
    """An annual volatility, with the other figures of its method."""

    figures: dict[str, float]
    """`vol` comes first. `long_run_vol` is infinite if the variance does not revert."""
    periods_per_year: float
    last: Entry
    """The date of the last price, or its number if the prices have no dates."""


def estimate_vol(source: Source, options: Options) -> VolEstimate:
    """Return the realised volatility, or the one that a fit forecasts."""
    history = _read(source, options, options[_WINDOW])
    if options[METHOD] == "realised":
        window = options[_WINDOW] or history.prices.size - 1
        vols, errors = realised_vols(history, window)
        figures = {"vol": float(vols[-1]), "stderr": float(errors[-1]), "returns": float(window)}
    else:
        figures = _fit_figures(history, options)
    return VolEstimate(figures, history.periods_per_year, _labels(history)[-1])


def vol_series(source: Source, options: Options) -> ResultTable:
    """Return the rolling realised volatility, or the one that a fit filters, at each price."""
    if options[METHOD] == "realised":
        history = _read(source, options, None)
        vols, errors = realised_vols(history, options[_WINDOW] or _MONTH)
        return _series(history, vol=vols, stderr=errors)
    history = _read(source, options, options[_WINDOW])
    variances = _fit(history, options).variances[1:]
    return _series(history, vol=np.sqrt(history.periods_per_year * variances))


def vol_forecast(source: Source, options: Options) -> ResultTable:
    """Return a fit's volatility for each coming period, and the mean volatility up to it."""
    history = _read(source, options, options[_WINDOW])
    vols, means = _forecast(_fit(history, options), history, options[_HORIZON] or _MONTH)
    periods = np.arange(1.0, vols.size + 1)
    return ResultTable.of_columns(
        period=periods.tolist(), vol=vols.tolist(), mean_vol=means.tolist()
    )


def _read(source: Source, options: Options, window: int | None) -> History:
    method = options[METHOD]
    if idle := options.only(_IDLE_OPTIONS[method]).given:
        raise PricerError(f"The option {min(idle)} does not apply to method={method}. Drop it.")
    return reader.read_history(source, options, window)


def _labels(history: History) -> list[Entry]:
    return list(history.dates) if history.dates else (history.periods + 1).tolist()


def _series(history: History, vol: Floats, **others: Floats) -> ResultTable:
    labels = {"date" if history.dates else "number": _labels(history)[-vol.size :]}
    columns = {name: values.tolist() for name, values in others.items()}
    return ResultTable.of_columns(**labels, vol=vol.tolist(), **columns)


def _fit(history: History, options: Options) -> Garch:
    window = options[_WINDOW] or 0
    history.require_returns(max(window, LEAST_RETURNS), "this fit")
    order = (options[_ORDER] or 1) if options[METHOD] == "arch" else None
    return fit_garch(history.returns[-window:], order)


def _forecast(fit: Garch, history: History, periods: int) -> tuple[Floats, Floats]:
    variances = history.periods_per_year * fit.forecast(periods)
    return np.sqrt(variances), np.sqrt(variances.cumsum() / np.arange(1.0, periods + 1))


def _fit_figures(history: History, options: Options) -> dict[str, float]:
    fit = _fit(history, options)
    _, means = _forecast(fit, history, options[_HORIZON] or 1)
    long_run_variance = math.inf
    if fit.persistence < 1 - 1e-6:
        long_run_variance = history.periods_per_year * fit.omega / (1 - fit.persistence)
    return {
        "vol": float(means[-1]),
        "long_run_vol": math.sqrt(long_run_variance),
        "mean": float(fit.mean),
        "omega": float(fit.omega),
        **{f"alpha_{lag}": alpha for lag, alpha in enumerate(fit.alphas.tolist(), start=1)},
        **({"beta": fit.beta} if options[METHOD] == "garch" else {}),
        "persistence": fit.persistence,
        "log_likelihood": fit.log_likelihood,
        "returns": float(fit.returns.size),
    }
