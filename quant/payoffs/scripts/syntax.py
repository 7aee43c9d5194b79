"""The text of one rule as a tree. It is only ever data: nothing in it is run as Python."""

import re
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from functools import cache, lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from lark import Lark

LONGEST_RULE, DEEPEST_BRACKETS = 2000, 30
NAME = r"[^\W\d]\w*"

# Signs bind before ^, and ^ runs from the left, as in Excel.
_GRAMMAR = rf"""
start: [_IF formula _THEN] _actions
_actions: action (_COMMA action)*
?action: NAME EQUALS formula -> assign
    | PAY formula -> pay
    | STOP -> stop
    | HOLDER formula -> holder
    | ISSUER formula -> issuer
?formula: sum ((EQUALS | COMPARES) sum)*
?sum: product (SIGN product)*
?product: power (TIMES power)*
?power: signed (CARET signed)*
?signed: SIGN* atom
?atom: NUMBER -> number
    | NAME -> name
    | NAME _OPEN formula (_COMMA formula)* _CLOSE -> call
    | _OPEN formula _CLOSE
_IF.2: /if\b/i
_THEN.2: /then\b/i
PAY.2: /pay\b/i
STOP.2: /stop\b/i
HOLDER.2: /holder\s+may\s+take\b/i
ISSUER.2: /issuer\s+may\s+pay\b/i
NAME: /{NAME}/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?(\s*%)?/
COMPARES: /<>|<=|>=|<|>/
EQUALS: "="
SIGN: /[-+]/
TIMES: /[*\/]/
CARET: "^"
_COMMA: ","
_OPEN: "("
_CLOSE: ")"
%ignore /\s+/
"""
# A word processor writes these in a term sheet, and each has one meaning.
_TYPESET = str.maketrans("−–×÷", "--*/")
_HABITS = (
    (r"==", "Compare with a single =."),
    (r"!=|≠", "Write <> for not equal."),
    (r"≥|=>", "Write >= for at least."),
    (r"≤|=<", "Write <= for at most."),
    (r"\*\*", "Write ^ for a power."),
    (r"[-+*/:]=", "Write it in full, as in x = x + 1."),
    (r";", "Part actions and arguments with commas, whatever Excel's language."),
    (r"and\b|&", "Write AND(a, b) for two conditions, and put a comma between two actions."),
    (r"or\b|\|", "Write OR(a, b)."),
    (r"else\b", "Write IF(condition, a, b), or add a second rule."),
    (r"%", "A % follows a number only. Divide by 100."),
    (r"[\[\]{}]", "Use round brackets."),
)
_WANTED = (
    ("PAY", "an action: name = value, pay, stop, holder may take, or issuer may pay"),
    ("NUMBER", "a number, a name or a ("),
    ("_THEN", "an operator, or then"),
    ("_CLOSE", "an operator, a comma or a )"),
    ("SIGN", "an operator such as *, or a comma before the next action"),
    ("EQUALS", "=, or else the action should start with pay, holder may take or issuer may pay"),
)


class RuleError(Exception):
    """What is wrong at one character of a rule. Whoever knows the rule's cell adds that."""

    def __init__(self, at: int, reason: str) -> None:
        super().__init__(reason)
        self.at = at


class Kind(Enum):
    NUMBER = auto()
    NAME = auto()
    CALL = auto()
    SIGNED = auto()
    POWER = auto()
    PRODUCT = auto()
    SUM = auto()
    FORMULA = auto()
    """A comparison of its two parts."""
    ASSIGN = auto()
    PAY = auto()
    STOP = auto()
    HOLDER = auto()
    ISSUER = auto()


class Node(NamedTuple):
    kind: Kind
    at: int
    """Its first character, from 0."""
    word: str = ""
    """A name in lower case, the digits of a number, or a sign."""
    parts: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()
    """The operators between its parts."""

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()


class Statement(NamedTuple):
    condition: Node | None
    actions: tuple[Node, ...]
    reads: frozenset[str]
    """Every name in its formulas, functions included."""
    assigns: frozenset[str]
    size: int


