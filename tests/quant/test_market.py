import numpy as np
import pytest

from quant.errors import InputError
from quant.market.curves import Market
from quant.market.interpolation import quoted_vols
from quant.market.quotes import Quotes
from tests.support import CAC_TRADE, black_spread

CURVE = Market.from_rates(100.0, [0.01, 0.03], [0.04, 0.02], times=[1.0, 3.0])


def test_curves_are_log_linear_inside_and_keep_their_rates_outside():
    assert CURVE.discount(2.0) == pytest.approx(np.exp(-(0.01 + 0.09) / 2))
    assert CURVE.forward(2.0) == pytest.approx(100 * np.exp((-0.03 + 0.03) / 2))
    np.testing.assert_allclose(CURVE.rate([0.0, 0.5, 9.0]), [0.01, 0.01, 0.03])
    assert CURVE.forward(0.0) == 100


def test_new_rates_keep_the_yields():
    moved = CURVE.with_rates([0.05, 0.06], [0.5, 2.0])
    np.testing.assert_allclose(moved.dividend_yield([1.0, 3.0]), [0.04, 0.02])
    np.testing.assert_allclose(moved.rate([0.5, 2.0]), [0.05, 0.06])


def test_unsorted_quotes_are_refused():
    with pytest.raises(InputError, match="sorted"):
        Quotes(CURVE, [1.0, 1.0], [110.0, 100.0], [0.2, 0.2])


def test_black_on_the_cac_quotes_gives_the_known_prices(cac):
    assert (len(cac), cac.core.sum()) == (2508, 950)
    vols = quoted_vols(cac, np.array([CAC_TRADE.lower, CAC_TRADE.upper]), CAC_TRADE.expiry)
    paying = cac.market.with_dividend_points(950.6374, CAC_TRADE.expiry)
    assert paying.forward(CAC_TRADE.expiry) == pytest.approx(8165.81, abs=0.01)
    assert black_spread(CAC_TRADE, cac.market, vols) == pytest.approx(1469.77, abs=0.02)
    assert black_spread(CAC_TRADE, paying, vols) == pytest.approx(1164.76, abs=0.02)
