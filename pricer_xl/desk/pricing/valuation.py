"""The one route from a position to its figures, for cells, commands, pages and Python alike."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from pricer_xl.cells.batch import no_finite_answer
from pricer_xl.cells.errors import EXPECTED, Code, PricerError, as_pricer_error
from pricer_xl.desk import options as known
from pricer_xl.desk.calls import Outcome, heard_call
from pricer_xl.desk.positions.position import Position
from pricer_xl.desk.pricing import outcomes, price_doubts, valuing
from pricer_xl.desk.pricing.valuing import Figures
from quant.notices import Notice, accepted, warn
from quant.numerics.lazy import lazy
from quant.risk.valuation import GREEKS, Valuer

if TYPE_CHECKING:
    import pandas as pd

MAIN_FIGURES = ("price", *GREEKS, "stderr")
"""The names of the figures that every trade has."""

_BY_ASSET = ("delta", "vega", "gamma")


@dataclass(frozen=True, eq=False, repr=False)
class Valuation:
    """The figures of a position, for its whole size. Each is computed when it is first read.

    An attribute is the number that TRADE_PRICE gives for the output of that name. One that cannot
    be trusted raises a `PricerError`, and leaves the others as they are.
    """

    position: Position
    _heard: list[Notice] = field(default_factory=list)
    _accepted: frozenset[str] = field(default_factory=accepted)

    @property
    def price(self) -> float:
        """The present value."""
        return self._alone("price")

    @property
    def stderr(self) -> float:
        """The standard error of the price, which is 0 unless it is simulated."""
        return self._alone("stderr")

    @property
    def delta(self) -> float:
        """The change in price for one point of the spot. In a basket all spots move in
        proportion, and the point is of the first."""
        return self._alone("delta")

    @property
    def gamma(self) -> float:
        """The change in delta for one point of the spot."""
        return self._alone("gamma")

    @property
    def vega(self) -> float:
        """The change in price for one point (0.01) of volatility."""
        return self._alone("vega")

    @property
    def theta(self) -> float:
        """The change in price for one calendar day."""
        return self._alone("theta")

    @property
    def rho(self) -> float:
        """The change in price for one point (0.01) of the interest rate."""
        return self._alone("rho")

    @property
    def engine(self) -> str:
        """The pricing method, as the option `engine` names it."""
        return self._computed(lambda: self._valuer.engine.name)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What a user should know of the market, the trade and the figures read so far."""
        return tuple(self._heard)

    @property
    def calls(self) -> tuple[outcomes.Call, ...]:
        """The date, years and risk-neutral probability of each possible call."""
        return self._computed(lambda: outcomes.calls_of(self.position))

    @property
    def expected_life(self) -> float:
        """The risk-neutral mean of the years until it is called or expires."""
        return self._computed(lambda: outcomes.life_of(self.position))

    @property
    def loss_probability(self) -> float:
        """The risk-neutral probability that a note repays less than its notional."""
        return self._computed(lambda: outcomes.loss_of(self.position).probability)

    @property
    def expected_loss(self) -> float:
        """A note's mean shortfall, as a share of its notional and before any coupon."""
        return self._computed(lambda: outcomes.loss_of(self.position).mean)

    @property
    def fit_error(self) -> float:
        """The price less the one that the quotes themselves imply. It needs the quotes."""
        return self._computed(lambda: price_doubts.trade_fit_error(self.position))

    @property
    def price_with_dividend(self) -> float:
        """The price with the dividend that the sheet states, whatever `forwards` says."""
        return self._computed(lambda: price_doubts.price_with_dividend(self.position))

    def figures(self, names: Collection[str]) -> Figures:
        """Return the price or Greeks by name, with `stderr`, `delta_stderr` and so on.

        A Greek that cannot be trusted raises if it is the only name. Beside other figures its
        error stands in its place, and it may be simulated with fewer paths than it is alone.
        """
        names = [names] if isinstance(names, str) else names
        if unknown := set(names).difference(MAIN_FIGURES):
            raise PricerError(f"There is no figure {min(unknown)}. Use {', '.join(MAIN_FIGURES)}.")

        def compute() -> Figures:
            days_per_year = known.days_per_year(self.position.options)
            (of_one_unit,) = valuing.unit_figures(self._valuer, names, days_per_year)
            return valuing.sized(of_one_unit, self.position.size)

        figures = self._computed(compute)
        if not all(isinstance(x, PricerError) or math.isfinite(x) for x in figures.values()):
            raise no_finite_answer(0)
        return figures

    def by_asset(self, greek: str) -> tuple[float, ...]:
        """Return the "delta", "gamma" or "vega" to each asset, with one moving at a time."""
        if greek not in _BY_ASSET:
            raise PricerError(f"There is no {greek} by asset. Use {', '.join(_BY_ASSET)}.", Code.NA)
        count = self.position.product.assets
        if count == 1:
            return (self._alone(greek),)
        figures = self._asset_greeks([greek])
        return tuple(_sound(figures[f"{greek}_{n + 1}"]) for n in range(count))

    def all_figures(self) -> dict[str, float | str | PricerError]:
        """Return all that applies to the trade by name, as TRADE_PRICE does with output=all."""
        product, main = self.position.product, self.figures(MAIN_FIGURES)
        found: dict[str, float | str | PricerError] = {name: main[name] for name in MAIN_FIGURES}
        found["engine"] = self.engine
        found |= {name: x for name, x in main.items() if name.endswith("_stderr") and x}
        if product.assets > 1:
            found |= self._asset_greeks(_BY_ASSET)
        if product.may_be_called:
            found["expected_life"] = self.expected_life
            for number, call in enumerate(self.calls, start=1):
                found[f"call_probability_{number}"] = call.probability
        if product.loss is not None:
            found["loss_probability"] = self.loss_probability
            found["expected_loss"] = self.expected_loss
        return found | self._computed(self._checks)

    def to_series(self) -> "pd.Series[float]":
        """Return the numbers of `all_figures`.

        A Greek that is withheld is NaN. `attrs` has the `errors` of those, the `engine` and the
        `notices`.
        """
        import pandas as pd  # It is slow to import.

        figures = self.all_figures()
        engine = figures.pop("engine")
        errors = {name: str(x) for name, x in figures.items() if isinstance(x, PricerError)}
        series = pd.Series(figures | dict.fromkeys(errors, math.nan), dtype=float)
        series.attrs.update(errors=errors, engine=engine, notices=self.notices)
        return series

    def with_notices(self, earlier: Iterable[Notice]) -> "Valuation":
        """Return the same valuation, with the notices that its market and trade gave."""
        return replace(self, _heard=list(dict.fromkeys([*earlier, *self._heard])))

    def __repr__(self) -> str:
        try:
            error = f" +/- {self.stderr:.2g}" if self.stderr else ""
            facts = [f"price {self.price:.8g}{error}", f"by {self.engine}"]
        except PricerError as failure:
            facts = [str(failure)]
        if codes := dict.fromkeys(notice.code for notice in self.notices):
            facts.append(f"notices: {' '.join(codes)}")
        return f"<Valuation: {self.position.trade.kind}, {', '.join(facts)}>"

    @lazy
    def _valuer(self) -> Valuer:
        return valuing.valuer_of(self.position)

    def _computed(self, compute: Callable[[], Outcome]) -> Outcome:
        """Compute under the doubts that were accepted at first, and keep any new notices."""
        result, heard = heard_call(compute, self._accepted)
        self._heard.extend(notice for notice in heard if notice not in self._heard)
        return result

    def _alone(self, name: str) -> float:
        return _sound(self.figures((name,))[name])

    def _asset_greeks(self, greeks: Collection[str]) -> Figures:
        """Return delta_1, delta_2 and so on, and then any standard errors of those."""

        def compute() -> Figures:
            values: Figures = {}
            stderrs: Figures = {}
            for greek in greeks:
                for asset in range(self.position.product.assets):
                    name = f"{greek}_{asset + 1}"
                    (figure,) = self._valuer.checked(greek, asset)
                    (error,) = self._valuer.withheld(greek, asset)
                    values[name] = as_pricer_error(error) if error else figure.value
                    if figure.stderr:
                        stderrs[f"{name}_stderr"] = figure.stderr
            return valuing.sized(values | stderrs, self.position.size)

        return self._computed(compute)

    def _checks(self) -> dict[str, float]:
        """Return the fit's error and the price with the stated dividend, where they can be had."""
        found = {}
        for name in price_doubts.checks_for(self.position.market):
            try:
                found[name] = getattr(self, name)
            except EXPECTED as error:
                warn(price_doubts.NOT_SHOWN(f"{name} cannot be shown: {error}"))
        return found


def _sound(figure: float | PricerError) -> float:
    if isinstance(figure, PricerError):
        raise figure
    return figure