def names_in(*nodes: Node | None) -> frozenset[str]:
    parts = (part for node in nodes if node for part in node.walk())
    return frozenset(part.word for part in parts if part.kind in (Kind.NAME, Kind.CALL))


@lru_cache(maxsize=1024)
def parse(text: str) -> Statement:
    from lark import UnexpectedInput  # Most workbooks have no script, and need not load it.

    text = text.translate(_TYPESET)
    _require_limits(text)
    try:
        condition, *actions = _parser().parse(text).children
    except UnexpectedInput as error:
        raise _explained(text, error) from None
    test = None if condition is None else _node(condition)
    nodes = tuple(map(_node, actions))
    for action, later in pairwise(nodes):
        if action.kind is Kind.STOP:
            raise RuleError(later.at, "nothing happens after stop. Put stop last.")
    assigned = frozenset(action.word for action in nodes if action.kind is Kind.ASSIGN)
    size = sum(1 for node in (test, *nodes) if node for _ in node.walk())
    return Statement(test, nodes, names_in(test, *nodes), assigned, size)


@cache
def _parser() -> "Lark":
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr", maybe_placeholders=True)


def _require_limits(text: str) -> None:
    if len(text) > LONGEST_RULE:
        raise RuleError(
            LONGEST_RULE, f"a rule may have {LONGEST_RULE:,} characters. Split it into several."
        )
    opened: list[int] = []
    for bracket in re.finditer(r"[()]", text):
        if bracket[0] == "(":
            opened.append(bracket.start())
        elif not opened:
            raise RuleError(bracket.start(), "this bracket closes nothing. Drop it, or add a (.")
        else:
            opened.pop()
        if len(opened) > DEEPEST_BRACKETS:
            raise RuleError(
                opened[-1],
                f"brackets may be {DEEPEST_BRACKETS} deep. Give a part a name in an earlier rule.",
            )
    if opened:
        raise RuleError(opened[-1], "this bracket is never closed. Add a ).")


def _node(tree: Any) -> Node:
    kind = Kind[tree.data.upper()]
    tokens: Sequence[Any] = [child for child in tree.children if isinstance(child, str)]
    parts = tuple(_node(child) for child in tree.children if not isinstance(child, str))
    at = tokens[0].start_pos or 0
    if kind is Kind.SIGNED:
        sign = "-" if tokens.count("-") % 2 else "+"
        return Node(kind, at, sign, parts)
    if kind is Kind.FORMULA and len(parts) > 2:
        raise RuleError(
            tokens[1].start_pos or 0, "comparisons do not chain. Write AND(a < b, b < c)."
        )
    if kind in (Kind.POWER, Kind.PRODUCT, Kind.SUM, Kind.FORMULA):
        return Node(kind, parts[0].at, "", parts, tuple(map(str, tokens)))
    return Node(kind, at, str(tokens[0]).casefold(), parts)


def _explained(text: str, error: Any) -> RuleError:
    ended = getattr(getattr(error, "token", None), "type", "") == "$END"
    at = len(text) if ended else error.pos_in_stream
    for habit, cure in _HABITS:
        for start in (at, at - 1) if habit[0] not in "aoe" else (at,):
            if mistake := re.compile(habit, re.I).match(text, max(start, 0)):
                return RuleError(mistake.start(), f"{mistake[0]} has no meaning here. {cure}")
    if re.search(r"\d,\d+\s*%?\s*$", text[:at]) or re.match(r"\d,\d", text[max(at - 2, 0) :]):
        return RuleError(at, "a rule has no comma in a number. Write 0.5, or 1000.")
    if at == 0 and text.startswith("="):
        return RuleError(0, "a rule is text, and no Excel formula. Write pay in place of the =.")
    # The parser's table lists more than can follow in this rule, so each token is tried.
    parser = getattr(error, "interactive_parser", None)
    possible = parser.accepts() if parser else set()
    wanted = next((words for token, words in _WANTED if token in possible), "the end of the rule")
    return RuleError(at, f"the rule {'ends' if ended else 'cannot be read'} here. Put {wanted}.")
