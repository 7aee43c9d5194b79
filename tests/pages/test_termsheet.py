"""The page for a client says what the worksheet functions say."""

import csv

import pytest
from openpyxl.workbook.defined_name import DefinedName

import udfs
from pricer_xl.actions.closes import closes_in
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.options import Options
from pricer_xl.cli.termsheet_command import termsheet
from pricer_xl.desk.pricing import outcomes
from pricer_xl.trades.wording.rules import rule_in_words
from pricer_xl.workbook.file import FileWorkbook
from quant import notices
from quant.errors import NumericalError
from quant.payoffs.scripts.syntax import parse
from tests.every_type import CONTRACTS, SEVERAL, TERMS
from tests.pages.support import (
    FEW,
    MODEL,
    PAIR,
    PHOENIX,
    figures,
    history,
    sections,
    table,
    text_of,
    write,
)
from tests.support import write_book

HISTORY, HISTORIES = history(), history(("A", "B"))
CLOSES = [["Date", "Close"], ["2024-08-26", 120], ["2024-11-26", 80], ["2025-02-24", 99]]
LIVE = (
    "type=phoenix; start=2024-08-26; expiry=2026-05-24; dates=2024-11-26|2025-02-24|2026-05-24; "
    "coupon=2%; coupon_level=80%; memory=true; barrier=70%; monitoring=dates; payment_lag=5"
)


@pytest.fixture
def page(tmp_path):
    return lambda *terms: sections(write(tmp_path / "p.html", *terms))


@pytest.mark.parametrize("kind", CONTRACTS)
def test_every_type_has_words_a_picture_and_its_own_price(page, kind):
    model, closes = (PAIR, HISTORIES) if kind in SEVERAL else (MODEL, HISTORY)
    trade = f"type={kind}; {TERMS[kind]}; expiry=1Y"
    found = page(trade, model, closes)
    shown = next(iter(figures(found["value"]).values()))
    price = udfs.TRADE_PRICE(model, trade, FEW, closes)
    if shown.endswith("%"):
        price *= 1 if "notional=100" in trade else 100
    assert float(shown.strip("%").replace(",", "")) == pytest.approx(price, abs=0.0051)
    assert [name for name in found if "Left out" in found[name]] in ([], ["backtest"])
    assert "<polyline" in found["payoff"]
    assert not {"nan", "inf", "inf%"} & set(text_of("".join(found.values())).split())


def test_a_phoenix(page):
    found, figure = page(PHOENIX), dict(udfs.TRADE_PRICE(MODEL, PHOENIX, f"{FEW}; output=all"))
    assert (
        "On each of 8 quarterly dates from 28 May 2025 to 26 Feb 2027, the note pays a coupon of "
        "2% of the notional if performance is at or above 70%."
    ) in text_of(found["terms"])
    assert "The barrier is hit if performance is below 60% at expiry." in text_of(found["terms"])
    early = sum(figure[f"call_probability_{n}"] for n in range(1, 8))
    assert figures(found["probabilities"]) == {
        "Ends before its expiry": f"{early:.1%}",
        "Expected life from today": f"{figure['expected_life']:.2f} years",
        "Repays less than its notional": f"{figure['loss_probability']:.1%}",
        "Expected loss, of notional": f"{figure['expected_loss']:.2%}",
    }
    assert "risk-neutral" in found["probabilities"]
    paid = ["50.00%", "116.00%", "116.00%", "102.00%", "102.00%", "102.00%"]
    assert table(found["paths"])[1][1:] == paid
    assert "No history" in found["backtest"]


def test_a_note_that_has_risen_still_has_a_scenario_with_a_loss(page):
    header, paid, *_ = table(page(f"{PHOENIX}; initial=80")["paths"])
    assert (header[1], paid[1]) == ("-60%", "50.00%")


def test_the_scenarios_of_a_call_are_black_scholes(page):
    _, *rows = table(page("type=call; strike=105; expiry=1; quantity=-10")["scenarios"])
    for vol, (_, *shown) in zip((0.3, 0.25, 0.2), rows, strict=True):
        prices = [10 * udfs.BS_PRICE(vol, x, 105, 1, 0.03, 0.01) for x in (80, 90, 100, 110, 120)]
        assert list(map(float, shown)) == pytest.approx(prices, abs=0.01)


def test_no_scenario_takes_the_volatility_below_nothing(page):
    found = page("type=call; strike=100; expiry=1", udfs.BS_MODEL(100, 0.03, 0, 0.03))["scenarios"]
    assert (len(table(found)), "it is only 3.0% today" in found) == (3, True)


def test_an_athenas_picture_holds_all_its_coupons(page):
    found = page("type=athena; expiry=2Y; frequency=6M; coupon=10%; barrier=60%")["payoff"]
    assert "120 140 20%" in text_of(found)  # The axis ends at 100% and four coupons.


def test_a_live_note_has_its_first_terms_and_its_past(page):
    found = page(LIVE, MODEL, CLOSES)
    assert text_of(found["life"]) == (
        "So far The barrier was hit on 26 Nov 2024. So far it has paid 0.00% and fixed 4.00% that "
        "is still to be paid."
    )
    assert "below 70% on 26 Nov 2024, 24 Feb 2025 or 24 May 2026" in text_of(found["terms"])
    assert [row[-3:] for row in table(found["schedule"])[1:3]] == [
        ["3 Dec 2024", "80.00", "0.00%"],
        ["3 Mar 2025", "99.00", "4.00%"],
    ]
    # With the barrier hit, an unchanged level repays 100/120, with a coupon and what is owed.
    assert table(found["paths"])[1][4] == "89.33%"
    assert "daily closes" in found["backtest"]


