"""Each type says what it pays, and a new one needs nothing in the page."""

import re
from html import unescape

import pytest

import udfs
from pricer_xl.actions import termsheet
from pricer_xl.trades.catalogue import TYPES
from pricer_xl.trades.record import required
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.trade import Trade
from pricer_xl.trades.wording.numbers import plain
from quant.payoffs.expressions import level, where
from quant.payoffs.payoff import Pay, Payoff, on
from quant.products.product import Described
from tests.pages.support import MODEL, PAIR, figures, history, sections, table, text_of, write

KNOCK_OUT = "type=barrier; strike=100; barrier=80; barrier_type=down_out; rebate=2"
ENDED = ["The barrier has been hit, so the trade has ended."]
LEFT = "The barrier has been hit. What follows is all that is left."


@pytest.fixture
def said(tmp_path):
    def sentences(trade, model=MODEL, closes=None):
        path = write(tmp_path / "p.html", trade, model, closes, "paths=1024; accept=closes_only")
        texts = re.findall("<li>(.*?)</li>", sections(path)["terms"])
        return [" ".join(unescape(text).split()) for text in texts]

    return sentences


@pytest.mark.parametrize("kind", TYPES.values(), ids=TYPES)
def test_every_type_has_its_own_help_and_words(kind):
    assert not kind.__doc__.startswith(kind.__name__)  # A dataclass with none shows its signature.
    assert (kind.words, kind.listing) != (Trade.words, Trade.listing)


@pytest.mark.parametrize(
    ("trade", "sentences"),
    [
        (
            "type=legs; strikes=90|110; quantities=2|-3; call_put=put|digital",
            [
                "At expiry the holder receives 2 times any amount by which the final level is "
                "below 90.",
                "At expiry the holder pays 3 if the final level is at or above 110.",
            ],
        ),
        (
            "type=digital; strike=90%; payout=asset; call_put=put",
            ["At expiry it pays the final level, if that is below 90."],
        ),
        (
            "type=bermudan; strike=95; call_put=put; dates=2025-06-02|2025-09-01",
            [
                "The holder may exercise once, on 2 Jun 2025, 1 Sep 2025 or 26 Feb 2026.",
                "It then pays any amount by which the level is below 95.",
            ],
        ),
        (
            "type=double_barrier; strike=100; lower=80; upper=130; rebate=1; frequency=1M",
            [
                "The barrier is hit if the level is at or below 80, or at or above 130, on any of "
                "12 monthly dates from 28 Mar 2025 to 26 Feb 2026.",
                "At expiry it pays any amount by which the final level is above 100, if the "
                "barrier was never hit.",
                "Otherwise it pays a rebate of 1 when the barrier is hit.",
            ],
        ),
        (
            "type=volatility_swap; strike=20%; vega_notional=1000; cap=2.5; frequency=6M",
            [
                "Realised volatility is the square root of the annualised sum of the squared "
                "logarithmic returns. The level is observed on 28 Aug 2025 and 26 Feb 2026.",
                "It counts for at most 50%.",
                "At expiry the swap pays 1,000 for each percentage point by which it is above "
                "20%. For each point below, the holder pays as much.",
            ],
        ),
        (f"{KNOCK_OUT}; barrier_hit=true", ENDED),
        ("type=one_touch; barrier=120; barrier_hit=true", ENDED),
        ("type=accumulator; strike=95; barrier=105; frequency=1M; barrier_hit=true", ENDED),
        (
            f"{KNOCK_OUT}; barrier_hit=true; paid_at=expiry",
            [LEFT, "It pays a rebate of 2 at expiry."],
        ),
        (KNOCK_OUT.replace("=80", "=101"), [LEFT, "It pays a rebate of 2 today."]),
    ],
)
def test_what_a_trade_says(said, trade, sentences):
    assert said(f"{trade}; expiry=1Y") == sentences


def test_a_basket_on_performances_gives_the_weights_that_were_agreed(said):
    trade = "type=basket; strike=100%; weights=30%|70%; initial=110|45; expiry=1Y"
    assert said(trade, PAIR)[0].startswith(
        "The basket is the sum of 0.3 times final over initial level of underlying 1 and 0.7 times"
    )


def test_a_digital_call_pays_on_its_strike_as_it_says(said):
    digital = "type=digital; strike=100; payout=5"
    assert udfs.TRADE_PRICE(MODEL, f"{digital}; expiry=0") == 5
    assert said(f"{digital}; expiry=1Y")[0].endswith("is at or above 100.")


def test_a_corridor_counts_a_return_from_its_lower_level_as_it_says(said):
    swap = "strike=20%; observations=1; expiry=1Y"
    corridor = f"type=corridor_swap; lower=100; {swap}"
    whole = udfs.TRADE_PRICE(MODEL, f"type=variance_swap; {swap}")
    assert udfs.TRADE_PRICE(MODEL, corridor) == pytest.approx(whole, abs=1e-3)
    assert said(corridor)[1] == "A return counts only if it starts from a level at or above 100."


def test_a_live_lookback_gives_its_extreme_up_to_today(said):
    closes = history()
    lowest = min(close for day, close in closes[1:] if day >= "2025-01-15")
    trade = "type=lookback; strike=floating; start=2025-01-15; expiry=2025-04-16"
    assert said(trade, MODEL, closes)[0].endswith(f"So far it is {plain(lowest)}.")


class Gap(OnUnits):
    """A type that the page has never met."""

    strike: float = required()

    def product(self, terms):
        strike = terms.need("strike", terms.level)
        paid = Pay(where(level() > strike, level(), 0.0))
        return Described(Payoff.of(terms.expiry, on([terms.expiry], paid)))


class WordedGap(Gap):
    def words(self, view):
        strike = view.terms.need("strike", view.terms.level)
        yield f"It pays the level {view.on_dates([view.agreed.expiry])}, over {plain(strike)}."


@pytest.fixture
def page_of(tmp_path, monkeypatch):
    def written(trade):
        monkeypatch.setattr(termsheet, "single_trade", lambda *_: trade)
        return write(tmp_path / "p.html", "", MODEL, history())

    return written


def test_a_new_type_with_one_sentence_has_a_whole_page(page_of):
    path = page_of(WordedGap(strike="250%", expiry="1Y"))
    found = sections(path)
    assert "<h1>Worded gap</h1>" in path.read_text(encoding="utf-8")
    assert "It pays the level at expiry, over 250." in found["terms"]
    assert {"value", "schedule", "payoff", "paths", "scenarios", "backtest"} < found.keys()
    assert "Left out" not in "".join(found.values())
    assert "250" in text_of(found["payoff"]).split()  # The chart reaches its far strike.


def test_a_new_type_with_no_words_says_so_and_has_its_figures(page_of):
    found = sections(page_of(Gap(strike=110, expiry="1Y")))
    assert "This type has no description in words." in found["terms"]
    assert table(found["paths"])[1][1:] == [*["0.00"] * 4, "115.00", "130.00"]
    price = udfs.TRADE_PRICE(MODEL, "type=digital; strike=110; payout=asset; expiry=1Y")
    assert float(figures(found["value"])["Model value"]) == pytest.approx(price, abs=0.02)
