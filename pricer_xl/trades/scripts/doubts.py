"""What a script's rules may get wrong on the dates that they are given."""

import operator
from collections.abc import Mapping, Sequence
from itertools import pairwise

from pricer_xl.cells.values import number_or_none
from pricer_xl.trades.doubts import NEAR_DATE
from quant import notices
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.scripts.rules import DatedRule
from quant.payoffs.scripts.syntax import Kind, Statement, names_in

_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_NEAR = 4.5 / 365  # A month's length and a weekend move a date by as much.


def counts_dates(statement: Statement) -> bool:
    """Say whether a rule pays or adds something on each of its dates, however far apart."""
    kinds = {action.kind for action in statement.actions}
    adds = any(
        part.kind in (Kind.SUM, Kind.PRODUCT) and action.word in names_in(part)
        for action in statement.actions
        if action.kind is Kind.ASSIGN
        for part in action.walk()
    )
    pays = Kind.PAY in kinds and Kind.STOP not in kinds
    return (adds or pays) and "dt" not in statement.reads


def doubt_near_dates(rule: DatedRule, numbers: Mapping[str, Sequence[float]], start: float) -> None:
    """Refuse a test such as t >= 1 that fails on the anniversary, which is 0.9993 years away."""
    ages = [time - start for time in rule.dates or ()]
    if "t" not in rule.statement.reads or any(b - a < 2 * _NEAR for a, b in pairwise(ages)):
        return
    tops = filter(None, (rule.statement.condition, *rule.statement.actions))
    for test in (node for top in tops for node in top.walk() if node.kind is Kind.FORMULA):
        words, holds = [part.word for part in test.parts], _COMPARISONS[test.operators[0]]
        if "t" not in words:
            continue
        way = 1 - 2 * words.index("t")
        other = words[1 - words.index("t")]
        years = numbers[other][0] if len(numbers.get(other, ())) == 1 else number_or_none(other)
        for age in ages if years else ():
            gap = way * (age - (years or 0.0))
            if SAME_TIME < abs(gap) < _NEAR and holds(gap, 0.0) != holds(0.0, 0.0):
                text = f"t is {age:.4f} on a date, and is compared with {years:g}."
                notices.warn(NEAR_DATE(f"{rule.place}: {text} Count the dates with n."))
