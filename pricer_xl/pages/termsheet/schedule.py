"""The trade's dates: what may happen on each, and what did on those that have passed."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pricer_xl.pages.termsheet.blocks import Block, Footnote, Paragraph, Table
from pricer_xl.pages.termsheet.subject import Subject
from pricer_xl.trades.wording.numbers import listed, plain, share
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.events import HOLDER, Effect, Exercise
from quant.payoffs.past import Past

_MOST_ROWS, _MOST_OBSERVED, _PERIODS = 62, 13, 12
_OBSERVED, _PAYMENT = "observation", "payment"
Columns = dict[str, dict[float, float]]
"""Shares, by their heading and then by their time."""


def _key(time: float) -> float:
    return round(time, 8)


def _happenings(subject: Subject) -> dict[float, list[str]]:
    payoff = subject.view.agreed.payoff
    found = defaultdict[float, list[str]](list)
    for time, step in payoff.events:
        own = found[_key(time)]
        if isinstance(step, Exercise):
            own.append(f"{'holder' if step.side == HOLDER else 'issuer'} may end it")
        elif isinstance(step, Effect):
            if step.paid != 0:
                own.append(_PAYMENT)
            if step.alive != 1 and time < payoff.expiry - SAME_TIME:
                own.append("may end")
    found[_key(payoff.expiry)].append("expiry")
    return {time: list(dict.fromkeys(own)) or [_OBSERVED] for time, own in sorted(found.items())}


def _columns(subject: Subject) -> Columns:
    columns: Columns = {}
    for heading, dates, shares in subject.trade.columns(subject.view):
        pairs = zip(dates, shares, strict=True)
        columns[heading] = {_key(time): value for time, value in pairs if 0 < value < math.inf}
    return columns


def schedule(subject: Subject) -> list[Block]:
    """Tabulate the trade's dates, in groups if they are many."""
    happenings, past = _happenings(subject), subject.view.past
    columns = _columns(subject)
    has_terms = {time for column in columns.values() for time in column}
    observed = [t for t, words in happenings.items() if words == [_OBSERVED] and t not in has_terms]
    hidden = set(observed if len(observed) > _MOST_OBSERVED else ())
    times = [time for time in happenings if time not in hidden]
    if past is not None and not past.alive and past.times.size:
        times = [time for time in times if time <= past.times[-1] + SAME_TIME]
    if past is not None:  # A barrier that is watched at every moment may pay between the dates.
        times = sorted({*times, *map(_key, past.times[past.paid != 0].tolist())})
    groups = [[time] for time in times]
    if len(times) > _MOST_ROWS:
        gone = [time for time in times if past is not None and time <= past.until]
        size = math.ceil(len(times) / _PERIODS)
        parts = gone, times[len(gone) :]
        groups = [own[n : n + size] for own in parts for n in range(0, len(own), size)]
    rows = [_row(subject, group, happenings, columns, past) for group in groups]
    header = ["Date", "What may happen", *columns, "Payment date", "Close", "Amount fixed"]
    header = [name for name in header if any(row.get(name) for row in rows)]
    cells = [[row.get(name, "") for name in header] for row in rows]
    footnote = _footnote(subject, len(hidden))
    return [Table(header, cells, "dates"), footnote] if rows else [footnote]


def _footnote(subject: Subject, hidden_dates: int) -> Footnote:
    payoff, dating = subject.view.agreed.payoff, subject.view.terms.dating
    notes = []
    if hidden_dates:
        notes.append(f"The level is also observed on {hidden_dates:,} other dates.")
    if payoff.continuous:
        notes.append("The level is also watched between these dates.")
    if payoff.anytime is not None:
        notes.append("It may also be exercised between these dates.")
    if dating.today is not None and dating.calendar is None:
        notes.append("The trade has no calendar, so no date is moved for a weekend or a holiday.")
    return Footnote(notes)


def _row(
    subject: Subject,
    times: Sequence[float],
    happenings: dict[float, list[str]],
    columns: Columns,
    past: Past | None,
) -> dict[str, str]:
    first, last = times[0], times[-1]
    words = list(dict.fromkeys(word for time in times for word in happenings.get(time, [_PAYMENT])))
    row = {"Date": subject.view.when(first), "What may happen": ", ".join(words).capitalize()}
    for name, column in columns.items():
        own = sorted({round(column[time], 9) for time in times if time in column})
        row[name] = " to ".join(map(share, dict.fromkeys(own[:1] + own[-1:])))
    if len(times) > 1:
        row["Date"] += f" to {subject.view.when(last)} ({len(times)} dates)"
    elif words != [_OBSERVED] and (lag := float(subject.view.agreed.settlement.lag(first))):
        row["Payment date"] = subject.view.when(first + lag)
    if past is not None and last <= past.until:
        steps = np.flatnonzero((past.times > first - 1e-7) & (past.times < last + 1e-7))
        if steps.size:
            row["Amount fixed"] = subject.money(float(past.paid[steps].sum()))
        if steps.size and len(times) == 1:
            row["Close"] = " | ".join(_close(x) if x > 0 else "" for x in past.levels[steps[-1]])
    return row


def _close(level: float) -> str:
    """Write a close with at least two decimals, so that a column of closes lines up."""
    whole, _, decimals = plain(level).partition(".")
    return f"{whole}.{decimals:0<2}"


def life_so_far(subject: Subject) -> list[Block]:
    """Tell what has happened to a trade that history has replayed."""
    life, past = subject.position.life, subject.view.past
    if life is None or past is None or subject.view.age <= SAME_TIME:
        return []
    sentences = list(subject.trade.so_far(subject.view))
    if not past.alive and past.times.size:
        sentences.append(f"The trade ended on {subject.view.when(past.times[-1])}.")
    amounts = [f"paid {subject.money(sum(x for _, x in life.paid))}"]
    if subject.owed:
        amounts.append(f"fixed {subject.money(subject.owed)} that is still to be paid")
    sentences.append(f"So far it has {listed(amounts)}.")
    if past.payoff.has_choice:
        sentences.append("Nobody is taken to have exercised.")
    return [Paragraph(" ".join(sentences))]
