"""From a typed trade to a checked position, with the model that prices it."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from typing import NamedTuple

from pricer_xl.cells.cache import ContentCache
from pricer_xl.cells.dates import to_date
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.method import engine_name, settings_of
from pricer_xl.desk.positions.deals import Deal, deal_of
from pricer_xl.desk.positions.history import TradeHistory, history_of, named_assets, stated_ratios
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.replay import life_of, rewound
from pricer_xl.desk.positions.splits import (
    NO_SPLITS,
    Ratios,
    in_todays_shares,
    may_predate_splits,
    ratio_between,
)
from pricer_xl.desk.positions.underlyings import asset_of, check_underlying, underlying_of
from pricer_xl.readers.histories.closes import Closes
from pricer_xl.readers.histories.splits import SPLITS
from pricer_xl.trades.clauses.choices import TRUTH
from pricer_xl.trades.notation.marks import DecimalMarks
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import size_of, with_units
from pricer_xl.trades.terms import terms_in
from pricer_xl.trades.terms.term import Unit
from pricer_xl.trades.trade import Trade
from quant import notices
from quant.market.curves import Market
from quant.market.underlying import Underlying
from quant.models.abilities import Converted, drift_of, fx_spot_of
from quant.models.model import Model
from quant.models.scenarios import Scenarios
from quant.notices import Doubt, Verdict
from quant.products.product import Ended, Product
from quant.products.spreads import Leg, Legs
from quant.risk.checks import check_trade
from quant.risk.scenarios import rescaled
from quant.risk.valuation import Valuer

NOT_HELD = Doubt(
    "not_held",
    Verdict.SETTLED,
    "A trade is dealt after the valuation date, or was closed by then, so a book leaves it out.",
    "It moves no figure, because the book does not hold the trade on that day.",
)

_NOT_DEALT, _CLOSED = "not yet dealt", "closed"
_FORWARDS = ContentCache(most_entries=64)


class Holding(NamedTuple):
    """What is left of one unit today, and how many are held."""

    product: Product
    size: float


class _Assets(NamedTuple):
    """What the trades on one part of a market share. `ResolvedTerms` says what each field is."""

    curves: list[Market]
    forwards: list[Callable[[float], float]]
    listings: list[Underlying]
    is_quanto: bool


class Resolver:
    """Gives trades their meaning on one market and history. `today` dates a model that has none."""

    def __init__(
        self,
        market: DeskMarket,
        options: Options,
        closes: Closes | None = None,
        today: date | None = None,
    ) -> None:
        self.market, self.options, self.closes = market, options, closes
        self.today = market.valuation_date or today or options[known.VALUATION_DATE]
        self._days_per_year = known.days_per_year(options)
        self._assets: dict[tuple[DeskMarket, tuple[str, ...]], _Assets] = {}
        if len(market.underlyings) > 1:
            options[SPLITS].require_names()

    def position(self, trade: Trade, priced_on: DeskMarket | None = None) -> Position:
        """Resolve a trade, and refuse it if the market's model is unfit to price it.

        `priced_on` is the same market under another model, which then prices it and is checked.
        """
        position = self._unchecked(trade)
        if priced_on is not None:
            position = replace(position, market=priced_on.of_asset(position.asset))
        market = position.market
        quoted = market.underlyings[0].provenance.quoted
        check_trade(position.product, market.model, engine_name(self.options), quoted)
        return position

    def holding(self, trade: Trade) -> Holding:
        """Return what a trade pays, for a caller that does not price it on this market's model."""
        position = self._unchecked(trade)
        return Holding(position.product, position.size)

    def _unchecked(self, trade: Trade) -> Position:
        whole, asset, terms = self._placed(trade)
        market, deal = whole.of_asset(asset), deal_of(terms)
        if deal.closed and self.today and deal.closed <= self.today:
            return self._worthless(trade, market, terms, asset, deal)
        trade.require_complete()
        spots, history, shares = terms.spots, None, 1.0
        if self.closes is not None and trade.has_underlying:
            history = self._history(trade, terms, whole, asset, self.closes)
            terms = terms if trade.is_perpetual else rewound(terms, history)
        if trade.has_underlying and may_predate_splits(terms, self.options[SPLITS]):
            ratios = self._split_ratios(trade, terms, asset, history)
            terms, shares = in_todays_shares(trade, terms, ratios, history)
        terms, units = with_units(trade, terms)
        agreed = trade.agreed(terms)
        size = (units or shares) * size_of(trade, terms)
        life = None
        if history and not trade.is_perpetual and agreed.assets == len(spots):
            life = life_of(terms, agreed, history, spots)
        product = life.product if life else agreed
        return Position(
            trade,
            market,
            terms,
            agreed,
            product,
            self.options,
            size=size,
            asset=asset,
            deal=deal,
            closes=self.closes,
            history=history,
            today=self.today,
            life=life,
        )

    def held(self, trade: Trade) -> Position:
        """Resolve a trade as a book holds it today: it is worth nothing until it has been dealt."""
        if absence := self.absence(trade):
            notices.warn(NOT_HELD(f"Trades that are {absence} on {self.today} are left out."))
        if absence != _NOT_DEALT:
            return self.position(trade)
        whole, asset, terms = self._placed(trade)
        return self._worthless(trade, whole.of_asset(asset), terms, asset, Deal())

    def absence(self, trade: Trade) -> str:
        """Say why a book does not hold a trade today. The text is blank if it does."""
        if self.today is None or (trade.trade_date is None and trade.close_date is None):
            return ""
        *_, terms = self._placed(trade)
        if (days := terms.trade_dates) and days[-1] > self.today:
            if days[0] <= self.today:
                terms.need("trade_date", to_date)  # It names both readings.
            return _NOT_DEALT
        closed = terms.get("close_date", to_date)
        return _CLOSED if closed and closed <= self.today else ""

    def deal(self, trade: Trade) -> Deal:
        *_, terms = self._placed(trade)
        return deal_of(terms)

    def market_of(self, trade: Trade) -> DeskMarket:
        """Return the part of the market that a trade names, before any one asset is picked."""
        currency = trade.label("currency")
        if trade.has_underlying:
            is_composite = bool(trade.read("composite", TRUTH))
            part = self.market.part_for(trade.underlyings, currency, is_composite)
        else:
            part = self.market.part_in(currency, needs_curve=not trade.is_perpetual)
        if part is self.market:  # It offered no choice, so it may be another trade's market.
            check_underlying(trade, part.model)
        return part

    def in_todays_shares(
        self, position: Position, model: Model, day: date | None, scenarios: Scenarios
    ) -> Model:
        """Return the model of a later `day` in the shares that there are on the valuation date."""
        trade = position.trade
        if self.options[SPLITS] == NO_SPLITS or not (day and self.today and trade.has_underlying):
            return model
        by_asset = self._split_ratios(trade, position.terms, position.asset, position.history)
        ratios = [ratio_between(own, self.today, day) for own in by_asset]
        return model if set(ratios) == {1.0} else rescaled(model, ratios, scenarios)

    def _worthless(
        self, trade: Trade, market: DeskMarket, terms: ResolvedTerms, asset: int | None, deal: Deal
    ) -> Position:
        """Return a position that is not held, without reading the terms of its payoff."""
        nothing, options = Ended(len(terms.markets)), self.options
        return Position(
            trade,
            market,
            terms,
            nothing,
            nothing,
            options,
            asset=asset,
            deal=deal,
            today=self.today,
        )

    def _placed(self, trade: Trade) -> tuple[DeskMarket, int | None, ResolvedTerms]:
        """Return the market that a trade names, any one asset of it, and its terms as of today."""
        whole = self.market_of(trade)
        asset = asset_of(trade, whole.model)
        assets = self._assets_of(whole.of_asset(asset), whole.names or trade.underlyings)
        # Any level of a script may be in points.
        points = terms_in(Unit.LEVEL) if trade.has_rules else trade.points
        strike_unit = self.options[known.STRIKE_UNIT]
        terms = ResolvedTerms(
            kind=trade.kind,
            has_rules=trade.has_rules,
            cells=trade.cells,
            marks=DecimalMarks(trade.cells, points, strike_unit == "absolute"),
            markets=assets.curves,
            forwards=assets.forwards,
            listings=assets.listings,
            today=self.today,
            days_per_year=self._days_per_year,
            strike_unit=strike_unit,
            has_history=self.closes is not None,
            is_picked=asset is not None and len(whole.model.assets) > 1,
            is_quanto=assets.is_quanto,
        )
        return whole, asset, terms

    def _assets_of(self, market: DeskMarket, names: tuple[str, ...]) -> _Assets:
        if (market, names) not in self._assets:
            models = market.model.assets
            curves = [_dated(model.market, self.today) for model in models]
            own_names = names if len(names) == len(models) else ("",) * len(models)
            self._assets[market, names] = _Assets(
                curves,
                [partial(_forward, model, self.options) for model in models],
                [
                    underlying_of(x.underlying, name)
                    for x, name in zip(curves, own_names, strict=True)
                ],
                any(isinstance(x, Converted) and fx_spot_of(x) is None for x in models),
            )
        return self._assets[market, names]

    def _history(
        self,
        trade: Trade,
        terms: ResolvedTerms,
        whole: DeskMarket,
        asset: int | None,
        closes: Closes,
    ) -> TradeHistory:
        is_converted = any(fx_spot_of(model) is not None for model in whole.model.assets)
        if is_converted or len(self.market.names) > 1:
            closes = closes.named
        return history_of(terms, named_assets(trade, whole, asset), closes, self.options[SPLITS])

    def _split_ratios(
        self, trade: Trade, terms: ResolvedTerms, asset: int | None, history: TradeHistory | None
    ) -> Ratios:
        if history:
            return [own.ratios for own in history.assets]
        named = named_assets(trade, self.market_of(trade), asset)
        return stated_ratios(terms, named, self.options[SPLITS])


def _dated(curves: Market, today: date | None) -> Market:
    return curves if curves.valuation_date == today else replace(curves, valuation_date=today)


def _forward(model: Model, options: Options, years: float) -> float:
    """Return the strike at which a forward is worth 0. A quanto's depends on the model's vols."""
    if not drift_of(model):
        return float(model.market.forward(years))
    how = settings_of(options), engine_name(options)

    def solve() -> float:
        asset = Legs((Leg(1.0, 0.0, 1),), years)
        return Valuer.of([asset], model, *how).price / float(model.market.discount(years))

    return _FORWARDS.get((model, years, how), solve)
