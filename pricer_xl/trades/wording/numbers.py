"""Numbers and dates as a client reads them."""

import math
from collections.abc import Sequence
from datetime import date

# The names of the system's locale would put another language into an English page.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def plain(value: float) -> str:
    """Write a level or a term, with all the digits that it is likely to have been given."""
    digits = max(6 - math.floor(math.log10(abs(value))), 2) if 0 < abs(value) < math.inf else 0
    text = f"{value:z,.{digits}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def share(value: float) -> str:
    return f"{plain(round(100 * value, 4))}%"


def move(value: float) -> str:
    """Write the move of a level in a table's header."""
    return f"{value:+.0%}" if value else "None"


def amount(value: float) -> str:
    return f"{value:z,.{4 if 0 < abs(round(value, 4)) < 10 else 2}f}"


def chance(value: float) -> str:
    """Write a simulated probability, which cannot show that a thing is impossible or certain."""
    if value < 0.0005:
        return "under 0.1%"
    return "over 99.9%" if value > 0.9995 else f"{value:.1%}"


def day_text(day: date) -> str:
    return f"{day.day}\xa0{_MONTHS[day.month - 1]}\xa0{day.year}"


def listed(texts: Sequence[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def capitalised(text: str) -> str:
    """Raise the first letter, and keep the case of the others."""
    return text[:1].upper() + text[1:]
