"""A book's vega by expiry and strike, and its rho and dividend risk by date."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quant.black.formulas import POINT
from quant.models.abilities import in_own_currency
from quant.models.local_vol import LocalVolModel
from quant.models.model import Model
from quant.models.moves import Move
from quant.numerics.arrays import Floats
from quant.products.product import Product
from quant.risk.book import Book, Outcomes
from quant.risk.valuation import SMALL, Valuer
from quant.surfaces.shifts import STRIKES, TENORS, Bucket


class Buckets(NamedTuple):
    """Moves with a row for each of `TENORS`."""

    moves: list[list[Move]]

    @property
    def shape(self) -> tuple[int, int]:
        return TENORS.size, len(self.moves[0])


_TENORS = range(TENORS.size)
VEGAS = Buckets(
    [[Move(vol=SMALL, bucket=Bucket(t, k)) for k in range(STRIKES.size)] for t in _TENORS]
)
CURVES = Buckets([[Move(rate=SMALL, tenor=t), Move(dividend=SMALL, tenor=t)] for t in _TENORS])


def bucketed(
    book: Book, sizes: Mapping[Product, float], buckets: Buckets, *, adjoint: bool = True
) -> Outcomes[Floats]:
    """Return the gain per point in each bucket, and its variance, for so many of each product.

    Products that share paths are run in reverse together, so only the sum of the results has a
    meaning.
    """

    def measure(valuer: Valuer) -> list[Floats]:
        products, found = valuer.engine.products, np.zeros((2, *buckets.shape))
        # Vols matter up to the expiry, and rates up to a payment that may come long after.
        last = valuer.engine.horizon if buckets is VEGAS else max(map(_last_payment, products))
        rows = buckets.moves[: int(np.searchsorted(TENORS, last)) + 1]
        moves, own = [move for row in rows for move in row], [sizes[x] for x in products]
        changes = np.reshape(valuer.changes(moves, own, adjoint=adjoint), (2, len(rows), -1))
        found[:, : len(rows)] = changes * (POINT / SMALL) ** np.array([1, 2])[:, None, None]
        return [found, *[0 * found] * (len(products) - 1)]

    settings = replace(book.settings, stops=tuple(TENORS.tolist()))
    return book.under(_with_smiles(book), settings).each(measure)


def _last_payment(product: Product) -> float:
    settlement = product.settlement
    paid = [product.expiry + float(settlement.lag(product.expiry))]
    return max(
        paid + [time + lag for time, lag in settlement.lags] + [t for t, _ in settlement.owed]
    )


def _with_smiles(book: Book) -> Model:
    """Return the book's model with each flat volatility as a smile that buckets can bend."""
    is_flat = [
        isinstance(own, LocalVolModel) and own.has_flat_vol
        for own in map(in_own_currency, book.model.assets)
    ]
    if not any(is_flat):
        return book.model
    return book.scenarios.each_moved(book.model, [Move(smile_varies=flat) for flat in is_flat])
