"""The flat way to write an autocall, a reverse convertible or a capital-protected note."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

from quant.errors import InputError
from quant.numerics.arrays import Floats, floats
from quant.payoffs.expressions import Value
from quant.payoffs.past import Past
from quant.payoffs.payoff import Payoff
from quant.products.clauses.barriers import KnockInPut, Monitoring
from quant.products.clauses.calls import Autocall
from quant.products.clauses.clause import ByDate, Overhedge
from quant.products.clauses.coupons import Coupons
from quant.products.clauses.participation import Participation
from quant.products.clauses.performance import Performance
from quant.products.product import Product, require_dates
from quant.products.structured_note import StructuredNote


@dataclass(frozen=True)
class Note(Product):
    """An autocall or another structured note, per unit of notional (Bouzoubaa and Osseiran 2010).

    Times are years. Levels are shares of `initial`, and with several assets the worst one counts.
    On each date it pays `coupon` from that date's coupon level up, and any missed ones if it
    `remembers`. From the call level up it repays 1 and ends. If it is never called it repays 1,
    less the shortfall on `strike` once the barrier is hit, and no less than `protection`; plus
    `participation` in the rise from `strike` to `cap`. For other terms, compose a `StructuredNote`.

    >>> phoenix = Note(2.0, (1.0, 2.0), (100.0,), (1.0, 1.0), (0.7, 0.7), 0.08, barrier=0.6)
    >>> round(value(phoenix, model)["price"], 2)
    1.02
    """

    expiry: float
    dates: tuple[float, ...]
    initial: tuple[float, ...]
    call_levels: tuple[float, ...]
    coupon_levels: tuple[float, ...]
    coupon: float = 0.0
    remembers: bool = False
    missed: float = 0
    """How many coupons are owed if it `remembers`."""
    strike: float = 1.0
    barrier: float | None = None
    """None if the put is live already."""
    monitoring: Monitoring = Monitoring.EXPIRY
    protection: float = 0.0
    participation: float = 0.0
    cap: float = math.inf
    _: KW_ONLY
    accruals: tuple[float, ...] = ()
    """How many coupons each date earns, if not 1: the length of its period."""
    start: float | None = None
    """When `initial` will be fixed, if it is not yet. Until then only its length counts."""
    barriers: tuple[float, ...] = ()
    """In place of `barrier`, one for the period that each date ends."""
    barrier_dates: tuple[float, ...] | None = None
    """With monitoring on dates: these, in place of the note's own."""
    gearing: float | None = None
    """The loss for each unit under the strike, if not 1/strike."""
    call_participation: float = 0.0
    weights: tuple[float, ...] = ()
    """With them, the weighted performance counts, and not the worst."""
    initial_dates: tuple[float, ...] = ()
    """In place of `start`: `initial` will be the average of the levels on these."""
    takes_lowest: bool = False
    """If so, their lowest, and not their average."""
    barrier_shift: float = 0.0
    """To overhedge: the barrier is priced that much lower."""
    digital_spread: float = 0.0
    """To overhedge: a coupon's step, and a barrier's at expiry, is a slope this wide under it."""

    per_notional = True

    def __post_init__(self) -> None:
        if not self.dates or not abs(self.dates[-1] - self.expiry) <= 1e-9:
            require_dates(self.dates, self.expiry)  # It has more to say of some such dates.
            raise InputError("A note's last date must be its expiry.")
        if not len(self.dates) == len(self.call_levels) == len(self.coupon_levels):
            raise InputError("A note needs a call level and a coupon level for each date.")
        if len(self.accruals) not in (0, len(self.dates)):
            raise InputError("A note needs an accrual for each date, or none.")
        if not all(0 <= time < self.dates[0] for time in self.fixing_dates):
            name = "initial_dates" if self.initial_dates else "start"
            raise InputError(f"{name} must come before a note's first date. Move one.")
        if len(self.barriers) not in (0, len(self.dates)):
            raise InputError("A note needs a barrier for each date, or none.")
        vars(self)["_composed"] = self._compose()  # The clauses check all the other terms.

    @property
    def composed(self) -> StructuredNote:
        """The same note, as clauses."""
        note: StructuredNote = vars(self)["_composed"]
        return note.settled_by(self.settlement)

    @property
    def may_be_called(self) -> bool:
        return self.composed.may_be_called

    @property
    def call_times(self) -> Floats:
        return floats(self.dates)

    @property
    def as_agreed(self) -> Product:
        is_agreed = not (self.barrier_shift or self.digital_spread)
        return self if is_agreed else replace(self, barrier_shift=0.0, digital_spread=0.0)

    @property
    def fixing_dates(self) -> tuple[float, ...]:
        """Those on which `initial` is still to be fixed."""
        return self.initial_dates or (() if self.start is None else (self.start,))

    def performance(self, levels: Sequence[Value] = ()) -> Value:
        """Return that of the basket, or of the worst asset. By default, on a rule's date."""
        return self.composed.performance.value(levels)

    @property
    def loss(self) -> Value | None:
        return self.composed.loss

    def describe(self) -> Payoff:
        return self.composed.describe()

    def resumed(self, past: Past) -> Product:
        rest = self.composed.resumed(past)
        if rest.performance.past_fixings:  # The flat terms cannot hold half an average.
            return rest
        assert rest.coupons and rest.put
        gone, fixing_dates = len(self.dates) - len(rest.dates), rest.performance.fixing_dates
        return replace(
            self,
            expiry=rest.expiry,
            dates=rest.dates,
            initial=rest.performance.initial,
            call_levels=self.call_levels[gone:],
            coupon_levels=self.coupon_levels[gone:],
            missed=rest.coupons.missed,
            barrier=None if rest.put.is_hit else self.barrier,
            accruals=self.accruals[gone:],
            start=fixing_dates[0] if fixing_dates and self.start is not None else None,
            barriers=self.barriers[gone:],
            barrier_dates=self.barrier_dates and past.coming(self.barrier_dates),
            initial_dates=self.initial_dates and fixing_dates,
        )

    def _compose(self) -> StructuredNote:
        performance = Performance(
            tuple(self.initial),
            tuple(self.weights),
            fixing_dates=tuple(self.fixing_dates),
            takes_lowest=self.takes_lowest,
        )
        coupons = Coupons(
            self.coupon,
            tuple(self.coupon_levels),
            accruals=tuple(self.accruals) or 1.0,
            remembers=self.remembers,
            missed=self.missed if self.remembers else 0.0,
        )
        put = self._put()
        on_call = Participation(self.call_participation, self.strike, self.cap)
        return StructuredNote(
            (*self.dates[:-1], self.expiry),
            performance,
            coupons=coupons,
            autocall=Autocall(tuple(self.call_levels), on_call),
            put=put,
            participation=Participation(self.participation, self.strike, self.cap),
            redemption=max(self.protection, 1.0),
            overhedge=Overhedge(self.barrier_shift, self.digital_spread),
        )

    def _put(self) -> KnockInPut:
        is_continuous = self.monitoring == Monitoring.CONTINUOUS
        barrier: ByDate | None = self.barrier
        if self.barriers and barrier is not None and not is_continuous:
            barrier = tuple(self.barriers)
        monitoring: Monitoring | tuple[float, ...] = self.monitoring
        if monitoring == Monitoring.DATES and self.barrier_dates is not None:
            monitoring = tuple(self.barrier_dates)
        return KnockInPut(
            barrier,
            monitoring,
            is_inclusive=is_continuous,
            strike=self.strike,
            gearing=self.gearing,
            protection=self.protection,
        )
