"""Rules that run at every moment, in terms of what an engine knows between two of its steps.

That is whether a barrier was touched, and the highest and lowest level. So such a rule may test
the level or keep its extreme, and what it does must not depend on how often it runs.
"""

from collections.abc import Collection

from quant.payoffs.expressions import (
    Expression,
    Op,
    Substitution,
    Value,
    apply,
    extreme,
    leaves_of,
    line_of,
    touched,
    where,
)
from quant.payoffs.payoff import Assign, Pay, Stop
from quant.payoffs.scripts.formulas import opposite
from quant.payoffs.scripts.syntax import RuleError

_DAILY = "Or run the rule on daily."


def _levels_in(value: Value) -> list[Expression]:
    return [leaf for leaf in leaves_of(value) if leaf.op is Op.LEVEL]


class Watch:
    """Rewrites the rules that run at every moment. `moving` is the state that they assign, and
    `positive` that which is over 0."""

    def __init__(self, moving: Collection[Expression], positive: Collection[Value]) -> None:
        self._moving = frozenset(moving)
        self._positive = positive
        self._set: dict[tuple[Expression, tuple[int, bool]], Value] = {}

    def condition(self, test: Value, at: int, side: int = 1) -> Value:
        """Return the most (`side` +1) or the least (-1) that `test` has come to within a step."""
        if not isinstance(test, Expression) or not _levels_in(test):
            return test
        match test.op, test.args:
            case Op.SUBTRACT, (1.0, inner):
                return opposite(self.condition(inner, at, -side))
            case Op.MULTIPLY, (first, second) if side < 0 or not all(map(_levels_in, test.args)):
                return self.condition(first, at, side) * self.condition(second, at, side)
            case Op.WHERE, (flag, first, second) if not _levels_in(flag):
                return where(flag, *(self.condition(x, at, side) for x in (first, second)))
            case Op.AT_LEAST, (Expression(op=Op.MIN | Op.MAX) as rank, threshold):
                first, second = (apply(Op.AT_LEAST, part, threshold) for part in rank.args)
                if rank.op is Op.MIN:
                    return self.condition(first * second, at, side)
                return self.condition(1.0 - opposite(first) * opposite(second), at, side)
            case Op.AT_LEAST, (quantity, threshold):
                return self._reaches(quantity, threshold, at, side)
        raise _too_intricate(at)

    def _reaches(self, quantity: Expression, threshold: float, at: int, side: int) -> Value:
        line = line_of(quantity, spot := _levels_in(quantity)[0])
        if line is None or not line[0]:
            return apply(Op.AT_LEAST, self._furthest(quantity, at, side), threshold)
        barrier = (threshold - line[1]) / line[0]
        up = side * line[0] > 0
        # A level is always above a barrier of 0 or less.
        touch = touched(barrier, up, spot.asset) if barrier > 0 else float(up)
        return touch if side > 0 else 1.0 - touch

    def _furthest(self, value: Value, at: int, side: int) -> Value:
        """Return the most or the least that `value` has come to within a step."""
        if not isinstance(value, Expression) or not self._moving.isdisjoint(value.leaves):
            raise _too_intricate(at)
        if value.op is (Op.MAX if side > 0 else Op.MIN) and all(map(_levels_in, value.args)):
            return apply(value.op, *(self._furthest(part, at, side) for part in value.args))
        (spot, *others), way = _levels_in(value), self._direction(value)
        if others or not way:
            raise _too_intricate(at)
        return Substitution({spot: extreme(side * way, spot.asset)})(value)

    def _direction(self, value: Expression) -> int:
        """Return +1 if `value` rises with the level, -1 if it falls, and 0 if that is not plain."""
        if value.op is Op.LEVEL:
            return 1
        first, second = value.args[:2]
        if value.op in (Op.EXP, Op.LOG, Op.SQRT):
            return self._direction(first)
        if value.op in (Op.WHERE, Op.AT_LEAST, Op.POWER) or all(map(_levels_in, value.args)):
            return 0
        if _levels_in(second):
            flips = {Op.SUBTRACT: -1, Op.DIVIDE: 0, Op.MULTIPLY: self._sign(first)}
            return flips.get(value.op, 1) * self._direction(second)
        is_scaled = value.op in (Op.MULTIPLY, Op.DIVIDE)
        return self._direction(first) * (self._sign(second) if is_scaled else 1)

    def _sign(self, value: Value) -> int:
        if isinstance(value, Expression):
            return int(value in self._positive)
        return 1 if value > 0 else -1

    def _require_one_value(self, action: Assign, at: int, test: Value) -> None:
        """Refuse two rules that set different values and both hold past their barriers, as the last
        to hold would decide."""
        watched = leaves_of(self.condition(test, at))
        sides = {(leaf.asset, leaf.is_up) for leaf in watched if leaf.op is Op.TOUCHED}
        sides |= {(leaf.asset, leaf.side > 0) for leaf in watched if leaf.op is Op.EXTREME}
        if any(
            self._set.setdefault((action.variable, x), action.value) != action.value for x in sides
        ):
            name = action.variable.name[:30]
            raise RuleError(
                at,
                f"{name} would flip between two values as the level goes to and fro. To keep the "
                f"highest, write {name} = MAX({name}, value).",
            )

    def action(
        self, action: Assign | Pay | Stop, at: int, test: Value, *, stops: bool
    ) -> Assign | Pay | Stop:
        if isinstance(action, Stop):
            return action
        value = action.value
        if isinstance(action, Pay) and not stops:
            raise RuleError(at, f"this would pay at every moment. Add stop. {_DAILY}")
        if isinstance(action, Assign) and isinstance(value, Expression):
            if value.op in (Op.MAX, Op.MIN) and action.variable in value.args:
                first, second = value.args
                other = second if first is action.variable else first
                if _levels_in(other) and not _levels_in(test):
                    furthest = self._furthest(other, at, 1 if value.op is Op.MAX else -1)
                    return Assign(action.variable, apply(value.op, action.variable, furthest))
                if not _levels_in(other) and self._moving.isdisjoint(leaves_of(other)):
                    return action
            if not self._moving.isdisjoint(value.leaves):
                raise RuleError(
                    at, f"at every moment, set a fixed value, or x = MAX(x, ...). {_DAILY}"
                )
        if isinstance(action, Assign) and not _levels_in(value):
            self._require_one_value(action, at, test)
        if _levels_in(value):
            raise RuleError(
                at, f"the level of that moment is not known. Write the barrier instead. {_DAILY}"
            )
        return action


def _too_intricate(at: int) -> RuleError:
    return RuleError(
        at,
        f"at every moment, a rule can only follow one level against a fixed barrier, or several "
        f"joined by OR. Simplify it. {_DAILY}",
    )
