"""A note that is composed of clauses, per unit of notional (Bouzoubaa and Osseiran 2010)."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from quant.errors import InputError
from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.lazy import lazy
from quant.payoffs.expressions import Expression, Value, maximum, where
from quant.payoffs.past import Past
from quant.payoffs.payoff import Pay, Payoff, on
from quant.products.clauses.barriers import KnockInPut, KnockOut
from quant.products.clauses.calls import Autocall, IssuerCall
from quant.products.clauses.clause import (
    NO_OVERHEDGE,
    Clause,
    Context,
    Overhedge,
    require_not_negative,
)
from quant.products.clauses.coupons import Coupons, RangeCoupons, SnowballCoupon
from quant.products.clauses.participation import Participation, TwinWin
from quant.products.clauses.performance import Performance
from quant.products.product import Product, require_dates
from quant.products.spreads import Legs, vanillas_of

# The field of each kind of clause, in the order in which they act on a date.
_CLAUSE_FIELDS: dict[type, str] = {
    KnockInPut: "put",
    KnockOut: "knock_out",
    Coupons: "coupons",
    RangeCoupons: "range_coupons",
    SnowballCoupon: "snowball",
    Autocall: "autocall",
    IssuerCall: "issuer_call",
    Participation: "participation",
    TwinWin: "twin_win",
}


@dataclass(frozen=True)
class StructuredNote(Product):
    """A note with at most one clause of each kind. The last of `dates`, in years, is its expiry.

    On a date it fixes initial levels, watches its barriers, pays coupons, and then may be called.
    If it never is, it repays `redemption`, plus any participation, less any loss on its put.

    >>> clauses = Coupons(0.08, level=0.7), Autocall(1.0), KnockInPut(0.6)
    >>> phoenix = StructuredNote.of((1.0, 2.0), Performance((100.0,)), *clauses)
    >>> round(value(phoenix, model)["price"], 2)
    1.02
    """

    dates: tuple[float, ...]
    performance: Performance
    _: KW_ONLY
    put: KnockInPut | None = None
    knock_out: KnockOut | None = None
    coupons: Coupons | None = None
    range_coupons: RangeCoupons | None = None
    snowball: SnowballCoupon | None = None
    autocall: Autocall | None = None
    issuer_call: IssuerCall | None = None
    participation: Participation | None = None
    twin_win: TwinWin | None = None
    redemption: float = 1.0
    overhedge: Overhedge = NO_OVERHEDGE
    lists_every_date: bool = False
    """Whether `call_times` also holds those of its dates on which it cannot be called."""

    per_notional = True

    @classmethod
    def of(
        cls,
        dates: Sequence[float],
        performance: Performance,
        *clauses: Clause | None,
        **fields: Any,
    ) -> "StructuredNote":
        """Compose a note of `clauses`, in any order. None stands for one that it lacks.

        `fields` are its other keywords, such as `redemption`.
        """
        for clause in filter(None, clauses):
            kind = type(clause)
            if kind not in _CLAUSE_FIELDS:
                raise InputError(f"{kind.__name__} is not a clause of a note. Leave it out.")
            if _CLAUSE_FIELDS[kind] in fields:
                raise InputError(f"The note has {kind.__name__} twice. Keep one.")
            fields[_CLAUSE_FIELDS[kind]] = clause
        return cls(tuple(dates), performance, **fields)

    def __post_init__(self) -> None:
        if not self.dates:
            raise InputError("A note needs dates. Give at least its expiry.")
        vars(self)["expiry"] = self.dates[-1]
        require_dates(self.dates, self.expiry)
        require_not_negative(self.redemption, "The redemption")
        if any(date >= self.dates[0] for date in self.performance.fixing_dates):
            raise InputError("Initial levels must be fixed before a note's first date. Move one.")
        if self.put and self.put.protection > self.redemption:
            raise InputError("The put's protection is above the redemption. Raise the redemption.")
        if self.knock_out and not self.participation:
            raise InputError("A knock-out ends a participation, and the note has none. Add one.")
        if self.twin_win and (self.put is None or self.put.barrier is None):
            raise InputError("A twin win needs a put with a barrier. Add one.")
        for clause in self.clauses.values():
            clause.require_fit(self._context)

    @property
    def clauses(self) -> dict[str, Clause]:
        """The note's clauses, by field, in the order in which they act on a date."""
        fields = {name: getattr(self, name) for name in _CLAUSE_FIELDS.values()}
        return {name: clause for name, clause in fields.items() if clause}

    @property
    def assets(self) -> int:
        return self.performance.assets

    def describe(self) -> Payoff:
        today: dict[Expression, float] = {}
        rules = self.performance.rules()
        for clause in self.clauses.values():
            today |= clause.state(self._context)
            rules += clause.rules(self._context)
        today |= self.performance.state()
        rules.append(on([self.expiry], Pay(self._repayment() + self._final_coupon())))
        return Payoff.of(self.expiry, *rules, state=today, assets=self.assets)

    @property
    def loss(self) -> Value | None:
        if self.put is None and self.redemption >= 1:
            return None
        return maximum(1 - self._repayment(), 0.0)

    @lazy
    def call_dates(self) -> list[float]:
        """The dates on which the note may be called."""
        automatic = self.autocall.call_dates(self.dates) if self.autocall else []
        chosen = self.issuer_call.call_dates(self.dates) if self.issuer_call else []
        return sorted({*automatic, *chosen})

    @lazy
    def call_times(self) -> Floats:
        return np.unique(self.dates if self.lists_every_date else [*self.call_dates, self.expiry])

    @property
    def may_be_called(self) -> bool:
        return bool(self.call_dates)

    @property
    def as_agreed(self) -> "StructuredNote":
        return self if self.overhedge == NO_OVERHEDGE else replace(self, overhedge=NO_OVERHEDGE)

    @lazy
    def vanillas(self) -> Legs | None:
        return vanillas_of(self.payoff, self.performance.initial[0])

    def resumed(self, past: Past) -> "StructuredNote":
        return self._changed(
            lambda clause: clause.resumed(past, self._context),
            dates=past.coming(self.dates),
            performance=self.performance.resumed(past),
        )

    def aged(self, years: float) -> Product:
        if self.vanillas:
            return self.vanillas.aged(years)
        if years > min(self.times[0], self.dates[0]) - SAME_TIME:
            # Dates then fall together on today, which a payoff can hold and terms cannot.
            return super().aged(years)
        note = self._changed(
            lambda clause: clause.aged(years),
            dates=tuple(date - years for date in self.dates),
            performance=self.performance.aged(years),
            settlement=self.settlement.aged(years),
        )
        vars(note)["payoff"] = self.payoff.aged(years)  # It is cheaper than writing it again.
        return note

    def _changed(self, change: Callable[[Clause], Clause], **fields: Any) -> "StructuredNote":
        fields |= {name: change(clause) for name, clause in self.clauses.items()}
        return replace(self, **fields)

    @lazy
    def _context(self) -> Context:
        call_amounts = tuple(1 + x for x in self.snowball.amounts) if self.snowball else 1.0
        has_put = self.put is not None
        return Context(self.dates, self.performance, self.overhedge, call_amounts, has_put)

    def _repayment(self) -> Value:
        """Return what it repays at expiry, apart from coupons."""
        context = self._context
        gain = self.participation.gain(context) if self.participation else 0.0
        if self.knock_out:
            gain = self.knock_out.left_of(gain, context)
        if self.put is None:
            return self.redemption + gain
        if self.twin_win:
            fall = self.twin_win.gain(context, self.put.strike)
            gain += where(self.put.hit(context), 0.0, fall)
        return self.redemption + gain - self.put.loss(context, self.redemption)

    def _final_coupon(self) -> Value:
        """Return the snowball's coupon of a note that was never called."""
        if self.snowball is None:
            return 0.0
        hit = self.put.hit(self._context) if self.put else 0.0
        return where(hit, 0.0, self.snowball.amounts[-1])
