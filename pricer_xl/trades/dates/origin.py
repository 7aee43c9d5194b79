"""The check of a payoff that counts the time since the trade's start."""

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.trades.clauses.levels import initial_levels
from pricer_xl.trades.doubts import NO_START
from pricer_xl.trades.resolved import ResolvedTerms
from quant import notices


def require_origin_of_time(terms: ResolvedTerms, *, has_past_dates: bool) -> None:
    """Refuse to count from today for a trade that has no start and shows that it is older."""
    if "start" in terms or (terms.inception and terms.inception.is_struck):
        return
    if has_past_dates or terms.inception:
        raise PricerError("Some dates have passed, and time counts from start. Add it.", Code.NA)
    terms.doubt_age("its time does not count from today", "Add start")
    if "initial" in terms and list(initial_levels(terms)) != terms.spots:
        text = "initial is not the spot, so the trade may be live, and time counts from its start."
        notices.warn(NO_START(f"{text} Add start, which is 0 if it begins today."))
