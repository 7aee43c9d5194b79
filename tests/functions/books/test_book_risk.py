"""A book's rows, totals, buckets and ladders, against its trades one by one."""

import numpy as np
import pytest

import udfs
from tests.functions.books.support import BOOK, FEW, FLAT, SPREAD, TRADES

HESTON = udfs.HESTON_MODEL(100, 0.03, 0.01, 0.04, 1.5, 0.05, 0.4, -0.6)


@pytest.mark.parametrize("model", ["flat", "local", "heston"])
def test_a_book_agrees_with_its_trades_one_by_one(rows, model):
    model = {"flat": FLAT, "local": rows, "heston": HESTON}[model]
    book = BOOK + [
        [f"type=put_spread; lower={70 + n}%; upper=110%; expiry={1 + n / 7}"] for n in range(13)
    ]
    _, *together, total = udfs.BOOK_RISK(model, book, FEW)
    alone = udfs.TRADE_PRICE(model, book, f"{FEW}; output=all")[1:]
    for shared, own in zip(together, alone, strict=True):
        assert shared[-1] == own[-1]
        assert shared[1] == pytest.approx(own[0], abs=5 * np.hypot(shared[7], own[6]) + 1e-9)
        if not own[6]:
            assert shared[2:7] == pytest.approx(own[1:6], rel=5e-3, abs=1e-6)
    assert total[:8] == [
        "total",
        *(pytest.approx(sum(row[n] for row in together)) for n in range(1, 8)),
    ]


def test_a_bad_trade_fails_alone_and_the_totals_say_so():
    book = [
        ["id", "type", "strike", "expiry"],
        ["=A1", "european", 100, 1],
        [None] * 4,
        ["B", "european", None, 1],
    ]
    _, good, bad, total = udfs.BOOK_RISK(FLAT, book)
    assert (good[0], total[:2]) == ("=A1", ["total, incomplete: 1 failed", good[1]])
    assert bad[1].startswith("#N/A The trade has no strike")
    assert "incomplete" in udfs.BOOK_RISK(FLAT, book, "output=delta")
    assert [row[0] for row in udfs.BOOK_RISK(FLAT, book, "output=vega_buckets")[-2:]] == [
        total[0],
        "B",
    ]


@pytest.mark.parametrize(
    "trade", [*TRADES[:5], "type=asian; strike=100%; expiry=2; observations=4"]
)
@pytest.mark.parametrize("local", [False, True])
def test_bucketed_vegas_add_up(rows, local, trade):
    model = rows if local else FLAT
    options = "paths=16384; time_steps=12; output=" if "asian" in trade else "output="
    total = udfs.BOOK_RISK(model, trade, options + "vega_buckets")[-1][-1]
    assert total == pytest.approx(
        udfs.BOOK_RISK(model, trade, options + "vega"), rel=0.01, abs=1e-3
    )


def test_the_cac_spreads_vega_lies_at_its_strikes_and_expiry(cac_file):
    header, *body, total = udfs.BOOK_RISK(str(cac_file), SPREAD, "output=vega_buckets")
    assert total[-1] == pytest.approx(
        udfs.TRADE_PRICE(str(cac_file), SPREAD, "output=vega"), rel=0.01
    )
    held = {
        (row[0], k): x
        for row in body
        for k, x in zip(header[1:-1], row[1:], strict=False)
        if abs(x) > 0.05
    }
    assert {(time, k, x > 0) for (time, k), x in held.items()} == {
        (t, k, k < 1) for t in (5, 7) for k in (0.8, 0.9, 1.2)
    }


def test_ladders_are_full_revaluations(rows):
    book = [[trade.replace("100%", "100").replace("88%", "88")] for trade in TRADES[2:4]]
    base = np.ravel(udfs.TRADE_PRICE(FLAT, book))
    for output, move, moved in (
        ("spot_ladder", -0.15, udfs.BS_MODEL(85, 0.03, 0.01, 0.25)),
        ("vol_ladder", 0.1, udfs.BS_MODEL(100, 0.03, 0.01, 0.35)),
    ):
        gains = [
            row[1] for row in udfs.BOOK_RISK(FLAT, book, f"output={output}; moves={move}")[1:-1]
        ]
        assert gains == pytest.approx(np.ravel(udfs.TRADE_PRICE(moved, book)) - base, abs=1e-6)
    for row, greeks in zip(
        udfs.BOOK_RISK(rows, BOOK[:5], "output=vol_ladder; moves=-0.01|0.01")[1:],
        udfs.BOOK_RISK(rows, BOOK[:5])[1:],
        strict=True,
    ):
        assert (row[2] - row[1]) / 2 == pytest.approx(greeks[4], rel=0.01, abs=1e-3)
    assert udfs.BOOK_RISK(rows, TRADES[3], "output=spot_ladder; moves=-0.2")[1][1] == pytest.approx(
        1 - udfs.TRADE_PRICE(rows, TRADES[3])
    )


def test_a_table_as_people_keep_it():
    rows = [
        ["id", "type", "call_put", "strike", "expiry", "quantity", "Remarks"],
        ["Total SA", "european", "Put.", "100.5", 1, "1,500", "checked"],
        ["Total", None, None, None, None, "1,500", None],
    ]
    exact = 1500 * udfs.BS_PRICE(0.25, 100, 100.5, 1, 0.03, 0.01, "put")
    assert udfs.BOOK_RISK(FLAT, rows, "output=price") == pytest.approx(exact)


def test_labels_and_assets_keep_trades_apart():
    forward, few = "type=forward; strike=100%; expiry=1", "paths=512; hazard_rate=0.1; output=cva"
    basket = udfs.BASKET_MODEL(0.5, udfs.BS_MODEL(8000, 0, 0, 0.2), udfs.BS_MODEL(50, 0, 0, 0.2))
    pair = [[f"{forward}; asset=1"], [f"{forward}; asset=2; quantity=-1"]]
    assert udfs.BOOK_RISK(basket, pair, "output=cash_delta") == pytest.approx(8000 - 50)
    assert "does not add up" in udfs.BOOK_RISK(basket, pair, "output=delta")
    assert "one market" in udfs.BOOK_RISK(FLAT, [[f"{forward}; underlying={n}"] for n in "AB"])
    sides = [
        [f"{forward}; netting_set=N; counterparty={n}; quantity={q}"]
        for n, q in (("A", 1), ("B", -1))
    ]
    assert udfs.XVA_ADJUSTMENTS(FLAT, sides, few) > 0.5


def test_a_notes_price_is_a_share_of_its_notional():
    note = "type=reverse_convertible; expiry=1; barrier=70%; notional=500"
    assert udfs.TRADE_SOLVE(FLAT, note, "coupon", "98%") == udfs.TRADE_SOLVE(
        FLAT, note, "coupon", 490
    )
