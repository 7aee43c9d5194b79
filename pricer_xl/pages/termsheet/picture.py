"""The payoff picture, and what the trade pays on a few simple paths."""

import numpy as np

from pricer_xl.pages.termsheet.blocks import (
    Block,
    Footnote,
    Table,
)
from pricer_xl.pages.termsheet.charts import Line, line_chart, ticks
from pricer_xl.pages.termsheet.numbers import plain, share
from pricer_xl.pages.termsheet.subject import Subject
from quant.numerics.arrays import SAME_TIME, Floats
from quant.payoffs.events import Effect
from quant.payoffs.given_paths import Outcome
from quant.products.basket import BasketOption
from quant.products.fixings import ForwardStart
from quant.products.notes import Note
from quant.products.script import Script
from quant.risk.illustrations import on_last_date, on_straight_paths, on_zigzags

_POINTS = 801
_MOVES = np.array([-0.5, -0.3, -0.15, 0.0, 0.15, 0.3])
_VOLS = np.array([0.05, 0.1, 0.15, 0.2, 0.3, 0.5])
_LABELS = {None: "", False: "Barrier not hit before", True: "Barrier hit before"}
_SCRIPT_LABELS = {None: "", False: "If hit is 0", True: "If hit is 1"}
_ZIGZAG = "The level goes up and down in turn, close to today's, with just that volatility."


def _moves_first_alone(subject: Subject) -> bool:
    """A spread would hardly change if its assets moved together."""
    return isinstance(subject.product, BasketOption) and min(subject.product.weights) < 0


def _finals(subject: Subject, base: Floats, shares: Floats) -> Floats:
    finals = np.outer(base, shares)
    if _moves_first_alone(subject):
        finals[1:] = subject.spots[1:, None]
    return finals


def _assumptions(subject: Subject, together: str) -> list[str]:
    alone = "Only the first underlying moves, and the others stay at today's levels."
    return [
        (alone if _moves_first_alone(subject) else together) * (subject.spots.size > 1),
        "Nobody exercises early or chooses to end the trade." * subject.product.payoff.has_choice,
    ]


def _shares(subject: Subject) -> Floats:
    """Wide enough for the likely levels, and for the strikes and barriers near them."""
    today, product = subject.spots / subject.reference, subject.product
    reach = 3 * max(
        asset.deviation(product.expiry) for asset in subject.position.market.model.assets
    )
    reach = 0.8 if subject.in_percent else min(max(reach, 0.2), 0.8)
    terms = dict(getattr(product, "terms", ())) if subject.kind != "script" else {}
    levels = (
        [leg.strike for leg in (*product.vanillas.legs, *product.vanillas.digitals)]
        if product.vanillas
        else []
    )
    for name in ("strike", "barrier", "lower", "upper"):
        levels += terms.get(name) or [getattr(product, name, None) or 0.0]
    named = (
        [] if subject.in_percent or today.size > 1 else [x / subject.reference[0] for x in levels]
    )
    marks = [*today, *(x for x in named if 0.05 < x < 5)]
    return np.linspace(
        min(1 - reach, 0.9 * min(marks)), max(1 + 0.75 * reach, 1.1 * max(marks)), _POINTS
    )


def _struck_at(subject: Subject) -> float:
    """When its levels are fixed, in years from today. A move before then would change little."""
    match product := subject.product:
        case Note():
            return max(product.fixing_dates, default=0.0)
        case Script() | ForwardStart():
            return max(product.start, 0.0)
    return 0.0


def _line_in_words(subject: Subject, end: float) -> str:
    begin, is_final = _struck_at(subject), end >= subject.product.expiry - SAME_TIME
    first = f"its start on {subject.when(subject.age + begin)}" if begin else "today"
    last = "the expiry" if is_final else f"{subject.when(subject.age + end)}, and then stays"
    return f"The level moves in a straight line from {first} to {last}."


def _owed(subject: Subject) -> tuple[dict[str, float], str]:
    """The coupons that a note has carried to its last date, and what to say of them."""
    caught_up = "It also leaves out any missed coupons that the last date makes good."
    note = subject.product
    if isinstance(note, Note) and note.remembers:
        if note.coupon_levels != note.call_levels:
            return {"missed coupons": 0.0}, caught_up
        # A note that pays only when it is called has carried every coupon if it is still alive.
        earlier = sum(note.accruals[:-1]) if note.accruals else len(note.dates) - 1
        return {"missed coupons": note.missed + earlier}, ""
    if isinstance(note, Script) and subject.kind == "callable_note":
        return {"owed": 0.0}, caught_up * any(dict(note.terms)["memory"])
    return {}, ""


