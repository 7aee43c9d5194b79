"""Arithmetic on levels and on a trade's state, kept as data so that every engine can read it.

Write it with Python's operators, as in `maximum(level() - 100, 0)`. A comparison is 1 if it holds
and 0 if not. Parts that are plain numbers are worked out at once, and equal expressions are one
object, so they are cheap to compare and are computed only once.
"""

import math
import operator
import threading
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from enum import IntEnum, auto
from functools import partial, reduce
from typing import Any
from weakref import WeakValueDictionary

from quant.errors import InputError


class Op(IntEnum):
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    MAX = auto()
    MIN = auto()
    EXP = auto()
    LOG = auto()
    SQRT = auto()
    AT_LEAST = auto()
    WHERE = auto()
    # These two are written only by `quant.payoffs.smoothing`.
    RAMP = auto()
    HINGE = auto()
    # The rest are leaves, whose arguments are labels and not values.
    STATE = auto()
    LEVEL = auto()
    TOUCHED = auto()
    EXTREME = auto()
    VARIATION = auto()
    FACTOR = auto()
    INPUT = auto()


ROUNDING = 1e-13  # relative; 60% of 8143 must reach a threshold of 60%
_DEEPEST = 150  # Expressions are read by recursion, which Python limits.
_ON_NUMBERS: dict[Op, Callable[[float, float], float]] = {
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MULTIPLY: operator.mul,
    Op.DIVIDE: operator.truediv,
    Op.POWER: math.pow,
    Op.MAX: max,
    Op.MIN: min,
    Op.EXP: lambda a, _: math.exp(a),
    Op.LOG: lambda a, _: math.log(a),
    Op.SQRT: lambda a, _: math.sqrt(a),
    Op.AT_LEAST: lambda a, b: float(a >= b),
}
# The second argument that leaves the first as it is.
_NEUTRAL = {
    Op.ADD: 0.0,
    Op.SUBTRACT: 0.0,
    Op.MULTIPLY: 1.0,
    Op.DIVIDE: 1.0,
    Op.POWER: 1.0,
    Op.MAX: -math.inf,
    Op.MIN: math.inf,
}
_LEAVES = frozenset(op for op in Op if op >= Op.STATE)
_ARITHMETIC = frozenset({Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE})
_COMMUTING = frozenset({Op.ADD, Op.MULTIPLY, Op.MAX, Op.MIN})


def _method(op: Op, flipped: bool = False) -> Callable[["Expression", "Value"], "Value"]:
    return (lambda a, b: apply(op, b, a)) if flipped else (lambda a, b: apply(op, a, b))


class Expression:
    """An operation on `args`. `leaves` holds the levels and the state that it reads."""

    __slots__ = ("__weakref__", "args", "depth", "leaves", "op")
    __array_ufunc__ = None  # NumPy's numbers then defer to the operators below.

    op: Op
    args: tuple[Any, ...]
    leaves: frozenset["Expression"]
    depth: int

    __add__ = __radd__ = _method(Op.ADD)
    __mul__ = __rmul__ = _method(Op.MULTIPLY)
    __sub__, __rsub__ = _method(Op.SUBTRACT), _method(Op.SUBTRACT, flipped=True)
    __truediv__, __rtruediv__ = _method(Op.DIVIDE), _method(Op.DIVIDE, flipped=True)
    __pow__, __rpow__ = _method(Op.POWER), _method(Op.POWER, flipped=True)

    @property
    def name(self) -> str:
        """The name of a `state` leaf."""
        return str(self.args[0])

    @property
    def asset(self) -> int:
        """The asset that a leaf reads, unless it is state."""
        return int(self.args[0])

    @property
    def barrier(self) -> float:
        """The level that a `touched` leaf watches."""
        return float(self.args[1])

    @property
    def is_up(self) -> bool:
        """Whether a `touched` leaf watches for a rise to its barrier, and not for a fall."""
        return bool(self.args[2])

    @property
    def side(self) -> int:
        """The side of an `extreme` leaf: +1 for the highest level, and -1 for the lowest."""
        return int(self.args[1])

    def __neg__(self) -> "Value":
        return 0.0 - self

    def __abs__(self) -> "Value":
        return maximum(self, -self)

    def __ge__(self, other: "Value") -> "Value":
        return self._beyond(other, -1)

    def __gt__(self, other: "Value") -> "Value":
        return self._beyond(other, 1)

    def __le__(self, other: "Value") -> "Value":
        return 1.0 - self._beyond(other, 1)

    def __lt__(self, other: "Value") -> "Value":
        return 1.0 - self._beyond(other, -1)

    def _beyond(self, other: "Value", side: int) -> "Value":
        """Write a comparison as a quantity that is at least a number. It is strict if `side` is
        +1."""
        if isinstance(other, Expression):
            return apply(Op.AT_LEAST, self - other, max(side, 0) * 1e-300)
        if math.isinf(other):
            return float(other < 0)
        return apply(Op.AT_LEAST, self, other + side * max(ROUNDING * abs(other), 1e-300))

    def __bool__(self) -> bool:
        raise TypeError("An expression has no value yet. Use where() or a rule's condition.")

    def __reduce__(self) -> tuple[Any, ...]:
        return node, (self.op, *self.args)

    def __repr__(self) -> str:
        return f"{self.op.name.lower()}({', '.join(map(repr, self.args))})"


