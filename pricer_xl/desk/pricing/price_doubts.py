"""How far to trust a trade's price: the fit's error, and a dividend that the forwards lack."""

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets.sources import load_for_pricing
from pricer_xl.desk.markets.stated_dividend import paying_stated_dividend
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing import valuing
from pricer_xl.readers.quotes.doubts import STATED_DIVIDEND
from quant import notices
from quant.market.quotes import Quotes
from quant.notices import PRICE_TOLERANCE, Doubt, Verdict
from quant.risk.fit_error import fit_error

FIT_MISS = Doubt(
    "fit_miss",
    Verdict.MODEL,
    "The fitted surface misses the quotes where a trade depends on them, by over 0.1% of the spot.",
    "The notice gives the amount. The default fit misses only quotes that have arbitrage or noise.",
)
NOT_SHOWN = Doubt(
    "not_shown",
    Verdict.HARMLESS,
    "A check that usually stands beside a price could not be made.",
    "It does not move the price.",
)


def checks_for(market: DeskMarket) -> tuple[str, ...]:
    """Name the figures that stand beside a price on this market, as checks of it."""
    if (reading := market.reading) is None:
        return ()
    if reading.missing_dividend or STATED_DIVIDEND.is_among(reading.notes):
        return "fit_error", "price_with_dividend"
    return ("fit_error",)


def quotes_of(market: DeskMarket) -> Quotes:
    """Return the quotes against which a fit's error is measured."""
    if market.reading is None:
        raise PricerError(
            f"fit_error needs the quotes, and this {market.kind} table does not hold them. Pass "
            "the quotes in its place, with the options of its fit.",
            Code.NA,
        )
    return market.reading.quotes


def trade_fit_error(position: Position) -> float:
    """Return the price less the one that the quotes imply, with a notice if that is large."""
    quotes = quotes_of(position.market)
    error = fit_error(valuing.valuer_of(position), quotes)
    unit, name = (
        (1.0, "notional") if position.product.per_notional else (quotes.market.spot, "spot")
    )
    if abs(error) > PRICE_TOLERANCE * unit and position.product.corridor is None:
        notices.warn(
            FIT_MISS(
                f"The fit misses the quotes where this trade depends on them: its price is "
                f"{position.size * error:+.4g} ({error / unit:+.2%} of {name}) from theirs. See "
                "MODEL_COMPARE."
            )
        )
    return position.size * error


def price_with_dividend(position: Position) -> float:
    """Price the trade with the dividend that the sheet states, whatever `forwards` says."""
    market, expiry = position.market, position.product.expiry
    options = paying_stated_dividend(market.reading, position.options, expiry)
    if options is None:
        raise PricerError(
            "These are no raw quotes that state a dividend beyond their forwards.", Code.NA
        )
    with notices.muted():
        resolver = Resolver(load_for_pricing(market, options), options, position.closes)
        paying = resolver.position(position.trade)
        return paying.size * valuing.valuer_of(paying).price
