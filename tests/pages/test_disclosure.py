"""The client's page gives away nothing of the desk's, unless the desk asks."""

import pytest

import udfs
from pricer_xl.cells.errors import PricerError
from pricer_xl.desk.pricing import outcomes
from quant import notices
from quant.errors import NumericalError
from tests.pages.support import FEW, MODEL, PHOENIX, figures, sections, text_of, write

SCRIPT = [
    ["type", "script"],
    ["expiry", "1Y"],
    ["barrier", "60%"],
    ["on expiry", "pay IF(perf < barrier, perf, 1)"],
]


@pytest.fixture
def html(tmp_path):
    def written(trade, disclose="", model=MODEL):
        path = write(tmp_path / "p.html", trade, model, None, f"{FEW}; disclose={disclose}")
        return path.read_text(encoding="utf-8")

    return written


def test_no_figure_gives_the_value_away(html, tmp_path):
    value = f"{udfs.TRADE_PRICE(MODEL, PHOENIX, FEW) / 1e6:.2%}"
    assert value not in html(PHOENIX)
    found = sections(tmp_path / "p.html")
    assert not {"value", "scenarios", "notes"} & set(found)
    assert "Expected loss, of notional" not in figures(found["probabilities"])
    assert html(PHOENIX, "value").count(value) == 2


def test_a_calls_page_is_the_same_at_any_rate(html):
    other = udfs.BS_MODEL(100, 0.06, 0.02, 0.25, None, "valuation_date=2025-02-26")
    call = "type=call; strike=100; expiry=1Y"
    assert html(call) == html(call, model=other)


def test_the_funding_spread_is_shown_only_on_request(html):
    funded = f"{PHOENIX}; funding_spread=83bp"
    assert html(funded) == html(PHOENIX)
    assert "83bp" not in html(funded, "value")
    assert "83bp" in html(funded, "funding_spread")


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("barrier_shift", "barrier - barrier_shift"),
        ("barrier_shift", "barrier * (1 - Barrier_Shift)"),
        ("KI overhedge", "barrier-ki_overhedge"),
    ],
)
def test_a_script_is_shown_without_its_overhedge(html, name, level):
    hedged = [*SCRIPT[:3], [name, "2.5%"], ["on expiry", f"pay IF(perf < {level}, perf, 1)"]]
    with notices.collected() as warnings:
        assert html(hedged, "value") == html(SCRIPT, "value")
    assert "page_without_overhedge" in [notice.code for notice in warnings]
    assert "2.5%" in text_of(html(hedged, "overhedge"))


@pytest.mark.parametrize(
    "rule", ["(perf - barrier) / digital_spread", "barrier - digital_spread * 2"]
)
def test_an_overhedge_that_cannot_be_taken_out_is_refused(html, rule):
    hedged = [*SCRIPT[:3], ["digital_spread", "2%"], ["on expiry", f"pay MIN({rule}, perf)"]]
    with pytest.raises(PricerError, match="overhedge digital_spread in B5"):
        html(hedged)


def test_warnings_and_reasons_go_to_the_desk(html, monkeypatch):
    def fail(*_):
        notices.warn(notices.Notice("trial", "See margins.xlsx."))
        raise NumericalError("No answer in secret.xlsx.")

    monkeypatch.setattr(outcomes, "calls_of", fail)
    with notices.collected() as warnings:
        assert ".xlsx" not in html(PHOENIX, "value | funding_spread | overhedge")
    assert [notice.code for notice in warnings if ".xlsx" in notice.text] == [
        "trial",
        "left_off_page",
    ]
    assert html(PHOENIX, "warnings").count(".xlsx") == 2
