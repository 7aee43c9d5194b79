"""A trade that is built in Python is a value, and means what the same terms mean in cells."""

import inspect
import pickle
from dataclasses import FrozenInstanceError, fields, replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import udfs
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.pricing import valuing
from pricer_xl.desk.pricing.valuation import Valuation
from pricer_xl.readers.trades.rows import TradeRow
from pricer_xl.readers.trades.sheets import single_trade, trades_in
from pricer_xl.trades.catalogue import CLASSES, TYPES
from pricer_xl.trades.terms import TERMS
from tests.every_type import CONTRACTS
from tests.every_type import TERMS as EXAMPLES

Asian, European, Phoenix, Script = map(CLASSES.get, ("Asian", "European", "Phoenix", "Script"))
MODEL = udfs.BS_MODEL(100, 0.03, 0.01, 0.25, None, "valuation_date=2026-01-05")
NOTE = Phoenix(expiry="1Y", frequency="3M", coupon=0.02, coupon_level=0.7, barrier=0.6)


def read(text):
    return single_trade(Grid.of(text), Options())


def price(trade):
    resolver = valuing.resolver_of(Source((Grid.of(MODEL),)), Options(), Source(()))
    position = resolver.position(trade)
    return Valuation(position).price


@pytest.mark.parametrize(
    ("trade", "text"),
    [
        (
            replace(
                NOTE,
                memory=np.True_,
                notional=np.int64(100),
                call_level=np.array([1.1, 1.05, 1, 1]),
            ),
            "type=phoenix; expiry=1Y; frequency=3M; coupon=2%; coupon_level=70%; barrier=60%; "
            "memory=true; notional=100; call_level=110%|105%|100%|100%",
        ),
        (
            European(
                strike="95%", expiry=pd.Timestamp("2026-12-18 17:30"), call_put=-1, quantity="2k"
            ),
            "type=put; strike=95; expiry=Dec-26; quantity=2000",
        ),
        (
            Asian(
                strike=np.float32(100),
                expiry=np.datetime64("2026-07-01T00:00:00.000000000"),
                dates=pd.to_datetime(["2026-04-01", "2026-07-01"]),
                average="geometric",
            ),
            "type=asian; strike=100; expiry=2026-07-01; dates=2026-04-01|2026-07-01; "
            "average=geometric",
        ),
        (
            Script(expiry=date(2027, 1, 5), rules={"on expiry": "pay MAX(perf - k, 0)"}, K=0.9),
            "type=script; expiry=2027-01-05; k=90%; on expiry: pay MAX(perf - k, 0)",
        ),
    ],
)
def test_python_values_give_the_numbers_of_cells(trade, text):
    assert price(trade) == udfs.TRADE_PRICE(MODEL, text)


@pytest.mark.parametrize("kind", CONTRACTS)
def test_every_trade_is_a_value(kind):
    trade = read(f"type={kind}; expiry=1; {EXAMPLES[kind]}")
    for copy in (replace(trade), pickle.loads(pickle.dumps(trade))):
        assert copy == trade and hash(copy) == hash(trade) and type(copy) is TYPES[kind]
    assert replace(trade, expiry=2) != trade
    with pytest.raises(FrozenInstanceError):
        trade.expiry = 2


def test_it_shows_only_its_given_terms():
    assert repr(European(strike=100, expiry="1Y")) == "European(strike=100, expiry='1Y')"
    assert replace(NOTE, barrier=None).barrier is None
    assert "barrier" not in repr(replace(NOTE, barrier=None))
    assert inspect.signature(European).parameters["strike"].default is inspect.Parameter.empty


def test_equal_trades_have_one_meaning():
    assert read([["type", "european"], ["strike", 100], ["expiry", 1.0]]) == European(
        expiry=1, strike=100.0
    )
    assert European(strike=100, expiry=1, quantity=True) != European(
        strike=100, expiry=1, quantity=1
    )
    rows = [["type", "strike", "expiry", "quantity"], ["call", 100, 1, "1,000"]]
    one, other = (
        single_trade(Grid.of(rows), Options({"decimal_mark": mark})) for mark in ("point", "comma")
    )
    assert one != other and price(one) == pytest.approx(1000 * price(other))


def test_a_term_of_a_script_can_be_replaced():
    script = Script(expiry=1, rules="on expiry: pay k", k=1)
    assert price(replace(script, k=3)) == pytest.approx(3 * price(script))


@pytest.mark.parametrize(
    ("build", "error"),
    [
        (lambda: European(strik=100, expiry=1), "Unknown term 'strik'. Did you mean strike"),
        (lambda: European(expiry=1), "The trade has no strike. Add it"),
        (lambda: Asian(strike=100, expiry=1), "Add dates, frequency or observations"),
        (lambda: European(strike=100, expiry=1, barrier=80), "barrier does not apply"),
        (lambda: price(European.draft(expiry=1)), "The trade has no strike"),
        (lambda: price(replace(NOTE, barrier=np.nan)), "barrier: it is blank"),
        (lambda: price(replace(NOTE, expiry=pd.NaT)), "expiry: it is blank"),
        (lambda: Script(expiry=1, rules=["pay 1"]), "is not a rule"),
    ],
)
def test_a_fault_names_its_term(build, error):
    with pytest.raises(PricerError, match=error):
        build()


def test_every_field_is_a_term_and_every_term_has_a_type():
    declared = {field.name for kind in TYPES.values() for field in fields(kind)}
    assert declared ^ TERMS.keys() == {"type", "exercise", "rules", "own_terms"}


def test_no_two_terms_or_types_share_a_synonym():
    languages = ("english", "french", "german", "stand_ins", "german_stand_ins")
    for words in (
        " ".join(getattr(term, x) for term in TERMS.values() for x in languages).split(),
        " ".join(kind.synonyms for kind in TYPES.values()).split(),
    ):
        assert len(words) == len(set(words))


def test_a_row_that_cannot_be_read_keeps_its_columns():
    rows = [["id", "desk", "type", "strike", "expiry"], ["a", "Paris", "cal", 100, 1]]
    (row,) = pickle.loads(pickle.dumps(trades_in(Source((Grid.of(rows),)), Options())))
    assert (row.name, row.text_under("desk"), row.label("type")) == ("a", "Paris", "cal")
    with pytest.raises(PricerError, match="type: 'cal' is not a choice"):
        _ = row.trade
    assert TradeRow.of(NOTE, 3).name == "trade 3"
