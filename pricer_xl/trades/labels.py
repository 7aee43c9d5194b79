"""A dict or a Series as a term. Its labels are matched or refused, and never dropped."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from pricer_xl.cells.errors import PricerError, lacking, short_text, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.trades.underlyings import place_among

BY_ASSET = ("initial", "weights")
"""The terms that take one value for each asset."""


@dataclass(frozen=True)
class ByAsset:
    """Values under the names of assets, whose order only a market gives."""

    pairs: tuple[tuple[str, Cell], ...]
    """Sorted by name. A value that is missing is None."""

    @classmethod
    def of(cls, pairs: Iterable[tuple[Hashable, Cell]]) -> "ByAsset":
        named = [(str(label), cell if cell == cell else None) for label, cell in pairs]
        return cls(tuple(sorted(named, key=lambda pair: pair[0])))

    def in_order(self, assets: Sequence[str], *, each_counts: bool = False) -> tuple[Cell, ...]:
        """Return the value of each of these assets.

        Any others are left out. With `each_counts`, as for weights, they must be 0 or missing.
        """
        if not all(assets):
            raise lacking(
                "its values have labels, and the market's assets have no names. Make each market "
                "with the option underlying, or give a list in the order of the assets."
            )
        places = [self._place_of(asset) for asset in assets]
        if len(set(places)) < len(places):
            raise PricerError(
                f"one label fits several of {', '.join(assets)}. Give each its full name, or give "
                "a list in that order."
            )
        others = [label for n, (label, cell) in enumerate(self.pairs) if cell and n not in places]
        if each_counts and others:
            raise PricerError(
                f"{shown(others[0])} is none of the trade's assets, which are {', '.join(assets)}. "
                "Add it to them, or drop its value."
            )
        return tuple(self.pairs[place][1] for place in places)

    def _place_of(self, asset: str) -> int:
        labels = [label for label, _ in self.pairs]
        place = labels.index(asset) if labels.count(asset) == 1 else place_among(asset, labels)
        if place is None:
            raise lacking(
                f"{shown(asset)} must be just one of its labels, which are "
                f"{short_text(', '.join(labels), 80)}. Label one value so, or give a list in the "
                "order of the assets."
            )
        if self.pairs[place][1] is None:
            raise lacking(f"the value of {shown(labels[place])} is missing. Give it.")
        return place

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{label!r}: {cell!r}" for label, cell in self.pairs) + "}"


def unmatched_labels(name: str, label: Hashable) -> PricerError:
    """Return the error of a term that goes by position, and has labels such as this one."""
    if not isinstance(label, date):
        cure = "Give a list in the right order, such as series.tolist()."
    elif name == "fixings":
        cure = "Pass the closes as history, or give series.sort_index().tolist()."
    else:
        cure = "Give the trade those dates, and series.sort_index().tolist() here."
    return PricerError(f"it goes by position, so labels such as {shown(label)} are lost. {cure}")
