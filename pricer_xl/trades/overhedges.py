"""The terms by which a desk prices a safer trade than the one that its client has agreed."""

import re
from dataclasses import replace

from pricer_xl.cells.errors import PricerError
from pricer_xl.trades.scripts.rules import Rule
from quant.payoffs.scripts.syntax import NAME

# A name that is added or subtracted, and is no part of a product.
_ADDED = re.compile(rf"(?<=[\w)%])\s*[-+−–]\s*({NAME})\b(?!\s*[*/×÷^(])")
_TIMES_ONE = re.compile(r"\s*[*×]\s*\(1\)(?!\s*\^)")


def is_overhedge(name: str) -> bool:
    """Say whether a term is an overhedge. A script may give one a name of its own."""
    return name.casefold() in ("barrier_shift", "digital_spread") or "overhedge" in name.casefold()


def agreed_rule(rule: Rule) -> Rule:
    """Return the rule as it reads with every overhedge at 0."""
    text = _ADDED.sub(lambda added: "" if is_overhedge(added[1]) else added[0], rule.text)
    place = f" in {rule.cell}" if rule.cell else ""
    if name := next(filter(is_overhedge, re.findall(NAME, text)), None):
        raise PricerError(
            f"The page would show the overhedge {name}{place}. Give the "
            "rules that the client has agreed, or set disclose=overhedge."
        )
    return rule if text == rule.text else replace(rule, text=_TIMES_ONE.sub("", text))
