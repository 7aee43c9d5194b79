"""One typed table, laid out for a cell and for Python."""

import math
from datetime import date, datetime

import pandas as pd

from pricer_xl import Notice, PricerError
from pricer_xl.cells.errors import Code
from pricer_xl.cells.results import ResultTable

LOST = PricerError("It has no market.", Code.NA)
TABLE = ResultTable(
    ["id", "expiry", "price", "vega"],
    [["a", date(2030, 1, 2), 1.5, math.nan], ["b", None, LOST, LOST], ["c", None, 2.5, None]],
    (Notice("saved", "Note."),),
)


def test_cells_get_errors_as_text():
    header, first, second, third = TABLE.to_rows()
    assert header == ["id", "expiry", "price", "vega"]
    assert first[:3] == ["a", datetime(2030, 1, 2), 1.5]
    assert first[3].startswith("#NUM!")
    assert second == ["b", "", "#N/A It has no market.", "#N/A It has no market."]
    assert third == ["c", "", 2.5, ""]


def test_a_frame_keeps_its_types_and_gives_the_reasons():
    frame = TABLE.to_frame()
    assert [frame[name].dtype.kind for name in ("expiry", "price", "vega")] == ["M", "f", "f"]
    assert frame["expiry"][0] == pd.Timestamp(2030, 1, 2)
    assert frame["price"].isna().tolist() == [False, True, False]
    assert frame["error"].isna().tolist() == [False, False, True]
    assert frame["error"][1] == "It has no market."
    assert frame.attrs["notices"] == (Notice("saved", "Note."),)


def test_an_empty_table_keeps_its_columns():
    assert list(ResultTable(["price"], []).to_frame()) == ["price", "error"]
