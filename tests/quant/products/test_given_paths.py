"""Payoffs on given paths: pictures and back-tests."""

from types import SimpleNamespace

import numpy as np
import pytest

from quant.errors import InputError
from quant.history.backtest import backtest
from quant.market.fixings import Fixings
from quant.payoffs.given_paths import along
from quant.payoffs.past import replay
from quant.products.barrier import Barrier
from quant.products.clauses.barriers import Monitoring
from quant.products.fixings import Asian, Lookback
from quant.products.notes import Note
from quant.products.spreads import European
from quant.products.variance import VarianceSwap
from quant.risk.illustrations import on_last_date, on_zigzags
from quant.surfaces.term_structure import at_the_money, quoted_at_the_money

SPOT, QUARTERS = np.array([100.0]), (0.25, 0.5, 0.75, 1.0)
PHOENIX = Note(
    *(1.0, QUARTERS, (100.0,), (1.05,) * 4, (0.9,) * 4, 0.02),
    remembers=True,
    barrier=0.8,
    monitoring=Monitoring.CONTINUOUS,
)
EVERY_DAY = np.arange("2020-01-01", "2022-01-01", dtype="datetime64[D]")
WEEKDAYS = EVERY_DAY[np.is_busday(EVERY_DAY)]


@pytest.mark.parametrize(
    "product",
    [
        PHOENIX,
        Barrier(100.0, 1.0, 1, 85.0, False, False, 2.0),
        Asian(100.0, 1.0, 1, QUARTERS),
        Lookback(None, 1.0, 1, 100.0),
        VarianceSwap(0.2, 1.0, 1.0, lower=90.0),
    ],
    ids=lambda product: type(product).__name__,
)
def test_many_paths_at_once_agree_with_the_replay_of_each(product):
    times = np.linspace(0, 1, 101)
    levels = 100 * np.exp(np.random.default_rng(1).normal(0, 0.025, (101, 30)).cumsum(axis=0))
    pasts = [replay(product.payoff, 1.0, Fixings(times, path[:, None])) for path in levels.T]
    found = along(product.payoff, times, levels[None])
    assert found.paid == pytest.approx([past.paid.sum() for past in pasts])
    assert found.end == pytest.approx([past.times[-1] for past in pasts])


def test_the_last_date_of_a_note_has_a_curve_on_each_side_of_its_barrier():
    finals = np.array([[70.0, 85.0, 95.0, 110.0]])
    curves = on_last_date(PHOENIX.payoff, SPOT, finals, {"missed coupons": 0.0})
    assert curves[False] == pytest.approx([0.7, 1.0, 1.02, 1.02])
    assert curves[True] == pytest.approx([0.7, 0.85, 0.97, 1.02])
    assert on_last_date(Asian(100.0, 1.0, 1, QUARTERS).payoff, SPOT, finals, {}) is None


def test_a_zigzag_realises_its_volatility():
    found = on_zigzags(VarianceSwap(0.2, 2.0, 2.0).payoff, 100.0, np.array([0.1, 0.3]))
    assert found.paid == pytest.approx([-0.03, 0.05])


def test_a_call_keeps_its_moneyness_and_expires_on_the_next_close():
    closes = 7 * 1.001 ** (WEEKDAYS - WEEKDAYS[0]).astype(float)
    found = backtest(European(100.0, 30 / 365), SPOT, WEEKDAYS, closes[:, None], 365)
    # The first start is a Wednesday. The next two would expire on a Saturday and a Sunday.
    assert found.paid[:3] == pytest.approx([100 * (1.001**n - 1) for n in (30, 32, 31)])
    assert str(found.starts[-1]) == "2021-12-01"


def test_a_daily_barrier_sees_every_close_whatever_its_own_weekends_and_holidays():
    watched = np.delete(WEEKDAYS[1:26], range(10, 15))
    dates = tuple((watched - WEEKDAYS[0]).astype(float) / 365)
    closes = np.full((WEEKDAYS.size, 1), 100.0)
    closes[100] = 50.0
    option = Barrier(90.0, dates[-1], 1, 80.0, False, False, dates=dates)
    found = backtest(option, SPOT, WEEKDAYS, closes, 365)
    assert np.flatnonzero(found.paid == 0).tolist() == list(range(80, 100))


def test_runs_that_are_unfinished_or_cross_a_gap_are_not_counted():
    days = np.delete(EVERY_DAY, range(500, 520))
    found = backtest(PHOENIX, SPOT, days, 1.01 ** np.arange(days.size)[:, None], 365)
    assert (found.starts.size, found.skipped) == (135, 231)
    assert (found.paid, found.life) == (pytest.approx(1.02), pytest.approx(0.25))
    assert not found.loss.any()
    with pytest.raises(InputError, match="daily closes"):
        backtest(PHOENIX, SPOT, days[::7], np.ones((days[::7].size, 1)))


def test_the_term_structures_are_taken_at_the_forward(quotes):
    market = quotes.market

    def vol(strikes, times):
        return 0.2 + 0.01 * times - 0.3 * np.log(strikes / market.forward(times))

    vols, slopes = at_the_money(SimpleNamespace(market=market, vol=vol), np.array([0.1, 2.0]))
    assert (vols, slopes) == (pytest.approx([0.201, 0.22]), pytest.approx(-0.3))
    expiries, strikes = np.repeat([1.0, 2.0], 2), market.spot * np.array([0.9, 1.3, 0.6, 0.7])
    two = SimpleNamespace(
        log_moneyness=np.log(strikes / market.forward(expiries)),
        vols=vol(strikes, expiries),
        pillar_slices=[slice(0, 2), slice(2, 4)],
    )
    assert quoted_at_the_money(two) == pytest.approx([0.21, np.nan], nan_ok=True)
