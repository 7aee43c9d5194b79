"""The market of one underlying: spot, forwards and discounting."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import compress
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from quant import notices
from quant.black.formulas import DAYS_PER_YEAR
from quant.errors import InputError
from quant.market.underlying import Underlying
from quant.numerics.arrays import (
    SAME_TIME,
    Floats,
    distinct_times,
    floats,
    frozen,
    require,
    require_increasing,
    require_positive,
)
from quant.numerics.compiling.kernels import kernel
from quant.numerics.tables import rank

NOT_DROPPED = notices.Doubt(
    "cash_not_dropped",
    notices.Verdict.MODEL,
    "The model cannot drop the spot by a fixed amount, so each cash dividend is taken in "
    "proportion to the level, or is escrowed under a flat volatility.",
    "Forwards do not move. With dividends of 4% a year, five-year Americans and notes moved by up "
    "to 1.4% of the spot.",
)


@dataclass(frozen=True, slots=True, eq=False)
class Market:
    """Forwards and discount factors at `times`, in years from `valuation_date`.

    Both are log-linear between the times. Outside them the nearest zero rate and dividend yield
    go on. Rates and yields are continuously compounded decimals.

    `dividends` are (years, cash amount) pairs. `forwards` are before them: each takes its amount
    off the forward on its ex-date, which an option that expires that day has passed.

    With `cash`, the level drops on each ex-date: by that much, and by the rest of the dividend
    times level/forward. Without it, each model has its own way. `decrement` is the points that the
    level loses in a year. `cash_by_default` says that nobody asked for `cash`, so that a model
    which cannot drop the level may do without.

    >>> round(float(Market.from_rates(100.0, 0.05, 0.02).forward(1.0)), 2)
    103.05
    """

    spot: float
    times: Floats
    forwards: Floats
    discounts: Floats
    valuation_date: date | None = None
    dividends: tuple[tuple[float, float], ...] = ()
    cash: tuple[float, ...] | None = None
    decrement: float = 0.0
    underlying: Underlying = field(default=Underlying(), kw_only=True)
    cash_by_default: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("times", "forwards", "discounts"):
            object.__setattr__(self, name, frozen(getattr(self, name)))
        require_positive(self.spot, "The spot")
        require_increasing(self.times, "The curve's times")
        if not self.times.shape == self.forwards.shape == self.discounts.shape:
            raise InputError("The curve needs one forward and one discount factor for each time.")
        require_positive(self.forwards, "A forward")
        require_positive(self.discounts, "A discount factor")
        if self.drops:
            self._require_cash()
        if self.dividends:
            object.__setattr__(self, "dividends", tuple(sorted(self.dividends)))
            require_positive([time for time, _ in self.dividends], "The time to a dividend")
            amounts = [amount for _, amount in self.dividends]
            require(floats(amounts) >= 0, amounts, "A dividend must be 0 or more")
            if self.paid(np.inf) >= self.spot:
                raise InputError(
                    "The dividends are worth more than the spot. Give cash amounts in its units."
                )

    def _require_cash(self) -> None:
        require(self.decrement >= 0, self.decrement, "A decrement must be 0 or more")
        if len(self.cash or ()) != len(self.dividends) or (self.decrement and self.dividends):
            raise InputError("Give one cash amount for each dividend, and none beside a decrement.")
        pairs = sorted(zip(self.dividends, self.cash or (), strict=True))
        if not all(0 <= cash <= amount * (1 + 1e-12) for (_, amount), cash in pairs):
            raise InputError("A dividend's cash must lie between 0 and its amount.")
        object.__setattr__(self, "cash", tuple(min(cash, amount) for (_, amount), cash in pairs))

    @property
    def drops(self) -> bool:
        """Whether the level itself falls by cash amounts, as `dividend_model=spot` has it."""
        return self.cash is not None or bool(self.decrement)

    def require_no_drops(self, model: str) -> None:
        if self.drops:
            raise InputError(
                f"{model} cannot drop the spot by cash dividends. Use local volatility or SLV, or "
                "make the market with dividend_model=proportional and no decrement_points."
            )

    def without_drops(self, model: str) -> Self:
        """Return the same forwards for a `model` that cannot drop the spot, unless the user asked
        for that."""
        if not (self.drops and self.cash_by_default):
            self.require_no_drops(model)
            return self
        notices.warn(NOT_DROPPED(f"{model} cannot drop the spot by cash, and keeps the forwards."))
        return replace(self, cash=None, cash_by_default=False)

    @property
    def undivided(self) -> Self:
        """The market with its yield alone, and no cash dividends or decrement."""
        return replace(self, dividends=(), cash=None, decrement=0.0, cash_by_default=False)

    def _dividends_after(self, years: float, least: float) -> dict[str, Any]:
        kept = [time - years > least for time, _ in self.dividends]
        return {
            "dividends": tuple((t - years, x) for t, x in compress(self.dividends, kept)),
            "cash": self.cash and tuple(compress(self.cash, kept)),
            "decrement": self.decrement,
            "cash_by_default": self.cash_by_default,
        }

    @classmethod
    def from_rates(
        cls,
        spot: float,
        rate: ArrayLike = 0.0,
        dividend_yield: ArrayLike = 0.0,
        *,
        times: ArrayLike = (1.0,),
        valuation_date: date | None = None,
    ) -> Self:
        """Build from zero rates and dividend yields, flat or one for each of `times`."""
        times, rate = floats(times), floats(rate)
        forwards = spot * np.exp((rate - floats(dividend_yield)) * times)
        return cls(spot, times, forwards, np.exp(-rate * times), valuation_date)

    def forward(self, time: ArrayLike) -> Floats:
        left = self.spot - self.paid(time) if self.dividends or self.decrement else self.spot
        return left * self.growth(time)

    def growth(self, time: ArrayLike) -> Floats:
        """Return the forward over the spot, were there no cash dividends."""
        return _on_curve(self.times, self.forwards, self.spot, time)

    def paid(self, time: ArrayLike) -> Floats:
        """Return the part of the spot that the cash dividends up to `time` stand for."""
        if not self.dividends:
            return self.decremented(time)
        days, amounts = np.transpose(self.dividends)
        totals = np.append(0.0, np.cumsum(amounts / self.growth(days)))
        return totals[np.searchsorted(days, floats(time) + SAME_TIME)]

    def decremented(self, time: ArrayLike) -> Floats:
        """Return the part of the spot that the decrement up to `time` stands for."""
        if not self.decrement:
            return np.zeros(())

        def over(start: Floats, end: Floats) -> Floats:
            """Integrate dt/growth where the growth is one exponential."""
            early, late = self.growth(start), self.growth(end)
            return (end - start) / early * scipy.special.exprel(np.log(early / late))

        knots = np.append(0.0, self.times)
        totals = np.append(0.0, np.cumsum(over(knots[:-1], knots[1:])))
        last = np.searchsorted(self.times, time)
        return self.decrement * (totals[last] + over(knots[last], floats(time)))

    def discount(self, time: ArrayLike) -> Floats:
        return _on_curve(self.times, self.discounts, 1.0, time)

    def terms(self, time: float) -> tuple[float, float]:
        """Return the forward and the discount factor at one time, several times faster than
        apart."""
        if self.dividends or self.decrement:
            return float(self.forward(time)), float(self.discount(time))
        return _terms(float(self.spot), self.times, self.forwards, self.discounts, float(time))

    def rate(self, time: ArrayLike) -> Floats:
        """Return the zero rate to `time`, which is the short rate at time 0."""
        return _average_rate(self.times, -np.log(self.discounts), time)

    def carry(self, time: ArrayLike) -> Floats:
        """Return the growth rate of the forward to `time`: the zero rate less the dividend
        yield."""
        smooth = _average_rate(self.times, np.log(self.forwards / self.spot), time)
        time = np.maximum(time, SAME_TIME)
        return smooth + np.log1p(-np.minimum(self.paid(time) / self.spot, 1 - 1e-12)) / time

    def dividend_yield(self, time: ArrayLike) -> Floats:
        return self.rate(time) - self.carry(time)

    def date_at(self, time: float) -> date | None:
        """Return the nearest calendar day to `time`, counted ACT/365.25."""
        if self.valuation_date is None:
            return None
        return self.valuation_date + timedelta(days=round(time * DAYS_PER_YEAR))

    def name_time(self, time: float) -> str:
        """Write `time` as a message should give it."""
        return f"{self.date_at(time) or f'{time:.4g} years'}"

    def with_spot(self, spot: float) -> Self:
        """Keep rates and yields, so that the forwards move in proportion."""
        return replace(self, spot=spot, forwards=self.forwards * (spot / self.spot))

    def with_dividend_yield(self, dividend_yield: float) -> Self:
        """Keep the discounting and replace the forwards."""
        forwards = self.spot * np.exp(-dividend_yield * self.times) / self.discounts
        return replace(self.undivided, forwards=forwards)

    def with_cash_dividends(self, dividends: Iterable[tuple[float, float]]) -> Self:
        """Keep the discounting, and replace the forwards with those of these dividends alone."""
        return replace(self.with_dividend_yield(0.0), dividends=tuple(dividends))

    def later(self, years: float, valuation_date: date | None) -> Self:
        """Return the same spot, zero rates, yields and dividend dates, seen `years` from now."""
        smooth = self.undivided
        times = self.times[self.times - years > SAME_TIME]
        times = times if times.size else np.array([years + 1.0])
        rates = smooth.rate(times), smooth.dividend_yield(times)
        moved = self.from_rates(
            self.spot, *rates, times=times - years, valuation_date=valuation_date
        )
        return replace(moved, underlying=self.underlying, **self._dividends_after(years, SAME_TIME))

    def rolled(self, years: float) -> Self:
        """Return the same spot `years` from now, with the curves as they are implied for that
        day."""
        times = np.append(
            self.times[self.times > years + SAME_TIME], max(101.0, 2 * self.times[-1])
        )
        return replace(
            self,
            times=times - years,
            forwards=self.spot * self.growth(times) / self.growth(years),
            discounts=self.discount(times) / self.discount(years),
            **self._dividends_after(years, 0.0),
        )

    def with_dividend_points(self, points: float, until: float) -> Self:
        """Replace the forwards with those of the flat yield points / (spot · until)."""
        require_positive(until, "The time to the last dividend")
        if not 0 <= points < self.spot:
            raise InputError(
                f"Dividend points must lie between 0 and the spot ({self.spot:g}), not {points:g}."
            )
        return self.with_dividend_yield(points / (self.spot * until))

    def discounted_on(self, curve: "Market") -> Self:
        """Keep the forwards, and take the discount factors of `curve`."""
        merged = distinct_times(np.concatenate([self.times, curve.times]))
        forwards = self.spot * self.growth(merged)
        return replace(self, times=merged, forwards=forwards, discounts=curve.discount(merged))

    def with_rates(self, rates: ArrayLike, times: ArrayLike = (1.0,)) -> Self:
        """Take these zero rates and keep the dividend yields, so that the forwards move too."""
        curve = Market.from_rates(self.spot, rates, times=times)
        merged = (
            self.times if curve.times.size == 1 else distinct_times([*self.times, *curve.times])
        )
        yields = self.undivided.dividend_yield(merged)
        moved = self.from_rates(self.spot, curve.rate(merged), yields, times=merged)
        return replace(self, times=merged, forwards=moved.forwards, discounts=moved.discounts)

    def with_borrow(self, curve: "Market") -> Self:
        """Lower the forwards by the discount factors of `curve`, and keep the discounting."""
        merged = (
            self.times if curve.times.size == 1 else distinct_times([*self.times, *curve.times])
        )
        forwards = self.spot * self.growth(merged) * curve.discount(merged)
        return replace(self, times=merged, forwards=forwards, discounts=self.discount(merged))


def _average_rate(times: Floats, integrals: Floats, time: ArrayLike) -> Floats:
    inside = np.minimum(np.maximum(floats(time), times[0]), times[-1])
    return np.interp(inside, times, integrals) / inside


def _on_curve(times: Floats, values: Floats, today: float, time: ArrayLike) -> Floats:
    at = floats(time)
    ratios = _ratios(times, values, float(today), at.flatten())
    return ratios.reshape(at.shape) if at.ndim else ratios[0]


@kernel
def _ratios(times: Floats, values: Floats, today: float, at: Floats) -> Floats:
    """Return the curve at each of `at`, over its value today. Neighbours often share their
    pillars."""
    ratios, last_rank = np.empty(at.size), -1
    start = level = slope = 0.0
    for i in range(at.size):
        late = rank(times, at[i])
        if late != last_rank:
            last_rank, end = late, min(late, times.size - 1)
            start = level = 0.0
            if 0 < late < times.size:
                start, level = times[end - 1], math.log(values[end - 1] / today)
            slope = (math.log(values[end] / today) - level) / (times[end] - start)
        ratios[i] = math.exp(level + slope * (at[i] - start))
    return ratios


@kernel
def _terms(
    spot: float, times: Floats, forwards: Floats, discounts: Floats, time: float
) -> tuple[float, float]:
    at = np.full(1, time)
    return spot * _ratios(times, forwards, spot, at)[0], _ratios(times, discounts, 1.0, at)[0]
