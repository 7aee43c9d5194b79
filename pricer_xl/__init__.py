"""An equity-derivatives pricer: `import pricer_xl as px`. docs/python.md is its guide.

Each name is imported when it is first used. The installer imports this file with a bare Python 3.8,
so it uses no other package and no newer syntax.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_HOMES = {
    "PricerError": "pricer_xl.cells.errors",
    "Notice": "quant.notices",
    "MarketQuotes": "pricer_xl.desk.quotes",
    "DeskMarket": "pricer_xl.desk.market",
    "Valuation": "pricer_xl.desk.pricing.valuation",
    "read_quotes": "pricer_xl.desk.api.markets",
    "fit": "pricer_xl.desk.api.markets",
    "read_market": "pricer_xl.desk.api.markets",
    "model": "pricer_xl.desk.api.markets",
    "basket": "pricer_xl.desk.api.markets",
    "quanto": "pricer_xl.desk.api.markets",
    "desk_market": "pricer_xl.desk.api.markets",
    "MarketHistory": "pricer_xl.readers.histories.closes",
    "read_history": "pricer_xl.desk.api.histories",
    "TradeBook": "pricer_xl.desk.books.trade_book",
    "Adjustments": "pricer_xl.desk.exposure.adjustments",
    "read_trades": "pricer_xl.desk.api.books",
    "risk": "pricer_xl.desk.api.books",
    "explain": "pricer_xl.desk.api.books",
    "exposure": "pricer_xl.desk.api.books",
    "xva": "pricer_xl.desk.api.books",
    "price": "pricer_xl.desk.api.pricing",
    "solve": "pricer_xl.desk.api.pricing",
    "schedule": "pricer_xl.desk.api.pricing",
    "compare_models": "pricer_xl.desk.api.pricing",
    "implied_vol": "pricer_xl.desk.api.pricing",
}

if TYPE_CHECKING:  # The same names, for editors and type checkers.
    from pricer_xl.cells.errors import PricerError as PricerError
    from pricer_xl.desk.api.books import explain as explain
    from pricer_xl.desk.api.books import exposure as exposure
    from pricer_xl.desk.api.books import read_trades as read_trades
    from pricer_xl.desk.api.books import risk as risk
    from pricer_xl.desk.api.books import xva as xva
    from pricer_xl.desk.api.histories import read_history as read_history
    from pricer_xl.desk.api.markets import basket as basket
    from pricer_xl.desk.api.markets import desk_market as desk_market
    from pricer_xl.desk.api.markets import fit as fit
    from pricer_xl.desk.api.markets import model as model
    from pricer_xl.desk.api.markets import quanto as quanto
    from pricer_xl.desk.api.markets import read_market as read_market
    from pricer_xl.desk.api.markets import read_quotes as read_quotes
    from pricer_xl.desk.api.pricing import compare_models as compare_models
    from pricer_xl.desk.api.pricing import implied_vol as implied_vol
    from pricer_xl.desk.api.pricing import price as price
    from pricer_xl.desk.api.pricing import schedule as schedule
    from pricer_xl.desk.api.pricing import solve as solve
    from pricer_xl.desk.books.trade_book import TradeBook as TradeBook
    from pricer_xl.desk.exposure.adjustments import Adjustments as Adjustments
    from pricer_xl.desk.market import DeskMarket as DeskMarket
    from pricer_xl.desk.pricing.valuation import Valuation as Valuation
    from pricer_xl.desk.quotes import MarketQuotes as MarketQuotes
    from pricer_xl.readers.histories.closes import MarketHistory as MarketHistory
    from quant.notices import Notice as Notice


def _trade_types() -> "dict[str, type]":
    return import_module("pricer_xl.trades.catalogue").CLASSES


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    if name in _HOMES:
        globals()[name] = getattr(import_module(_HOMES[name]), name)
    elif name[:1].isupper() and name in _trade_types():  # A submodule must not import them.
        globals()[name] = _trade_types()[name]
    else:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals()[name]


def __dir__() -> "list[str]":
    return sorted([*_HOMES, *_trade_types()])
