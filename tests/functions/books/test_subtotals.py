"""Subtotals of risk and profit."""

import numpy as np
import pytest

import udfs
from tests.functions.books.flat_book import BOOK, PLAIN, flat
from tests.functions.markets.desk import BOOK as DESK_BOOK
from tests.functions.markets.desk import DESK
from tests.support import records


@pytest.mark.parametrize("output", ["all", "cash_greeks", "spot_ladder"])
def test_subtotals_by_any_column(output):
    _, a, b, c, total = udfs.BOOK_RISK(flat(), PLAIN, f"output={output}")
    _, exotics, flow, whole = udfs.BOOK_RISK(flat(), PLAIN, f"output={output}; by=Desk")
    assert [exotics[0], flow[0], whole[0]] == ["Exotics", "Flow", "total"]
    assert flow[1:4] == pytest.approx(np.add(a[1:4], c[1:4]))
    assert [*exotics[1:4], *whole[1:4]] == pytest.approx([*b[1:4], *total[1:4]])


def test_the_days_profit_has_subtotals_too():
    markets = flat(), flat(spot=102, vol=0.24)
    _, a, b, c, total = udfs.BOOK_EXPLAIN(*markets, PLAIN, "days=1")
    _, exotics, flow, whole = udfs.BOOK_EXPLAIN(*markets, PLAIN, "days=1; by=Desk")
    assert [exotics[0], flow[0], whole[0]] == ["Exotics", "Flow", "total"]
    assert flow[1:] == pytest.approx(np.add(a[1:], c[1:]))
    assert [*exotics[1:], *whole[1:]] == pytest.approx([*b[1:], *total[1:]])


def test_subtotals_say_what_they_lack():
    def names(trades, by):
        return [row[0] for row in udfs.BOOK_RISK(flat(), trades, f"by={by}")[1:]]

    assert names(BOOK, "region") == ["(blank)", "EU", "US", "total"]
    broken = [*PLAIN, ["d", "Flow", "european", "put", None, 1, 1]]
    assert names(broken, "type") == [
        "american",
        *(f"{x}, incomplete: 1 failed" for x in ("european", "total")),
    ]
    assert "no trade has" in udfs.BOOK_RISK(flat(), PLAIN, "by=city")
    assert "no subtotals" in udfs.BOOK_RISK(flat(), PLAIN, "by=desk; output=vega_buckets")
    euro, dollar, _ = records(udfs.BOOK_RISK(DESK, DESK_BOOK[:1] + DESK_BOOK[2:], "by=currency"))
    assert (euro["delta"], dollar["delta"] > 0) == ("", True)
