"""The options that say what a market is the market of."""

from collections.abc import Callable, Collection
from dataclasses import replace

from pricer_xl.cells.errors import Code, PricerError, refuse_error, shown
from pricer_xl.cells.options import Options, text
from pricer_xl.cells.values import suggestion, to_word
from pricer_xl.trades.underlyings import currency_named, is_same_name, underlying_named
from quant.dates.calendars import calendar_named
from quant.market.curves import Market
from quant.market.underlying import Underlying

UNDERLYING = text(
    "underlying",
    "The underlying's name, such as SX5E, against which trades are checked. It replaces any name "
    "that the quotes give.",
)
CURRENCY = text("currency", "The underlying's currency. That of a main index is known.")
CALENDAR = text(
    "calendar",
    "The underlying's exchange, such as XPAR, for daily dates and for closed_day_weight. That of a "
    "main index is known.",
)
OPTIONS = (UNDERLYING, CURRENCY, CALENDAR)


def named(market: Market, options: Options) -> Market:
    """Return the market with the name, currency and calendar that the options give or imply."""
    if not options.only(OPTIONS).given:
        return market
    name, currency, calendar = (options[option] or "" for option in OPTIONS)
    implied = underlying_named(name) if name else market.underlying
    if not implied.currency and is_same_name(name, market.underlying.name):
        implied = replace(market.underlying, name=name)
    calendar_named(calendar)  # refuses an unknown one
    underlying = Underlying(
        implied.name, currency.upper() or implied.currency, calendar.upper() or implied.calendar
    )
    return replace(market, underlying=underlying)


def listed_underlying(text: str, names: Collection[str]) -> str:
    """Return the one of a market's underlyings that `text` stands for."""
    return _listed(text, names, "underlying", is_same_name)


def listed_currency(text: str, names: Collection[str]) -> str:
    """Return the one of a market's currencies that `text` stands for."""
    return _listed(text, names, "currency", lambda a, b: currency_named(a) == currency_named(b))


def _listed(
    text: str, names: Collection[str], noun: str, is_alike: Callable[[str, str], bool]
) -> str:
    refuse_error(text)
    if text in names:
        return text
    matches = [name for name in names if to_word(name) == to_word(text)]
    matches = matches or [name for name in names if is_alike(name, text)]
    if not matches:
        hint = suggestion(text, names)
        raise PricerError(f"The market has no {noun} {shown(text)}. {hint}", Code.NA)
    if len(matches) > 1:
        raise PricerError(f"{shown(text)} may be {matches[0]} or {matches[1]}. Write one of those.")
    return matches[0]