Value = Expression | float
Line = tuple[float, float]

_NODES: WeakValueDictionary[tuple[Any, ...], Expression] = WeakValueDictionary()
_LOCK = threading.Lock()
_NO_LEAVES = frozenset[Expression]()


def node(op: Op, *args: Any) -> Expression:
    """Return the one expression with this operation and these arguments."""
    with _LOCK:
        if (expression := _NODES.get(key := (op, args))) is None:
            depth = 1
            for argument in args:
                if isinstance(argument, Expression) and argument.depth >= depth:
                    depth = argument.depth + 1
            if depth > _DEEPEST:
                raise InputError(
                    f"The formulas of one date are nested more than {_DEEPEST} deep. Simplify "
                    "them; in Python, add many terms with total()."
                )
            expression = _NODES[key] = Expression()
            expression.op, expression.args, expression.depth = op, args, depth
            expression.leaves = frozenset([expression]) if op in _LEAVES else leaves_of(*args)
        return expression


def leaves_of(*values: Value) -> frozenset[Expression]:
    leaves = _NO_LEAVES
    for value in values:
        if isinstance(value, Expression):
            leaves = leaves | value.leaves if leaves else value.leaves
    return leaves


def apply(op: Op, a: Value, b: Value) -> Value:
    """Apply an operation to two values, or to one that is given twice."""
    if not isinstance(a, Expression):
        if not isinstance(b, Expression):
            try:
                return _ON_NUMBERS[op](float(a), float(b))
            except (ArithmeticError, ValueError):
                return math.nan
        if op not in _COMMUTING:
            return node(op, float(a), b)
        a, b = b, a
    if a is b and op in (Op.SUBTRACT, Op.DIVIDE):
        return float(op is Op.DIVIDE)
    if isinstance(b, Expression):
        return node(op, a, b)
    if b == _NEUTRAL.get(op):
        return a
    if (op, b) == (Op.MULTIPLY, 0):
        return 0.0
    return node(Op.MULTIPLY, a, a) if (op, b) == (Op.POWER, 2) else node(op, a, float(b))


def rebuilt(expression: Expression, change: Callable[[Value], Value]) -> Value:
    """Return the same operation on changed arguments. A leaf stays as it is."""
    op, args = expression.op, expression.args
    if op in _LEAVES:
        return expression
    return apply(op, *map(change, args)) if len(args) == 2 else where(*map(change, args))


def level(asset: int = 0) -> Expression:
    """Return the leaf for an asset's level on the rule's date. At every moment it may only weigh
    `variation`."""
    return node(Op.LEVEL, asset)


def state(name: str) -> Expression:
    """Return the leaf for a figure that the trade remembers."""
    return node(Op.STATE, name)


def touched(barrier: float, up: bool, asset: int = 0) -> Expression:
    """Return the condition that the level has just reached the barrier, for rules at every
    moment."""
    return node(Op.TOUCHED, asset, float(barrier), bool(up))


def extreme(side: int, asset: int = 0) -> Expression:
    """Return the highest (+1) or lowest (-1) level just passed, for a rule that runs at every
    moment."""
    return node(Op.EXTREME, asset, side)


def variation(asset: int = 0) -> Expression:
    """Return the variance of ln(level) just realised, for a rule that runs at every moment."""
    return node(Op.VARIATION, asset)


