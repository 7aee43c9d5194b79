"""Risk by bucket, beside a price. No open peer has it under local volatility."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

import udfs
from benchmarks.book import HEADER, mixed_trades
from benchmarks.measure import CAC_FILE, Row, data_file, peak_memory, timed
from pricer_xl.cells.cache import clear_all
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.pricing.valuing import resolver_of
from pricer_xl.functions.arguments import NO_SOURCE
from pricer_xl.readers.trades.sheets import single_trade
from quant.models.model import Model
from quant.numerics.compiling.kernels import thread_count
from quant.products.product import Product

PHOENIX = (
    "type=phoenix; expiry=3Y; frequency=3M; coupon=2%; coupon_level=70%; barrier=60%; "
    "memory=true; notional=100"
)


def product_of(table: Any, sheet: Any) -> tuple[Product, Model]:
    resolver = resolver_of(Source((Grid.of(table),)), Options(), NO_SOURCE)
    position = resolver.position(single_trade(Grid.of(sheet), Options()))
    return position.product, position.market.model


def compare() -> Iterator[Row]:
    table, serial = udfs.SURFACE_FIT(str(data_file("market", CAC_FILE))), count(1)

    def risk(options: str) -> object:
        """A new trade each time, on a surface that has been used before."""
        return udfs.BOOK_RISK(table, f"{PHOENIX}; quantity={next(serial)}", options)

    for engine in ("pde", "monte_carlo"):
        price, buckets = (
            timed(partial(risk, f"engine={engine}; output={x}"), cached=True)[0]
            for x in ("price", "vega_buckets")
        )
        threads = 1 if engine == "pde" else thread_count()
        task = f"Vega by bucket of a CAC Phoenix, `{engine}`"
        yield Row(task, "our price", buckets, price, threads=threads)
    first, price = (timed(partial(risk, f"output={x}"))[0] for x in ("vega_buckets", "price"))
    yield Row("The first such buckets on a surface, `pde`", "our first price", first, price)
    clear_all()
    small, large = (
        peak_memory(partial(risk, f"engine=mc; paths={paths}; output=vega_buckets"))
        for paths in (2**17, 2**20)
    )
    yield Row("Those buckets on a million paths", "ours on 131,072", large, small, in_bytes=True)
    trades = [HEADER, *mixed_trades(1000)]
    buckets, plain = (
        timed(partial(udfs.BOOK_RISK, table, trades, f"output={x}"))[0]
        for x in ("vega_buckets", "all")
    )
    task = "Vega by bucket of 1,000 mixed CAC trades"
    yield Row(task, "our prices with Greeks", buckets, plain, threads=thread_count())
