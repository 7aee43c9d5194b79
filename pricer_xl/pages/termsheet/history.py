"""The back-test's section."""

import numpy as np

from pricer_xl.desk.outlook.back_tests import BackTest, back_test_of
from pricer_xl.pages.termsheet.blocks import Block, Footnote, Omission, Pairs, Paragraph
from pricer_xl.pages.termsheet.charts import Line, Ticks, line_chart
from pricer_xl.pages.termsheet.subject import Subject
from pricer_xl.trades.wording.numbers import day_text, listed, plain
from quant.dates.calendars import Days
from quant.numerics.arrays import SAME_TIME

_ROUNDING = 1e-12
_TICKS = 6


def back_test(subject: Subject) -> list[Block]:
    """Show what the same terms would have paid if struck on each past date."""
    if (history := subject.position.history) is None:
        return [Omission("No history of closes was given.")]
    test = back_test_of(subject.position, history)
    starts = test.runs.starts
    first, last = (day_text(day.item()) for day in starts[[0, -1]])
    titles = "Date on which the trade is struck", subject.titled("Paid in all")
    line = Line("", subject.scale * test.runs.paid)
    return [
        Paragraph(
            f"The same terms were struck on each of {starts.size:,} past dates, from {first} to "
            f"{last}, and replayed on the closes that followed. Past results are no guide to "
            "future ones."
        ),
        Pairs(_figures(subject, test), "headline"),
        line_chart(starts.astype(float), [line], _date_ticks(starts), titles),
        _footnote(subject, test),
    ]


def _footnote(subject: Subject, test: BackTest) -> Footnote:
    notes = ["Payments are not discounted, and the price paid for the trade is not deducted."]
    if not subject.in_percent:
        levels = listed([plain(level) for level in test.first_levels])
        notes.append(f"Each run's closes are rescaled to start from {levels}.")
    if test.runs.counts_closes:
        notes.append("The trade's daily dates are laid on consecutive closes.")
    else:
        notes.append("A date with no close takes the next one.")
    if test.misses_ranges:
        notes.append(
            "On days for which the history has no low and high, only the close is watched."
        )
    notes.append(
        "Only dates whose whole term has passed are used. The runs overlap, so they are not "
        "independent."
    )
    if test.runs.skipped:
        notes.append(f"Gaps in the history rule out {test.runs.skipped:,} more dates.")
    return Footnote(notes)


def _figures(subject: Subject, test: BackTest) -> list[tuple[str, str]]:
    runs, agreed = test.runs, subject.view.agreed
    paid = {"Least": runs.paid.min(), "Mean": runs.paid.mean(), "Most": runs.paid.max()}
    items = [(f"{name} paid", subject.money(float(value))) for name, value in paid.items()]
    is_early = runs.life < agreed.expiry - SAME_TIME
    if is_early.any() or agreed.may_be_called:
        items.append(("Ended early", f"{is_early.mean():.1%}"))
        items.append(("Mean life", f"{runs.life.mean():.2f} years"))
    if runs.loss is not None:
        items.append(("Repaid less than the notional", f"{(runs.loss > _ROUNDING).mean():.1%}"))
    return items


def _date_ticks(days: Days) -> Ticks:
    places = np.linspace(days[0].astype(float), days[-1].astype(float), _TICKS).round()
    return [(x, day_text(np.datetime64(int(x), "D").item())) for x in places]
