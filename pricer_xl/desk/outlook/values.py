"""What the model says of one unit: its value, its probabilities, and its value after moves."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricer_xl.desk import options as known
from pricer_xl.desk.method import engine_name, settings_of
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.pricing.outcomes import Loss
from pricer_xl.desk.pricing.valuation import Valuation
from pricer_xl.desk.pricing.valuing import SCENARIOS
from quant.errors import NumericalError, QuantError
from quant.models.moves import Sticky
from quant.numerics.arrays import SAME_TIME, Floats
from quant.risk.book import Book
from quant.risk.scenarios import Shock, gains


class EarlyEnds(NamedTuple):
    """The dates before its expiry on which a trade may end, in years from today."""

    times: Floats
    probabilities: Floats
    expected_life: float


def unit_valuation(position: Position) -> Valuation:
    """Return the figures of one unit, as whoever holds it has them."""
    return Valuation(replace(position, size=1.0))


def may_end_between_dates(position: Position) -> bool:
    """Say whether it may be called at moments that have no probability of their own."""
    payoff = position.product.payoff
    stops_any_time = payoff.always is not None and payoff.always.alive != 1
    return position.product.may_be_called and (payoff.anytime is not None or stops_any_time)


def early_ends(position: Position) -> EarlyEnds | None:
    """Simulate when the trade ends, if it may do so early, and only on its dates."""
    product = position.product
    if not product.may_be_called:
        return None
    valuation = _priced(position)
    is_early = product.call_times < product.expiry - SAME_TIME
    if may_end_between_dates(position) or not is_early.any():
        return None
    probabilities = np.array([call.probability for call in valuation.calls])
    return EarlyEnds(product.call_times[is_early], probabilities[is_early], valuation.expected_life)


def loss_if_any(position: Position) -> Loss | None:
    """Simulate the loss, if the trade's terms define one."""
    if position.product.as_agreed.loss is None:
        return None
    valuation = _priced(position)
    return Loss(valuation.loss_probability, valuation.expected_loss)


def _priced(position: Position) -> Valuation:
    """Price a unit first, so that a doubt which stops its value stops its probabilities too."""
    valuation = unit_valuation(position)
    valuation.figures(["price"])
    return valuation


def lowest_vol(position: Position) -> float:
    """Return the volatility to the expiry of the calmest of its assets."""
    expiry = position.product.expiry
    deviation = min(asset.deviation(expiry) for asset in position.market.model.assets)
    return deviation / math.sqrt(expiry)


def value_ladder(
    position: Position, spot_moves: Sequence[float], vol_moves: Sequence[float]
) -> dict[float, Floats | QuantError]:
    """Return for each move of volatility the values after each move of all the spots.

    A row that cannot be computed has its error, and takes no other with it.
    """
    product, model, options = position.product, position.market.model, position.options
    sticky, count = Sticky(options[known.STICKY]), len(model.assets)
    book = Book([product], model, settings_of(options), engine_name(options), sticky, SCENARIOS)
    price = unit_valuation(position).price

    def row(vol_move: float) -> Floats | QuantError:
        shocks = [Shock((move,) * count, (vol_move,) * count) for move in spot_moves]
        try:
            changes = gains(book, shocks)[product]
        except QuantError as error:
            return error
        if isinstance(changes, QuantError):
            return changes
        if not np.isfinite(changes).all():
            return NumericalError("The model has no value there.")
        return price + changes

    return {vol_move: row(vol_move) for vol_move in vol_moves}