def _lines(subject: Subject, finals: Floats) -> tuple[list[Line], str, list[str]]:
    """With their title, and notes on what they assume."""
    payoff, (owed, of_owed) = subject.product.payoff, _owed(subject)
    if (curves := on_last_date(payoff, subject.reference, finals, owed)) is None:
        paid = on_straight_paths(payoff, subject.spots, finals, _struck_at(subject)).paid
        notes = [
            "What this trade pays depends on the whole path, and the picture shows one kind.",
            _line_in_words(subject, payoff.expiry),
        ]
        return [Line("", subject.scale * paid)], "All payments from today", notes
    labels = _SCRIPT_LABELS if subject.kind == "script" else _LABELS
    earlier = {step for time, step in payoff.events if time < payoff.expiry - SAME_TIME}
    effects = [step for step in (*earlier, payoff.always) if isinstance(step, Effect)]
    notes = [
        "This is what the last date pays if the trade has not ended before."
        * any(step.alive != 1 for step in effects),
        "The picture leaves out any payments on earlier dates."
        * any(step.paid != 0 for step in effects),
        of_owed,
        "The initial level is still to be fixed, and is taken as today's."
        * bool(_struck_at(subject) and subject.initial is None and subject.in_percent),
    ]
    lines = [Line(labels[hit], subject.scale * curve) for hit, curve in curves.items()]
    return lines, "Paid at expiry", notes


def picture(subject: Subject) -> list[Block]:
    """Plot what the trade pays against the final level, or against the realised volatility."""
    if subject.product.corridor is not None:
        vols = np.linspace(0.0, 0.6, _POINTS)
        paid = on_zigzags(subject.product.payoff, subject.spots[0], vols).paid
        titles = "Volatility realised from today to the expiry", subject.titled("Paid at expiry")
        chart = line_chart(vols, [Line("", subject.scale * paid)], ticks(0.0, 0.6, share), titles)
        return [chart, Footnote([_ZIGZAG])]
    shares, today = _shares(subject), subject.spots / subject.reference
    finals = _finals(subject, subject.reference, shares)
    lines, y_title, notes = _lines(subject, finals)
    if today.size == 1 and subject.initial is None and not subject.in_percent:
        x, form, x_title, now = finals[0], plain, "Final level", subject.spots[0]
    else:
        base = "today's level" if subject.initial is None else "the initial level"
        x, form, x_title = shares, share, f"Final level, as a percentage of {base}"
        now = today[0] if np.ptp(today) < 1e-9 or _moves_first_alone(subject) else None
    titles = x_title, subject.titled(y_title)
    chart = line_chart(x, lines, ticks(x[0], x[-1], form, 10), titles, today=now)
    notes += _assumptions(subject, "All the underlyings end at the same percentage.")
    return [chart, Footnote(notes)]


def _moves(subject: Subject) -> Floats:
    """The largest fall reaches half the initial level, or a trade that has risen shows no loss."""
    to_half = 0.5 / np.min(subject.spots / subject.reference) - 1
    rounded = np.floor(round(20 * to_half, 6)) / 20
    return np.append(np.clip(rounded, -0.95, _MOVES[0]), _MOVES[1:])


def simple_paths(subject: Subject) -> list[Block]:
    """Tabulate what the trade pays on a few simple paths."""
    product = subject.product
    if product.corridor is not None:
        rows = _outcome_rows(subject, on_zigzags(product.payoff, subject.spots[0], _VOLS))
        header = ["Volatility from today", *map(share, _VOLS)]
        return [Table(header, rows), Footnote([_ZIGZAG])]
    # On a slow fall a note may be called before it meets its barrier, which would hide the risk.
    begin = _struck_at(subject)
    calls = product.call_times if product.may_be_called else ()
    end = next((float(time) for time in calls if time > begin + SAME_TIME), product.expiry)
    moves = _moves(subject)
    finals = _finals(subject, subject.spots, 1 + moves)
    outcome = on_straight_paths(product.payoff, subject.spots, finals, begin, end)
    header = ["Move from today", *(f"{x:+.0%}" if x else "None" for x in moves)]
    notes = [_line_in_words(subject, end), "Payments are not discounted."]
    notes += _assumptions(subject, "All the underlyings move alike.")
    return [Table(header, _outcome_rows(subject, outcome)), Footnote(notes)]


def _outcome_rows(subject: Subject, outcome: Outcome) -> list[list[str]]:
    owed = sum(amount for _, amount in subject.product.settlement.owed)
    rows = [["Paid in all, from today", *(subject.money(owed + x) for x in outcome.paid)]]
    if (outcome.end < subject.product.expiry - SAME_TIME).any():
        rows.append(["Ends on", *(subject.when(subject.age + time) for time in outcome.end)])
    return rows
