"""The vega-neutral options that gain most from a volatility that moves."""

import numpy as np
import scipy

from pricer_xl.cells import kinds
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.options import Options, choice, number
from pricer_xl.cells.results import Entry, ResultTable
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.options import Group
from quant.models.abilities import target_of
from quant.products.spreads import European
from quant.risk import structures
from quant.risk.valuation import Valuer

_STRUCTURE = choice(
    "structure",
    "risk_reversal suits a small vol of vol, and butterfly an unknown spot-vol correlation. "
    "optimal uses your rho and vol_of_vol.",
    ["risk_reversal", "butterfly", "optimal"],
)
_RHO = number(
    "rho",
    "Your correlation of the level and its implied vol. Positive by default.",
    kinds.bounded(-1.0, 1.0, "Give -1 to 1."),
)
_VOL_OF_VOL = number(
    "vol_of_vol",
    "With structure=optimal: the standard deviation of the implied vol over a year, such as 0.1.",
    kinds.VOL,
)
OPTIONS: Group = (_STRUCTURE, _RHO, _VOL_OF_VOL)


def structure_legs(market: DeskMarket, years: float, options: Options) -> ResultTable:
    """Return each option of the structure, by strike, with its weight, vol and price."""
    surface, rho, vol_of_vol = market.surface, options[_RHO], options[_VOL_OF_VOL]
    if vol_of_vol is not None or options[_STRUCTURE] == "optimal":
        if vol_of_vol is None or rho is None:
            raise PricerError("structure=optimal needs both vol_of_vol and rho. Add them.", Code.NA)
        at_the_money = float(surface.vol(market.curves.forward(years), years))
        legs = structures.optimal(at_the_money, years, vol_of_vol, rho)
    elif options[_STRUCTURE] == "butterfly":
        legs = structures.butterfly()
    else:
        legs = structures.risk_reversal(rho or 0.0)
    strikes = structures.strikes_at(surface, legs.scores, years)
    model = target_of(market.model) or market.model
    rows: list[list[Entry]] = []
    for strike, score, weight in sorted(np.transpose([strikes, *legs]).tolist()):
        sign = -1 if score > 0 else 1
        delta = float(sign * scipy.special.ndtr(sign * score))
        vol = float(surface.vol(strike, years))
        price = Valuer.of([European(strike, years, sign)], model).price
        rows.append(["call" if sign > 0 else "put", delta, strike, weight, vol, price])
    return ResultTable(["call_put", "delta", "strike", "weight", "vol", "price"], rows)
