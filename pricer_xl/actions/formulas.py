"""Explain error and Repair links."""

import re
from collections.abc import Collection, Iterator
from functools import partial

from pricer_xl.cells.errors import PricerError
from pricer_xl.desk.markets.reports import Progress
from pricer_xl.functions import FUNCTIONS
from pricer_xl.functions.help import NO_ERROR
from pricer_xl.readers.formats.names import DefinedName
from pricer_xl.workbook.evaluation import evaluate
from pricer_xl.workbook.interface import Formula, Workbook
from quant import notices
from quant.notices import Doubt, Verdict

_MOST_NAMED = 5  # cells in a message
_PROGRESS_EVERY = 25  # formulas

HIDDEN_FUNCTION = Doubt(
    "hidden_function",
    Verdict.HARMLESS,
    "A formula calls a function that has the name of a range, so it must use its second name.",
    "It moves no figure, as that formula shows an error.",
)
NOT_REPAIRED = Doubt(
    "formula_not_repaired",
    Verdict.HARMLESS,
    "Excel refused to let Repair links enter a long array formula again.",
    "It moves no figure, as that formula stays as it was.",
)

# Text is matched first, so that nothing inside it is taken for a call.
_CALL = re.compile(
    r""""(?:[^"]|"")*"|(?:'(?:[^']|'')*\.xlam?'!|[\w.]*\.xlam?!|\[\d+\]!|_xludf\.)?"""
    rf"""(?<![^\W_])(?<!\w_)({"|".join(FUNCTIONS)})\(""",
    re.I,
)


def _plain(formula: str, hidden: Collection[str] = ()) -> str | None:
    """Rewrite a formula with no path before our functions, and with twins for the `hidden` ones.

    Return None if it calls none of our functions.
    """

    def call(match: re.Match[str]) -> str:
        if not match[1]:
            return match[0]
        function = FUNCTIONS[match[1].upper()]
        return f"{(function.name in hidden and function.twin) or function.name}("

    return _CALL.sub(call, formula) if any(m[1] for m in _CALL.finditer(formula)) else None


def warn_of_hidden_calls(book: Workbook) -> None:
    hidden = {defined.name.upper() for defined in book.names()}
    for formula in book.formulas():
        if _plain(formula.text, hidden) != _plain(formula.text):
            notices.warn(
                HIDDEN_FUNCTION(
                    f"The formula in {formula.place} calls a function that has the name of a "
                    "range, which hides it. Repair links gives it its second name."
                )
            )
            return


def repair_links(book: Workbook, progress: Progress = lambda _: None) -> str:
    """Enter our formulas again under plain names, so that they find this machine's add-in."""
    hidden = {defined.name.upper() for defined in book.names()}
    found = [(f, text) for f in book.formulas() if (text := _plain(f.text, hidden))]
    for sheet in {formula.sheet for formula, _ in found}:
        if book.is_protected(sheet):
            raise PricerError(f"The sheet {sheet} is protected. Unprotect it on the Review tab.")

    def renamed() -> Iterator[Formula]:
        for done, (formula, text) in enumerate(found):
            if done % _PROGRESS_EVERY == 0:
                progress(f"Entered {done:,} of {len(found):,} formulas")
            yield formula._replace(text=text)

    refused = [formula.place for formula in book.enter(renamed())]
    if refused:
        notices.warn(
            NOT_REPAIRED(
                f"Excel refused {len(refused)} more: {', '.join(refused[:_MOST_NAMED])}"
                f"{' and others' * (len(refused) > _MOST_NAMED)}. It lets no program enter an "
                "array formula of over 255 characters. Close the workbook and run pricer-xl "
                "repair on it, which has no such limit."
            )
        )
    entered = [(formula.text, text) for formula, text in found if formula.place not in refused]
    linked = sum(old.upper() != new.upper() for old, new in entered)
    return f"Entered {len(entered)} formulas again. {linked} of them needed another name."


def explain(book: Workbook, place: str) -> str:
    """Work out the formula at `Sheet!B7` from the values around it, and say why it fails."""
    target = DefinedName("", place).target()
    if target is None:
        raise PricerError(f"'{place}' is not a cell. Write it like Sheet!B7.")
    sheet, area = book.grid(target[0]).sheet, target[1]
    texts = (f.text for f in book.formulas() if f[:3] == (sheet, area.top, area.left))
    formula = _plain(next(texts, ""))
    if formula is None:
        raise PricerError(f"{place} holds no pricer-xl formula. Pick the first cell of one.")
    reason = str(FUNCTIONS["PRICER_WHY"](evaluate(formula, partial(book.cells, home=sheet))))
    if reason == NO_ERROR:
        return (
            "With these values the formula has no error. If the cell shows one, use Repair links."
        )
    return reason
