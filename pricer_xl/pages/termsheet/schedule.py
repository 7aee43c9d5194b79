"""The trade's dates: what may happen on each, and what did on those that have passed."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pricer_xl.pages.termsheet.blocks import (
    Block,
    Footnote,
    Paragraph,
    Table,
)
from pricer_xl.pages.termsheet.note_words import dates_reading
from pricer_xl.pages.termsheet.numbers import listed, plain, share
from pricer_xl.pages.termsheet.subject import Subject
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.events import HOLDER, Effect, Exercise
from quant.payoffs.expressions import state
from quant.payoffs.past import Past
from quant.products.notes import Note
from quant.products.script import Script

_MOST_ROWS, _MOST_OBSERVED, _PERIODS = 62, 13, 12
_OBSERVED, _PAYMENT = "observation", "payment"
_COLUMNS = {
    "coupon": "Coupon",
    "coupon_level": "Coupon level",
    "call_level": "Call level",
    "barrier": "Barrier",
}
Column = dict[float, float]


def _key(time: float) -> float:
    return round(time, 8)


def _happenings(subject: Subject) -> dict[float, list[str]]:
    payoff = subject.agreed.payoff
    found = defaultdict[float, list[str]](list)
    for time, step in payoff.events:
        own = found[_key(time)]
        if isinstance(step, Exercise):
            own.append(f"{'holder' if step.side == HOLDER else 'issuer'} may end it")
        elif isinstance(step, Effect):
            own += [_PAYMENT] * (step.paid != 0)
            own += ["may end"] * (step.alive != 1 and time < payoff.expiry - SAME_TIME)
    found[_key(payoff.expiry)].append("expiry")
    return {time: list(dict.fromkeys(own)) or [_OBSERVED] for time, own in sorted(found.items())}


def _levels(subject: Subject) -> dict[str, Column]:
    """The terms of a built-in note that go by date."""
    note, found = subject.agreed, dict[str, tuple[Sequence[float], Sequence[float]]]()
    if isinstance(note, Note):
        accruals = note.accruals or (1.0,) * len(note.dates)
        lists = (
            [note.coupon * x for x in accruals],
            note.coupon_levels,
            note.call_levels,
            note.barriers,
        )
        found = {name: (note.dates, own) for name, own in zip(_COLUMNS, lists, strict=True)}
    elif isinstance(note, Script) and note.per_notional and subject.kind != "script":
        for name, own in note.terms:
            if name in _COLUMNS and (name != "barrier" or len(set(own)) > 1):
                dates = dates_reading(note, name) or ()
                found[name] = dates, own * len(dates) if len(own) == 1 else own
    names = _COLUMNS | ({"coupon": "Coupon a year"} if subject.kind == "snowball" else {})
    columns = {
        names[name]: {_key(t): x for t, x in zip(*found[name], strict=False) if 0 < x < math.inf}
        for name in _COLUMNS
        if name in found
    }
    return {name: column for name, column in columns.items() if column}


def schedule(subject: Subject) -> list[Block]:
    """Tabulate the trade's dates, in groups if they are many."""
    happenings, life = _happenings(subject), subject.position.life
    past = life.past if life else None
    observed = [time for time, own in happenings.items() if own == [_OBSERVED]]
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
    levels = _levels(subject)
    rows = [_row(subject, group, happenings, levels, past) for group in groups]
    header = ["Date", "What may happen", *levels, "Payment date", "Close", "Amount fixed"]
    header = [name for name in header if any(row.get(name) for row in rows)]
    cells = [[row.get(name, "") for name in header] for row in rows]
    footnote = _footnote(subject, len(hidden))
    return [Table(header, cells, "dates"), footnote] if rows else [footnote]


def _footnote(subject: Subject, hidden_dates: int) -> Footnote:
    payoff, dating = subject.agreed.payoff, subject.terms.dating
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
    levels: dict[str, Column],
    past: Past | None,
) -> dict[str, str]:
    first, last = times[0], times[-1]
    words = list(dict.fromkeys(word for time in times for word in happenings.get(time, [_PAYMENT])))
    row = {"Date": subject.when(first), "What may happen": ", ".join(words).capitalize()}
    for name, column in levels.items():
        own = sorted({round(column[time], 9) for time in times if time in column})
        row[name] = " to ".join(map(share, dict.fromkeys(own[:1] + own[-1:])))
    if len(times) > 1:
        row["Date"] += f" to {subject.when(last)} ({len(times)} dates)"
    elif words != [_OBSERVED] and (lag := float(subject.agreed.settlement.lag(first))):
        row["Payment date"] = subject.when(first + lag)
    if past is not None and last <= past.until:
        steps = np.flatnonzero((past.times > first - 1e-7) & (past.times < last + 1e-7))
        if steps.size:
            row["Amount fixed"] = subject.money(float(past.paid[steps].sum()))
        if steps.size and len(times) == 1:
            row["Close"] = " | ".join(_close(x) if x > 0 else "" for x in past.levels[steps[-1]])
    return row


def _close(level: float) -> str:
    """With at least two decimals, so that a column of closes lines up."""
    whole, _, decimals = plain(level).partition(".")
    return f"{whole}.{decimals:0<2}"


def _has_watched(past: Past) -> bool:
    """Whether any step so far could have hit the barrier."""
    payoff, hit = past.payoff, state("hit")
    steps = {payoff.always, *(step for time, step in payoff.events if time <= past.until)}
    place = list(payoff.state).index(hit)
    return any(isinstance(step, Effect) and step.state[place] is not hit for step in steps)


def life_so_far(subject: Subject) -> list[Block]:
    """Tell what has happened to a trade that history has replayed."""
    life = subject.position.life
    if life is None or (past := life.past) is None or subject.age <= SAME_TIME:
        return []
    sentences = []
    if (hit := state("hit")) in past.payoff.state and subject.kind != "script":
        hits = past.times[past.states[:, list(past.payoff.state).index(hit)] > 0]
        if hits.size and not past.payoff.state[hit]:
            sentences.append(f"The barrier was hit on {subject.when(hits[0])}.")
        elif not past.payoff.state[hit] and past.alive and _has_watched(past):
            sentences.append("The barrier has not been hit on any close on which it was observed.")
    if isinstance(note := subject.product, Note) and note.remembers and note.missed:
        sentences.append(f"Coupons of {share(note.coupon * note.missed)} are carried forward.")
    if not past.alive and past.times.size:
        sentences.append(f"The trade ended on {subject.when(past.times[-1])}.")
    amounts = [f"paid {subject.money(sum(x for _, x in life.paid))}"]
    if owed := sum(x for _, x in subject.product.settlement.owed):
        amounts.append(f"fixed {subject.money(owed)} that is still to be paid")
    sentences.append(f"So far it has {listed(amounts)}.")
    if past.payoff.has_choice:
        sentences.append("Nobody is taken to have exercised.")
    return [Paragraph(" ".join(sentences))]
