"""Answers LibreOffice's calls: a line of JSON in, a line out, until the pipe closes."""

import json
import sys
from datetime import date

from pricer_xl.home import start_log
from pricer_xl.hosts.process import first_imports

with first_imports():
    from pricer_xl.cells.dates import EXCEL_EPOCH
    from pricer_xl.cells.errors import EXPECTED, PricerError, error_text
    from pricer_xl.cells.grid import Cell, Grid, Rows
    from pricer_xl.functions import find
    from pricer_xl.functions.registry import Argument

# Calc passes 0 for a skipped argument. For these, a 0 would be a different market.
_AMBIGUOUS_ZERO = ("rates", "dividends")


def _value(argument: Argument, value: Cell, is_last: bool) -> Cell:
    if value != 0 or not argument.optional or (is_last and argument.name in _AMBIGUOUS_ZERO):
        return value
    if argument.name in _AMBIGUOUS_ZERO:
        raise PricerError(
            f'{argument.name}: Calc passes a skipped argument as 0. Give "" to skip it, or "0".'
        )
    return None


def answer(name: str, values: list[Cell]) -> Rows:
    try:
        function = find(name)
        last = max((i for i, value in enumerate(values) if value is not None), default=0)
        pairs = enumerate(zip(function.arguments, values, strict=False))
        result: object = function(*(_value(*pair, index == last) for index, pair in pairs))
    except EXPECTED as error:
        result = error_text(error)
    return [
        [float(c.toordinal() - EXCEL_EPOCH.toordinal()) if isinstance(c, date) else c for c in row]
        for row in Grid.of(result).rows
    ]


def main() -> None:
    start_log()
    pipe, sys.stdout = sys.stdout.buffer, sys.stderr  # a stray print must not enter the pipe
    for line in sys.stdin.buffer:
        pipe.write(json.dumps(answer(*json.loads(line))).encode() + b"\n")
        pipe.flush()


if __name__ == "__main__":
    main()
