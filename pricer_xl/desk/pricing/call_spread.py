"""Value a call spread on quotes or a table, with the checks that a desk wants beside the price."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

from pricer_xl.cells.dates import Expiry
from pricer_xl.cells.errors import EXPECTED
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.sources import is_raw, load_for_pricing, load_market
from pricer_xl.desk.markets.stated_dividend import paying_stated_dividend
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.desk.pricing.price_doubts import FIT_MISS, NOT_SHOWN
from pricer_xl.desk.pricing.valuation import Valuation
from pricer_xl.readers.options import ACCEPT
from pricer_xl.trades.types.options.call_spread import CallSpread
from quant import notices
from quant.market.curves import Market
from quant.models.abilities import surface_of
from quant.models.model import Model
from quant.models.moves import Sticky
from quant.notices import PRICE_TOLERANCE
from quant.numerics.pde.time_schemes import Scheme
from quant.products.product import VanillaPortfolio
from quant.risk.checks import report_gap
from quant.risk.fit_error import price_on_quotes
from quant.risk.valuation import GREEKS

OPTIONS = (*known.PDE, *known.RAW_QUOTES, *known.UNITS)

RESULTS = ("price", *GREEKS, "replication")

_ON_THE_GRID = ("delta", "gamma", "theta")


class SpreadTerms(NamedTuple):
    """The strikes of the call that is bought and of the one that is sold, and the years."""

    lower: float
    upper: float
    expiry: float


@dataclass(frozen=True)
class Appraisal:
    """A spread's price and Greeks, and the checks that stand beside them."""

    trade: SpreadTerms
    market: Market
    valuation: dict[str, float]
    fit_error_bp: float | None
    on_quotes: float | None
    """Black's formula on the quotes themselves, where they are at hand and cover the trade."""
    fit_error: float | None
    """The price less that on the quotes; to first order, if they do not cover the trade."""
    with_dividend: "Appraisal | None" = None
    """The same trade with the dividend that the sheet states, if its forwards lack that."""

    def figures(self) -> dict[str, float | None]:
        other = self.with_dividend
        return {
            **self.valuation,
            "share_of_spot": self.valuation["price"] / self.market.spot,
            "spot": self.market.spot,
            "forward": float(self.market.forward(self.trade.expiry)),
            "fit_error_bp": self.fit_error_bp,
            "on_quotes": self.on_quotes,
            "price_with_dividend": other.valuation["price"] if other else None,
            "on_quotes_with_dividend": other.on_quotes if other else None,
            "fit_error": self.fit_error,
        }


def trade_market(source: Source, options: Options) -> Market:
    """Return the curves that give strikes and expiries their meaning, whatever the dividends."""
    if not is_raw(source):
        return load_market(source, options)
    with notices.muted():
        return load_market(source, options.without((known.DIVIDEND_POINTS, known.DIVIDEND_UNTIL)))


def value(
    source: Source, trade: SpreadTerms, names: Sequence[str], options: Options
) -> dict[str, float]:
    """Return any of `RESULTS`, or the fit's error."""
    return _figures(_position(source, trade, options), names)


def appraise(source: Source, trade: SpreadTerms, options: Options) -> Appraisal:
    """Value the spread, with its checks and with the price on the stated dividend."""
    with notices.accepting(options[ACCEPT]):
        position = _position(source, trade, options)
        appraisal = _appraised(position, trade)
        paying = paying_stated_dividend(position.market.reading, options, trade.expiry)
        if paying is None:
            return appraisal
        if paying is options:
            return replace(appraisal, with_dividend=appraisal)
        try:
            with notices.muted():
                other = _appraised(_position(source, trade, paying), trade)
        except EXPECTED as error:
            notices.warn(NOT_SHOWN(f"The price with the stated dividend cannot be shown: {error}"))
            return appraisal
    return replace(appraisal, with_dividend=other)


def _position(source: Source, trade: SpreadTerms, options: Options) -> Position:
    """Resolve the spread on the local volatility that has the market's smiles."""
    if known.DIVIDEND_POINTS in options and known.DIVIDEND_UNTIL not in options:
        options = options.with_value(known.DIVIDEND_UNTIL, Expiry(whole_years=trade.expiry))
    market = load_for_pricing(source, options)
    in_points = options.with_value(known.STRIKE_UNIT, "absolute")
    resolver = Resolver(market.with_model(market.local_vol_model), in_points)
    return resolver.position(CallSpread(**trade._asdict()))


def _appraised(position: Position, trade: SpreadTerms) -> Appraisal:
    market, figures = position.market, _figures(position, RESULTS)
    spot, on_quotes, gap = market.spot, None, None
    if market.reading is not None:
        spread = cast(VanillaPortfolio, position.product)
        on_quotes = price_on_quotes(spread, market.reading.quotes, market.model)
        if on_quotes is None:
            gap = _by_pde(position).fit_error
        elif abs(gap := figures["price"] - on_quotes) > PRICE_TOLERANCE * spot:
            text = (
                f"The fitted surface misses the quotes at these strikes: Black on the quotes gives "
                f"{on_quotes:.2f}, and the price is {gap:+.2f} ({gap / spot:+.2%} of spot) from it."
            )
            notices.warn(FIT_MISS(text))
    return Appraisal(trade, market.curves, figures, market.provenance.fit_error_bp, on_quotes, gap)


def _figures(position: Position, names: Sequence[str]) -> dict[str, float]:
    """Take the price, and the Greeks that its grid gives, from the PDE, and the rest as usual."""
    model, by_pde = position.market.model, _by_pde(position)
    is_on_grid = Sticky(position.options[known.STICKY]) == Sticky.LOCAL_VOL
    from_pde = ("fit_error", *_ON_THE_GRID) if is_on_grid else ("fit_error",)
    found = {"price": by_pde.price}
    for name in names:
        if name not in ("price", "replication"):
            found[name] = getattr(by_pde if name in from_pde else _with_method(position), name)
    found["replication"] = _with_method(position, engine=_other_engine(model)).price
    report_gap(abs(found["price"] - found["replication"]), model)
    return {name: found[name] for name in names}


def _by_pde(position: Position) -> Valuation:
    options = position.options
    grid = options.only((known.SPACE_STEPS, known.TIME_STEPS, known.CFL)).given
    return _with_method(position, engine="pde", scheme=Scheme(options[known.SCHEME]), **grid)


def _with_method(position: Position, **method: object) -> Valuation:
    """Value the position with these options of `desk.method` in place of the user's grid."""
    kept = position.options.only((known.STICKY, known.DAY_COUNT)).given
    return Valuation(replace(position, options=Options({**kept, **method})))


def _other_engine(model: Model) -> str:
    """Name the engine that checks the PDE."""
    if surface_of(model):
        return "formula"
    return "forward_pde" if model.dividends.is_proportional else "tree"
