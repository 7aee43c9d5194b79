"""IMPLVOL and BS_PRICE."""

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Batch, Input, Result
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.options import Options, choice
from pricer_xl.desk.pricing import black_scholes
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, OMITTED, PRICE_AND_GREEKS
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.functions.strikes import STRIKE_HELP, resolve_strikes, strike_input

_OUTPUT = choice(
    "output", f"The result. {arguments.GREEK_UNITS}", [*PRICE_AND_GREEKS, "stderr", "all"]
)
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
    batch = Batch(
        first,
        Input("spot", spot, kinds.POSITIVE),
        strike_input(strike, options),
        Input("expiry", expiry, black_scholes.expiries(options)),
        Input("rate", rate, kinds.RATE),
        Input("dividend_yield", dividend_yield, kinds.RATE, 0.0),
        Input("call_put", call_put, kinds.SIGN, 1.0),
    )
    resolve_strikes(batch, 1, options)
    return batch


@worksheet_function(
    price="Present value of the option, in the units of the spot.",
    **_HELP,
    options=black_scholes.OPTIONS,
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
    return batch.spill(*black_scholes.implied_vols(batch.columns, options))


@worksheet_function(
    vol="Volatility: a decimal, 0.2 for 20%.",
    **_HELP,
    options=(_OUTPUT, *black_scholes.OPTIONS),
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
    output = options[_OUTPUT]
    if output == "price":
        return batch.spill(black_scholes.prices(batch.columns, options))
    greeks, why = black_scholes.greeks(batch.columns, options)
    if output == "stderr":
        return batch.spill(np.zeros(greeks.price.shape))
    names = PRICE_AND_GREEKS if output == "all" else (output,)
    results = {name: getattr(greeks, name) + 0.0 for name in names}  # adding 0 clears a -0
    return batch.outputs(results, why)
