"""A trade that is written in the language of docs/scripts.md."""

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from quant.errors import InputError
from quant.models.fair_variance import Corridor
from quant.numerics.arrays import SAME_TIME, Floats, require_positive
from quant.numerics.lazy import lazy
from quant.payoffs.events import Effect, Exercise
from quant.payoffs.expressions import Value, state
from quant.payoffs.past import Past
from quant.payoffs.payoff import Payoff
from quant.payoffs.scripts.rules import DatedRule, Frame, Translation, initial_of
from quant.payoffs.scripts.syntax import Kind
from quant.products.product import Product, require_alive
from quant.products.spreads import Legs, vanillas_of

LOSS = "loss"
_PAYING = (Kind.PAY, Kind.HOLDER, Kind.ISSUER)


@dataclass(frozen=True)
class Script(Product):
    """Rules that run on their dates, in years, and the terms that they read.

    Each term has a name in lower case, and one number or a list. `initial` has a level for each
    asset.

    >>> rules = (DatedRule((1.0,), "pay MAX(level - strike, 0)"),)
    >>> round(value(Script(1.0, rules, (("strike", (100.0,)),), (100.0,)), model)["price"], 2)
    10.45
    """

    expiry: float
    rules: tuple[DatedRule, ...]
    terms: tuple[tuple[str, tuple[float, ...]], ...]
    initial: tuple[float, ...]
    _: KW_ONLY
    start: float = 0.0
    """The time from which t counts."""
    is_struck: bool = True
    """Whether it is struck already. If not, the levels at `start` will replace `initial`."""
    passed: float = -SAME_TIME
    """The rules have run on their dates up to this time, and the terms hold the state since."""
    checks_units: bool = True
    """Whether to refuse a level in points that is set against a share, or the reverse."""
    weights: tuple[float, ...] = ()
    """The assets' weights, if perf is the weighted performance and not the worst."""
    on_variance: bool = False
    """Whether it is a trade on realised variance, for which some models are unfit."""
    keeps_all_state: bool = False
    """Whether to keep state that no later payment depends on, as a replay shows it."""

    def __post_init__(self) -> None:
        require_alive(self.expiry)
        require_positive(self.initial, "An initial level")
        if self.start > self.expiry:
            raise InputError("start is after the expiry. Move one.")

    @lazy
    def _translation(self) -> Translation:
        frame = Frame(
            self.expiry,
            dict(self.terms),
            self.initial,
            self.start,
            self.is_struck,
            self.passed,
            self.checks_units,
            self.weights,
        )
        return Translation(self.rules, frame, folds=not self.keeps_all_state)

    def describe(self) -> Payoff:
        payoff = self._translation.payoff
        vars(self).pop("_translation", None)  # It is large, and a book keeps thousands of trades.
        return payoff if self.keeps_all_state else payoff.without_idle_state()

    def checked(self, spots: tuple[float, ...]) -> "Script":
        """Refuse a script that has no value on some path from `spots`, or that never pays."""
        self._translation.require_defined(spots)
        if not self.payoff.may_pay:
            raise InputError(
                "The script never pays: no rule with a payment can run, or each pays 0. Add a rule "
                "such as on expiry | pay 1, or check the conditions."
            )
        return self

    @property
    def assets(self) -> int:
        return len(self.initial)

    @property
    def per_notional(self) -> bool:
        return not any("level" in rule.statement.reads for rule in self.rules)

    @property
    def as_agreed(self) -> Product:
        return replace(self, keeps_all_state=True)

    @lazy
    def vanillas(self) -> Legs | None:
        return vanillas_of(self.payoff, self.initial[0])

    def aged(self, years: float) -> Product:
        return self.vanillas.aged(years) if self.vanillas else super().aged(years)

    @property
    def corridor(self) -> Corridor | None:
        return Corridor() if self.on_variance else None

    @property
    def paying_dates(self) -> list[float]:
        """The dates of its rules that pay, past ones too. The expiry stands for every moment."""
        paying = [
            rule
            for rule in self.rules
            if any(action.kind in _PAYING for action in rule.statement.actions)
        ]
        times = (
            time
            for rule in paying
            for time in ((self.expiry,) if rule.dates is None else rule.dates)
        )
        return sorted({round(time, 10): time for time in times}.values())

    @lazy
    def call_times(self) -> Floats:
        events = self.payoff.events
        ends = [
            t
            for t, x in events
            if isinstance(x, Exercise) or (isinstance(x, Effect) and x.alive != 1)
        ]
        return np.union1d(ends, [self.expiry])

    @property
    def may_be_called(self) -> bool:
        return self.call_times.size > 1

    @property
    def loss(self) -> Value | None:
        """The state called loss, if it is set at the expiry alone, and nothing stops after that."""
        setting = [n for n, rule in enumerate(self.rules) if LOSS in rule.statement.assigns]
        ending = (Kind.STOP, Kind.HOLDER, Kind.ISSUER)
        later = (
            x for rule in self.rules[min(setting, default=0) :] for x in rule.statement.actions
        )
        is_final = all(self.rules[n].dates == (self.expiry,) for n in setting)
        may_stop = any(action.kind in ending for action in later)
        return state(LOSS) if setting and is_final and not may_stop else None

    def resumed(self, past: Past) -> Product:
        reached = {variable.name: value for variable, value in past.state.items()}

        def later(time: float) -> float:
            if time > past.until:
                return past.from_today(time)
            return min(round(time - past.years, 13), 0.0)

        is_fixed = not self.is_struck and self.start <= past.until
        fixed = tuple(past.state[initial_of(n)] for n in range(self.assets) if is_fixed)
        return replace(
            self,
            expiry=later(self.expiry),
            rules=tuple(
                replace(rule, dates=rule.dates and tuple(map(later, rule.dates)))
                for rule in self.rules
            ),
            terms=tuple(
                (name, (reached[name],) if name in reached else values)
                for name, values in self.terms
            ),
            initial=fixed or self.initial,
            start=later(self.start),
            is_struck=self.is_struck or is_fixed,
            passed=SAME_TIME if past.until > past.years else -SAME_TIME,
        )