def maximum(*values: Value) -> Value:
    return reduce(partial(apply, Op.MAX), values)


def minimum(*values: Value) -> Value:
    return reduce(partial(apply, Op.MIN), values)


def equals(value: Value, other: Value) -> Value:
    """Compare two values for equality. Python's `==` would compare the expressions themselves."""
    return (value >= other) * (value <= other) * 1.0


def clip(value: Value, low: float, high: float) -> Value:
    return low if low >= high else minimum(maximum(value, low), high)


def total(values: Sequence[Value]) -> Value:
    """Add `values` in halves, so that thousands of legs make a shallow expression."""
    if len(values) < 2:
        return values[0] if values else 0.0
    return total(values[: len(values) // 2]) + total(values[len(values) // 2 :])


def exp(value: Value) -> Value:
    return apply(Op.EXP, value, value)


def log(value: Value) -> Value:
    return apply(Op.LOG, value, value)


def sqrt(value: Value) -> Value:
    return apply(Op.SQRT, value, value)


def where(condition: Value, value: Value, otherwise: Value = 0.0) -> Value:
    """Choose `value` if `condition` is 1 or more, `otherwise` if it is 0 or less, and a blend in
    between.

    So conditions combine as numbers do: `a * b` is both, `a + b` either, and `1 - a` the opposite.
    """
    if_true, if_false = [x if isinstance(x, Expression) else float(x) for x in (value, otherwise)]
    if not isinstance(condition, Expression):
        return if_false if condition <= 0 else if_true
    if value == otherwise:
        return if_true
    return node(Op.WHERE, condition, if_true, if_false)


def parts_of(*values: Value) -> list[Expression]:
    """List every expression within `values`, each once and after its own arguments."""
    return list(_collect(values, {}))


def _collect(values: Iterable[Value], parts: dict[Expression, None]) -> dict[Expression, None]:
    for value in values:
        if isinstance(value, Expression) and value not in parts:
            if value.op not in _LEAVES:
                _collect(value.args, parts)
            parts[value] = None
    return parts


class Substitution:
    """A function that makes these replacements, and works out what then has a value."""

    def __init__(self, replacements: Mapping[Expression, Value]) -> None:
        self._known = dict(replacements)

    def __call__(self, value: Value) -> Value:
        if not isinstance(value, Expression):
            return value
        if (result := self._known.get(value)) is None:
            result = self._known[value] = rebuilt(value, self)
        return result


def degree(variables: Collection[Expression], *values: Value) -> int:
    """Return 0 if `values` do not read `variables`, 1 if they are affine in them, and otherwise
    2."""
    degrees: dict[Value, int] = {}
    for part in parts_of(*values):
        of_args = [degrees.get(argument, 0) for argument in part.args]
        if part.op >= Op.STATE:
            degrees[part] = int(part in variables)
        elif part.op is Op.MULTIPLY:
            degrees[part] = min(sum(of_args), 2)
        else:
            affine = part.op in (Op.ADD, Op.SUBTRACT) or (
                (part.op is Op.DIVIDE and not of_args[1])
                or (part.op is Op.WHERE and not of_args[0])
            )
            degrees[part] = max(of_args) if affine else 2 * any(of_args)
    return max((degrees.get(value, 0) for value in values), default=0)


def line_of(value: Value, variable: Expression) -> Line | None:
    """Return the slope and constant of `value`, or None unless it is a straight line in `variable`
    and reads nothing else."""
    if not isinstance(value, Expression):
        return 0.0, value
    if value.op not in _ARITHMETIC:
        return (1.0, 0.0) if value is variable else None
    lines: dict[Value, Line | None] = {variable: (1.0, 0.0)}
    for part in parts_of(value):
        if part is not variable:
            if part.op not in _ARITHMETIC:
                return None
            first, second = (lines.get(x, (0.0, x)) for x in part.args)
            lines[part] = first and second and combined(part.op, first, second)
    return lines[value]


def combined(op: Op, first: Line, second: Line) -> Line | None:
    combine, (slope, constant) = _ON_NUMBERS[op], second
    if op in (Op.ADD, Op.SUBTRACT):
        return combine(first[0], slope), combine(first[1], constant)
    if slope or not constant:
        return None
    return combine(first[0], constant), combine(first[1], constant)
