"""A type that gives only its terms and its payoff is refused where it would be wrong."""

from dataclasses import dataclass

import pytest

import pricer_xl as px
import udfs
from pricer_xl.trades.catalogue import SCRIPTS, TYPES
from pricer_xl.trades.clauses.dated import Dated
from pricer_xl.trades.clauses.levels import initial_levels
from pricer_xl.trades.dates.schedule import schedule_of
from pricer_xl.trades.sizing import OnNotional
from pricer_xl.trades.values import Levels
from quant.payoffs.expressions import level, state
from quant.payoffs.payoff import Assign, Pay, Payoff, on
from quant.products.product import Product

MARKET = px.model("black_scholes", spot=100, rate=0, vol=0.2, valuation_date="2026-01-05")
LIVE = {"expiry": "2026-06-05", "frequency": "3M", "initial": 100}


@dataclass(frozen=True)
class ReachedProduct(Product):
    expiry: float
    dates: tuple
    target: float

    def describe(self):
        reached = state("reached")
        return Payoff.of(
            self.expiry,
            on(self.dates, Assign(reached, 1), when=level() >= self.target),
            on([self.expiry], Pay(reached)),
            state={reached: 0},
        )


class Reached(OnNotional, Dated):
    """It pays the notional if a close on one of its dates is 10% over the initial level."""

    initial: Levels | None = None

    def product(self, terms):
        target = 1.1 * initial_levels(terms)[0]
        return ReachedProduct(terms.expiry, schedule_of(terms).times, target)


@pytest.mark.parametrize("first_day", ["start", "trade_date"])
def test_a_live_trade_with_state_needs_its_history(first_day):
    trade = Reached(**LIVE, **{first_day: "2025-06-05"})
    with pytest.raises(px.PricerError, match=r"began before today.*Pass history"):
        px.price(trade, MARKET)
    closes = [["Date", "Close"], ["2025-06-05", 100], ["2025-09-05", 112], ["2025-12-05", 101]]
    assert px.price(trade, MARKET, closes).price == pytest.approx(1.0)


def test_a_later_start_is_not_struck_at_todays_spot():
    with pytest.raises(px.PricerError, match="starts later"):
        px.price(Reached(start=1, expiry=2, observations=4), MARKET)


def test_a_note_that_was_dealt_and_has_fixed_nothing_needs_no_history():
    terms = {"expiry": "2027-01-05", "initial_dates": ["2026-01-12", "2026-01-19"]}
    dealt = px.CapitalProtected(**terms, trade_date="2025-12-29")
    assert px.price(dealt, MARKET).price == px.price(px.CapitalProtected(**terms), MARKET).price


@pytest.mark.parametrize("name", sorted(TYPES.keys() - SCRIPTS.keys()))
def test_help_lists_a_types_terms(name):
    (title, _), (_, meaning), *terms = udfs.PRICER_HELP(name)
    assert title == f"type={name}" and meaning.endswith(".")
    assert set(TYPES[name].required_terms) <= {term for term, _ in terms}
    assert max(len(text) for _, text in [*terms, ("", meaning)]) <= 250
