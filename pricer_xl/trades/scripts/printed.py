"""The scripts that PRICER_HELP prints, for users to change."""

from collections.abc import Mapping
from typing import ClassVar

from pricer_xl.cells.grid import Cell
from pricer_xl.trades.scripts.rules import Rule

# What the scripts of several notes share
KNOCK_IN = Rule("monitoring", "if perf < barrier then hit = 1")
PUT = Rule("expiry", "loss = hit * MIN(gearing * MAX(strike - perf, 0), 1 - protection)")
PUT_EXAMPLE = {"strike": "100%", "gearing": "100%", "protection": "0%", "hit": 0, "loss": 0}
QUARTERS = "3M | 6M | 9M | 1Y"


class PrintsScript:
    """A type of trade that has a script with the same payoff."""

    script: ClassVar[tuple[Rule, ...]]
    example: ClassVar[Mapping[str, Cell]]
    """The terms with which the script is printed."""

    @classmethod
    def printed_script(cls) -> list[list[Cell]]:
        """Return a term sheet of type script that prices an example of this type."""
        terms = {"type": "script", "expiry": "1Y", **cls.example}
        rules = [[f"on {rule.when}", rule.text] for rule in cls.script]
        return [*map(list, terms.items()), *rules]
