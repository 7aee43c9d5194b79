"""What a note pays, in plain words."""

import math
from collections.abc import Iterator, Sequence
from typing import cast

from pricer_xl.desk.positions.position import Position
from pricer_xl.trades.trade import Trade
from pricer_xl.trades.wording.barriers import barrier_so_far
from pricer_xl.trades.wording.exhibits import Column, Picture
from pricer_xl.trades.wording.numbers import listed, plain, share
from pricer_xl.trades.wording.view import TradeView
from quant.products.notes import Monitoring, Note
from quant.products.script import Script

_REPAID = "At expiry, if it has not ended before, the note repays"


def by_date(values: Sequence[float], name: str) -> str:
    """One share, or a pointer to the schedule if it changes."""
    own = sorted({round(value, 9) for value in values})
    if len(own) == 1:
        return share(own[0])
    return f"that date's {name} ({share(own[0])} to {share(own[-1])}, as in the schedule)"


def _performance(count: int, weights: Sequence[float]) -> str:
    if count == 1:
        return "Performance is the underlying's level as a percentage of its initial level."
    each = "Each underlying's level is taken as a percentage of its initial level."
    if weights:
        return f"{each} Performance is their average, weighted {listed([*map(share, weights)])}."
    return f"{each} Performance is the worst of these."


def _coupon(when: str, coupons: Sequence[float], levels: Sequence[float], memory: bool) -> str:
    size = by_date(coupons, "coupon")
    paid = f"a coupon of {size} of the notional" if size[0].isdigit() else size
    text = f"{when[0].upper()}{when[1:]}, the note pays {paid}"
    if max(levels) <= 0:
        return f"{text}, whatever the performance."
    missed = "is paid with the next one that is earned" if memory else "is lost"
    level = by_date(levels, "coupon level")
    return f"{text} if performance is at or above {level}. A coupon that is missed {missed}."


def _call(when: str, levels: Sequence[float], extra: str = "") -> str:
    return (
        f"The note is called if performance is at or above {by_date(levels, 'call level')} {when}. "
        f"It then repays the notional{extra}, and ends."
    )


def _barrier(when: str, levels: Sequence[float], *, inclusive: bool) -> str:
    side = "at or below" if inclusive else "below"
    return f"The barrier is hit if performance is {side} {by_date(levels, 'barrier')} {when}."


def _loss(has_barrier: bool, strike: float, gearing: float, protection: float) -> str:
    condition = "the barrier was hit and " * has_barrier
    floor = f"It repays at least {share(protection)}."
    return (
        f"If {condition}final performance is below {share(strike)}, the holder loses "
        f"{plain(round(gearing, 4))}% of the notional for each percentage point of the shortfall. "
        + (floor if protection else _worst_case(strike * gearing))
    )


def _worst_case(most: float) -> str:
    return (
        f"{'The whole' if most > 1 - 1e-9 else f'Up to {share(most)} of the'} notional can be lost."
    )


def _rise(participation: float, strike: float, cap: float) -> str:
    limit = f", counted up to {share(cap)}" if cap < math.inf else ""
    return f"{share(participation)} of any rise in performance above {share(strike)}{limit}"


