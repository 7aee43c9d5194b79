"""How far to trust a trade's price: the fit's error, and a dividend that the forwards lack."""

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets.stated_dividend import paying_stated_dividend
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing import valuing
from pricer_xl.trades.trade import Trade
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


def quotes_of(calibrated: DeskMarket) -> Quotes:
    if calibrated.reading is None:
        raise PricerError(
            f"fit_error needs the quotes, and this {calibrated.kind} table does not hold them. "
            "Pass "
            "the quotes in its place, with the options of its fit.",
            Code.NA,
        )
    return calibrated.reading.quotes


def trade_fit_error(position: Position, calibrated: DeskMarket, options: Options) -> float:
    quotes = quotes_of(calibrated)
    error = fit_error(valuing.valuer_of(position, options), quotes)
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


def price_with_dividend(source: Source, resolver: Resolver, trade: Trade, history: Source) -> float:
    """Price the trade with the dividend that the sheet states, whatever `forwards` says."""
    reading, expiry = resolver.market.reading, resolver.position(trade).product.expiry
    options = paying_stated_dividend(reading, resolver.options, expiry)
    if options is None:
        raise PricerError(
            "These are no raw quotes that state a dividend beyond their forwards.", Code.NA
        )
    with notices.muted():
        position = valuing.resolver_of(source, options, history).position(trade)
        return position.size * valuing.valuer_of(position, options).price
