"""IMPLVOL and BS_PRICE."""

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Batch, Input, Result, no_finite_answer
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.options import Options, choice
from pricer_xl.desk import options as known
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import GREEKS, NO_OPTIONS, OMITTED
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.functions.strikes import STRIKE_HELP, resolve_strikes, strike_input
from quant.black.american import without_vol
from quant.black.formulas import unchecked_greeks, unchecked_price
from quant.black.implied import explain_bounds, implied_vol_or_nan
from quant.engines.analytic import americans
from quant.errors import ArbitrageError

_OUTPUT = choice("output", f"The result. {arguments.GREEK_UNITS}", [*GREEKS, "stderr", "all"])
_EXERCISE = choice("exercise", "When it may be exercised.", ["european", "american"])
_OPTIONS: known.Group = (_EXERCISE, known.VALUATION_DATE, *known.UNITS)
_HELP = {
    **arguments.FLAT_MARKET,
    "strike": STRIKE_HELP,
    "expiry": f"{arguments.EXPIRY} A date needs the option valuation_date.",
    "dividend_yield": f"{arguments.FLAT_MARKET['dividend_yield']} 0 by default.",
    "call_put": arguments.CALL_PUT,
}


def _contracts(first: Input, terms: tuple[Grid, ...], options: Options) -> Batch:
    """Columns: `first`, spot, absolute strike, years, rate, dividend yield and sign."""
    spot, strike, expiry, rate, dividend_yield, call_put = terms
    years = kinds.expiry_kind(options[known.VALUATION_DATE], known.days_per_year(options))
    batch = Batch(
        first,
        Input("spot", spot, kinds.POSITIVE),
        strike_input(strike, options),
        Input("expiry", expiry, years),
        Input("rate", rate, kinds.RATE),
        Input("dividend_yield", dividend_yield, kinds.RATE, 0.0),
        Input("call_put", call_put, kinds.SIGN, 1.0),
    )
    resolve_strikes(batch, 1, options)
    return batch


@worksheet_function(
    price="Present value of the option, in the units of the spot.",
    **_HELP,
    options=_OPTIONS,
    example="=IMPLVOL(10.45, 100, 100, 1, 0.05)",
)
def implvol(
    price: Grid,
    spot: Grid,
    strike: Grid,
    expiry: Grid,
    rate: Grid,
    dividend_yield: Grid = OMITTED,
    call_put: Grid = OMITTED,
    options: Options = NO_OPTIONS,
) -> Result:
    """Black-Scholes implied volatility, as a decimal.

    A price at intrinsic value gives 0. One outside the arbitrage bounds is an error.
    """
    terms = (spot, strike, expiry, rate, dividend_yield, call_put)
    batch = _contracts(Input("price", price, kinds.PRICE), terms, options)
    prices, spots, strikes, years, rates, yields, signs = batch.columns
    forwards, discounts = spots * np.exp((rates - yields) * years), np.exp(-rates * years)
    is_american = options[_EXERCISE] == "american"

    def why(i: int) -> Exception:
        if years[i] == 0:
            return PricerError(
                "At expiry a price has no volatility. Give a later expiry.", Code.NUM
            )
        if is_american:
            least = float(without_vol(*(column[i] for column in batch.columns[1:])))
            bound = (
                f"under {least:.10g}, its value with no volatility"
                if prices[i] < least
                else "over what any volatility gives"
            )
            return ArbitrageError(
                f"The American's price is {bound}. Check it, the rate and the yield."
            )
        return ArbitrageError(
            explain_bounds(prices[i], forwards[i], strikes[i], signs[i], discounts[i])
        )

    if is_american:
        return batch.spill(americans.implied_vols(*batch.columns), why)
    return batch.spill(implied_vol_or_nan(prices / discounts, forwards, strikes, years, signs), why)


@worksheet_function(
    vol="Volatility: a decimal, 0.2 for 20%.",
    **_HELP,
    options=(_OUTPUT, *_OPTIONS),
    example='=BS_PRICE(0.2, 100, "95%", "6M", 0.03, 0.01, "put", "output=delta")',
)
def bs_price(
    vol: Grid,
    spot: Grid,
    strike: Grid,
    expiry: Grid,
    rate: Grid,
    dividend_yield: Grid = OMITTED,
    call_put: Grid = OMITTED,
    options: Options = NO_OPTIONS,
) -> Result:
    """Black-Scholes present value or Greeks of a European or American option."""
    terms = (spot, strike, expiry, rate, dividend_yield, call_put)
    batch = _contracts(Input("vol", vol, kinds.VOL), terms, options)
    is_american, days = options[_EXERCISE] == "american", known.days_per_year(options)
    if options[_OUTPUT] == "price":
        return batch.spill((americans.prices if is_american else unchecked_price)(*batch.columns))
    if is_american:
        greeks = americans.greeks(*batch.columns, days_per_year=days)
    else:
        greeks = unchecked_greeks(*batch.columns, days)

    def why(i: int) -> Exception:
        if np.isinf(greeks.gamma[i]):
            reason = "At the money with no time or volatility left, this Greek is infinite."
            return PricerError(f"{reason} Give a later expiry and a positive vol.", Code.NUM)
        return no_finite_answer(i)

    if (output := options[_OUTPUT]) == "stderr":
        return batch.spill(np.zeros(greeks.price.shape))
    names = GREEKS if output == "all" else (output,)
    results = {name: getattr(greeks, name) + 0.0 for name in names}  # adding 0 clears a -0
    return batch.outputs(results, why)
