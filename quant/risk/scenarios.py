"""A book under moves of the market: ladders, grids and stresses."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from quant.errors import InputError, QuantError
from quant.models.abilities import converted_like, in_own_currency
from quant.models.basket import with_assets
from quant.models.model import Model
from quant.models.moves import Move, Sticky
from quant.models.scenarios import Scenarios
from quant.numerics.arrays import Floats
from quant.products.spreads import European
from quant.risk.book import Book, Outcomes


def joined(
    parts: Sequence[Outcomes[float]] | Sequence[Outcomes[Floats]],
    combine: Callable[[Floats], Floats],
) -> Outcomes[Floats]:
    """Combine each product's values in `parts`, or give the first error among them."""
    combined: Outcomes[Floats] = {}
    for product in parts[0]:
        values = [part[product] for part in parts]
        errors = [value for value in values if isinstance(value, QuantError)]
        combined[product] = errors[0] if errors else combine(np.array(values))
    return combined


def prices_of(book: Book) -> Outcomes[float]:
    """Return the price of one unit of each product, or its error."""
    return book.each(lambda valuer: [estimate.price for estimate in valuer.estimates])


def moved_spot(
    model: Model, factors: Sequence[float], scenarios: Scenarios, sticky: Sticky = Sticky.LOCAL_VOL
) -> Model:
    """Return `model` with each spot times its factor. Any factors, even 1, take the same engine."""
    moves = [Move(spot=factor, sticky=sticky, spot_varies=True) for factor in factors]
    return scenarios.each_moved(model, moves)


def rescaled(model: Model, ratios: Sequence[float], scenarios: Scenarios) -> Model:
    """Return the same market for bundles of `ratios` shares, so that every price scales."""

    def scales(plain: Model, bundled: Model, ratio: float) -> bool:
        spot = plain.market.spot
        calls = [European(share * spot, 1.0) for share in (0.8, 1.0)]
        on_bundles = [European(ratio * call.strike, 1.0) for call in calls]
        old = prices_of(Book(calls, plain, scenarios=scenarios))
        new = prices_of(Book(on_bundles, bundled, scenarios=scenarios))
        pairs = zip(map(old.get, calls), map(new.get, on_bundles), strict=True)
        return all(
            isinstance(a, float) and isinstance(b, float) and abs(b / ratio - a) < 1e-4 * spot
            for a, b in pairs
        )

    def in_bundles(asset: Model, ratio: float) -> Model:
        plain = in_own_currency(asset)
        for sticky in (Sticky.MONEYNESS, Sticky.LOCAL_VOL):  # Heston's smile follows by itself.
            with suppress(InputError):
                bundled = plain.moved(Move(spot=ratio, sticky=sticky))
                if scales(plain, bundled, ratio):
                    return converted_like(asset, bundled)
        raise InputError(
            "A split falls between the two markets, and the later model cannot be restated in the "
            "earlier shares. Pass a surface with a dividend yield, and no cash dividends."
        )

    pairs = zip(model.assets, ratios, strict=True)
    return with_assets(model, [x if ratio == 1 else in_bundles(x, ratio) for x, ratio in pairs])


class Shock(NamedTuple):
    """Moves that happen at once. The first three have a number for each asset, or zeros."""

    spots: tuple[float, ...] = ()
    """Shares of each spot. What stays fixed is as in delta."""
    vols: tuple[float, ...] = ()
    dividends: tuple[float, ...] = ()
    rate: float = 0.0
    correlation: float = 0.0

    @property
    def refits(self) -> bool:
        return any((*self.vols, *self.dividends, self.rate))


def repricer(book: Book, *, has_jumps: bool) -> Callable[[Shock, bool], Outcomes[float]]:
    """Return a function that prices the book under a shock, on a new fit or not, and remembers."""
    zeros = (0.0,) * len(book.model.assets)

    @cache
    def refitted(vols: tuple[float, ...], dividends: tuple[float, ...], rate: float) -> Model:
        moves = zip(book.model.assets, vols or zeros, dividends or zeros, strict=True)
        assets = [_refitted(asset, vol, shift, rate, book.scenarios) for asset, vol, shift in moves]
        return with_assets(book.model, assets)

    @cache
    def prices(shock: Shock, refits: bool) -> Outcomes[float]:
        model = refitted(shock.vols, shock.dividends, shock.rate) if refits else book.model
        if shock.correlation and len(model.assets) > 1:
            model = model.moved(Move(correlation=shock.correlation))
        if has_jumps:
            factors = [1 + x for x in shock.spots or zeros]
            model = _after_jump(model, factors, book.scenarios, book.sticky)
        return prices_of(book.under(model))

    return prices


def gains(book: Book, shocks: Sequence[Shock]) -> Outcomes[Floats]:
    """Return each product's gain under each shock, from pricing it again.

    A shock that fits the model again is measured from a new fit with no shock, so that the fit's
    own error cancels.
    """
    prices = repricer(book, has_jumps=any(any(shock.spots) for shock in shocks))
    parts = [prices(x, shock.refits) for shock in shocks for x in (Shock(), shock)]
    return joined(parts, lambda values: values[1::2] - values[::2])


def _refitted(
    asset: Model, vol: float, dividend: float, rate: float, scenarios: Scenarios
) -> Model:
    """Return one asset's model, fitted again after those shifts of its vols, yields and rates."""
    unconverted, curves = in_own_currency(asset), Move(rate=rate, dividend=dividend)
    market = curves.on_curves(unconverted.market) if curves.has_curves else None
    refitted = converted_like(
        asset, scenarios.moved(unconverted, Move(vol=vol, refit=True, curves=market))
    )
    if unconverted is asset or not rate:
        return refitted
    return refitted.discounted_on(curves.on_curves(asset.market))


def _after_jump(
    model: Model, factors: Sequence[float], scenarios: Scenarios, sticky: Sticky
) -> Model:
    """Return `model` after a move of each spot that may be large."""
    if sticky != Sticky.STRIKE:
        return moved_spot(model, factors, scenarios, sticky)
    # Vols per strike on a distant spot take a new fit to be free of arbitrage.
    pairs = zip(model.assets, factors, strict=True)
    markets = [asset.dividends.market_after(Move(spot=factor)) for asset, factor in pairs]
    moves = [Move(refit=True, curves=market, sticky=sticky) for market in markets]
    return scenarios.each_moved(model, moves)