def of_note(view: TradeView, note: Note) -> Iterator[str]:
    yield _performance(note.assets, note.weights)
    if fixing := note.fixing_dates:
        how = ("lowest " if note.takes_lowest else "average ") * (len(fixing) > 1)
        dates = view.over_dates(fixing)
        yield f"The initial level is the {how}close {dates}."
    coupons = [note.coupon * x for x in note.accruals or (1.0,) * len(note.dates)]
    if note.coupon and note.remembers and note.coupon_levels == note.call_levels:
        yield (
            f"A coupon of {by_date(coupons, 'coupon')} of the notional builds up "
            f"{view.on_dates(note.dates)}. The coupons are paid only if the note is called."
        )
    elif note.coupon:
        rows = zip(note.dates, coupons, note.coupon_levels, strict=True)
        if paying := [row for row in rows if row[-1] < math.inf]:
            dates_paid, sizes, coupon_levels = zip(*paying, strict=True)
            yield _coupon(view.on_dates(dates_paid), sizes, coupon_levels, note.remembers)
    if note.missed and note.remembers:
        yield f"Coupons of {share(note.coupon * note.missed)} have been missed so far."
    if calls := {t: x for t, x in zip(note.dates, note.call_levels, strict=True) if x < math.inf}:
        extra = f" plus {_rise(note.call_participation, note.strike, note.cap)}"
        yield _call(
            view.any_date([*calls]), [*calls.values()], extra * bool(note.call_participation)
        )
    if note.barrier is not None:
        watched = {
            Monitoring.CONTINUOUS: None,
            Monitoring.EXPIRY: (note.expiry,),
            Monitoring.DATES: note.dates if note.barrier_dates is None else note.barrier_dates,
        }[note.monitoring]
        levels = note.barriers or (note.barrier,)
        yield _barrier(view.any_date(watched), levels, inclusive=watched is None)
    elif "barrier" in view.terms and note.protection < 1:
        yield "The barrier has been hit already."
    repaid = f"{share(note.protection)} of " * (note.protection > 1) + "the notional"
    rise = f", plus {_rise(note.participation, note.strike, note.cap)}" * bool(note.participation)
    yield f"{_REPAID} {repaid}{rise}{', less any loss' * (note.protection < 1)}."
    if note.protection < 1:
        gearing = 1 / note.strike if note.gearing is None else note.gearing
        yield _loss(note.barrier is not None, note.strike, gearing, note.protection)


def dates_reading(script: Script, name: str) -> tuple[float, ...] | None:
    """Those of the first rule that reads a term."""
    return next(rule.dates for rule in script.rules if name in rule.statement.reads)


def of_scripted_note(view: TradeView, script: Script) -> Iterator[str]:
    """The built-in notes whose payoff is a script."""
    lists, kind = dict(script.terms), view.terms.kind
    one = {name: values[0] for name, values in lists.items() if values}
    yield _performance(script.assets, script.weights)
    if not script.is_struck:
        yield f"The initial level is the close on {view.when(script.start)}."
    if kind == "range_accrual":
        limits = [f"at or above {share(one['lower'])}"] * (one["lower"] > 0)
        limits += [f"at or below {share(one['upper'])}"] * (one["upper"] < math.inf)
        yield f"Performance is observed {view.on_dates(dates_reading(script, 'lower'))}."
        yield (
            f"A coupon of up to {by_date(lists['coupon'], 'coupon')} of the notional is paid "
            f"{view.on_dates(dates_reading(script, 'coupon'))}. It is in proportion to the "
            f"observations of its period at which performance was {listed(limits)}."
        )
        yield "At expiry the note repays the notional."
        return
    if kind in ("fixed_coupon_note", "callable_note"):
        when, levels = view.on_dates(dates_reading(script, "coupon")), lists.get("coupon_level")
        yield _coupon(when, lists["coupon"], levels or (0.0,), bool(one.get("memory")))
    if one.get("owed"):
        yield f"Coupons of {share(one['owed'])} have been missed so far."
    if kind == "callable_note":
        calls = next(rule.dates for rule in script.rules if rule.text.startswith("issuer"))
        if calls:
            yield f"The issuer may repay the notional and end the note {view.any_date(calls)}."
    elif "call_level" in lists and dates_reading(script, "call_level"):
        extra = f" plus {by_date(lists['coupon'], 'rate')} a year for the time since its start"
        when = view.any_date(dates_reading(script, "call_level"))
        yield _call(when, lists["call_level"], extra * (kind == "snowball"))
    watched = dates_reading(script, "barrier")
    if one["hit"] and "barrier" in view.terms:
        yield "The barrier has been hit already."
    elif kind == "shark_fin":
        side = "above" if one["barrier"] > one["strike"] else "below"
        yield (
            f"The barrier is hit if performance is at or {side} {share(one['barrier'])} "
            f"{view.any_date(watched)}."
        )
    elif not one["hit"]:
        yield _barrier(view.any_date(watched), lists["barrier"], inclusive=kind == "snowball")
    yield from _redemption(kind, one)


