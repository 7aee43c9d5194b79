"""What one unit pays on paths that are simple enough to draw, or to put in words."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricer_xl.desk.outlook.views import todays_levels
from pricer_xl.desk.positions.position import Position
from pricer_xl.trades.wording.exhibits import Picture
from quant.numerics.arrays import SAME_TIME, Floats
from quant.payoffs.given_paths import Outcome
from quant.risk.illustrations import on_last_date, on_straight_paths, on_zigzags

POINTS = 801
"""In one line of a chart."""
_MOVES = np.array([-0.5, -0.3, -0.15, 0.0, 0.15, 0.3])
_LEAST_REACH, _MOST_REACH = 0.2, 0.8  # of the reference level
_NEAREST_MARK, _FURTHEST_MARK = 0.05, 5.0


class PayoffCurves(NamedTuple):
    shares: Floats
    """The final levels, as shares of the reference levels."""
    paid: dict[bool | None, Floats]
    """The payments, by whether a barrier was hit before, or under None if that changes none."""
    is_last_date: bool
    """Whether `paid` is of the last date alone. If not, it has all payments on straight paths."""


class StraightPaths(NamedTuple):
    moves: Floats
    """From today's levels."""
    years: float
    """When the moves are complete."""
    outcome: Outcome


@dataclass(frozen=True)
class Illustrations:
    position: Position
    picture: Picture
    reference: Floats
    """The initial levels if the trade has them, and otherwise today's."""
    pays_shares: bool

    def payoff_curves(self) -> PayoffCurves:
        """Return what it pays against the final level."""
        payoff, shares = self.position.product.payoff, self._shares()
        finals = self._finals(self.reference, shares)
        if curves := on_last_date(payoff, self.reference, finals, self.picture.carried):
            return PayoffCurves(shares, curves, is_last_date=True)
        outcome = on_straight_paths(payoff, self._spots, finals, self.picture.struck_at)
        return PayoffCurves(shares, {None: outcome.paid}, is_last_date=False)

    def straight_paths(self) -> StraightPaths:
        """Return what it pays after a few moves, from a deep fall to a rise."""
        product, begin = self.position.product, self.picture.struck_at
        # On a slow fall a note may be called before it meets its barrier, which hides the risk.
        calls = product.call_times if product.may_be_called else ()
        end = next((float(time) for time in calls if time > begin + SAME_TIME), product.expiry)
        moves = self._moves()
        finals = self._finals(self._spots, 1 + moves)
        outcome = on_straight_paths(product.payoff, self._spots, finals, begin, end)
        return StraightPaths(moves, end, outcome)

    def zigzags(self, vols: Floats) -> Outcome:
        """Return what it pays on paths that realise each of some volatilities."""
        return on_zigzags(self.position.product.payoff, self._spots[0], vols)

    @property
    def _spots(self) -> Floats:
        return todays_levels(self.position)

    def _finals(self, base: Floats, shares: Floats) -> Floats:
        finals = np.outer(base, shares)
        if self.picture.moves_first_alone:
            finals[1:] = self._spots[1:, None]
        return finals

    def _moves(self) -> Floats:
        # The largest fall reaches half the initial level, or a trade that has risen shows no loss.
        to_half = 0.5 / np.min(self._spots / self.reference) - 1
        rounded = np.floor(round(20 * to_half, 6)) / 20
        return np.append(np.clip(rounded, -0.95, _MOVES[0]), _MOVES[1:])

    def _shares(self) -> Floats:
        """Return a range that holds the likely levels, and the strikes and barriers near them."""
        marks, reach = list(self._spots / self.reference), _MOST_REACH
        if not self.pays_shares:
            expiry, assets = self.position.product.expiry, self.position.market.model.assets
            deviation = max(asset.deviation(expiry) for asset in assets)
            reach = min(max(3 * deviation, _LEAST_REACH), _MOST_REACH)
            if len(assets) == 1:
                shares = (level / self.reference[0] for level in self._levels())
                marks += [share for share in shares if _NEAREST_MARK < share < _FURTHEST_MARK]
        lowest, highest = min(1 - reach, 0.9 * min(marks)), max(1 + 0.75 * reach, 1.1 * max(marks))
        return np.linspace(lowest, highest, POINTS)

    def _levels(self) -> list[float]:
        vanillas = self.position.product.vanillas
        legs = (*vanillas.legs, *vanillas.digitals) if vanillas else ()
        return [*self.picture.levels, *(leg.strike for leg in legs)]
