"""The page for a client. It has no script, and loads nothing from the network."""

from collections.abc import Callable, Sequence
from html import escape

from pricer_xl.cells.errors import EXPECTED
from pricer_xl.desk.markets.reports import Progress
from pricer_xl.desk.positions import TradeReader
from pricer_xl.pages.termsheet import markup, terms, valuation
from pricer_xl.pages.termsheet.disclosure import (
    DISCLOSE,
    LEFT_OUT,
    VALUE,
    WARNINGS,
    left_out,
    without_overhedge,
)
from pricer_xl.pages.termsheet.history import back_test
from pricer_xl.pages.termsheet.picture import picture, simple_paths
from pricer_xl.pages.termsheet.schedule import life_so_far, schedule
from pricer_xl.pages.termsheet.subject import Subject, subject_of
from pricer_xl.readers.trades.fields import Entries
from pricer_xl.workbook.formatting import AMBER, GREY, NAVY, PALE
from quant import notices
from quant.notices import Notice
from quant.numerics.arrays import SAME_TIME

_STYLE = f"""
@page {{ margin: 16mm }}
body {{ font: 14px/1.45 Calibri, Carlito, Arial, sans-serif; color: #111; max-width: 760px;
  margin: 28px auto; padding: 0 20px; overflow-wrap: anywhere; print-color-adjust: exact }}
h1, h2 {{ color: #{NAVY}; break-after: avoid }}
h1 {{ font-size: 26px; margin: 0 0 10px }}
h2 {{ font-size: 17px; margin: 22px 0 8px; border-bottom: 2px solid #{NAVY} }}
section, tr, li {{ break-inside: avoid }}
#schedule, #terms {{ break-inside: auto }}
p, ul, dl {{ margin: 6px 0 }}
ul {{ padding-left: 20px }}
li {{ margin: 3px 0 }}
dl {{ display: flex; flex-wrap: wrap; gap: 6px 28px }}
dt {{ color: #{GREY}; font-size: 12px }}
dd {{ margin: 0; font-weight: bold }}
.headline dd {{ font-size: 20px; color: #{NAVY} }}
.note {{ color: #{GREY}; font-size: 12px }}
.omitted {{ color: #{AMBER} }}
table {{ border-collapse: collapse; width: 100%; margin: 8px 0; font-size: 13px }}
th, td {{ padding: 3px 7px; text-align: right; vertical-align: top; overflow-wrap: normal }}
th {{ background: #{PALE}; color: #{NAVY}; vertical-align: bottom }}
td {{ border-bottom: 1px solid #E3E6EC }}
tr > :first-child, .dates tr > :nth-child(2), .rules tr > * {{ text-align: left }}
.figures:not(.dates) td:first-child, .rules td + td {{ overflow-wrap: anywhere }}
.rules td:last-child {{ font: 12px/1.5 Consolas, monospace; color: #{GREY}; width: 30% }}
svg {{ display: block; width: 100%; margin: 8px 0; font: 12px Arial, sans-serif; fill: #333 }}
@media print {{ body {{ margin: 0 auto; padding: 0 }} }}
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"

Part = Callable[[Subject], str]
_ALWAYS: dict[str, tuple[str, Part]] = {
    "terms": ("What it pays", terms.what_it_pays),
    "life": ("So far", life_so_far),
    "value": ("Value", valuation.value),
    "schedule": ("Schedule", schedule),
}
_AHEAD: dict[str, tuple[str, Part]] = {
    "payoff": ("Payoff", picture),
    "probabilities": ("Probabilities", valuation.probabilities),
    "paths": ("Scenarios to the expiry", simple_paths),
    "scenarios": ("Scenarios for the value today", valuation.scenarios),
}
# Even as changes, the scenarios would give the value away: a far fall loses all of a call's.
_OF_VALUE = ("value", "scenarios")


def page(
    read: TradeReader, entries: Entries, warnings: Sequence[Notice], progress: Progress
) -> str:
    """Write the page. `warnings` are those of the market.

    A trade that cannot be read is an error, but a section that fails is only left out.
    """
    entries, disclosed = without_overhedge(entries, read.options), read.options[DISCLOSE]
    with notices.collected() as doubts:
        subject = subject_of(read, entries)
        is_over = subject.product.expiry <= SAME_TIME
        parts = _ALWAYS | ({"payoff": ("Payoff and scenarios", _is_over)} if is_over else _AHEAD)
        sections = []
        for name, (heading, part) in (parts | {"backtest": ("Back-test", back_test)}).items():
            if name in _OF_VALUE and VALUE not in disclosed:
                continue
            progress(f"Writing the page: {heading.lower()}")
            try:
                body = part(subject)
            except EXPECTED as error:
                body = left_out(heading, error, read.options)
            sections.append(markup.section(name, heading, body) if body else "")
    notes = [str(x) for x in dict.fromkeys([*warnings, *doubts]) if not LEFT_OUT.is_among([x])]
    if notes and WARNINGS in disclosed:
        sections.append(markup.section("notes", "Notes on these figures", markup.bullets(notes)))
    title = escape(terms.title_of(subject))
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="generator" content="pricer-xl">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>"
        f"{terms.particulars(subject)}{''.join(sections)}</body></html>"
    )


def _is_over(_: Subject) -> str:
    return markup.left_out("The trade has no date after today.")
