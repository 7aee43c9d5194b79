"""The decumulator."""

from typing import ClassVar

from pricer_xl.trades.clauses.accumulating import Accumulating
from pricer_xl.trades.scripts.rules import Rule


class Decumulator(Accumulating):
    """On each date it pays the strike less the level, until the level falls to any barrier.

    A loss counts `gearing` times.
    """

    direction = -1
    script = (
        Rule("dates", "if level <= barrier then stop"),
        Rule("dates", "pay strike - level - (gearing - 1) * MAX(level - strike, 0)"),
    )
    example: ClassVar = {"dates": "daily", "strike": 105, "barrier": 95, "gearing": 1}
