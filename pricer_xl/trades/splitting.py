"""A trade's terms, restated in the shares that there are after a split.

As an exchange does, a split of 4 divides each level in points by 4 and multiplies the shares by 4.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NUMBER
from pricer_xl.cells.values import is_percent_text, number_or_none
from pricer_xl.trades.resolved import ResolvedTerms


class Points(float):
    """A level that was typed in points, and not as a share or a word."""


def typed_levels(terms: ResolvedTerms, name: str) -> list[Cell]:
    """Return a term's values, with each one that is in points marked as `Points`."""

    def parse(cell: Cell) -> Cell:
        number = None if is_percent_text(cell) else number_or_none(cell)
        if number is None or number <= 0:
            return cell
        with suppress(PricerError):
            if terms.level(cell) != number:
                return cell
        return Points(number)

    return terms.each(name, parse)


def with_levels_split(
    terms: ResolvedTerms, names: Iterable[str], ratios: Sequence[float]
) -> ResolvedTerms:
    """Divide the named levels by the first asset's ratio, and each initial level by its own."""
    for name in names:
        levels = [x / ratios[0] if isinstance(x, Points) else x for x in typed_levels(terms, name)]
        terms = terms.with_values(name, levels)
    return with_scaled(terms, "initial", [1 / ratio for ratio in ratios])


def with_scaled(
    terms: ResolvedTerms, name: str, factors: Sequence[float], usual: Sequence[float] = ()
) -> ResolvedTerms:
    """Multiply a term's values. If they are too few or too many, its own reader says so."""
    values = terms.each(name, NUMBER.parse) or usual
    if len(values) != len(factors):
        return terms
    return terms.with_values(name, [x * factor for x, factor in zip(values, factors, strict=True)])


def require_told_of_split(terms: ResolvedTerms) -> None:
    """Refuse a trade that has no level to show whether its quantity dates from before a split."""
    if "split_adjusted" not in terms:
        raise PricerError(
            "The quantity may be from before a split, or adjusted for it. Add "
            "split_adjusted=false or true.",
            Code.NA,
        )


def with_rebate_split(terms: ResolvedTerms, ratio: float) -> ResolvedTerms:
    """Divide a rebate in cash, which is due for each old share, among the new shares."""
    if is_percent_text(terms.label("rebate")):
        return terms
    return with_scaled(terms, "rebate", [1 / ratio])
