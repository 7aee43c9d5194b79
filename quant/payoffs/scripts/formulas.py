"""A rule's formulas as expressions of the one payoff description, for one date."""

import math
import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from quant.market.levels import may_be_share
from quant.payoffs import expressions
from quant.payoffs.expressions import (
    Expression,
    Op,
    Value,
    apply,
    equals,
    level,
    maximum,
    minimum,
    total,
    where,
)
from quant.payoffs.scripts.syntax import Kind, Node, RuleError, names_in

_ANY = 1000
FUNCTIONS = {
    **dict.fromkeys(("not", "abs", "exp", "ln", "sqrt"), (1, 1)),
    **dict.fromkeys(("and", "or"), (1, _ANY)),
    **dict.fromkeys(("min", "max"), (2, _ANY)),
    "if": (2, 3),
}
"""The functions that a rule may call, with the fewest and the most arguments of each."""
BY_ASSET = ("level", "perf", "initial")
BY_DATE = frozenset(("t", "n", "dt"))
RESERVED = frozenset((*FUNCTIONS, *BY_ASSET, "best", "t", "n", "true", "false", "expiry"))
"""No term may have these names. One called dt hides the built-in."""

_SAME = 1e-11  # relative; so t >= 0.25 holds after three steps of a twelfth
_COMPARISONS: dict[str, Callable[[Value, Value], Value]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": equals,
    "<>": lambda a, b: 1.0 - equals(a, b),
}


class Danger(Enum):
    DIVISION = "this divides by zero{}. Guard it, as in IF(x > 0, a / x, 0)."
    LOGARITHM = "LN gets zero or less{}. Guard it with IF, or floor it with MAX."
    ROOT = "a root gets a negative number{}. Guard it with IF, or floor it with MAX."

    def strikes(self, operand: float) -> bool:
        if self is Danger.DIVISION:
            return operand == 0
        return operand <= 0 if self is Danger.LOGARITHM else operand < -_SAME


class Hazard(NamedTuple):
    """An operation that fails for some values of its operand. It is taken where `guard` holds."""

    danger: Danger
    at: int
    operand: Expression
    guard: Value


