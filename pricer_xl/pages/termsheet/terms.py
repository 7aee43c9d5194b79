"""The head of the page: the trade's particulars, and what it pays."""

from collections.abc import Iterator

from pricer_xl.pages.termsheet.blocks import (
    Block,
    Bullets,
    Footnote,
    Omission,
    Pairs,
    Table,
)
from pricer_xl.pages.termsheet.disclosure import DISCLOSE, FUNDING_SPREAD
from pricer_xl.pages.termsheet.note_words import of_note, of_scripted_note
from pricer_xl.pages.termsheet.numbers import listed, plain, share
from pricer_xl.pages.termsheet.option_words import of_option, of_scripted_option
from pricer_xl.pages.termsheet.script_words import rule_in_words
from pricer_xl.pages.termsheet.subject import Subject
from quant.models.abilities import Converted, fx_spot_of
from quant.numerics.arrays import SAME_TIME
from quant.products.notes import Note
from quant.products.script import Script

_TITLES = {
    **{kind: f"{kind} {{side}}" for kind in ("european", "american", "bermudan", "asian")},
    **{kind: f"{kind} {{side}}" for kind in ("barrier", "lookback", "basket", "forward_start")},
    **{kind: f"{kind} note" for kind in ("autocall", "athena", "phoenix", "snowball", "shark_fin")},
    **{kind: f"{kind} note" for kind in ("capital_protected", "range_accrual", "twin_win")},
    "worst_of": "worst-of {side}",
    "best_of": "best-of {side}",
    "digital": "digital option",
    "spread": "spread option",
    "double_barrier": "double-barrier option",
    "legs": "option strategy",
    "script": "bespoke trade",
}
_STATED = {
    "calendar": "Calendar",
    "roll": "Dates that are shut roll",
    "day_count": "Day count",
    "payment_lag": "Business days to payment",
}
_COMPOSITE = "Levels are converted into the paying currency at each day's exchange rate."
_QUANTO = "Amounts are paid in the paying currency at an exchange rate of 1 (a quanto)."


def title_of(subject: Subject) -> str:
    side = {1: "call", -1: "put"}.get(getattr(subject.agreed, "sign", 0), "option")
    name = _TITLES.get(subject.kind, subject.kind).format(side=side).replace("_", " ").capitalize()
    return f"{name} on {listed(subject.names)}" if subject.names else name


def particulars(subject: Subject) -> list[Block]:
    """List the trade's particulars. The desk's counterparty, cost and comment stay off the page."""
    items, initial = list(_particulars(subject)), subject.initial
    if not subject.position.trade.has_underlying:
        return [Pairs(items, "particulars")]
    if subject.spots.size > 1:
        return [Pairs(items, "particulars"), _underlyings(subject)]
    items += [("Level today", plain(subject.spots[0]))]
    if initial is not None:
        items += [("Initial level", plain(initial[0]))]
        items += [("Performance today", f"{subject.spots[0] / initial[0]:.2%}")]
    return [Pairs(items, "particulars")]


def _particulars(subject: Subject) -> Iterator[tuple[str, str]]:
    terms = subject.terms
    if reference := terms.label("id"):
        yield "Reference", reference
    if terms.today:
        yield "Market of", subject.when(subject.age)
    start = terms.first("start", terms.years)
    if start is not None or (terms.inception and terms.inception.is_struck):
        yield "Start", subject.when(start or 0.0)
    if "expiry" in terms:
        yield "Expiry", subject.when(terms.expiry)
    if subject.size != 1 or not subject.in_percent:
        yield "Notional" if subject.in_percent else "Units", plain(subject.size)
    if subject.currency:
        yield "Currency", subject.currency
    if FUNDING_SPREAD in subject.options[DISCLOSE] and "funding_spread" in terms:
        yield "Funding spread", terms.label("funding_spread")
    yield from ((label, terms.label(name)) for name, label in _STATED.items() if name in terms)


def _underlyings(subject: Subject) -> Table:
    count, initial = subject.spots.size, subject.initial
    names = subject.names or [f"Underlying {n + 1}" for n in range(count)]
    header, columns = ["Underlying", "Level today"], [names, [*map(plain, subject.spots)]]
    if initial is not None:
        header += ["Initial level", "Today, of initial"]
        columns += [[*map(plain, initial)], [f"{x:.2%}" for x in subject.spots / initial]]
    return Table(header, list(zip(*columns, strict=True)))


def what_it_pays(subject: Subject) -> list[Block]:
    """Describe the payoff in sentences, or as a table of a script's rules."""
    agreed = subject.agreed
    if sentences := subject.position.trade.words(subject.terms):
        return [Bullets(sentences), _footnote(subject)]
    if isinstance(agreed, Script) and subject.kind == "script":
        return [*_rules(subject, agreed), _footnote(subject)]
    if isinstance(agreed, Note):
        sentences = list(of_note(subject, agreed))
    elif isinstance(agreed, Script):
        sentences = list(
            (of_scripted_note if agreed.per_notional else of_scripted_option)(subject, agreed)
        )
    else:
        sentences = list(of_option(subject))
    if subject.kind == "barrier" and agreed.vanillas:
        sentences.insert(0, "The barrier has been hit. What follows is all that is left.")
    if not sentences:
        return [Omission("This type has no description in words.")]
    return [Bullets(sentences), _footnote(subject)]


def _footnote(subject: Subject) -> Footnote:
    assets = subject.position.market.model.assets
    notes = []
    if subject.kind == "script" or not subject.in_percent:
        unit = "shares of the notional" if subject.in_percent else "for one unit"
        notes.append(f"Amounts in these terms are {unit}.")
    if any(isinstance(asset, Converted) for asset in assets):
        is_composite = any(fx_spot_of(asset) is not None for asset in assets)
        notes.append(_COMPOSITE if is_composite else _QUANTO)
    if subject.first_levels is None and subject.age <= SAME_TIME:
        notes.append("The trade has begun, and these are its terms as they stand today.")
    notes.append("Every amount on this page is the holder's.")
    return Footnote(notes)


def _rules(subject: Subject, script: Script) -> list[Block]:
    rows = []
    for rule in script.rules:
        when = subject.on_dates(rule.dates).replace("any moment", "every moment")
        rows.append([f"{when[0].upper()}{when[1:]}", rule_in_words(rule.statement), rule.text])
    assigned = frozenset[str]().union(*(rule.statement.assigns for rule in script.rules))
    values = [
        (f"{name}, at first" if name in assigned else name, _values(subject, name, own))
        for name, own in script.terms
    ]
    reads = frozenset[str]().union(*(rule.statement.reads for rule in script.rules))
    notes = ["Rules that share a date apply from top to bottom."]
    if not reads.isdisjoint(("perf", "best")):
        worst = "; with several underlyings it is the worst of these" if script.assets > 1 else ""
        notes.append(f"Performance is the level over the initial level{worst}.")
    if any(len(own) > 1 for _, own in script.terms):
        notes.append(
            "A list gives its values in turn, one for each date of the rule that reads it, unless "
            "the rule picks one."
        )
    return [
        Table(["When", "What happens", "The rule as written"], rows, "rules"),
        Pairs(values, "particulars"),
        Footnote(notes),
    ]


def _values(subject: Subject, name: str, values: tuple[float, ...]) -> str:
    """In percent if they were written so."""
    form = share if "%" in subject.terms.label(name) else plain
    return " | ".join(map(form, values))
