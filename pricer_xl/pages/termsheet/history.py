"""The back-test's section."""

from datetime import date

import numpy as np

from pricer_xl.cells.errors import PricerError
from pricer_xl.pages.termsheet.blocks import (
    Block,
    Footnote,
    Omission,
    Pairs,
    Paragraph,
)
from pricer_xl.pages.termsheet.charts import Line, Ticks, line_chart
from pricer_xl.pages.termsheet.numbers import day_text, listed, plain
from pricer_xl.pages.termsheet.subject import Subject
from pricer_xl.readers.histories.adjusting import doubt_jumps
from quant.dates.calendars import Days, as_days
from quant.history.backtest import Backtest, backtest
from quant.numerics.arrays import SAME_TIME, Floats

_ROUNDING = 1e-12
_TICKS = 6
_RECENT, _FAR = 7, 0.25  # days, and a share of the spot


def back_test(subject: Subject) -> list[Block]:
    """Show what the same terms would have paid if struck on each past date."""
    watched, today = subject.position.history, subject.terms.today
    if watched is None:
        return [Omission("No history of closes was given.")]
    if (struck := subject.first_levels) is None:
        raise PricerError(
            "The trade has begun, and its terms and levels on its first day are not all known."
        )
    if np.isnan(watched.levels).all(axis=0).any():
        raise PricerError("The history does not hold the closes of every underlying.")
    known = watched.days <= as_days(today or date.max)
    days, closes = watched.days[known], watched.levels[known]
    if today and _is_foreign(closes[days > as_days(today) - _RECENT], subject.spots):
        raise PricerError(
            "The latest closes are far from today's levels, so they may be of another underlying."
        )
    for name, own in zip(watched.names, watched.assets, strict=True):
        doubt_jumps(own.suspects(date.min, days[-1].item() if days.size else date.min), name)
    ranges = watched.lows[known], watched.highs[known]
    lacks_ranges = (np.isnan(ranges[0] + ranges[1]) & np.isfinite(closes)).any()
    found = backtest(subject.agreed, struck, days, closes, watched.days_per_year, ranges)
    first, last = (day_text(day.item()) for day in found.starts[[0, -1]])
    titles = "Date on which the trade is struck", subject.titled("Paid in all")
    line = Line("", subject.scale * found.paid)
    notes = ["Payments are not discounted, and the price paid for the trade is not deducted."]
    if not subject.in_percent:
        notes.append(
            f"Each run's closes are rescaled to start from {listed([*map(plain, struck)])}."
        )
    if found.counts_closes:
        notes.append("The trade's daily dates are laid on consecutive closes.")
    else:
        notes.append("A date with no close takes the next one.")
    if subject.agreed.payoff.continuous and lacks_ranges:
        notes.append(
            "On days for which the history has no low and high, only the close is watched."
        )
    notes.append(
        "Only dates whose whole term has passed are used. The runs overlap, so they are not "
        "independent."
    )
    if found.skipped:
        notes.append(f"Gaps in the history rule out {found.skipped:,} more dates.")
    return [
        Paragraph(
            f"The same terms were struck on each of {found.starts.size:,} past dates, from {first} "
            f"to {last}, and replayed on the closes that followed. Past results are no guide to "
            "future ones."
        ),
        Pairs(_figures(subject, found), "headline"),
        line_chart(found.starts.astype(float), [line], _date_ticks(found.starts), titles),
        Footnote(notes),
    ]


def _is_foreign(recent: Floats, spots: Floats) -> bool:
    """The back-test rescales the closes, so those of any underlying would give figures."""
    known = recent[np.isfinite(recent).all(axis=1)]
    return bool((np.abs(known[-1:] / spots - 1) > _FAR).any())


def _figures(subject: Subject, found: Backtest) -> list[tuple[str, str]]:
    paid = {"Least": found.paid.min(), "Mean": found.paid.mean(), "Most": found.paid.max()}
    items = [(f"{name} paid", subject.money(float(value))) for name, value in paid.items()]
    early = found.life < subject.agreed.expiry - SAME_TIME
    if early.any() or subject.agreed.may_be_called:
        items += [
            ("Ended early", f"{early.mean():.1%}"),
            ("Mean life", f"{found.life.mean():.2f} years"),
        ]
    if found.loss is not None:
        items.append(("Repaid less than the notional", f"{(found.loss > _ROUNDING).mean():.1%}"))
    return items


def _date_ticks(days: Days) -> Ticks:
    places = np.linspace(days[0].astype(float), days[-1].astype(float), _TICKS).round()
    return [(x, day_text(np.datetime64(int(x), "D").item())) for x in places]
