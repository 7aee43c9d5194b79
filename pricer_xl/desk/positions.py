"""From a term sheet to a checked trade, with the model that prices it."""

from dataclasses import replace
from datetime import date
from functools import partial
from typing import NamedTuple

from pricer_xl.cells.cache import ContentCache
from pricer_xl.cells.dates import to_date
from pricer_xl.cells.errors import Code, PricerError, refuse_error, shown
from pricer_xl.cells.options import Options
from pricer_xl.cells.values import suggestion, to_word
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.method import engine_name, settings_of
from pricer_xl.readers.histories.closes import Closes
from pricer_xl.readers.histories.splits import SPLITS
from pricer_xl.readers.trades.booking import Deal, deal_of
from pricer_xl.readers.trades.columns import label_in
from pricer_xl.readers.trades.fields import Entries
from pricer_xl.readers.trades.options import TRUTH
from pricer_xl.readers.trades.terms import Setting, Terms, names_in
from pricer_xl.readers.trades.types import Trade, idle_trade, read_trade
from pricer_xl.readers.trades.underlying import check_underlying
from pricer_xl.readers.underlyings import currency_named, is_same_name
from quant import notices
from quant.models.desk import Desk
from quant.models.model import Model
from quant.notices import Doubt, Verdict
from quant.products.spreads import Leg, Legs
from quant.risk.checks import check_trade
from quant.risk.valuation import Valuer

NOT_HELD = Doubt(
    "not_held",
    Verdict.SETTLED,
    "A trade is dealt after the valuation date, or was closed by then, so a book leaves it out.",
    "It moves no figure, because the book does not hold the trade on that day.",
)
_NOT_DEALT, _CLOSED = "not yet dealt", "closed"
_FORWARDS = ContentCache(most_entries=64)


class Placed(NamedTuple):
    trade: Trade
    market: DeskMarket


def setting_of(model: Model, options: Options, today: date | None = None) -> Setting:
    markets = [asset.market for asset in model.assets]
    dates = (m.valuation_date for m in markets if m.valuation_date)
    today = today or next(dates, options[known.VALUATION_DATE])
    dated = [m if m.valuation_date == today else replace(m, valuation_date=today) for m in markets]
    forwards = tuple(partial(_forward, asset, options) for asset in model.assets)
    days, unit = known.days_per_year(options), options[known.STRIKE_UNIT]
    return Setting(dated, days, unit, forwards=forwards, splits=options[SPLITS])


def _forward(model: Model, options: Options, years: float) -> float:
    """Return the strike at which a forward is worth 0. A quanto's depends on the model's vols."""
    if not model.drift:
        return float(model.market.forward(years))
    how = settings_of(options), engine_name(options)

    def solve() -> float:
        asset = Legs((Leg(1.0, 0.0, 1),), years)
        return Valuer.of([asset], model, *how).price / float(model.market.discount(years))

    return _FORWARDS.get((model, years, how), solve)


class TradeReader:
    """`today` serves for models that have no date."""

    def __init__(
        self,
        calibrated: DeskMarket,
        options: Options,
        closes: Closes | None = None,
        today: date | None = None,
    ) -> None:
        self.market, self.options, self.closes = calibrated, options, closes
        self.today = setting_of(calibrated.model, options, calibrated.valuation_date or today).today
        self._settings: dict[DeskMarket, Setting] = {}
        if len(calibrated.desk.underlyings if calibrated.desk else calibrated.model.assets) > 1:
            options[SPLITS].require_names()

    def __call__(self, entries: Entries) -> Placed:
        market = self.market_of(entries)
        trade = read_trade(entries, self.setting(market))
        market = market.of_asset(trade.asset)
        quoted = market.underlyings[0].provenance.quoted
        check_trade(trade.product, market.model, engine_name(self.options), quoted)
        return Placed(trade, market)

    def held(self, entries: Entries) -> Placed:
        """Read a trade as a book holds it today: it is worth nothing unless it has been dealt."""
        if absence := self.absence(entries):
            text = f"Trades that are {absence} on {self.today} are left out."
            notices.warn(NOT_HELD(text))
        if absence != _NOT_DEALT:
            return self(entries)
        market = self.market_of(entries)
        return Placed(idle_trade(Terms(entries, self.setting(market))), market)

    def absence(self, entries: Entries) -> str:
        """Say why a book does not hold a trade today. The text is blank if it does."""
        if self.today is None or not any(x in ("trade_date", "close_date") for x, _ in entries):
            return ""
        terms = Terms(entries, self.setting(self.market_of(entries)))
        if (days := terms.trade_dates) and days[-1] > self.today:
            if days[0] <= self.today:
                terms.need("trade_date", to_date)  # It names both readings.
            return _NOT_DEALT
        closed = terms.get("close_date", to_date)
        return _CLOSED if closed and closed <= self.today else ""

    def deal(self, entries: Entries) -> Deal:
        return deal_of(Terms(entries, self.setting(self.market_of(entries))))

    def market_of(self, entries: Entries) -> DeskMarket:
        if (desk := self.market.desk) is None:
            check_underlying(entries, self.market.model)
            return self.market
        cells = [cell for label, own in entries if label == "underlying" for cell in own]
        names = tuple(_named(name, "underlying", desk) for name in names_in(cells))
        if not names and len(desk.underlyings) > 1:
            raise PricerError("The trade names no underlying. Add that term.", Code.NA)
        names, stated = names or tuple(desk.underlyings), label_in(entries, "currency")
        currency = _named(stated, "currency", desk) if stated else desk.currency_of(names)
        flags = [cells[0] for label, cells in entries if label == "composite" and cells]
        try:
            composite = any(map(TRUTH, flags))
        except PricerError as error:
            raise error.at("composite") from None
        return self.market.of_names(names, currency, composite)

    def setting(self, market: DeskMarket) -> Setting:
        if (found := self._settings.get(market)) is None:
            found = setting_of(market.model, self.options, self.today)
            converted = tuple(asset.fx_spot is not None for asset in market.model.assets)
            desk, closes = self.market.desk, self.closes
            if closes and (any(converted) or (desk and len(desk.underlyings) > 1)):
                closes = closes.named
            found = replace(found, closes=closes, names=market.names, converted=converted)
            self._settings[market] = found
        return found


def _named(text: str, term: str, desk: Desk) -> str:
    refuse_error(text)
    names = desk.underlyings if term == "underlying" else desk.currencies
    if text in names:
        return text
    if term == "underlying":
        alike = [name for name in names if is_same_name(name, text)]
    else:
        alike = [name for name in names if currency_named(name) == currency_named(text)]
    found = [name for name in names if to_word(name) == to_word(text)] or alike
    if not found:
        raise PricerError(
            f"The market has no {term} {shown(text)}. {suggestion(text, names)}", Code.NA
        )
    if len(found) > 1:
        raise PricerError(f"{shown(text)} may be {found[0]} or {found[1]}. Write one of those.")
    return found[0]
