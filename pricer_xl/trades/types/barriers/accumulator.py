"""The accumulator."""

from typing import ClassVar

from pricer_xl.trades.clauses.accumulating import Accumulating
from pricer_xl.trades.scripts.rules import Rule


class Accumulator(Accumulating):
    """On each date it pays the level less the strike, until the level rises to any barrier.

    A loss counts `gearing` times.
    """

    direction = 1
    script = (
        Rule("dates", "if level >= barrier then stop"),
        Rule("dates", "pay level - strike - (gearing - 1) * MAX(strike - level, 0)"),
    )
    example: ClassVar = {"dates": "daily", "strike": 95, "barrier": 105, "gearing": 1}
