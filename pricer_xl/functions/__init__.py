"""Worksheet functions, a module per topic. Importing the package registers them all."""

from pricer_xl.functions import help  # noqa: F401
from pricer_xl.functions.books import book_explain, book_risk, exposure  # noqa: F401
from pricer_xl.functions.markets import (  # noqa: F401
    currencies,
    heston,
    market,
    models,
    reports,
    smile_models,
    surfaces,
)
from pricer_xl.functions.prices import (  # noqa: F401
    black_scholes,
    model_compare,
    pde,
    trade_price,
    trade_schedule,
    trade_solve,
    variance_swaps,
)
from pricer_xl.functions.registry import FUNCTIONS, WorksheetFunction, find
from pricer_xl.functions.studies import hedging, history  # noqa: F401

__all__ = ["FUNCTIONS", "WorksheetFunction", "find"]
