"""An amount that is a straight line in the level between a few strikes, as its corners."""

import math

from quant.payoffs.expressions import Expression, Line, Op, Value, combined, level, parts_of

_MOST_CORNERS = 200
_SAME = 1e-11  # relative; a comparison's threshold is moved by less than this for rounding


def corners_of(value: Value) -> list[tuple[float, float]] | None:
    """Return the corners of `value`: levels from 0 upwards, each with its amount.

    A level that comes twice is a jump. The last only shows the final slope. Return None if `value`
    curves anywhere, or reads more than one level.
    """
    if not isinstance(value, Expression):
        return [(0.0, value), (1.0, value)]
    parts = parts_of(value)
    corners = list[tuple[float, float]]()
    ends = [math.inf, 0.0]
    while len(ends) > 1 and len(corners) + len(ends) < _MOST_CORNERS:
        line = _line_between(parts, ends[-1], ends[-2])
        if line is None:
            return None
        if not isinstance(line, tuple):
            ends.insert(-1, line)
            continue
        (slope, constant), low = line, ends.pop()
        amount = slope * low + constant
        high = ends[-1] if len(ends) > 1 else 2 * low + 1
        if not corners or abs(amount - corners[-1][1]) > 1e-9 * (
            abs(amount) + abs(constant) + 1e-3
        ):
            corners.append((low, amount))
        corners.append((high, slope * high + constant))
    return corners if len(ends) == 1 else None


def _line_between(parts: list[Expression], low: float, high: float) -> Line | float | None:
    """Return the line of the last of `parts` between two levels, or else a level in between at
    which one of them changes its line. Return None if a part is no line."""
    lines: dict[Value, Line] = {level(): (1.0, 0.0)}
    inside = min(0.5 * (low + high), 2 * low + 1)
    for part in parts:
        if part.op >= Op.STATE:
            if part not in lines:
                return None
            continue
        first, second, *third = (lines.get(x, (0.0, x)) for x in part.args)
        line: Line | None
        if part.op in (Op.MAX, Op.MIN, Op.AT_LEAST):
            slope, gap = first[0] - second[0], first[1] - second[1]
            if slope and low * (1 + _SAME) < -gap / slope < high * (1 - _SAME):
                return float(f"{-gap / slope:.12g}")
            is_above = slope * inside + gap >= 0
            chosen = first if is_above == (part.op is Op.MAX) else second
            line = (0.0, float(is_above)) if part.op is Op.AT_LEAST else chosen
        elif part.op is Op.WHERE:
            is_blend = first[0] or 0 < first[1] < 1
            line = None if is_blend else second if first[1] >= 1 else third[0]
        elif part.op is Op.MULTIPLY:
            is_bent = first[0] and second[0]
            slope = first[0] * second[1] + first[1] * second[0]
            line = None if is_bent else (slope, first[1] * second[1])
        else:
            line = combined(part.op, first, second) if part.op <= Op.DIVIDE else None
        if line is None or not math.isfinite(line[0] + line[1]):
            return None
        lines[part] = line
    return lines[parts[-1]]
