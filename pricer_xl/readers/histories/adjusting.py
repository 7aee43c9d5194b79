"""One underlying's closes held against its stated splits, and the jumps that those leave open."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from pricer_xl.cells.errors import Code, PricerError, unanswered
from pricer_xl.readers.histories.splits import Split, Splits
from quant import notices
from quant.history.jumps import (
    Jump,
    is_adjusted_for,
    is_left_over,
    jumps_in,
    places_showing,
    usual_ratio,
)
from quant.notices import Doubt, Notice, Verdict
from quant.numerics.arrays import Floats

PRICE_JUMP = Doubt(
    "price_jump",
    Verdict.ERROR,
    "The closes jump as they would at a split that is not stated, or by another ratio than the "
    "stated one, or one close is far from both of its neighbours.",
    "It stops the figures that use that date. A split of 4 for 3 or less is not told from a true "
    "move, and must be stated.",
    unanswered,
)
SPLIT = Doubt(
    "split",
    Verdict.SETTLED,
    "Closes or a trade's terms were adjusted for a stated split or special dividend, or showed "
    "that they had been adjusted already.",
    "None, if the split is rightly stated.",
)
_STALE = 5  # days; an older close is not the one from which a special dividend is taken
_MOST_LISTED = 5
_NEARBY = 45  # days; a record date or a payment date is no further from the ex-date


class Suspect(NamedTuple):
    """A jump that no stated split explains."""

    before: date | int
    """The day of the close before it, or its number if the closes have no dates."""
    after: date | int
    ratio: float
    is_spike: bool
    misstated: tuple[float, float] | None = None
    """If a split is stated for that day: its ratio, and the one that the closes show."""

    def __str__(self) -> str:
        return f"{_label(self.after)} ({_shares(self.ratio)})"


@dataclass(frozen=True, eq=False)
class Adjustment:
    divisors: Floats
    """What brings each close to the shares that there are after every split."""
    ratios: Mapping[date | int, float]
    """The split ratio of each day, or NaN where it needs a close that the history lacks."""
    suspects: tuple[Suspect, ...]
    notes: tuple[tuple[date | int, Notice], ...]


def _label(day: date | int) -> str:
    return f"{day}" if isinstance(day, date) else f"price {day}"


def _shares(ratio: float) -> str:
    return f"{ratio:.5g}:1" if ratio > 1 else f"1:{1 / ratio:.5g}"


def adjustment_of(
    prices: Floats, years: Floats, days: Sequence[date] | None, splits: Splits
) -> Adjustment:
    """Find what adjusts `prices`, which are oldest first, for the `splits` of their underlying."""
    if days is None and splits.listed:
        raise PricerError(
            "splits has dates, and the prices have none. Pass dates, or set splits=all."
        )
    labels: Sequence[date | int] = range(1, prices.size + 1) if days is None else days
    divisors, ratios = np.ones(prices.size), dict[date | int, float]()
    notes, true_moves = list[tuple[date | int, Notice]](), set[int]()
    places = [sum(day < split.day for day in days or ()) for split in splits.listed]
    stated: dict[int, float] = {}
    for split, place in zip(splits.listed, places, strict=True):
        ratio = _ratio_of(split, prices, years, days or (), place)
        is_stale = split.dividend and (
            not place or (split.day - (days or ())[place - 1]).days > _STALE
        )
        ratios[split.day] = ratios.get(split.day, 1.0) * (math.nan if is_stale else ratio)
        if ratio == 1:
            true_moves.add(place)
        elif not math.isnan(ratio):
            _require_ex_date(split, ratio, prices, years, days or (), place, places)
            if 0 < place < prices.size:
                stated[place] = stated.get(place, 1.0) * ratio
            is_done = is_adjusted_for(prices / divisors, years, place, ratio)
            divisors[:place] *= 1.0 if is_done else ratio
            what = "were adjusted already" if is_done else f"are divided by {ratio:.6g}"
            notes.append((split.day, SPLIT(f"The closes before {split.day} {what}.")))
    # Dates alone pick the splits among the jumps, so the jumps that they leave out are true.
    is_picked = any(x.ratio is None and x.dividend is None for x in splits.listed)
    adjusted = prices / divisors
    jumps = jumps_in(adjusted, years)
    misstated = _misstated(stated, adjusted, years, jumps)
    suspects = []
    for place in misstated:
        shown = usual_ratio(math.log(prices[place - 1] / prices[place]))
        left = float(adjusted[place - 1] / adjusted[place])
        suspects.append(
            Suspect(labels[place - 1], labels[place], left, False, (stated[place], shown))
        )
    for jump in (x for x in jumps if x.place not in misstated):
        day = labels[jump.place]
        if splits.others == "all" and jump.place not in true_moves:
            notes.append((day, _take_as_split(jump, day, prices, divisors)))
            ratios |= {} if jump.is_spike else {day: ratios.get(day, 1.0) * jump.ratio}
        elif (
            splits.others == "none" or jump.place in true_moves or (is_picked and not jump.is_spike)
        ):
            notes.append((day, SPLIT(f"The jump of {_label(day)} is taken as a true move.")))
        else:
            suspects.append(Suspect(labels[jump.place - 1], day, jump.ratio, jump.is_spike))
    return Adjustment(divisors, ratios, tuple(suspects), tuple(notes))


def _require_ex_date(
    split: Split,
    ratio: float,
    prices: Floats,
    years: Floats,
    days: Sequence[date],
    place: int,
    taken: Sequence[int],
) -> None:
    """Refuse a split whose jump is on a nearby day, unless something is stated for that day."""
    for other in places_showing(prices, years, place, ratio):
        if other not in taken and abs((days[other] - split.day).days) <= _NEARBY:
            what, day = "dividend" if split.dividend else "split", days[other]
            raise PricerError(
                f"The closes show the {what} of {split.day} on {day}. In splits, give that day, "
                f"the first at the new price. If that was a true move, add {day}:1."
            )


def _misstated(
    stated: Mapping[int, float], adjusted: Floats, years: Floats, jumps: Sequence[Jump]
) -> list[int]:
    """Return the places of stated splits at which the adjusted closes still jump."""
    mistyped = {jump.place + n for jump in jumps if jump.is_spike for n in (0, 1)}
    lasting = {jump.place for jump in jumps}
    return [
        place
        for place, ratio in stated.items()
        if place not in mistyped
        and (place in lasting or is_left_over(adjusted, years, place, ratio))
    ]


def _take_as_split(jump: Jump, day: date | int, prices: Floats, divisors: Floats) -> Notice:
    """Add a jump to `divisors`. A spike is a split that the next day undoes."""
    if not jump.is_spike:
        divisors[: jump.place] *= jump.ratio
        return SPLIT(f"The jump of {_label(day)} is taken as a split.")
    divisors[jump.place] /= jump.ratio
    return SPLIT(f"The close of {_label(day)} is taken as {prices[jump.place] * jump.ratio:.7g}.")


def _ratio_of(
    split: Split, prices: Floats, years: Floats, days: Sequence[date], place: int
) -> float:
    if split.ratio is not None:
        return split.ratio
    if split.dividend is not None:
        if not place:
            return math.nan
        if (close := float(prices[place - 1])) <= split.dividend:
            raise PricerError(
                f"The dividend of {split.day} is not under the close before it, {close:.7g}. Give "
                "it in the units of the closes."
            )
        return close / (close - split.dividend)  # the ratio method of Eurex and Euronext
    jumps = {days[jump.place]: jump.ratio for jump in jumps_in(prices, years)}
    if split.day not in jumps:
        raise PricerError(
            f"No jump on {split.day} looks like a split. Give its ratio, as in {split.day}:2. "
            f"Those that do: {', '.join(map(str, jumps)) or 'none'}.",
            Code.NA,
        )
    return jumps[split.day]


def doubt_jumps(suspects: Iterable[Suspect], name: str = "") -> None:
    """Stop a figure that rests on these jumps, unless the user has accepted them."""
    suspects, whose = list(suspects), f" of {name}" if name else ""
    if spike := next((x for x in suspects if x.is_spike), None):
        cure = f", or set splits={name} {spike.after}:1".replace("= ", "=")
        text = f"The close{whose} on {_label(spike.after)} is far from both its neighbours."
        notices.warn(PRICE_JUMP(f"{text} Correct it{cure * isinstance(spike.after, date)}."))
    for suspect in suspects:
        if suspect.misstated:
            stated, shown = map(_shares, suspect.misstated)
            cure = f"{name} {suspect.after}:{shown.removesuffix(':1')}".strip()
            notices.warn(
                PRICE_JUMP(
                    f"The closes{whose} show a split of about {shown} on {suspect.after}, where "
                    f"splits gives {stated}. Correct it, as in {cure}."
                )
            )
    if lasting := [x for x in suspects if not (x.is_spike or x.misstated)][-_MOST_LISTED:]:
        last = lasting[-1]
        cure = (
            f"{name} {last.after}:{last.ratio:g}".strip() if isinstance(last.after, date) else "all"
        )
        notices.warn(
            PRICE_JUMP(
                f"The closes{whose} jump as at a split on {', '.join(map(str, lasting))}. Give "
                f"each in splits={cure}, with a ratio of 1 for a true move."
            )
        )