@dataclass
class Scope:
    """What each name stands for."""

    values: dict[str, Value]
    """Terms of one number, state, and t, n and dt."""
    lists: Mapping[str, Sequence[float]]
    initial: Sequence[Value]
    state: Collection[str]
    flags: Collection[str]
    """The state that is only ever 0 or 1."""
    spots: Sequence[float] = ()
    """Spots, by which a level in points that is set against a share is refused. May be empty."""
    weights: Sequence[float] = ()
    """The assets' weights, if perf is the weighted performance and not the worst."""
    hazards: list[Hazard] = field(default_factory=list)

    def number(self, node: Node, guard: Value = 1.0) -> Value:
        """Work out a formula. `guard` is the condition under which the rule gets as far as it."""
        value = self._worked_out(node, guard)
        if isinstance(value, Expression):
            return value
        if not math.isfinite(value) and node.kind is not Kind.NAME:  # A cap may be infinite.
            raise RuleError(node.at, "this is too large to compute. Check its numbers.")
        return float(value)

    def condition(self, node: Node, guard: Value = 1.0) -> Value:
        """Work out a formula as 1 or 0. As in Excel, any number but 0 is true."""
        value = self.number(node, guard)
        if not isinstance(value, Expression):
            return float(value != 0)
        if value.op is Op.STATE and value.name in self.flags:
            return value > 0.5
        return value if is_truth(node, ()) else 1.0 - equals(value, 0.0)

    def _worked_out(self, node: Node, guard: Value) -> Value:
        if node.kind is Kind.NUMBER:
            digits = node.word.rstrip("%").rstrip()
            return float(digits) / (100 if node.word.endswith("%") else 1)
        if node.kind is Kind.NAME:
            return self._named(node)
        if node.kind is Kind.CALL:
            return self._called(node, guard) if node.word in FUNCTIONS else self._item(node)
        result, *others = values = [self.number(part, guard) for part in node.parts]
        if node.kind is Kind.SIGNED:
            return -result if node.word == "-" else result
        if node.kind is Kind.FORMULA or node.operators == ("-",):
            self._require_same_unit(node.parts, values)
        if node.kind is Kind.FORMULA:
            return _compared(node.operators[0], result, others[0])
        if node.kind is Kind.SUM and len(values) > 8:
            signs = (-1.0 if sign == "-" else 1.0 for sign in ("+", *node.operators))
            return total([sign * value for sign, value in zip(signs, values, strict=True)])
        for sign, part, value in zip(node.operators, node.parts[1:], others, strict=True):
            if sign == "/":
                result = apply(Op.DIVIDE, result, self._risked(Danger.DIVISION, part, value, guard))
            elif sign == "^":
                result = self._raised(node, result, value, guard)
            else:
                result = apply(
                    {"+": Op.ADD, "-": Op.SUBTRACT, "*": Op.MULTIPLY}[sign], result, value
                )
        return result

    def _raised(self, node: Node, base: Value, power: Value, guard: Value) -> Value:
        if isinstance(power, Expression) or power % 1:
            base = self._risked(Danger.ROOT, node, base, guard)
        if isinstance(power, Expression) or power < 0:
            self._risked(Danger.DIVISION, node, base, guard * (power < 0))
        return apply(Op.POWER, base, power)

    def _risked(self, danger: Danger, node: Node, operand: Value, guard: Value) -> Value:
        if not isinstance(operand, Expression):
            if danger.strikes(operand) and guard != 0:
                raise RuleError(node.at, danger.value.format(""))
        else:
            self.hazards.append(Hazard(danger, node.at, operand, guard))
        # A smoothed condition reads both of its sides, a little beyond where each applies.
        return maximum(operand, 0.0) if danger is Danger.ROOT else operand

    def _named(self, node: Node) -> Value:
        name, assets = node.word, range(len(self.initial))
        if name in self.values:
            return self.values[name]
        if name == "perf" and self.weights:
            return total([x * self._of("perf", n) for n, x in enumerate(self.weights)])
        if name in ("perf", "best"):
            return (minimum if name == "perf" else maximum)(*(self._of("perf", n) for n in assets))
        if name in BY_ASSET and len(assets) == 1:
            return self._of(name, 0)
        if name in BY_ASSET:
            raise RuleError(node.at, f"there are {len(assets)} assets. Write {name}(1), or perf.")
        if name in FUNCTIONS:
            raise RuleError(node.at, f"{name.upper()} needs brackets around its arguments.")
        if name in ("true", "false"):
            return float(name == "true")
        raise self._unknown(node)

    def _of(self, name: str, asset: int) -> Value:
        if name == "initial":
            return self.initial[asset]
        return level(asset) / self.initial[asset] if name == "perf" else level(asset)

    def _item(self, node: Node) -> Value:
        """Look up one item by its number, such as perf(2), or the third of a list as weights(3)."""
        name, (index, *others) = node.word, node.parts
        if name not in BY_ASSET and name not in self.lists:
            if name in self.values or name == "best":
                raise RuleError(node.at, f"{name} is one number. To multiply it, add a *.")
            raise self._unknown(node)
        count = len(self.initial if name in BY_ASSET else self.lists[name])
        number = self.number(index) if names_in(index).isdisjoint(self.state) else math.nan
        if others or isinstance(number, Expression) or number not in range(1, count + 1):
            held = f"the model has {count} asset" if name in BY_ASSET else f"it has {count} value"
            plural = "s" if count > 1 else ""
            raise RuleError(
                index.at,
                f"{name}() takes one fixed whole number, and {held}{plural}. Give "
                f"one from 1 to {count}.",
            )
        place = int(number) - 1
        return self._of(name, place) if name in BY_ASSET else self.lists[name][place]

    def _unknown(self, node: Node) -> RuleError:
        known = [*self.values, *self.lists, *RESERVED]
        near = get_close_matches(node.word[:60], known, 1, 0.7)
        hint = f"Did you mean {near[0]}? " if near else ""
        if node.kind is Kind.CALL:
            functions = ", ".join(sorted(FUNCTIONS)).upper()
            return RuleError(node.at, f"there is no such function. {hint}Use {functions}.")
        return RuleError(node.at, f"{node.word[:40]} is unknown. {hint}Give it a row and a value.")

    def _called(self, node: Node, guard: Value) -> Value:
        name, parts = node.word, node.parts
        _require_arguments(node)
        if name == "if":
            test = self.condition(parts[0], guard)
            # A side that cannot be taken on this date may well divide by zero.
            value, otherwise = (
                self.number(parts[n], guard * taken) if n < len(parts) and taken != 0 else 0.0
                for n, taken in ((1, test), (2, 1.0 - test))
            )
            return where(test, value, otherwise)
        if name in ("and", "or", "not"):
            tests = [self.condition(part, guard) for part in parts]
            if name == "and":
                return math.prod(tests, start=1.0)
            neither = math.prod(map(opposite, tests), start=1.0)
            return neither if name == "not" else opposite(neither)
        values = [self.number(part, guard) for part in parts]
        if name in ("min", "max"):
            return (minimum if name == "min" else maximum)(*values)
        if name == "ln":
            return expressions.log(self._risked(Danger.LOGARITHM, node, values[0], guard))
        if name == "sqrt":
            return expressions.sqrt(self._risked(Danger.ROOT, node, values[0], guard))
        return abs(values[0]) if name == "abs" else expressions.exp(values[0])

    def _require_same_unit(self, parts: Sequence[Node], values: Sequence[Value]) -> None:
        for part, other, number in zip(parts, parts[::-1], values[::-1], strict=True):
            if not self.spots or isinstance(number, Expression):
                continue
            is_points = 20 < number <= 200 or any(20 < x / 2 < number < 2 * x for x in self.spots)
            if part.word in ("perf", "best") and is_points:
                raise RuleError(
                    other.at,
                    f"{part.word} is a share of the initial level, and this is {number:g}. Give a "
                    "share such as 80%, or use level.",
                )
            is_term = other.kind is Kind.NAME or other.word.endswith("%")
            spot = min(self.spots)
            is_share = number > 0.2 and (number < min(5, 0.02 * spot) or may_be_share(number, spot))
            if part.word == "level" and is_term and is_share:
                raise RuleError(
                    other.at,
                    f"level is in points, and this is {number:g}. Use perf, multiply this by "
                    "initial, or add strike_unit=absolute.",
                )


