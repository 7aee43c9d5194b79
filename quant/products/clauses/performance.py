"""How a note measures its underlyings against their initial levels."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

from quant.errors import InputError
from quant.numerics.arrays import require, require_positive
from quant.payoffs.expressions import (
    ROUNDING,
    Expression,
    Value,
    extreme,
    level,
    minimum,
    state,
    total,
    touched,
)
from quant.payoffs.past import Past
from quant.payoffs.payoff import Assign, Rule, on
from quant.payoffs.scripts.rules import UNFIXED, initial_of
from quant.products.product import require_dates


@dataclass(frozen=True)
class Performance:
    """The worst of the assets' levels over their `initial` ones, or their mean with `weights`.

    With `fixing_dates`, in years, the initial levels are still to be fixed: each will be the
    average of the asset's levels on those dates. One date makes a forward start.
    """

    initial: tuple[float, ...]
    """One for each asset. Before the first of the fixing dates, only their number counts."""
    weights: tuple[float, ...] = ()
    _: KW_ONLY
    fixing_dates: tuple[float, ...] = ()
    takes_lowest: bool = False
    """Whether an initial level is the lowest of its fixings, and not their average."""
    past_fixings: int = 0
    """How many fixings came before `fixing_dates`. `initial` holds their average or lowest."""

    def __post_init__(self) -> None:
        if not self.initial:
            raise InputError("A note needs an initial level for each asset. Give at least one.")
        for first in self.initial:
            require_positive(first, "A level")
        if len(self.weights) not in (0, len(self.initial)):
            raise InputError("A note needs a weight for each asset, or none.")
        for weight in self.weights:
            require(True, weight, "A weight must be a number")
        require(self.past_fixings >= 0, self.past_fixings, "Past fixings must number 0 or more")
        if self.fixing_dates:
            require_dates(self.fixing_dates, max(0.0, *self.fixing_dates))

    @property
    def assets(self) -> int:
        return len(self.initial)

    def value(self, levels: Sequence[Value] = ()) -> Value:
        """Return the performance at `levels`, which by default are those on a rule's date."""
        assets = range(self.assets)
        levels = levels or [level(n) for n in assets]
        firsts: Sequence[Value] = self.initial
        if self.fixing_dates:
            firsts = [initial_of(n) for n in assets]
        ratios = [now / first for now, first in zip(levels, firsts, strict=False)]
        if self.weights:
            return total([weight * x for weight, x in zip(self.weights, ratios, strict=True)])
        return minimum(*ratios)

    def is_past(
        self, barrier: float, *, is_up: bool, is_inclusive: bool, levels: Sequence[Value] = ()
    ) -> Value:
        """Return the condition that it is past `barrier`, by default on a rule's date."""
        return _is_past(self.value(levels), barrier, is_up, is_inclusive)

    def has_passed(self, barrier: float, *, is_up: bool, is_inclusive: bool) -> Value:
        """Return the condition that it has just passed `barrier`, for a rule at every moment."""
        if barrier <= 0:
            return float(is_up)
        side = 1 if is_up else -1
        if self.fixing_dates:
            furthest = self.value([extreme(side, n) for n in range(self.assets)])
            return _is_past(furthest, barrier, is_up, is_inclusive)
        if self.assets == 1 and self.weights:
            barrier /= self.weights[0]
        # A level that is on the barrier but for rounding counts as it does on a date.
        barrier *= 1 - side * ROUNDING if is_inclusive else 1 + side * ROUNDING
        touches = [touched(barrier * first, is_up, n) for n, first in enumerate(self.initial)]
        return 1 - math.prod(1 - touch for touch in touches)

    def state(self) -> dict[Expression, float]:
        """Return today's value of each figure that its rules assign."""
        today: dict[Expression, float] = {}
        if not self.fixing_dates:
            return today
        for asset, known in enumerate(self.initial):
            today[initial_of(asset)] = UNFIXED
            if self._fixings == 1:
                continue
            if self.takes_lowest:
                today[_so_far(asset)] = known if self.past_fixings else 1 / UNFIXED
            else:
                today[_so_far(asset)] = known * self.past_fixings / self._fixings
        return today

    def rules(self) -> list[Rule]:
        """Return the rules that fix the initial levels."""
        rules: list[Rule] = []
        if not self.fixing_dates:
            return rules
        for asset in range(self.assets):
            fixed = level(asset)
            if self._fixings > 1:
                so_far = _so_far(asset)
                lowest, average = minimum(so_far, fixed), so_far + fixed / self._fixings
                new = lowest if self.takes_lowest else average
                rules.append(on(self.fixing_dates, Assign(so_far, new)))
                fixed = so_far
            rules.append(on(self.fixing_dates[-1:], Assign(initial_of(asset), fixed)))
        return rules

    def resumed(self, past: Past) -> "Performance":
        """Return it with the fixings of `past` taken in."""
        coming, assets = past.coming(self.fixing_dates), range(self.assets)
        if len(coming) == len(self.fixing_dates):
            return replace(self, fixing_dates=coming)
        if not coming:
            fixed = tuple(past.state[initial_of(n)] for n in assets)
            return replace(self, initial=fixed, fixing_dates=(), past_fixings=0)
        count = self._fixings - len(coming)
        scale = 1.0 if self.takes_lowest else self._fixings / count
        so_far = tuple(scale * past.state[_so_far(n)] for n in assets)
        return replace(self, initial=so_far, fixing_dates=coming, past_fixings=count)

    def aged(self, years: float) -> "Performance":
        """Return it that much later, if nothing is fixed in between."""
        return replace(self, fixing_dates=tuple(date - years for date in self.fixing_dates))

    @property
    def _fixings(self) -> int:
        return self.past_fixings + len(self.fixing_dates)


def _so_far(asset: int) -> Expression:
    return state(f"initial {asset + 1} so far")


def _is_past(performance: Value, barrier: float, is_up: bool, is_inclusive: bool) -> Value:
    if is_up:
        return performance >= barrier if is_inclusive else performance > barrier
    return performance <= barrier if is_inclusive else performance < barrier
