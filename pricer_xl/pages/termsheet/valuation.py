"""The sections that rest on the model: the value, its scenarios and the probabilities."""

import math

import numpy as np

from pricer_xl.cells.batch import no_finite_answer
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.pricing import valuing
from pricer_xl.desk.pricing.valuing import SCENARIOS
from pricer_xl.pages.termsheet.blocks import (
    Block,
    Footnote,
    Omission,
    Pairs,
    Paragraph,
    Table,
)
from pricer_xl.pages.termsheet.charts import bar_chart
from pricer_xl.pages.termsheet.disclosure import DISCLOSE, FUNDING_SPREAD, VALUE, left_out
from pricer_xl.pages.termsheet.numbers import amount, chance
from pricer_xl.pages.termsheet.subject import Subject
from quant.errors import QuantError
from quant.models.moves import Sticky
from quant.numerics.arrays import SAME_TIME
from quant.risk.book import Book
from quant.risk.outcomes import expected_life, expected_loss
from quant.risk.scenarios import Shock, gains

_SPOTS = (-0.2, -0.1, 0.0, 0.1, 0.2)
_VOLS = {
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


def _price(subject: Subject) -> tuple[float, float]:
    """For one unit, with its standard error."""
    (figures,) = valuing.valuer_of(subject.position, subject.options).figures(("price",))
    if not math.isfinite(figures["price"]):
        raise no_finite_answer(0)
    return figures["price"], figures["stderr"]


def value(subject: Subject) -> list[Block]:
    """Show the model's value, and how it treats the issuer's credit."""
    price, error = _price(subject)
    items = [(f"Model value{', of notional' * subject.in_percent}", subject.money(price))]
    if subject.in_percent and subject.size != 1:
        items.append((f"In {subject.currency or 'cash'}", amount(subject.size * price)))
    if error:
        items.append(
            (
                "Standard error of the simulation",
                subject.money(error) if not subject.in_percent else f"{error:.3%}",
            )
        )
    is_told = FUNDING_SPREAD in subject.options[DISCLOSE]
    spread = f" of {subject.terms.label('funding_spread')}" * is_told
    credit = "It makes no allowance for the issuer's credit."
    if subject.product.settlement.spreads:
        credit = f"Payments are discounted with a spread{spread} for the issuer's credit."
    caveat = "This is a model's value on the market stated above, and no offer to deal."
    return [Pairs(items, "headline"), Footnote([caveat, credit])]


def probabilities(subject: Subject) -> list[Block]:
    """Show the probabilities of an early end and of a loss, where the trade can have either."""
    product, model = subject.product, subject.position.market.model
    if product.may_be_called or product.as_agreed.loss is not None:
        _price(subject)  # A doubt that stops the value stops these too.
    items, chart = _calls(subject) if product.may_be_called else ([], [])
    loss = "No probability of loss is shown, as these terms do not define a loss."
    loss *= subject.in_percent or subject.kind == "script"
    if product.as_agreed.loss is not None:
        probability, mean = expected_loss(product, model, method.settings_of(subject.options))
        items += [("Repays less than its notional", chance(probability))]
        loss = "Coupons do not offset a loss here."
        if VALUE in subject.options[DISCLOSE]:  # With the coupons, it adds up to the value.
            items += [("Expected loss, of notional", f"{mean:.2%}")]
            loss += " The expected loss is the mean over all outcomes."
    if not items:
        return chart
    caveat = Paragraph(
        "These probabilities are risk-neutral: they are what today's option prices imply under "
        "the model, and they are not a forecast."
    )
    return [Pairs(items, "headline"), caveat, *chart, Footnote(["They are simulated.", loss])]


def _calls(subject: Subject) -> tuple[list[tuple[str, str]], list[Block]]:
    """Return the headline figures of an early end, and their chart or the reason for none."""
    product, payoff = subject.product, subject.product.payoff
    if payoff.anytime or (payoff.always and payoff.always.alive != 1):
        reason = "The trade may also end between its dates, so it has no probability for each date."
        return [], [Omission(reason)]
    is_early = product.call_times < product.expiry - SAME_TIME
    if not (times := product.call_times[is_early]).size:
        return [], []
    settings = method.settings_of(subject.options)
    life, chances = expected_life(product, subject.position.market.model, settings)
    early, size = np.array(chances)[is_early], math.ceil(times.size / _MOST_BARS)
    firsts = range(0, times.size, size)
    labels = [subject.when(subject.age + times[n : n + size][-1]) for n in firsts]
    shares = [float(early[n : n + size].sum()) for n in firsts]
    when = "on each date" if size == 1 else "in the period up to each date"
    title = f"Probability that the trade ends {when}"
    items = [
        ("Ends before its expiry", chance(early.sum())),
        ("Expected life from today", f"{life:.2f} years"),
    ]
    return items, [bar_chart([*labels, "Expiry"], [*shares, 1 - early.sum()], title)]


def scenarios(subject: Subject) -> list[Block]:
    """Tabulate today's value under moves of the level and of volatility."""
    options, product, model = subject.options, subject.product, subject.position.market.model
    sticky, count = Sticky(options[known.STICKY]), subject.spots.size
    book = Book(
        [product],
        model,
        method.settings_of(options),
        method.engine_name(options),
        sticky,
        SCENARIOS,
    )
    price, _ = _price(subject)
    rows = []
    omissions: list[Block] = []
    lowest = min(x.deviation(product.expiry) for x in model.assets) / math.sqrt(product.expiry)
    for vol, label in _VOLS.items():
        if vol < 0 and lowest + vol < _LEAST_VOL:
            omissions.append(Omission(f"{label}: it is only {lowest:.1%} today."))
            continue
        try:
            found = gains(book, [Shock((x,) * count, (vol,) * count) for x in _SPOTS])[product]
        except QuantError as error:
            found = error
        if isinstance(found, QuantError) or not np.isfinite(found).all():
            reason = found if isinstance(found, QuantError) else "The model has no value there."
            omissions += left_out("A scenario", f"{label}: {reason}", options)
        else:
            rows.append([label, *(subject.money(price + gain) for gain in found)])
    header = ["Move today", *(f"{x:+.0%}" if x else "None" for x in _SPOTS)]
    moved = "every underlying" if count > 1 else "the underlying"
    note = f"The model's value if {moved} moved at once. As it moves, {_HELD[sticky]}."
    return [Table(header, rows), Footnote([note]), *omissions] if rows else omissions
