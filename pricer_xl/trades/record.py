"""What makes each type of trade a frozen dataclass that holds only the terms which are given."""

import inspect
import re
from collections.abc import Hashable, Mapping
from dataclasses import Field, dataclass, field
from difflib import get_close_matches
from typing import Any, ClassVar, Self, dataclass_transform

from pricer_xl.cells.errors import Code, PricerError, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.values import number_or_none
from pricer_xl.trades.resolved import idle_error, missing_error
from pricer_xl.trades.terms import TERMS
from pricer_xl.trades.values import Cells, plain_value


def required() -> Any:
    """Mark a field as a term without which the trade has no meaning."""
    return field(default=None, metadata={"is_required": True})


def unknown_term(name: Cell) -> str:
    """Say that a name is no term, with a near miss if there is one."""
    # Most unknown headers are the desk's own, so only a near miss is taken for a typo.
    near = get_close_matches(str(name).casefold()[:60], TERMS, 1, 0.75)
    hint = f"Did you mean {near[0]}?" if near else 'PRICER_HELP("trades") lists the terms.'
    return f"Unknown term {shown(name)}. {hint}"


class _Signature:
    """The keywords of a type, as `help` and a notebook show them."""

    def __get__(self, _: object, owner: type["Record"]) -> inspect.Signature | None:
        if "__init__" in vars(owner):
            return None  # That shows its own.
        parameters = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=inspect.Parameter.empty if name in owner.required_terms else None,
                annotation=declared.type,
            )
            for name, declared in owner.declared.items()
        ]
        return inspect.Signature(parameters)


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(required,))
class Record:
    """Each subclass is a frozen, keyword-only dataclass. A term that is not given is None."""

    kind: ClassVar[str]
    """The value of `type` in cells: FixedCouponNote is fixed_coupon_note."""
    declared: ClassVar[Mapping[str, Field[Any]]]
    """The fields that are terms."""
    required_terms: ClassVar[tuple[str, ...]]
    needs_one_of: ClassVar[tuple[str, ...]] = ()
    """Terms of which at least one must be given."""
    cures: ClassVar[Mapping[str, str]] = {}
    """For a term that is missing or does not apply, a better message than the usual one.
    Those of the base classes are added."""
    cells: Cells
    """The values of each term that is given."""
    __signature__ = _Signature()

    def __init_subclass__(cls) -> None:
        # One shared __init__ refuses a wrong term with its cure, and compiles nothing on import.
        dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)(cls)
        every: dict[str, Field[Any]] = vars(cls)["__dataclass_fields__"]
        cls.kind = re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()
        inherited = (vars(base).get("cures", {}) for base in reversed(cls.__mro__))
        cls.cures = {name: cure for cures in inherited for name, cure in cures.items()}
        cls.declared = {name: own for name, own in every.items() if name in TERMS}
        cls.required_terms = tuple(name for name, own in cls.declared.items() if own.metadata)

    def __init__(self, /, *unnamed: object, **terms: Any) -> None:
        if unnamed:
            example = ", ".join(f"{name}=..." for name in self.required_terms or ("quantity",))
            raise PricerError(f"Terms are keywords. Write {type(self).__name__}({example}).")
        self._take(terms)
        self.require_complete()

    @classmethod
    def draft(cls, /, **terms: Any) -> Self:
        """Return a trade that may lack a term, such as the one which the solver is to find."""
        trade = cls.__new__(cls)
        trade._take(terms)
        return trade

    def _take(self, terms: Mapping[str, Any]) -> None:
        values: dict[str, Any] = vars(self)
        cells = values["cells"] = {}
        for name, given in terms.items():
            if (value := plain_value(name, given)) is None:
                continue
            if name in self.declared:
                values[name] = value
                cells[name] = value if type(value) is tuple else (value,)
            elif name not in TERMS:
                raise PricerError(unknown_term(name))
            elif number_or_none(value) != 0:  # A blotter may fill the other types' columns with 0.
                cure = self.cures.get(name)
                raise PricerError(cure) if cure else idle_error(name, self.kind)

    def require_complete(self) -> None:
        """Refuse a trade that lacks a term which its type needs."""
        for name in self.required_terms:
            if name not in self.cells:
                cure = self.cures.get(name)
                raise PricerError(cure, Code.NA) if cure else missing_error(name)
        if self.needs_one_of and self.cells.keys().isdisjoint(self.needs_one_of):
            raise PricerError(self.cures[self.needs_one_of[0]], Code.NA)

    def refuse_open_terms(self, unknown: str = "") -> None:
        """Refuse a trade that has `...` for any term but the `unknown`."""
        for name, cells in self.cells.items():
            if name != unknown and any(cell is ... for cell in cells):
                raise PricerError(f"{name} is left open. Give its value, or solve for it.", Code.NA)

    def _identity(self) -> Hashable:
        terms = ((name, tuple(map(_meaning, cells))) for name, cells in self.cells.items())
        return self.kind, frozenset(terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).items() if name != "cells")
        return f"{type(self).__name__}({', '.join(given)})"


def _meaning(cell: Cell) -> Hashable:
    """Tell apart the cells that Python calls equal: True and 1, or 1,125 under two conventions."""
    return cell, isinstance(cell, bool), *getattr(cell, "__dict__", {}).values()
