"""A script's rules as they are written, before they have dates."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from pricer_xl.cells.errors import PricerError, short_text, shown
from quant.payoffs.scripts.syntax import LONGEST_RULE, NAME

_IN_TEXT = re.compile(r"\s*(?:on\s+)?(\S[^=:]{0,79}?)\s*:(.*\S.*)", re.I | re.S)
_ON = re.compile(r"^\s*on\s+", re.I)
_NAME = re.compile(NAME)


@dataclass(frozen=True)
class Rule:
    when: str
    """The X of "on X": expiry, a word such as monthly, a date, or a term that holds dates."""
    text: str
    cell: str = field(default="", compare=False, repr=False)
    """Where it was read."""

    @property
    def place(self) -> str:
        """The rule as a message names it."""
        label = f"on {short_text(self.when, 24)}"
        return f"{label} in {self.cell}" if self.cell else label


Rules = str | Mapping[str, str] | Iterable[Rule | str | tuple[str, str]]
"""Lines such as "on expiry: pay 1", or pairs such as ("expiry", "pay 1")."""


def as_rules(given: Rules | None) -> tuple[Rule, ...]:
    if isinstance(given, str):
        given = [line for line in re.split("[;\n]", given) if line.strip()]
    if isinstance(given, Mapping):
        given = given.items()
    if not isinstance(given, Iterable):
        return () if given is None else (_as_rule(given),)
    return tuple(map(_as_rule, given))


def _as_rule(given: object) -> Rule:
    match given:
        case Rule():
            return given
        case str() if found := _IN_TEXT.fullmatch(given):
            return Rule(found[1], found[2].strip())
        case (str(when), str(text)):
            return Rule(_ON.sub("", when), text)
    raise PricerError(f'rules: {shown(given)} is not a rule. Give text such as "on expiry: pay 1".')


def words_in(texts: Iterable[str]) -> set[str]:
    """Return the names in rules, in lower case. A rule need not be sound for them to be found."""
    joined = " ".join(text[:LONGEST_RULE] for text in texts)
    return set(_NAME.findall(composed(joined).casefold()))


def composed(text: str) -> str:
    """Join each accent to its letter. A Mac may save é as two characters."""
    return unicodedata.normalize("NFC", text)


def name_of(label: str) -> str:
    """Return a label as a rule writes it: Knock in is knock_in."""
    return re.sub(r"[\s-]+", "_", composed(label).strip().casefold())
