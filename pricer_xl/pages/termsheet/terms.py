"""The head of the page: the trade's particulars, and what it pays."""

from collections.abc import Iterator

from pricer_xl.desk.outlook.back_tests import first_day_levels
from pricer_xl.pages.termsheet.blocks import Block, Bullets, Footnote, Omission, Pairs, Table
from pricer_xl.pages.termsheet.disclosure import DISCLOSE, FUNDING_SPREAD
from pricer_xl.pages.termsheet.subject import Subject
from pricer_xl.trades.wording.numbers import listed, plain
from quant.models.abilities import Converted, fx_spot_of
from quant.numerics.arrays import SAME_TIME

_STATED = {
    "calendar": "Calendar",
    "roll": "Dates that are shut roll",
    "day_count": "Day count",
    "payment_lag": "Business days to payment",
}
_COMPOSITE = "Levels are converted into the paying currency at each day's exchange rate."
_QUANTO = "Amounts are paid in the paying currency at an exchange rate of 1 (a quanto)."


def title_of(subject: Subject) -> str:
    title, names = subject.trade.title(subject.view), subject.view.names
    return f"{title} on {listed(names)}" if names else title


def particulars(subject: Subject) -> list[Block]:
    """List the trade's particulars. The desk's counterparty, cost and comment stay off the page."""
    items, initial = list(_particulars(subject)), subject.initial
    if not subject.trade.has_underlying:
        return [Pairs(items, "particulars")]
    if subject.spots.size > 1:
        return [Pairs(items, "particulars"), _underlyings(subject)]
    items += [("Level today", plain(subject.spots[0]))]
    if initial is not None:
        items += [("Initial level", plain(initial[0]))]
        items += [("Performance today", f"{subject.spots[0] / initial[0]:.2%}")]
    return [Pairs(items, "particulars")]


def _particulars(subject: Subject) -> Iterator[tuple[str, str]]:
    view, terms = subject.view, subject.view.terms
    if reference := terms.label("id"):
        yield "Reference", reference
    if terms.today:
        yield "Market of", view.when(view.age)
    start = terms.first("start", terms.years)
    if start is not None or (terms.inception and terms.inception.is_struck):
        yield "Start", view.when(start or 0.0)
    if "expiry" in terms:
        yield "Expiry", view.when(terms.expiry)
    if subject.size != 1 or not subject.in_percent:
        yield "Notional" if subject.in_percent else "Units", plain(subject.size)
    if subject.currency:
        yield "Currency", subject.currency
    if FUNDING_SPREAD in subject.options[DISCLOSE] and "funding_spread" in terms:
        yield "Funding spread", terms.label("funding_spread")
    yield from ((label, terms.label(name)) for name, label in _STATED.items() if name in terms)


def _underlyings(subject: Subject) -> Table:
    count, initial = subject.spots.size, subject.initial
    names = subject.view.names or [f"Underlying {n + 1}" for n in range(count)]
    header, columns = ["Underlying", "Level today"], [names, [*map(plain, subject.spots)]]
    if initial is not None:
        header += ["Initial level", "Today, of initial"]
        columns += [[*map(plain, initial)], [f"{x:.2%}" for x in subject.spots / initial]]
    return Table(header, list(zip(*columns, strict=True)))


def what_it_pays(subject: Subject) -> list[Block]:
    """Describe the payoff in sentences, or as a table of a script's rules."""
    if listing := subject.trade.listing(subject.view):
        return [
            Table(["When", "What happens", "The rule as written"], listing.rules, "rules"),
            Pairs(listing.values, "particulars"),
            Footnote(listing.notes),
            _footnote(subject, names_shares=False),
        ]
    if sentences := list(subject.trade.words(subject.view)):
        return [Bullets(sentences), _footnote(subject, names_shares=True)]
    return [Omission("This type has no description in words.")]


def _footnote(subject: Subject, *, names_shares: bool) -> Footnote:
    """Return the small print. Terms that name their shares of the notional need no word on it."""
    view, assets = subject.view, subject.position.market.model.assets
    notes = []
    if not subject.in_percent:
        notes.append("Amounts in these terms are for one unit.")
    elif not names_shares:
        notes.append("Amounts in these terms are shares of the notional.")
    if any(isinstance(asset, Converted) for asset in assets):
        is_composite = any(fx_spot_of(asset) is not None for asset in assets)
        notes.append(_COMPOSITE if is_composite else _QUANTO)
    if first_day_levels(view.terms) is None and view.age <= SAME_TIME:
        notes.append("The trade has begun, and these are its terms as they stand today.")
    notes.append("Every amount on this page is the holder's.")
    return Footnote(notes)