def test_a_note_that_has_been_called_has_no_scenarios(page):
    found = page(LIVE, MODEL, [*CLOSES[:2], ["2024-11-26", 125]])
    assert "ended on 26 Nov 2024. So far it has paid 102.00%." in text_of(found["life"])
    assert (len(table(found["schedule"])), "scenarios" in found) == (2, False)


def test_a_live_note_is_back_tested_as_it_was_struck(page):
    note = "type=reverse_convertible; coupon=8%; barrier=90%"
    new = page(f"{note}; expiry=2026-02-26", MODEL, HISTORY)
    live = page(f"{note}; start=2024-06-26; expiry=2025-06-26", MODEL, HISTORY)
    assert figures(live["backtest"]) == figures(new["backtest"])
    assert figures(new["backtest"])["Most paid"] == "108.00%"


@pytest.mark.parametrize(
    ("trade", "reason"),
    [
        ("type=american; strike=100; expiry=1Y", "would exercise"),
        ("type=call; strike=100; expiry=6Y", "is too short"),
        ("type=asian; strike=100; expiry=1Y; frequency=3M; fixings=98", "first day"),
    ],
)
def test_a_back_test_that_would_be_wrong_is_left_out(page, trade, reason):
    found = page(trade, MODEL, HISTORY)["backtest"]
    assert (reason in text_of(found), "<svg" in found) == (True, False)


def test_the_closes_of_another_market_give_no_back_test(page, tmp_path):
    other = udfs.BS_MODEL(160, 0.03, 0.01, 0.25, None, "valuation_date=2025-02-26")
    assert "another underlying" in page(PHOENIX, other, HISTORY)["backtest"]

    def closes(ready):
        def name(book):
            for label, cells in (("Pricer_History", "$A$1:$B$4"), ("History_Ready", "$A$5")):
                book.defined_names[label] = DefinedName(label, attr_text=f"Prices!{cells}")

        path = write_book(tmp_path / "b.xlsx", name, Prices=[*CLOSES, [ready]])
        return closes_in(FileWorkbook(path), Options())

    assert (closes(True).days.size, closes(False)) == (3, None)


def test_a_desks_market_names_the_underlying_and_the_currency(tmp_path):
    desk = udfs.DESK_MARKET([["SPX", "USD"]], [["USD", 1, None]], None, MODEL)
    trade = "type=call; underlying=spx; strike=100; expiry=1Y"
    path = write(tmp_path / "p.html", trade, desk)
    shown = figures(path.read_text(encoding="utf-8"))
    assert "<h1>European call on SPX</h1>" in path.read_text(encoding="utf-8")
    assert (shown["Currency"], shown["Model value"]) == ("USD", "10.76")


def test_a_section_that_fails_takes_no_other_with_it(page, monkeypatch):
    def fail(*_):
        raise NumericalError("No <answer>.")

    monkeypatch.setattr(outcomes, "calls_of", fail)
    with notices.collected() as warnings:
        found = page(PHOENIX)
    assert "Left out. No &lt;answer&gt;." in found["probabilities"]
    assert (len(table(found["scenarios"])), len(warnings)) == (4, 1)


def test_the_desks_own_affairs_stay_off_the_page(tmp_path):
    private = "; barrier_shift=3%; counterparty=Acme; comment=generous; cost=123456; side=sell"
    with notices.collected() as warnings:
        hedged = write(tmp_path / "a.html", PHOENIX + private)
    assert hedged.read_bytes() == write(tmp_path / "b.html", PHOENIX).read_bytes()
    assert [notice.code for notice in warnings] == ["page_without_overhedge"]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (
            "if AND(n > 2, NOT(hit)) then pay -a * (b - 5%), stop",
            "If the number of this date is above 2 and (it is not so that hit is not 0), the "
            "holder receives (−a) × (b − 5%); then the trade ends.",
        ),
        (
            "issuer may pay MAX(perf(2), 1)",
            "The issuer may end the trade by paying the highest of (the performance of underlying "
            "2) and 1.",
        ),
    ],
)
def test_a_rule_in_words(rule, words):
    assert rule_in_words(parse(rule)) == words


def test_the_command_takes_a_workbooks_quotes_and_a_file_of_terms(tmp_path):
    book, terms, out = write_book(tmp_path / "Zoë.xlsx"), tmp_path / "a=b.csv", tmp_path / "p.html"
    with terms.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["type", "put"], ["strike", "90%"], ["expiry", "1Y"]])
    termsheet(str(book), str(terms), out, None, [FEW])
    assert "<h1>European put</h1>" in out.read_text(encoding="utf-8")
    with pytest.raises(PricerError, match=r"must end in \.html"):
        termsheet(str(book), PHOENIX, book)
    with pytest.raises(PricerError, match="no strike"):
        termsheet(str(book), "type=put; expiry=1Y", out)
    assert "<h1>European put</h1>" in out.read_text(encoding="utf-8")


def test_a_date_that_only_accrues_a_coupon_is_listed_among_daily_observations(tmp_path):
    athena = (
        "type=athena; expiry=1Y; frequency=3M; coupon=1% | 2% | 3% | 4%; first_call=9M; "
        "barrier=60%; monitoring=daily"
    )
    write(tmp_path / "page.html", athena)
    header, *rows = table(sections(tmp_path / "page.html")["schedule"])
    assert [row[header.index("Coupon")] for row in rows] == ["1%", "2%", "3%", "4%"]
