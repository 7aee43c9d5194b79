"""The autocallable note."""

from pricer_xl.trades.clauses.note_payoffs import AutocallNote
from pricer_xl.trades.values import Shares


class Autocall(AutocallNote):
    """A Phoenix if it has a coupon level, and otherwise an Athena."""

    coupon_level: Shares | None = None

    synonyms = "autocallable"
