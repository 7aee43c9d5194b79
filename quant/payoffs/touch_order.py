"""What happens at every moment, when one time step passes several barriers on one side."""

from collections import defaultdict
from collections.abc import Sequence

from quant.payoffs.events import Effect
from quant.payoffs.expressions import (
    Expression,
    Op,
    Substitution,
    Value,
    leaves_of,
    parts_of,
    where,
)


def nearest_first(always: Effect, state: Sequence[Expression]) -> Effect:
    """Rewrite `always` so that a path meets the nearer barrier first, whatever the order of the
    rules.

    The effect is taken once for each barrier, with those beyond it not yet reached.
    """
    sides = defaultdict[object, list[tuple[float, Expression, float]]](list)
    for part in parts_of(*always.values):
        if part.op is Op.TOUCHED:
            distance = part.barrier if part.is_up else -part.barrier
            sides[part.asset, part.is_up].append((distance, part, 0.0))
        elif part.op is Op.AT_LEAST and (ends := [x for x in part.leaves if x.op is Op.EXTREME]):
            quantity, threshold = part.args
            way = ends[0].side
            sides[quantity].append((way * threshold, part, float(way < 0)))
    count = max(map(len, sides.values()), default=0)
    if count < 2 or not _is_order_felt(always, state):
        return always
    ranked = [sorted(side, key=lambda test: test[0]) for side in sides.values()]
    no_time = {leaf: 0.0 for leaf in leaves_of(*always.values) if leaf.op is Op.VARIATION}
    whole = Effect(0.0, 1.0, tuple(state))
    for reached in range(1, count + 1):
        beyond: dict[Expression, Value] = {x: no for side in ranked for _, x, no in side[reached:]}
        stage = always.map(Substitution(beyond | (no_time if reached < count else {})))
        stage = stage.map(Substitution(dict(zip(state, whole.state, strict=True))))
        paid = whole.paid + where(whole.alive, stage.paid)
        whole = Effect(paid, where(whole.alive, stage.alive), stage.state)
    return whole


def _is_order_felt(always: Effect, state: Sequence[Expression]) -> bool:
    """Tell whether the order of the touches matters. It does not if the trade goes on, and no state
    that changes is read by other state."""
    updates = {x: new for x, new in zip(state, always.state, strict=True) if new is not x}
    is_linked = any(leaves_of(new) & updates.keys() - {x} for x, new in updates.items())
    return always.alive != 1 or is_linked
