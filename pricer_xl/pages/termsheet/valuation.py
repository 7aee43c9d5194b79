"""The sections that rest on the model: the value, its scenarios and the probabilities."""

import math

from pricer_xl.desk import options as known
from pricer_xl.desk.outlook import values
from pricer_xl.pages.termsheet.blocks import Block, Footnote, Omission, Pairs, Paragraph, Table
from pricer_xl.pages.termsheet.charts import bar_chart
from pricer_xl.pages.termsheet.disclosure import DISCLOSE, FUNDING_SPREAD, VALUE, left_out
from pricer_xl.pages.termsheet.subject import Subject
from pricer_xl.trades.wording.numbers import amount, chance, move
from quant.errors import QuantError
from quant.models.moves import Sticky

_SPOT_MOVES = (-0.2, -0.1, 0.0, 0.1, 0.2)
_VOL_MOVES = {
    0.05: "Volatility 5 points higher",
    0.0: "Volatility as today",
    -0.05: "Volatility 5 points lower",
}
_LEAST_VOL = 0.01
_MOST_BARS = 12
_HELD = {
    Sticky.LOCAL_VOL: "the model's dynamics stay as they are",
    Sticky.STRIKE: "each strike keeps its implied volatility",
    Sticky.MONEYNESS: "the smile moves with it",
}


def value(subject: Subject) -> list[Block]:
    """Show the model's value, and how it treats the issuer's credit."""
    valuation = values.unit_valuation(subject.position)
    price, error = valuation.price, valuation.stderr
    label = "Model value, of notional" if subject.in_percent else "Model value"
    items = [(label, subject.money(price))]
    if subject.in_percent and subject.size != 1:
        items.append((f"In {subject.currency or 'cash'}", amount(subject.size * price)))
    if error:
        shown = f"{error:.3%}" if subject.in_percent else subject.money(error)
        items.append(("Standard error of the simulation", shown))
    caveat = "This is a model's value on the market stated above, and no offer to deal."
    return [Pairs(items, "headline"), Footnote([caveat, _credit(subject)])]


def _credit(subject: Subject) -> str:
    if not subject.view.product.settlement.spreads:
        return "It makes no allowance for the issuer's credit."
    spread = "a spread"
    if FUNDING_SPREAD in subject.options[DISCLOSE]:
        spread += f" of {subject.view.terms.label('funding_spread')}"
    return f"Payments are discounted with {spread} for the issuer's credit."


def probabilities(subject: Subject) -> list[Block]:
    """Show the probabilities of an early end and of a loss, where the trade can have either."""
    items: list[tuple[str, str]] = []
    chart: list[Block] = []
    notes = ["They are simulated."]
    if ends := values.early_ends(subject.position):
        items.append(("Ends before its expiry", chance(ends.probabilities.sum())))
        items.append(("Expected life from today", f"{ends.expected_life:.2f} years"))
        chart.append(_chart_of_ends(subject, ends))
    elif values.may_end_between_dates(subject.position):
        reason = "The trade may also end between its dates, so it has no probability for each date."
        chart.append(Omission(reason))
    if loss := values.loss_if_any(subject.position):
        items.append(("Repays less than its notional", chance(loss.probability)))
        notes.append("Coupons do not offset a loss here.")
        if VALUE in subject.options[DISCLOSE]:  # With the coupons, it adds up to the value.
            items.append(("Expected loss, of notional", f"{loss.mean:.2%}"))
            notes.append("The expected loss is the mean over all outcomes.")
    elif subject.in_percent or subject.trade.has_rules:
        notes.append("No probability of loss is shown, as these terms do not define a loss.")
    if not items:
        return chart
    caveat = Paragraph(
        "These probabilities are risk-neutral: they are what today's option prices imply under "
        "the model, and they are not a forecast."
    )
    return [Pairs(items, "headline"), caveat, *chart, Footnote(notes)]


def _chart_of_ends(subject: Subject, ends: values.EarlyEnds) -> Block:
    """Draw a bar for each date, or for each group of them if they are many."""
    size = math.ceil(ends.times.size / _MOST_BARS)
    groups = [slice(first, first + size) for first in range(0, ends.times.size, size)]
    labels = [subject.date_in(ends.times[group][-1]) for group in groups]
    shares = [float(ends.probabilities[group].sum()) for group in groups]
    when = "on each date" if size == 1 else "in the period up to each date"
    title = f"Probability that the trade ends {when}"
    return bar_chart([*labels, "Expiry"], [*shares, 1 - ends.probabilities.sum()], title)


def scenarios(subject: Subject) -> list[Block]:
    """Tabulate today's value under moves of the level and of volatility."""
    position, options = subject.position, subject.options
    lowest = values.lowest_vol(position)
    vol_moves = [shift for shift in _VOL_MOVES if shift >= 0 or lowest + shift >= _LEAST_VOL]
    ladder = values.value_ladder(position, _SPOT_MOVES, vol_moves)
    rows = []
    omissions: list[Block] = []
    for shift, label in _VOL_MOVES.items():
        if (row := ladder.get(shift)) is None:
            omissions.append(Omission(f"{label}: it is only {lowest:.1%} today."))
        elif isinstance(row, QuantError):
            omissions += left_out("A scenario", f"{label}: {row}", options)
        else:
            rows.append([label, *map(subject.money, row)])
    if not rows:
        return omissions
    moved = "every underlying" if subject.spots.size > 1 else "the underlying"
    held = _HELD[Sticky(options[known.STICKY])]
    note = f"The model's value if {moved} moved at once. As it moves, {held}."
    return [Table(["Move today", *map(move, _SPOT_MOVES)], rows), Footnote([note]), *omissions]