def opposite(test: Value) -> Value:
    match test:
        case Expression(op=Op.SUBTRACT, args=(1.0, inner)):
            return inner
    return 1.0 - test


def is_truth(node: Node, flags: Collection[str]) -> bool:
    """Tell whether the value of `node` can only be 0 or 1."""
    if node.kind is Kind.CALL and node.word == "if":
        return all(is_truth(part, flags) for part in node.parts[1:])
    if node.kind is Kind.CALL:
        return node.word in ("and", "or", "not")
    return node.kind is Kind.FORMULA or node.word in ("0", "1", "true", "false", *flags)


def _compared(sign: str, first: Value, second: Value) -> Value:
    if isinstance(first, Expression) or isinstance(second, Expression):
        return _COMPARISONS[sign](first, second)
    is_same = math.isclose(first, second, rel_tol=_SAME)
    return 1.0 * _COMPARISONS[sign](first, first if is_same else second)


def _require_arguments(call: Node) -> None:
    fewest, most = FUNCTIONS[call.word]
    count = len(call.parts)
    if not fewest <= count <= most:
        wanted = {1: "one argument", 3: "two or three arguments"}.get(most, "two or more arguments")
        raise RuleError(
            call.at, f"{call.word.upper()} takes {wanted}, and has {count}. Check the commas."
        )
    # MAX(x, 0,5) has one argument too many for its author, and would be a valid formula.
    for first, second in pairwise(call.parts if count > 2 and call.word != "if" else ()):
        *_, last = first.walk()
        is_joined = last.word.isdigit() and last.at + len(last.word) + 1 == second.at
        if is_joined and any(x.kind is Kind.NUMBER and x.at == second.at for x in second.walk()):
            raise RuleError(
                last.at, "this may be one number or two. Use a decimal point, or add a space."
            )
