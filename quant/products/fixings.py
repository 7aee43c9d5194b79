"""Options on a series of fixings. `dates` are those to come, and `fixings` the levels so far."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from quant.black.formulas import black_price
from quant.errors import InputError
from quant.models.model import Model
from quant.numerics.arrays import require, require_positive
from quant.payoffs.expressions import Value, clip, exp, extreme, level, log, maximum, minimum, state
from quant.payoffs.past import Past, replayed
from quant.payoffs.payoff import ALWAYS, Assign, Pay, Payoff, on
from quant.products.lognormal import has_flat_curves, is_lognormal, vol_of
from quant.products.product import Product, option, require_dates, require_sign
from quant.products.spreads import European, Leg, Legs

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)


def _option_on(figure: Value, strike: float | None, sign: int) -> Pay:
    """Pay an option on `figure`. With no strike, it is an option on the level, struck at
    `figure`."""
    return Pay(option(level(), figure, sign) if strike is None else option(figure, strike, sign))


def as_closes(fixings: Sequence[float]) -> dict[float, tuple[float]]:
    """Lay past fixings on made-up times, for a trade that needs only their order and not their
    dates."""
    return {float(n - len(fixings)): (fixing,) for n, fixing in enumerate(fixings)}


@dataclass(frozen=True)
class Asian(Product):
    """An option on the equal average of all fixings; with no `strike`, it is struck at that.

    `dates` are in years, and `fixings` are the levels so far. The geometric average has a closed
    form, which is the arithmetic one's control (Kemna and Vorst 1990).

    >>> round(value(Asian(100.0, 1.0, 1, (0.25, 0.5, 0.75, 1.0)), model)["price"], 2)
    6.94
    """

    strike: float | None
    expiry: float
    sign: int
    dates: tuple[float, ...]
    fixings: tuple[float, ...] = ()
    geometric: bool = False

    time_fields = ("expiry", "dates")

    def __post_init__(self) -> None:
        require_positive(
            [*self.fixings, 1.0 if self.strike is None else self.strike], "A strike or fixing"
        )
        require_sign(self.sign)
        require_dates(self.dates, self.expiry)
        if not self.dates and not self.fixings:
            raise InputError("An Asian option needs dates to average over.")

    @property
    def controls(self) -> Sequence[Product]:
        return () if self.geometric else (replace(self, geometric=True),)

    def describe(self) -> Payoff:
        past, running = as_closes(self.fixings), state("sum")
        mean = running / (len(past) + len(self.dates))
        term, average = (log(level()), exp(mean)) if self.geometric else (level(), mean)
        whole = Payoff.of(
            self.expiry,
            on([*past, *self.dates], Assign(running, running + term)),
            on([self.expiry], _option_on(average, self.strike, self.sign)),
            state={running: 0.0},
        )
        return replayed(whole, past)

    def resumed(self, past: Past) -> Product:
        return self._with_times(past.coming, fixings=(*self.fixings, *past.fixings(self.dates)))

    def closed_form(self, model: Model) -> Callable[[], float] | None:
        has_formula = self.geometric and is_lognormal(model, self.expiry)
        return partial(_geometric_asian_value, self, model) if has_formula else None


@dataclass(frozen=True)
class Lookback(Product):
    """An option on the best level for the holder; with no `strike`, it is struck at that.

    The level is watched on `dates`, in years, or else always (Goldman, Sosin and Gatto 1979).

    >>> round(value(Lookback(None, 1.0, 1, extreme=100.0), model)["price"], 2)
    17.22
    """

    strike: float | None
    expiry: float
    sign: int
    extreme: float | None
    """The highest or lowest level so far."""
    dates: tuple[float, ...] | None = None

    time_fields = ("expiry", "dates")

    def __post_init__(self) -> None:
        require_positive(
            [x for x in (self.strike, self.extreme) if x is not None], "A strike or extreme"
        )
        require_sign(self.sign)
        require_dates(self.dates or (), self.expiry)
        if self.extreme is None and not self.dates:
            raise InputError("This lookback needs its extreme so far.")

    @property
    def side(self) -> int:
        """+1 if it is the highest level that counts, and -1 if the lowest."""
        return -self.sign if self.strike is None else self.sign

    @property
    def controls(self) -> Sequence[Product]:
        strike = self.strike or self.extreme
        return (European(strike, self.expiry, self.sign),) if strike else ()

    def describe(self) -> Payoff:
        best = state("best")
        better = maximum if self.side > 0 else minimum
        seen = extreme(self.side) if self.dates is ALWAYS else level()
        return Payoff.of(
            self.expiry,
            on(() if self.extreme or not self.dates else self.dates[:1], Assign(best, level())),
            on(self.dates, Assign(best, better(best, seen))),
            on([self.expiry], _option_on(best, self.strike, self.sign)),
            state={best: self.extreme or 0.0},
        )

    def resumed(self, past: Past) -> Product:
        return self._with_times(past.coming, extreme=past.state[state("best")] or None)

    def closed_form(self, model: Model) -> Callable[[], float] | None:
        has_formula = self.dates is ALWAYS and has_flat_curves(model, self.expiry)
        return partial(_lookback_value, self, model) if has_formula else None


@dataclass(frozen=True)
class ForwardStart(Product):
    """An option struck at `moneyness` times the level at `start`, in years (Rubinstein 1991).

    If it is `on_return`, what it pays is divided by that level.

    >>> round(value(ForwardStart(1.0, 0.5, 1.0), model)["price"], 2)
    6.89
    """

    moneyness: float
    start: float
    expiry: float
    sign: int = 1
    on_return: bool = False

    time_fields = ("start", "expiry")

    def __post_init__(self) -> None:
        require_positive(self.moneyness, "The strike")
        require_sign(self.sign)
        if not 0 <= self.start < self.expiry:
            raise InputError("start must come before the expiry. Move one.")

    def describe(self) -> Payoff:
        first = state("first level")
        paid = option(level() / first, self.moneyness, self.sign)
        return Payoff.of(
            self.expiry,
            on([self.start], Assign(first, level())),
            on([self.expiry], Pay(paid if self.on_return else paid * first)),
            state={first: 1.0},
        )

    def struck_at(self, first: float, expiry: float) -> Product:
        """Return the option that it has become, with `expiry` years left."""
        size = 1 / first if self.on_return else 1.0
        return Legs((Leg(size, self.moneyness * first, self.sign),), expiry)

    def resumed(self, past: Past) -> Product:
        if past.coming([self.start]):
            return self._with_times(past.coming)
        return self.struck_at(past.state[state("first level")], past.from_today(self.expiry))

    def closed_form(self, model: Model) -> Callable[[], float] | None:
        has_formula = is_lognormal(model, self.expiry)
        return partial(_forward_start_value, self, model) if has_formula else None


@dataclass(frozen=True)
class Cliquet(Product):
    """The sum of the returns between fixings, per unit of notional (Wilmott 2002).

    `dates` are in years, and `fixings` are the levels so far. Each return, then the sum, has a
    floor and a cap, as decimals.

    >>> round(value(Cliquet(1.0, (0.0, 0.5, 1.0), local_floor=0.0), model)["price"], 2)
    0.13
    """

    expiry: float
    dates: tuple[float, ...]
    fixings: tuple[float, ...] = ()
    local_floor: float = -math.inf
    local_cap: float = math.inf
    floor: float = -math.inf
    cap: float = math.inf

    per_notional, time_fields = True, ("expiry", "dates")

    def __post_init__(self) -> None:
        require_positive(self.fixings, "A fixing")
        require_dates(self.dates, self.expiry)
        count = len(self.dates) + len(self.fixings)
        require(count > 1, count, "A cliquet needs two or more dates, its start included")
        if self.local_floor > self.local_cap or self.floor > self.cap:
            raise InputError("A floor is above its cap. Swap them.")

    def describe(self) -> Payoff:
        past = as_closes(self.fixings)
        last = state("last level")
        running = state("sum")
        dates = [*past, *self.dates]
        gain = clip(level() / last - 1, self.local_floor, self.local_cap)
        whole = Payoff.of(
            self.expiry,
            on(dates[1:], Assign(running, running + gain)),
            on(dates, Assign(last, level())),
            on([self.expiry], Pay(clip(running, self.floor, self.cap))),
            state={last: 1.0, running: 0.0},
        )
        return replayed(whole, past)

    def resumed(self, past: Past) -> Product:
        return self._with_times(past.coming, fixings=(*self.fixings, *past.fixings(self.dates)))


def _lookback_value(trade: Lookback, model: Model) -> float:
    """Integrate the law of the extreme, which has no singularity where the carry is 0."""
    market, time, side = model.market, trade.expiry, trade.side
    forward, discount = market.terms(time)
    deviation = vol_of(model) * math.sqrt(time)
    drift = side * (math.log(forward / market.spot) - 0.5 * deviation**2)
    locked_in = side * max(side * x for x in (trade.extreme, trade.strike, market.spot) if x)
    start = side * math.log(locked_in / market.spot)
    middle = drift - 8 * deviation
    edges = np.maximum([start, middle, max(drift, 0) + deviation * (9 + deviation)], start)
    halves = 0.5 * np.diff(edges)[:, None]
    x = edges[:-1, None] + halves * (_NODES + 1)
    passes = scipy.special.ndtr((drift - x) / deviation) + np.exp(
        2 * drift * x / deviation**2 + scipy.special.log_ndtr(-(x + drift) / deviation)
    )
    further = market.spot * float((halves * _WEIGHTS * np.exp(side * x) * passes).sum())
    return discount * (further + side * (locked_in - (trade.strike or forward)))


def _geometric_asian_value(trade: Asian, model: Model) -> float:
    market, dates = model.market, np.array(trade.dates)
    count = dates.size + len(trade.fixings)
    variance = vol_of(model) ** 2
    logs = np.log(market.forward(dates)) - 0.5 * variance * dates
    spread = variance * (dates @ (2 * np.arange(dates.size)[::-1] + 1)) / count**2
    mean = math.exp((logs.sum() + np.log(trade.fixings).sum()) / count + 0.5 * spread)
    forward, discount = market.terms(trade.expiry)
    if trade.strike is not None:
        return discount * float(black_price(mean, trade.strike, math.sqrt(spread), 1.0, trade.sign))
    spread += variance * (trade.expiry - 2 * dates.sum() / count)
    return discount * float(black_price(forward, mean, math.sqrt(max(spread, 0)), 1.0, trade.sign))


def _forward_start_value(trade: ForwardStart, model: Model) -> float:
    first = model.market.terms(trade.start)[0]
    last, discount = model.market.terms(trade.expiry)
    call = black_price(
        last / first, trade.moneyness, vol_of(model), trade.expiry - trade.start, trade.sign
    )
    return discount * float(call) * (1.0 if trade.on_return else first)
