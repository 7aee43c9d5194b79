"""The doubts that a trade's terms may leave."""

from pricer_xl.cells.errors import lacking, unanswered
from quant.notices import Doubt, Verdict

NO_START = Doubt(
    "no_start",
    Verdict.ERROR,
    "The trade began, or may have begun, on another day than today, and lacks the dates, levels "
    "or history that would show it. If this is accepted, its tenors and levels count from today.",
    "It can move a price by 0.1% of the notional, which is the most that a first coupon may be "
    "in doubt. Any other case is an error.",
    error=lacking,
)
NO_CALENDAR = Doubt(
    "no_calendar",
    Verdict.ERROR,
    "The trade pays or accrues on each trading day, and the holidays of its exchange are not "
    "known. If this is accepted, every weekday that is not known to be a holiday counts.",
    "It moves no price, because it is always an error.",
    error=lacking,
)
NEAR_DATE = Doubt(
    "near_date",
    Verdict.ERROR,
    "A script compares t with a number of years, and one of its dates misses that number by a few "
    "days, on the side that changes the answer.",
    "It moves no price, because it is always an error.",
    error=unanswered,
)
HIGH_COUPON = Doubt(
    "high_coupon",
    Verdict.ERROR,
    "A coupon for each date comes to 60% a year or more, so it is more likely a yearly rate, or "
    "a percentage without its sign. If this is accepted, each date pays it.",
    "It moves no price, because it is always an error.",
    error=unanswered,
)
WEEKDAYS_ONLY = Doubt(
    "weekdays",
    Verdict.HARMLESS,
    "A trade has daily dates and the holidays of its exchange are not known, so it is observed on "
    "each weekday.",
    "At a vol of 30%, the holidays of New York or Paris move an Asian option, a barrier or a note "
    "by up to 0.06% of the spot or notional. A week's closure, as in Shanghai, moves a one-month "
    "Asian by 0.5% and a lookback by 1%, so name such an underlying or its calendar.",
)
BARRIER_HIT = Doubt(
    "barrier_hit",
    Verdict.SETTLED,
    "The spot is at or past a barrier that is watched today, so the barrier counts as hit today.",
    "It moves no price, because the terms of the trade decide it.",
)
ODD_PERIOD = Doubt(
    "odd_period",
    Verdict.SETTLED,
    "A script's rule pays on a schedule with one period of odd length, and does not read dt, so "
    "it pays as much for that period as for the others.",
    "It moves no price, because a script pays what its rules say.",
)

HIT_TODAY = BARRIER_HIT("The spot is at or past the barrier, so the barrier counts as hit today.")
