"""Black-Scholes prices, Greeks and implied vols of many options, each on a flat market."""

from collections.abc import Callable, Sequence

import numpy as np

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import no_finite_answer
from pricer_xl.cells.errors import unanswered
from pricer_xl.cells.options import Options, choice
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.points import Values
from quant.black.american import without_vol
from quant.black.formulas import BlackGreeks, unchecked_greeks, unchecked_price
from quant.black.implied import explain_bounds, implied_vol_or_nan
from quant.engines.analytic import americans
from quant.errors import ArbitrageError
from quant.numerics.arrays import Floats

_EXERCISE = choice("exercise", "When it may be exercised.", ["european", "american"])
OPTIONS: known.Group = (_EXERCISE, known.VALUATION_DATE, *known.UNITS)

Columns = Sequence[Floats]
"""The vols or prices, then the spots, strikes, years, rates, dividend yields and signs."""


def expiries(options: Options) -> kinds.Kind:
    """Return what reads an expiry, where only the options can give a valuation date."""
    return kinds.expiry_kind(options[known.VALUATION_DATE], known.days_per_year(options))


def prices(columns: Columns, options: Options) -> Floats:
    """Return the present value of each option at its vol."""
    return (americans.prices if _is_american(options) else unchecked_price)(*columns)


def greeks(columns: Columns, options: Options) -> tuple[BlackGreeks, Callable[[int], Exception]]:
    """Return the price and Greeks of each option, and what explains one that is not finite."""
    days = known.days_per_year(options)
    if _is_american(options):
        found = americans.greeks(*columns, days_per_year=days)
    else:
        found = unchecked_greeks(*columns, days)

    def why(place: int) -> Exception:
        if np.isinf(found.gamma[place]):
            reason = "At the money with no time or volatility left, this Greek is infinite."
            return unanswered(f"{reason} Give a later expiry and a positive vol.")
        return no_finite_answer(place)

    return found, why


def implied_vols(columns: Columns, options: Options) -> Values:
    """Return the vol at which each option has its price."""
    values, spots, strikes, years, rates, yields, signs = columns
    forwards, discounts = spots * np.exp((rates - yields) * years), np.exp(-rates * years)
    is_american = _is_american(options)

    def why(n: int) -> Exception:
        if years[n] == 0:
            return unanswered("At expiry a price has no volatility. Give a later expiry.")
        if is_american:
            return _outside_american_bounds(*(column[n] for column in columns))
        return ArbitrageError(
            explain_bounds(values[n], forwards[n], strikes[n], signs[n], discounts[n])
        )

    if is_american:
        return Values(americans.implied_vols(*columns), why)
    return Values(implied_vol_or_nan(values / discounts, forwards, strikes, years, signs), why)


def _is_american(options: Options) -> bool:
    return options[_EXERCISE] == "american"


def _outside_american_bounds(price: float, *terms: Floats) -> ArbitrageError:
    least = float(without_vol(*terms))
    if price < least:
        bound = f"under {least:.10g}, its value with no volatility"
    else:
        bound = "over what any volatility gives"
    return ArbitrageError(f"The American's price is {bound}. Check it, the rate and the yield.")
