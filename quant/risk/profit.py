"""A book's profit from one market to the next, split by its causes.

Each cause is measured by moving that part of the market and pricing again. What the causes do only
together is left over, and is reported as unexplained.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple, cast

import numpy as np

from quant.engines.engine import Settings, spots_of
from quant.errors import InputError, QuantError
from quant.market.curves import Market
from quant.market.fixings import Fixings
from quant.models.abilities import Converted, converted_like, fx_spot_of, in_own_currency
from quant.models.basket import with_assets
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.scenarios import Scenarios
from quant.numerics.arrays import SAME_TIME, Floats, floats
from quant.payoffs.settlement import Pairs
from quant.products.life import Life, lived
from quant.products.product import Product
from quant.risk.book import Book
from quant.risk.scenarios import moved_spot, prices_of


class Profit(NamedTuple):
    """The causes add up to `after` + cash - `before`."""

    before: float
    after: float
    paid: Pairs = ()
    """From the first date, and before the second: years from that, and amount."""
    carry: float = 0.0
    fx: float = 0.0
    """Of a composite, from the FX rate within its level."""
    delta: float = 0.0
    gamma: float = 0.0
    rates: float = 0.0
    dividends: float = 0.0
    vega: float = 0.0
    unexplained: float = 0.0

    @property
    def causes(self) -> tuple[float, ...]:
        """The fields from `carry` to `unexplained`."""
        return self[3:]


class ProductWithCloses(NamedTuple):
    """A product, and the closes on which it may fix between two markets."""

    product: Product
    closes: Fixings
    """In years from the first date, up to the second. If that has none, it is the spot."""


def explain(
    positions: Sequence[ProductWithCloses],
    old: Model,
    new: Model,
    elapsed: float,
    settings: Settings | None = None,
    engine: str | None = None,
    scenarios: Scenarios | None = None,
) -> list[Profit | QuantError]:
    """Return each position's profit from the model `old` to `new`, split by its causes.

    Carry is the gain if no spot moves and the curves roll. Delta and gamma are the odd and the
    even part of the spots' move from there, and vega is that of the new model at the old spots.
    """
    if len(old.assets) != len(new.assets):
        raise InputError("The two models have different numbers of assets. Pass the same ones.")
    scenarios = scenarios or Scenarios()
    later = scenarios.moved(old, Move(elapsed=elapsed))
    pairs = zip(later.assets, new.assets, strict=True)
    converted = with_assets(
        later, [converted_like(a, in_own_currency(a), fx_spot_of(b)) for a, b in pairs]
    )
    first, base, last = (floats(spots_of(model)) for model in (old, converted, new))
    ratios = last / base

    def lives(centre: Floats, share: float) -> list[Life | QuantError]:
        return [_lived(position, elapsed, (first, centre, last), share) for position in positions]

    @cache
    def worths(model: Model, spots: str | None, closes: str) -> list[float | QuantError]:
        """Return each position's value, with the cash that it has paid."""
        if spots is not None:
            model = moved_spot(model, factors[spots].tolist(), scenarios)
        live = [life.product for life in lived_by[closes] if isinstance(life, Life)]
        prices = prices_of(Book(live, model, settings, engine, scenarios=scenarios))
        return [_with_cash(life, prices) for life in lived_by[closes]]

    factors = {
        "same": ratios**0,
        "up": ratios,
        "down": np.maximum(2 - ratios, 0.01),
        "back": 1 / ratios,
    }
    lived_by: dict[str, Sequence[Life | QuantError]] = {
        "none": [Life(position.product) for position in positions],
        "still": lives(base, 0.0),
        "actual": lives(base, 1.0),
        "mirrored": lives(base, -1.0),
    }
    fx_moves = bool((base != first).any())
    lived_by["unconverted"] = lives(first, 0.0) if fx_moves else []
    waiting = "unconverted" if fx_moves else "still"
    at_new_spots = moved_spot(converted, ratios.tolist(), scenarios)
    on_old, on_new_rates, on_new = _by_curves(at_new_spots, new, scenarios)
    values = {
        "before": worths(old, None, "none"),
        "base": worths(old, "same", "none"),
        "waited": worths(later if fx_moves else converted, "same", waiting),
        "converted": worths(converted, "same", "still"),
        "higher": worths(converted, "up", "actual"),
        "lower": worths(converted, "down", "mirrored"),
        "old curves": worths(on_old, None, "actual"),
        "new rates": worths(on_new_rates, None, "actual"),
        "new curves": worths(on_new, None, "actual"),
        "old spots": worths(new, "back", "still"),
        "old spots, old curves": worths(on_old, "back", "still"),
        "old spots, new curves": worths(on_new, "back", "still"),
        "after": worths(new, None, "actual"),
    }
    return [
        _split(life, {name: column[n] for name, column in values.items()})
        for n, life in enumerate(lived_by["actual"])
    ]


