"""How a position may turn out. These figures are risk-neutral, and always simulated."""

import datetime
from typing import NamedTuple

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.desk.method import settings_of
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.pricing.valuing import VALUERS
from quant.risk.outcomes import expected_life, expected_loss


class Call(NamedTuple):
    """A date on which a trade may be called."""

    date: datetime.date | None
    """None if the market has no valuation date."""
    years: float
    probability: float


class Loss(NamedTuple):
    """How a note may repay less than its notional."""

    probability: float
    mean: float
    """The mean loss over all outcomes, as a share of the notional."""


def life_of(position: Position) -> float:
    """Return the expected years until a trade is called or expires."""
    life, _ = _life_and_chances(position)
    return life


def calls_of(position: Position) -> tuple[Call, ...]:
    """Return each date on which a trade may still be called, with the probability."""
    _, chances = _life_and_chances(position)
    times = position.product.call_times.tolist()
    return tuple(
        Call(position.day(years), years, chance)
        for years, chance in zip(times, chances, strict=True)
    )


def loss_of(position: Position) -> Loss:
    """Return the probability and the mean of a note's loss."""
    inputs = position.product, position.market.model, settings_of(position.options)
    return Loss(*VALUERS.get(("loss", *inputs), lambda: expected_loss(*inputs)))


def _life_and_chances(position: Position) -> tuple[float, list[float]]:
    if not position.product.may_be_called:
        raise PricerError(
            "Only an autocall that may still be called has call probabilities and a life.",
            Code.NA,
        )
    inputs = position.product, position.market.model, settings_of(position.options)
    return VALUERS.get(("calls", *inputs), lambda: expected_life(*inputs))
