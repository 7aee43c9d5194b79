"""A European payoff as cash, a forward and options out of the money."""

from pricer_xl.cells.results import Entry, ResultTable
from pricer_xl.desk.market import DeskMarket
from quant.models.abilities import target_of
from quant.models.model import Model
from quant.numerics.arrays import Floats
from quant.products.spreads import Legs, piecewise_linear
from quant.risk.checks import warn_of_extrapolation
from quant.risk.valuation import Valuer


def replicated_price(market: DeskMarket, levels: Floats, amounts: Floats, years: float) -> float:
    """Return the present value of the payoff that is linear between these points."""
    model, portfolio = _replicated(market, levels, amounts, years)
    return Valuer.of([portfolio], model).price


def replicating_portfolio(
    market: DeskMarket, levels: Floats, amounts: Floats, years: float
) -> ResultTable:
    """Return a row for each instrument that makes up that payoff, and one for their total."""
    model, portfolio = _replicated(market, levels, amounts, years)
    rows: list[list[Entry]] = []
    total = 0.0
    for is_digital, legs in ((False, portfolio.legs), (True, portfolio.digitals)):
        for leg in legs:
            unit = (leg._replace(quantity=1.0),)
            alone = Legs((), years, unit) if is_digital else Legs(unit, years)
            price = Valuer.of([alone], model).price
            name = _instrument(leg.strike, leg.sign, is_digital)
            rows.append([name, leg.strike, leg.quantity, price, price * leg.quantity])
            total += price * leg.quantity
    rows.append(["total", None, None, None, total])
    return ResultTable(["instrument", "strike", "quantity", "price", "value"], rows)


def _replicated(
    market: DeskMarket, levels: Floats, amounts: Floats, years: float
) -> tuple[Model, Legs]:
    """Return the model that has the market's smile, and the payoff's options on that."""
    model = target_of(market.model) or market.model
    warn_of_extrapolation(model, years)
    forward, _ = market.curves.terms(years)
    return model, piecewise_linear(levels, amounts, years, forward)


def _instrument(strike: float, sign: int, is_digital: bool) -> str:
    if not strike:
        return "cash" if is_digital else "asset"
    option = "call" if sign > 0 else "put"
    return f"digital_{option}" if is_digital else option