def _lived(
    position: ProductWithCloses, elapsed: float, spots: tuple[Floats, Floats, Floats], share: float
) -> Life | QuantError:
    """Replay the period with each close that `share` as far from a centre as it really was.

    `spots` are the first ones, the centre and the last ones.
    """
    (product, closes), (first, centre, last) = position, spots
    if not elapsed:
        return Life(product)
    inner = (closes.times > SAME_TIME) & (closes.times < elapsed - SAME_TIME)
    ends = closes.levels[closes.times >= elapsed - SAME_TIME]
    end = ends[0] if ends.size and np.isfinite(ends[0]).all() else last
    levels = np.vstack([closes.levels[inner], end, last])

    def scaled(levels: Floats) -> Floats:
        if share == 1:
            return levels
        return np.maximum(centre + share * (levels - centre), 0.01 * centre)

    def ranges(extremes: Floats | None) -> Floats | None:
        if extremes is None:
            return None
        last_day = np.vstack([extremes[closes.times >= elapsed - SAME_TIME], end])[0]
        return np.vstack([first, scaled(np.vstack([extremes[inner], last_day]))])

    levels, lows, highs = scaled(levels), ranges(closes.lows), ranges(closes.highs)
    lows, highs = (highs, lows) if share < 0 else (lows, highs)
    times = np.concatenate([[0.0], closes.times[inner], [elapsed]])
    try:
        seen = np.vstack([first, levels[:-1]])
        fixings = replace(closes, times=times, levels=seen, lows=lows, highs=highs)
        return lived(product, elapsed, fixings, levels[-1].tolist())
    except QuantError as error:
        return error


def _with_cash(
    life: Life | QuantError, prices: Mapping[Product, float | QuantError]
) -> float | QuantError:
    if isinstance(life, QuantError):
        return life
    price = prices[life.product]
    return price if isinstance(price, QuantError) else price + sum(cash for _, cash in life.paid)


def _by_curves(rolled: Model, new: Model, scenarios: Scenarios) -> list[Model]:
    """Return `new` on the old curves, then with its own rates, then with its own dividends too.

    Its vols stay per strike, as they do in rho. A curve that has not moved gives the same model.
    """
    olds, news = ([in_own_currency(a).market for a in model.assets] for model in (rolled, new))
    between = [a.with_rates(b.rate(b.times), b.times) for a, b in zip(olds, news, strict=True)]
    pairs = zip(rolled.assets, new.assets, strict=True)
    paying_stay = all(_same_curves(b.market.discounted_on(a.market), b.market) for a, b in pairs)
    rates_stay = paying_stay and all(map(_same_curves, between, olds))
    yields_stay = all(map(_same_curves, between, news))

    def on(markets: Sequence[Market], paying: Model) -> Model:
        assets = []
        for asset, market, payer in zip(new.assets, markets, paying.assets, strict=True):
            refitted = scenarios.moved(in_own_currency(asset), Move(refit=True, curves=market))
            if isinstance(asset, Converted):
                refitted = asset.converting(refitted).discounted_on(payer.market)
            assets.append(refitted)
        return with_assets(new, assets)

    if rates_stay and yields_stay:
        return [new] * 3
    first, last = on(olds, rolled), on(news, new)
    if rates_stay:
        return [first, first, last]
    return [first, last if yields_stay else on(between, new), last]


def _same_curves(first: Market, second: Market) -> bool:
    times = np.union1d(first.times, second.times)
    one, other = ([m.forward(times), m.discount(times)] for m in (first, second))
    return np.allclose(one, other, rtol=1e-11, atol=0)


def _split(
    life: Life | QuantError, worths: Mapping[str, float | QuantError]
) -> Profit | QuantError:
    if errors := [x for x in (life, *worths.values()) if isinstance(x, QuantError)]:
        return errors[0]
    assert isinstance(life, Life)
    worth = cast(Mapping[str, float], worths)
    # A fit to other curves has an error of its own, so curves are always a difference of two fits.
    curves_at_old_spots = worth["old spots, new curves"] - worth["old spots, old curves"]
    causes = {
        "carry": worth["waited"] - worth["base"],
        "fx": worth["converted"] - worth["waited"],
        "delta": 0.5 * (worth["higher"] - worth["lower"]),
        "gamma": 0.5 * (worth["higher"] + worth["lower"]) - worth["converted"],
        "rates": worth["new rates"] - worth["old curves"],
        "dividends": worth["new curves"] - worth["new rates"],
        "vega": worth["old spots"] - curves_at_old_spots - worth["converted"],
    }
    rest = worth["after"] - worth["before"] - sum(causes.values())
    after = worth["after"] - sum(cash for _, cash in life.paid)
    return Profit(worth["before"], after, life.paid, **causes, unexplained=rest)
