"""Steps and kinks averaged over a small range of levels.

On a grid the range is a cell, so that the error does not depend on where a strike falls between
nodes (Pooley, Vetzal and Forsyth 2003). On paths it is the size of a bump, so that a Greek does not
rest on the few paths that cross a threshold.
"""

from collections.abc import Mapping

from quant.payoffs.expressions import (
    Expression,
    Op,
    Substitution,
    Value,
    apply,
    leaves_of,
    level,
    line_of,
    node,
    parts_of,
    rebuilt,
    where,
)
from quant.payoffs.payoff import Payoff


class Smoothing:
    """A function that averages each comparison as the levels go through `ranges` together, and
    with `kinks` each maximum and minimum too."""

    def __init__(
        self, ranges: Mapping[Expression, tuple[Value, Value]], *, kinks: bool = False
    ) -> None:
        self._levels = ranges.keys()
        self._kinks = (Op.MAX, Op.MIN) if kinks else ()
        self._ends = [Substitution({x: ends[n] for x, ends in ranges.items()}) for n in (0, 1)]
        self._known: dict[Value, Value] = {}

    def __call__(self, value: Value) -> Value:
        if not isinstance(value, Expression) or value.leaves.isdisjoint(self._levels):
            return value
        if value not in self._known:
            self._known[value] = self._averaged(value)
        return self._known[value]

    def _averaged(self, value: Expression) -> Value:
        if value.op is not Op.AT_LEAST and value.op not in self._kinks:
            return rebuilt(value, self)
        first, second = value.args
        gap = first - second
        gaps = [end(gap) for end in self._ends]
        if value.op is Op.AT_LEAST:
            return self._with_flats(gap, gaps)
        plain = rebuilt(value, self)
        rounding = node(Op.HINGE, *gaps)
        return plain + rounding if value.op is Op.MAX else plain - rounding

    def _with_flats(self, gap: Expression, ends: list[Value]) -> Value:
        """Return the share of the range in which `gap` is 0 or more, from its values at the `ends`.

        A floor or a cap can hold it exactly at 0 over a stretch, as in MAX(x, 0) > 0. A straight
        line between the ends would then move the step by half the range.
        """
        share: Value = node(Op.RAMP, *ends)
        for kink in parts_of(gap):
            if kink.op not in (Op.MAX, Op.MIN) or kink.leaves.isdisjoint(self._levels):
                continue
            for still, moving in (kink.args, kink.args[::-1]):
                flat = Substitution({kink: still})(gap)
                if leaves_of(flat).isdisjoint(self._levels):
                    lead = moving - still if kink.op is Op.MAX else still - moving
                    sloped = self(apply(Op.AT_LEAST, lead, 0.0))
                    on_slope = node(Op.RAMP, flat, ends[0] + ends[1] - flat)
                    mixed = where(sloped, on_slope, apply(Op.AT_LEAST, flat, 0.0))
                    share = where(sloped * (1 - sloped) > 0, mixed, share)
                    break
        return share


def thresholds(payoff: Payoff, asset: int = 0) -> list[float]:
    """Return the levels of `asset` at which the payoff has a step or a kink, whatever others do."""
    spot, levels = level(asset), set()
    for part in parts_of(*payoff.values):
        if part.op in (Op.AT_LEAST, Op.MAX, Op.MIN):
            first, second = (line_of(argument, spot) for argument in part.args)
            if first and second and first[0] != second[0]:
                levels.add(float(f"{(second[1] - first[1]) / (first[0] - second[0]):.9g}"))
    return sorted(levels)
