"""A script's rules, read aloud from their syntax trees."""

from pricer_xl.trades.wording.numbers import capitalised, listed
from quant.payoffs.scripts.syntax import Kind, Node, Statement

_COMPARISONS = {
    "=": "equals",
    "<>": "differs from",
    "<": "is below",
    "<=": "is at or below",
    ">": "is above",
    ">=": "is at or above",
}
_SIGNS = {"*": "×", "-": "−"}
_NAMES = {
    "perf": "performance",
    "best": "the best performance",
    "level": "the level",
    "initial": "the initial level",
    "t": "the years since the start",
    "expiry": "the term in years",
    "n": "the number of this date",
    "dt": "the years since the rule's last date",
}
_OF_ASSET = {"perf": "performance", "level": "level", "initial": "initial level"}
_FUNCTIONS = {
    "abs": "absolute value",
    "exp": "exponential",
    "ln": "logarithm",
    "sqrt": "square root",
}
_LOGICAL = ("and", "or", "not")


def rule_in_words(statement: Statement) -> str:
    """Return a rule as one sentence."""
    text = "; then ".join(map(_action, statement.actions))
    if statement.condition is not None:
        text = f"if {_condition(statement.condition)}, {text}"
    return f"{capitalised(text)}."


def _action(node: Node) -> str:
    if node.kind is Kind.STOP:
        return "the trade ends"
    value = _value(node.parts[0])
    return {
        Kind.ASSIGN: f"set {node.word} to {value}",
        Kind.PAY: f"the holder receives {value}",
        Kind.HOLDER: f"the holder may end the trade and receive {value}",
        Kind.ISSUER: f"the issuer may end the trade by paying {value}",
    }[node.kind]


def _is_test(node: Node) -> bool:
    return node.kind is Kind.FORMULA or (node.kind is Kind.CALL and node.word in _LOGICAL)


def _condition(node: Node) -> str:
    if not _is_test(node):
        return f"{_part(node)} is not 0"
    if node.kind is Kind.FORMULA:
        left, right = map(_part, node.parts)
        return f"{left} {_COMPARISONS[node.operators[0]]} {right}"
    tests = [
        f"({_condition(x)})" if x.kind is Kind.CALL and _is_test(x) else _condition(x)
        for x in node.parts
    ]
    return f"it is not so that {tests[0]}" if node.word == "not" else listed(tests, node.word)


def _part(node: Node) -> str:
    """Bracket whatever has parts of its own, since words have no order of operations."""
    return f"({_value(node)})" if node.parts else _value(node)


def _value(node: Node) -> str:
    if _is_test(node):
        return f"1 if {_condition(node)}, and otherwise 0"
    match node.kind:
        case Kind.NUMBER | Kind.NAME:
            return _NAMES.get(node.word, node.word)
        case Kind.SIGNED:
            sign = "−" if node.word == "-" else ""
            return sign + _part(node.parts[0])
        case Kind.CALL:
            return _call(node)
    words = [_part(node.parts[0])]
    for operator, part in zip(node.operators, node.parts[1:], strict=True):
        words += [_SIGNS.get(operator, operator), _part(part)]
    return " ".join(words)


def _call(node: Node) -> str:
    name, parts = node.word, [_part(part) for part in node.parts]
    if name == "if":
        otherwise = parts[2] if len(parts) > 2 else "0"
        return f"{parts[1]} if {_condition(node.parts[0])}, and otherwise {otherwise}"
    if name in ("min", "max"):
        return f"the {'lowest' if name == 'min' else 'highest'} of {listed(parts)}"
    if name in _FUNCTIONS:
        return f"the {_FUNCTIONS[name]} of {parts[0]}"
    if name in _OF_ASSET:
        return f"the {_OF_ASSET[name]} of underlying {parts[0]}"
    return f"value {parts[0]} of {name}"
