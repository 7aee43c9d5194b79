"""Value a call spread on quotes or a table, with the checks that a desk wants beside the price."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pricer_xl.cells.dates import Expiry
from pricer_xl.cells.errors import EXPECTED
from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets.sources import is_raw, load_for_pricing, load_market
from pricer_xl.desk.markets.stated_dividend import paying_stated_dividend
from pricer_xl.desk.pricing.price_doubts import FIT_MISS, NOT_SHOWN, quotes_of
from pricer_xl.readers.options import ACCEPT
from quant import notices
from quant.market.curves import Market
from quant.models.moves import Sticky
from quant.notices import PRICE_TOLERANCE
from quant.products.spreads import CallSpread
from quant.risk.checks import report_gap, warn_of_extrapolation
from quant.risk.fit_error import fit_error, price_on_quotes
from quant.risk.valuation import GREEKS, Valuer

OPTIONS = (*known.PDE, *known.RAW_QUOTES, *known.UNITS)

RESULTS = ("price", *GREEKS, "replication")


@dataclass(frozen=True)
class Appraisal:
    trade: CallSpread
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
    """The market that gives strikes and expiries their meaning, which dividends do not affect."""
    if not is_raw(source):
        return load_market(source, options)
    with notices.muted():
        return load_market(source, options.without((known.DIVIDEND_POINTS, known.DIVIDEND_UNTIL)))


def value(
    source: Source, trade: CallSpread, names: Sequence[str], options: Options
) -> dict[str, float]:
    return _value(_model(source, trade, options), trade, names, options)


def appraise(source: Source, trade: CallSpread, options: Options) -> Appraisal:
    """Value the spread, with its checks and with the price on the stated dividend."""
    with notices.accepting(options[ACCEPT]):
        calibrated = _model(source, trade, options)
        appraisal = _appraised(calibrated, trade, options)
        paying = paying_stated_dividend(calibrated.reading, options, trade.expiry)
        if paying is None or paying is options:
            return appraisal if paying is None else replace(appraisal, with_dividend=appraisal)
        try:
            with notices.muted():
                other = _appraised(_model(source, trade, paying), trade, paying)
        except EXPECTED as error:
            notices.warn(NOT_SHOWN(f"The price with the stated dividend cannot be shown: {error}"))
            return appraisal
    return replace(appraisal, with_dividend=other)


def _appraised(calibrated: DeskMarket, trade: CallSpread, options: Options) -> Appraisal:
    valuation, market = _value(calibrated, trade, RESULTS, options), calibrated.local_vol.market
    on_quotes = gap = None
    if (reading := calibrated.reading) is not None:
        on_quotes = price_on_quotes(trade, reading.quotes, calibrated.model)
        gap = (
            _value(calibrated, trade, ["fit_error"], options)["fit_error"]
            if on_quotes is None
            else valuation["price"] - on_quotes
        )
        if on_quotes is not None and abs(gap) > PRICE_TOLERANCE * market.spot:
            text = (
                f"The fitted surface misses the quotes at these strikes: Black on the quotes gives "
                f"{on_quotes:.2f}, and the price is {gap:+.2f} ({gap / market.spot:+.2%} of spot) "
                "from it."
            )
            notices.warn(FIT_MISS(text))
    return Appraisal(trade, market, valuation, calibrated.provenance.fit_error_bp, on_quotes, gap)


def _model(source: Source, trade: CallSpread, options: Options) -> DeskMarket:
    if known.DIVIDEND_POINTS in options and known.DIVIDEND_UNTIL not in options:
        options = options.with_value(known.DIVIDEND_UNTIL, Expiry(whole_years=trade.expiry))
    return load_for_pricing(source, options)


def _value(
    calibrated: DeskMarket, trade: CallSpread, names: Sequence[str], options: Options
) -> dict[str, float]:
    """The price, and the Greeks that its grid gives, are the PDE's. The rest are TRADE_PRICE's."""
    model, sticky = calibrated.local_vol, Sticky(options[known.STICKY])
    by_pde = Valuer.of([trade], model, known.pde_settings(options), "pde")
    usual = Valuer.of([trade], model, sticky=sticky)
    on_grid = {"price", *(("delta", "gamma", "theta") if sticky == Sticky.LOCAL_VOL else ())}
    days = known.days_per_year(options)
    found = usual.figures(set(names) - on_grid, days)[0] | by_pde.figures(on_grid, days)[0]
    if "fit_error" in names:
        found["fit_error"] = fit_error(by_pde, quotes_of(calibrated))
    other = (
        "formula" if model.surface else "forward_pde" if model.dividends.is_proportional else "tree"
    )
    found["replication"] = Valuer.of([trade], model, None, other).price
    warn_of_extrapolation(model, trade.expiry)
    report_gap(abs(found["price"] - found["replication"]), model)
    return {name: found[name] for name in names}
