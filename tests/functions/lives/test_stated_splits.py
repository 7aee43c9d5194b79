"""How splits are stated, and the check of their dates and ratios against the closes."""

from datetime import date

import numpy as np
import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName

import udfs
from pricer_xl.actions.inputs import options_in
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.options import Options
from pricer_xl.readers.histories.splits import SPLITS, Split, read_actions
from pricer_xl.workbook.file import FileWorkbook
from tests.functions.lives.split_shares import (
    DAYS,
    EX_DATE,
    FIGURES,
    LIVE,
    NOTE,
    closes,
    flat,
)


def test_a_workbook_states_its_splits_in_a_range(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Ex-date", "Underlying", "Split", "Dividend", "Comment"],
        [date(2020, 8, 31), "AAPL", "4 for 1", None, "checked"],
        [date(2023, 12, 27), "COST", None, 15],
    ):
        book.active.append(row)
    book.defined_names["Pricer_Actions"] = DefinedName(
        "Pricer_Actions", attr_text="Sheet!$A$1:$E$9"
    )
    book.save(tmp_path / "desk.xlsx")
    found = options_in(FileWorkbook(tmp_path / "desk.xlsx"), Options())[SPLITS]
    assert found == SPLITS.parse("AAPL 2020-08-31:4 | COST:2023-12-27:dividend 15")
    assert found.of("AAPL US Equity").listed == (Split(date(2020, 8, 31), 4.0),)


@pytest.mark.parametrize(("hours", "minutes"), [(4, 1), (3, 2), (1, 10), (20, 1)])
def test_a_ratio_that_excel_took_for_a_time(hours, minutes):
    rows = [["date", "split"], ["2020-08-31", (60 * hours + minutes) / 1440]]
    with pytest.raises(PricerError, match=f"Type {hours} for {minutes}"):
        read_actions(Grid(rows), Options())


CONVERTIBLE = (
    "type=reverse_convertible; start=2024-01-02; expiry=2025-01-02; coupon=8%; barrier=85%; "
    "monitoring=daily; calendar=weekdays"
)


@pytest.mark.parametrize("day", ["2024-06-07", "2024-06-11", "2024-05-20", "2024-07-08"])
@pytest.mark.parametrize(
    ("ratio", "size"), [(1.25, "5:4"), (4, "4"), (0.1, "1:10"), (1.1, "dividend 9")]
)
def test_a_split_on_the_wrong_day_names_the_right_one(day, ratio, size):
    for figure in (FIGURES["vol"], lambda *given: udfs.TRADE_PRICE(flat(), CONVERTIBLE, *given)):
        assert f"of {day} on 2024-06-10" in figure(f"splits={day}:{size}", closes(ratio))
        right = pytest.approx(figure("", closes()), rel=0.01 if "dividend" in size else 1e-9)
        assert figure(f"splits=2024-06-10:{size}", closes(ratio)) == right


def test_a_payment_date_that_is_still_to_come_is_no_ex_date():
    past = closes(1.25)[: 4 + DAYS.index(EX_DATE)]
    model = flat(past[-1][1], past[-1][0])
    assert "on 2024-06-10" in udfs.TRADE_PRICE(model, CONVERTIBLE, "splits=2024-06-20:5:4", past)


def test_a_true_move_near_a_split_can_be_stated():
    found = udfs.HISTORY_VOL(closes(1.25), "splits=2024-06-20:5:4 | 2024-06-10:1")
    assert found == pytest.approx(udfs.HISTORY_VOL(closes(1.25)))


@pytest.mark.parametrize("stated", ["2", "3", "5", "40", "1:4"])
def test_a_wrong_ratio_is_told_the_right_one(apple, stated):
    model = flat(132.69, "2020-12-31", 0.35)
    found = udfs.TRADE_PRICE(model, NOTE, f"splits=2020-08-31:{stated}", apple)
    assert "about 4:1 on 2020-08-31" in found
    assert "as in 2020-08-31:4." in found


def test_a_wrong_ratio_stops_a_call_that_reads_no_close():
    call = f"type=call; strike=200; {LIVE}; split_adjusted=false"
    assert "about 4:1" in udfs.TRADE_PRICE(flat(), call, "splits=2024-06-10:2", closes(4))


@pytest.mark.parametrize(("ratio", "stated"), [(1.25, "4:5"), (1.25, "3:2"), (1.1, "10:11")])
def test_a_small_split_with_a_wrong_ratio(ratio, stated):
    found = udfs.HISTORY_VOL(closes(ratio), f"splits=2024-06-10:{stated}")
    assert f"about {ratio}:1" in found


@pytest.mark.parametrize("seed", range(20))
def test_a_split_that_is_rightly_stated_is_not_doubted(seed):
    random = np.random.default_rng(seed)
    levels = 100 * np.exp(random.normal(0, 0.02, len(DAYS)).cumsum())
    ratio = random.choice([0.1, 1.02, 1.05, 1.1, 1.25, 1.5, 4])
    raw = levels * np.where(np.array(DAYS) < EX_DATE, ratio, 1)
    right = udfs.HISTORY_VOL(list(zip(DAYS, levels.tolist(), strict=True)))
    found = udfs.HISTORY_VOL(
        list(zip(DAYS, raw.tolist(), strict=True)), f"splits={EX_DATE}:{ratio}"
    )
    assert found == pytest.approx(right)
