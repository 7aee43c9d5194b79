"""The one rule that decides what becomes of a doubt."""

import pickle
import subprocess
import sys

import pytest

import udfs
from pricer_xl.cells.cache import ContentCache
from pricer_xl.cells.errors import PricerError
from pricer_xl.readers.quotes.doubts import LEFT_OUT, NO_RATE, OTHER_SHEETS, WITHOUT_RATE
from quant import notices
from quant.notices import DOUBTS, Notice, Verdict
from tools.build_docs import warnings_page


def test_an_error_stops_a_figure_unless_it_is_small_or_accepted():
    assert OTHER_SHEETS("Two.", -0.001) == Notice("other_sheets", "Two.")
    for effect in (0.0011, -0.0011, float("nan")):
        with pytest.raises(PricerError, match=r"Two\. Or set accept=other_sheets"):
            OTHER_SHEETS("Two.", effect)
    with notices.accepting(["old_market"]), pytest.raises(PricerError):
        OTHER_SHEETS("Two.")
    with notices.accepting(["other_sheets"]):
        assert OTHER_SHEETS("Two.").code == "other_sheets"


def test_what_was_cached_under_an_acceptance_is_not_served_without_it():
    cache = ContentCache()
    with notices.accepting(["other_sheets"]):
        cache.get("key", lambda: OTHER_SHEETS("Two."))
    with pytest.raises(PricerError):
        cache.get("key", lambda: OTHER_SHEETS("Two."))


def test_a_missing_input_is_found_by_its_code_and_not_its_words():
    NO_RATE.refuse_if_among([LEFT_OUT(WITHOUT_RATE.text)])
    with pytest.raises(PricerError, match="Other words"):
        NO_RATE.refuse_if_among([NO_RATE("Other words.")])


def test_a_notice_survives_a_cell_and_another_process():
    assert (
        Notice.parse(str(WITHOUT_RATE)) == pickle.loads(pickle.dumps(WITHOUT_RATE)) == WITHOUT_RATE
    )


def test_an_unknown_code_is_refused(rows):
    assert "other_sheets" in udfs.SURFACE_VOL(rows, 5000, 1, "accept=other_sheet")


def test_a_formula_knows_every_code_that_can_be_accepted():
    warnings_page()  # It imports every module that declares a doubt.
    script = "import pricer_xl.functions, quant.notices; print(*quant.notices.DOUBTS)"
    known = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {code for code, x in DOUBTS.items() if x.verdict == Verdict.ERROR} <= set(known)
