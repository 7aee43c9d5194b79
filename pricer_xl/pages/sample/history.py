"""A synthetic price history that ends at the sample market's date and spot."""

import numpy as np
import scipy

from pricer_xl.cells.dates import as_cell, to_date
from pricer_xl.cells.grid import Rows
from pricer_xl.pages.sample import market
from quant.numerics.sampling.random import uniform

_DAYS = 500


def history_rows() -> Rows:
    """Make daily closes whose returns follow GARCH(1,1) with a long-run vol of 18%."""
    usual = variance = 0.18**2 / 252
    logs = [0.0]
    for day in range(_DAYS):
        move = variance**0.5 * scipy.special.ndtri(uniform(7, day))
        variance = 0.03 * usual + 0.1 * move**2 + 0.87 * variance
        logs.append(logs[-1] + move)
    days = np.busday_offset([market.VALUATION_DATE], np.arange(-_DAYS, 1)).tolist()
    prices = (market.SPOT * np.exp(np.array(logs) - logs[-1])).round(2).tolist()
    return [
        ["Date", "Close"],
        *([as_cell(day), price] for day, price in zip(days, prices, strict=True)),
    ]


def yesterday() -> market.Day:
    """Return the market of the day before, at that day's close, with other vols and rates."""
    day, close = history_rows()[-2]
    return market.Day(to_date(day), close, flat_variance=0.0052, long_rate=0.0262)
