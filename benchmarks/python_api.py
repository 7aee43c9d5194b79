"""What the typed Python API costs beside the worksheet functions that give the same figures."""

from collections.abc import Iterator
from itertools import count

import pandas as pd

import pricer_xl as px
import udfs
from benchmarks.book import HEADER, mixed_trades
from benchmarks.measure import CAC_FILE, Row, data_file, timed
from pricer_xl.cells.grid import Rows
from quant.numerics.compiling.kernels import thread_count


def compare() -> Iterator[Row]:
    market = px.fit(px.read_quotes(data_file("market", CAC_FILE)))
    table = market.to_table()
    yield _new_trades(market, table, "European", {"strike": 8000})
    yield _new_trades(market, table, "Athena", {"observations": 12, "coupon": 0.02, "barrier": 0.6})
    rows = [row for row in mixed_trades(10_000) if row[0] == "european"]
    frame = pd.DataFrame(rows, columns=HEADER)
    yield Row(
        f"`px.risk` of {len(rows):,} Europeans in a DataFrame",
        "`BOOK_RISK`",
        timed(lambda: px.risk(frame, market))[0],
        timed(lambda: udfs.BOOK_RISK(table, [HEADER, *rows]))[0],
        threads=thread_count(),
    )


def _new_trades(market: px.DeskMarket, table: Rows, name: str, terms: dict[str, float]) -> Row:
    """Time trades that each have another expiry, on a market that has been read already."""
    text = "; ".join(f"{term}={value}" for term, value in terms.items())
    kind, expiries = getattr(px, name), count(3.0, 1e-6)

    def in_python() -> object:
        return px.price(kind(expiry=next(expiries), **terms), market)

    def in_a_cell() -> object:
        return udfs.TRADE_PRICE(table, f"type={name}; expiry={next(expiries)}; {text}")

    ours, theirs = (timed(price, cached=True)[0] for price in (in_python, in_a_cell))
    return Row(f"`px.price` of a new `px.{name}`", "`TRADE_PRICE`", ours, theirs)
