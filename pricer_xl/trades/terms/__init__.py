"""Every term that a trade may have. Each is declared once, in a file of this folder."""

from pricer_xl.trades.terms import booking, dates, notes, options
from pricer_xl.trades.terms.term import Role, Unit

TERMS = {term.name: term for file in (options, notes, dates, booking) for term in file.TERMS}


def terms_in(*units: Unit) -> tuple[str, ...]:
    """Return the names of the terms that have one of these units."""
    return tuple(name for name, term in TERMS.items() if term.unit in units)


def terms_for(*roles: Role) -> tuple[str, ...]:
    """Return the names of the terms that have one of these roles."""
    return tuple(name for name, term in TERMS.items() if term.role in roles)
