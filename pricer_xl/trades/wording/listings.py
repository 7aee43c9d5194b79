"""A user's script, laid out for a client."""

from collections.abc import Iterator

from pricer_xl.trades.wording.exhibits import ListedRule, Listing
from pricer_xl.trades.wording.numbers import capitalised, plain, share
from pricer_xl.trades.wording.rules import rule_in_words
from pricer_xl.trades.wording.view import TradeView
from quant.products.script import Script


def listing_of(script: Script, view: TradeView) -> Listing:
    """Return each rule in words and as it was written, with the values that the rules read."""
    rules = [
        ListedRule(capitalised(view.on_dates(rule.dates)), rule_in_words(rule.statement), rule.text)
        for rule in script.rules
    ]
    return Listing(rules, list(_values(script, view)), list(_notes(script)))


def _values(script: Script, view: TradeView) -> Iterator[tuple[str, str]]:
    for name, values in script.terms:
        is_state = any(name in rule.statement.assigns for rule in script.rules)
        form = share if "%" in view.terms.label(name) else plain
        yield f"{name}, at first" if is_state else name, " | ".join(map(form, values))


def _notes(script: Script) -> Iterator[str]:
    yield "Rules that share a date apply from top to bottom."
    if any(not rule.statement.reads.isdisjoint(("perf", "best")) for rule in script.rules):
        worst = "; with several underlyings it is the worst of these" if script.assets > 1 else ""
        yield f"Performance is the level over the initial level{worst}."
    if any(len(values) > 1 for _, values in script.terms):
        yield (
            "A list gives its values in turn, one for each date of the rule that reads it, unless "
            "the rule picks one."
        )