def _redemption(kind: str, one: dict[str, float]) -> Iterator[str]:
    strike = one["strike"]
    if kind == "shark_fin":
        move = (
            "rise in performance above" if one["barrier"] > strike else "fall in performance below"
        )
        yield (
            f"At expiry the note repays {share(one['protection'])} of the notional. It adds "
            f"{share(one['rebate'])} if the barrier was hit, and otherwise "
            f"{share(one['participation'])} of any {move} {share(strike)}."
        )
    elif kind == "twin_win":
        yield (
            "At expiry the note repays the notional, plus "
            f"{_rise(one['participation'], strike, one['cap'])}. If the barrier was never hit, any "
            f"fall below {share(strike)} is paid as a gain too."
        )
        yield _loss(True, strike, 1 / strike, 0.0)
    else:
        yield f"{_REPAID} the notional, less any loss."
        if kind == "snowball":
            yield (
                f"If the barrier was never hit, it adds {share(one['bonus'])} a year for its "
                "whole term."
            )
        yield _loss(not one["hit"], strike, one["gearing"], one["protection"])


_CAUGHT_UP = "It also leaves out any missed coupons that the last date makes good."
_HEADINGS = {
    "coupon": "Coupon",
    "coupon_level": "Coupon level",
    "call_level": "Call level",
    "barrier": "Barrier",
}


class OldNote(Trade):
    """The words of the notes that are not yet composed of clauses."""

    def title(self, view: TradeView) -> str:
        kind = view.terms.kind
        is_named = kind in ("reverse_convertible", "fixed_coupon_note", "callable_note")
        return (kind if is_named else f"{kind} note").replace("_", " ").capitalize()

    def words(self, view: TradeView) -> Iterator[str]:
        if isinstance(view.agreed, Note):
            return of_note(view, view.agreed)
        return of_scripted_note(view, cast(Script, view.agreed))

    def so_far(self, view: TradeView) -> Iterator[str]:
        yield from barrier_so_far(view)
        if isinstance(note := view.product, Note) and note.remembers and note.missed:
            yield f"Coupons of {share(note.coupon * note.missed)} are carried forward."

    def columns(self, view: TradeView) -> Iterator[Column]:
        note = view.agreed
        if isinstance(note, Note):
            coupons = [note.coupon * x for x in note.accruals or (1.0,) * len(note.dates)]
            lists = coupons, note.coupon_levels, note.call_levels, note.barriers
            for heading, shares in zip(_HEADINGS.values(), lists, strict=True):
                if shares:
                    yield Column(heading, note.dates, shares)
            return
        script = cast(Script, note)
        headings = _HEADINGS | (
            {"coupon": "Coupon a year"} if view.terms.kind == "snowball" else {}
        )
        for name, heading in headings.items():
            own = dict(script.terms).get(name)
            if own and (name != "barrier" or len(set(own)) > 1):
                dates = dates_reading(script, name) or ()
                shares = own * len(dates) if len(own) == 1 else own
                yield Column(heading, dates[: len(shares)], shares[: len(dates)])

    def struck_levels(self, view: TradeView) -> Sequence[float] | None:
        note = view.product if isinstance(view.product, Note | Script) else view.agreed
        if isinstance(note, Note):
            return None if note.fixing_dates else note.initial
        script = cast(Script, note)
        return script.initial if script.is_struck else None

    def picture(self, view: TradeView) -> Picture:
        note = view.product
        if isinstance(note, Note):
            struck_at = max(note.fixing_dates, default=0.0)
            if not note.remembers:
                return Picture(struck_at=struck_at)
            if note.coupon_levels != note.call_levels:
                carried = {"missed coupons": 0.0}
                return Picture(struck_at=struck_at, carried=carried, caveat=_CAUGHT_UP)
            # A note that pays only when it is called has carried every coupon if it is still alive.
            earlier = sum(note.accruals[:-1]) if note.accruals else len(note.dates) - 1
            return Picture(struck_at=struck_at, carried={"missed coupons": note.missed + earlier})
        if view.terms.kind != "callable_note":
            return Picture(struck_at=view.years_to_start)
        caveat = _CAUGHT_UP if any(dict(cast(Script, note).terms)["memory"]) else ""
        return Picture(struck_at=view.years_to_start, carried={"owed": 0.0}, caveat=caveat)


def old_note(position: Position) -> Trade | None:
    """Return what gives the words of a note that has none of its own."""
    agreed, trade = position.agreed, position.trade
    is_note = isinstance(agreed, Note | Script) and agreed.per_notional and not trade.has_rules
    return OldNote() if is_note else None
