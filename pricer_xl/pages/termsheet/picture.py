"""The payoff picture, and what the trade pays on a few simple paths."""

from collections.abc import Iterator

import numpy as np

from pricer_xl.desk.outlook.illustrations import POINTS
from pricer_xl.pages.termsheet.blocks import Block, Footnote, Table
from pricer_xl.pages.termsheet.charts import Line, line_chart, ticks
from pricer_xl.pages.termsheet.subject import Subject
from pricer_xl.trades.wording.numbers import move, plain, share
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.events import Effect
from quant.payoffs.given_paths import Outcome

_HIGHEST_VOL = 0.6
_VOLS = np.array([0.05, 0.1, 0.15, 0.2, 0.3, 0.5])
_ZIGZAG = "The level goes up and down in turn, close to today's, with just that volatility."


def picture(subject: Subject) -> list[Block]:
    """Plot what the trade pays against the final level, or against the realised volatility."""
    if subject.view.product.corridor is not None:
        return _against_volatility(subject)
    drawn = subject.illustrations
    curves, today = drawn.payoff_curves(), subject.spots / drawn.reference
    not_hit, hit = drawn.picture.hit_labels
    labels = {None: "", False: not_hit, True: hit}
    lines = [Line(labels[was_hit], subject.scale * paid) for was_hit, paid in curves.paid.items()]
    if today.size == 1 and subject.initial is None and not subject.in_percent:
        x, form, x_title = drawn.reference[0] * curves.shares, plain, "Final level"
        now = subject.spots[0]
    else:
        base = "today's level" if subject.initial is None else "the initial level"
        x, form, x_title = curves.shares, share, f"Final level, as a percentage of {base}"
        now = today[0] if np.ptp(today) < 1e-9 or drawn.picture.moves_first_alone else None
    if curves.is_last_date:
        y_title, notes = "Paid at expiry", list(_last_date_notes(subject))
    else:
        y_title = "All payments from today"
        notes = [
            "What this trade pays depends on the whole path, and the picture shows one kind.",
            _line_in_words(subject, subject.view.product.expiry),
        ]
    notes += _assumptions(subject, "All the underlyings end at the same percentage.")
    titles = x_title, subject.titled(y_title)
    chart = line_chart(x, lines, ticks(x[0], x[-1], form, 10), titles, today=now)
    return [chart, Footnote(notes)]


def _against_volatility(subject: Subject) -> list[Block]:
    vols = np.linspace(0.0, _HIGHEST_VOL, POINTS)
    line = Line("", subject.scale * subject.illustrations.zigzags(vols).paid)
    titles = "Volatility realised from today to the expiry", subject.titled("Paid at expiry")
    return [line_chart(vols, [line], ticks(0.0, _HIGHEST_VOL, share), titles), Footnote([_ZIGZAG])]


def _last_date_notes(subject: Subject) -> Iterator[str]:
    payoff, told = subject.view.product.payoff, subject.illustrations.picture
    earlier = {step for time, step in payoff.events if time < payoff.expiry - SAME_TIME}
    effects = [step for step in (*earlier, payoff.always) if isinstance(step, Effect)]
    if any(step.alive != 1 for step in effects):
        yield "This is what the last date pays if the trade has not ended before."
    if any(step.paid != 0 for step in effects):
        yield "The picture leaves out any payments on earlier dates."
    if told.caveat:
        yield told.caveat
    if told.struck_at and subject.initial is None and subject.in_percent:
        yield "The initial level is still to be fixed, and is taken as today's."


def _line_in_words(subject: Subject, end: float) -> str:
    begin = subject.illustrations.picture.struck_at
    first = f"its start on {subject.date_in(begin)}" if begin else "today"
    is_final = end >= subject.view.product.expiry - SAME_TIME
    last = "the expiry" if is_final else f"{subject.date_in(end)}, and then stays"
    return f"The level moves in a straight line from {first} to {last}."


def _assumptions(subject: Subject, together: str) -> Iterator[str]:
    """Say what the paths assume. `together` is for several assets that move as one."""
    if subject.illustrations.picture.moves_first_alone:
        yield "Only the first underlying moves, and the others stay at today's levels."
    elif subject.spots.size > 1:
        yield together
    if subject.view.product.payoff.has_choice:
        yield "Nobody exercises early or chooses to end the trade."


def simple_paths(subject: Subject) -> list[Block]:
    """Tabulate what the trade pays on a few simple paths."""
    if subject.view.product.corridor is not None:
        rows = _outcome_rows(subject, subject.illustrations.zigzags(_VOLS))
        header = ["Volatility from today", *map(share, _VOLS)]
        return [Table(header, rows), Footnote([_ZIGZAG])]
    paths = subject.illustrations.straight_paths()
    header = ["Move from today", *map(move, paths.moves)]
    notes = [_line_in_words(subject, paths.years), "Payments are not discounted."]
    notes += _assumptions(subject, "All the underlyings move alike.")
    return [Table(header, _outcome_rows(subject, paths.outcome)), Footnote(notes)]


def _outcome_rows(subject: Subject, outcome: Outcome) -> list[list[str]]:
    rows = [["Paid in all, from today", *map(subject.money, subject.owed + outcome.paid)]]
    if (outcome.end < subject.view.product.expiry - SAME_TIME).any():
        rows.append(["Ends on", *map(subject.date_in, outcome.end)])
    return rows
