"""The option spot, on quotes that have forwards of their own and no spot."""

import math

import pytest

import pricer_xl as px
import udfs

RATE, YIELD, SPOT = 0.02, 0.03, 6000.0


def forward(years):
    return SPOT * math.exp((RATE - YIELD) * years)


QUOTES = [
    ["years", "forward", "strike", "implied_vol"],
    *([t, forward(t), k, 0.2] for t in (0.004, 0.1, 0.4) for k in (5400, 5700, 6000, 6300, 6600)),
]


@pytest.mark.parametrize("spot", [6110, 5890])
def test_a_spot_that_contradicts_the_nearest_forward_is_refused(spot):
    with pytest.raises(px.PricerError, match=r"ladder.*dividend_yield.*spot_off_forwards"):
        px.fit(QUOTES, rate=RATE, spot=spot)


@pytest.mark.parametrize(
    "options", ["spot=6000", "spot=6040", "spot=5960", "spot=6110; accept=spot_off_forwards"]
)
def test_a_gap_to_the_spot_is_not_compounded_into_the_long_forwards(options):
    table = udfs.SURFACE_FIT(udfs.MARKET_QUOTES(QUOTES, None, None, f"rate=2%; {options}"))
    for years in (0.1, 0.4, 1, 3):
        assert udfs.SURFACE_FORWARD(table, years) == pytest.approx(
            forward(years), rel=0.002 * years
        )


def test_a_dividend_yield_replaces_the_forwards_at_any_spot():
    market = px.fit(QUOTES, rate=RATE, spot=6110, dividend_yield=0.01)
    assert market.forward(1) == pytest.approx(6110 * math.exp(RATE - 0.01))
