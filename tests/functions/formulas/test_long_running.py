"""One Python process serves every workbook, all day."""

import gc
import sys
from concurrent.futures import ThreadPoolExecutor

import udfs
from pricer_xl.cells.cache import clear_all


def changing_call(n):
    """Every fiftieth makes a new model, so that the caches fill and turn over."""
    if n % 50:
        return (
            udfs.BS_PRICE(0.2, 100.0, 50 + n * 1e-3, 1.0, 0.01)
            if n % 2
            else udfs.IMPLVOL(5 + n * 1e-5, 100.0, 100.0, 1.0, 0.0)
        )
    model = udfs.BS_MODEL(100 + n * 1e-4, 0.01, 0.0, 0.2)
    return udfs.TRADE_PRICE(model, f"type=european; strike={90 + n * 1e-4}; expiry=1", "output=rho")


def test_memory_stays_flat():
    blocks = []
    for start in (0, 15_000):
        assert all(isinstance(changing_call(n), float) for n in range(start, start + 15_000, 5))
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    assert blocks[1] - blocks[0] < 1000


def test_threads_give_the_numbers_of_one(rows):
    barrier = "type=barrier; strike=100%; barrier=80%; barrier_type=down_out; expiry={}"
    calls = [
        call
        for time in (0.5, 1.0, 3.0)
        for call in (
            (udfs.PDE_CALLSPREAD, rows, 4500, 6000, time, "output=all"),
            (udfs.HESTON_FFT, rows, 5000, time),
            (udfs.TRADE_PRICE, rows, barrier.format(time), "engine=mc; paths=2048; output=all"),
            (udfs.EXPOSURE_PROFILE, rows, barrier.format(time), "paths=1024; periods=4"),
            (udfs.VARSWAP_STRIKE, rows, time),
        )
    ]
    results = []
    for threads in (1, 6):
        clear_all()
        with ThreadPoolExecutor(threads) as pool:
            results.append(list(pool.map(lambda call: call[0](*call[1:]), calls * 2)))
    assert results[0] == results[1]
    assert not any(isinstance(result, str) for result in results[0])
