import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq

import udfs
from pricer_xl.cells.errors import PricerError
from quant.market.curves import Market
from quant.market.deltas import AtTheMoney, DeltaType, atm_strike, strike_at_delta
from tests.readers import markets
from tests.readers.markets import (
    RATE,
    SPOT,
    TERMS,
    TODAY,
    YIELD,
    assert_is_the_market,
    forward,
    grid,
    read,
    transposed,
    vol,
)
from tests.support import field

EXPIRIES = {
    "dates": markets.stamp,
    "text": lambda day: f"{day:%d-%b-%y}",
    "serials": lambda day: float(day.toordinal() - 693594),
    "tenors": lambda day: f"{(day - TODAY).days}D",
    "years": lambda day: (day - TODAY).days / 365.25,
}
LEVELS = {
    "points": float,
    "percent": lambda k: f"{100 * k / SPOT}%",
    "share": lambda k: k / SPOT,
    "hundreds": lambda k: 100 * k / SPOT,
}
VOLS = {
    "decimal": float,
    "percent": lambda v: 100 * v,
    "text": lambda v: f"{100 * v:.10f} %".replace(".", ","),
}
QL_DELTAS = dict(
    zip(
        DeltaType,
        (
            ql.DeltaVolQuote.Fwd,
            ql.DeltaVolQuote.Spot,
            ql.DeltaVolQuote.PaFwd,
            ql.DeltaVolQuote.PaSpot,
        ),
        strict=True,
    )
)
QL_ATM = dict(
    zip(
        AtTheMoney,
        (ql.DeltaVolQuote.AtmDeltaNeutral, ql.DeltaVolQuote.AtmFwd, ql.DeltaVolQuote.AtmSpot),
        strict=True,
    )
)
FX = [
    ["Tenor", "ATM", "25D RR", "25D BF", "10D RR", "10D BF"],
    ["1M", 7.5, -0.4, 0.2, -0.7, 0.6],
    ["6M", 8.0, -0.6, 0.25, -1.1, 0.85],
    ["2Y", 8.4, -0.7, 0.3, -1.3, 1.05],
]


@pytest.mark.parametrize("turn", [list, transposed])
@pytest.mark.parametrize("write", VOLS)
@pytest.mark.parametrize("strike", LEVELS)
@pytest.mark.parametrize("expiry", EXPIRIES)
def test_a_grid_in_any_units_either_way_round(expiry, strike, write, turn):
    rows = grid(EXPIRIES[expiry], LEVELS[strike], VOLS[write])
    rows[0][0] = None
    assert_is_the_market(read(turn(rows), TERMS))


def test_a_ragged_grid_counts_its_gaps():
    rows = grid()
    rows[1][1] = rows[1][8] = None
    rows[2][1] = "#N/A"
    reading = read(rows, TERMS)
    assert_is_the_market(reading, 29)
    assert [item.cell for item in reading.left_out] == ["B2", "I2", "B3"]


def test_strikes_as_a_share_of_the_forward():
    rows = [["K/F", "90%", "100%", "110%"]]
    rows += [[t, *(vol(m * forward(t), t) for m in (0.9, 1, 1.1))] for t in markets.TIMES]
    assert_is_the_market(read(rows, TERMS), 12)


def test_strikes_by_delta():
    quotes = read([["", "25P", "ATM", "25C"], ["1Y", 22.0, 20.0, 19.0]], TERMS).quotes
    z = 0.6744897501960817
    expected = forward(1.0) * np.exp([-z * 0.22 + 0.0242, 0.02, z * 0.19 + 0.01805])
    np.testing.assert_allclose(quotes.strikes, expected, 1e-12)


def test_ovdv_gives_its_own_spot_and_forwards():
    reading = read(markets.ovdv(), f"rate={RATE}; valuation_date={TODAY}")
    assert_is_the_market(reading)
    assert reading.quotes.market.spot == SPOT


@pytest.mark.parametrize(
    "header",
    [
        ("Expiry", "Strike", "Implied Vol", "Forward"),
        (" ÉCHÉANCE ", "Prix d'exercice", "Volatilité implicite", "fwd"),
    ],
)
def test_a_long_table_in_any_order(header):
    title, *body = markets.long_table(header)
    np.random.default_rng(1).shuffle(body)
    assert_is_the_market(read([title, *body], f"spot={SPOT}; rate={RATE}; valuation_date={TODAY}"))


def test_the_market_may_stand_beside_the_table():
    facts = [
        ["Vols, as of 14 March 2025"],
        ["Spot", SPOT, None, "Rate", "4%"],
        ["Div yield", YIELD],
        [],
    ]
    rows = [[None, None, *row, None, "checked"] for row in grid()]
    assert_is_the_market(read([*facts, *rows, [], ["Source: the desk"]]))


def test_the_table_says_what_was_understood():
    rows = grid(write=VOLS["percent"])
    rows[1][1] = -1.0
    table = udfs.MARKET_QUOTES(rows, None, None, TERMS)
    assert (field(table, "layout"), field(table, "spot")) == ("Grid of vols", SPOT)
    assert field(table, "units") == "vols in percent; absolute strikes"
    assert "not positive" in str(table)
    assert udfs.SURFACE_VOL(table, 4000, 1.0) == pytest.approx(vol(4000, 1.0), abs=2e-3)


@pytest.mark.parametrize(
    ("rows", "options", "cure"),
    [
        (grid(), f"rate=0; valuation_date={TODAY}", "Set spot"),
        (grid(), f"rate=0; spot={SPOT}", "Set valuation_date"),
        (
            [["", 3900, 4100], ["03/04/2026", 0.2, 0.2], ["05/06/2026", 0.2, 0.2]],
            TERMS,
            "date_order",
        ),
        ([["", 90, 100, 110], ["1Y", 0.2, 0.2, 0.2]], "spot=103", "quote_strikes"),
        ([["", 90, 100, 110], ["1Y", 2.1, 2.0, 1.9]], "spot=100", "quote_vols"),
        ([["T", "K", "vol"], [30, 4000, 0.2], [90, 4000, 0.2]], TERMS, "quote_expiries"),
        ([["", "3,900", "4,100"], ["1Y", 20, 21]], TERMS, "decimal_mark"),
        ([["T", "K", "vol"], [1, 4000, 0.2], [1, 4000, 0.3]], TERMS, "two vols"),
        (
            [
                ["date", "open", "close"],
                *([f"2025-03-{d}", 100 + d, 101 + d] for d in range(10, 20)),
            ],
            TERMS,
            "No quotes",
        ),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(rows, options, cure):
    with pytest.raises(PricerError, match=cure):
        read(rows, options)


def test_quotes_with_no_rate_give_vols_but_no_price():
    terms = f"spot={SPOT}; valuation_date={TODAY}"
    assert udfs.SURFACE_VOL(grid(), 4000, markets.TIMES[1], terms) == pytest.approx(
        vol(4000, markets.TIMES[1]), abs=1e-3
    )
    assert "Set rate" in udfs.PDE_CALLSPREAD(grid(), 3900, 4100, 1.0, terms)
    assert "Set rate" in udfs.HESTON_FFT(grid(), 3900, 1.0, "c", terms)
    jumps = "jumps=bates; intensity=0.1; jump_mean=-0.1; jump_vol=0.1"
    assert "Set rate" in udfs.HESTON_FFT(
        udfs.JUMP_MODEL(udfs.HESTON_FIT(grid(), terms), jumps), 3900, 1
    )


@pytest.mark.parametrize("more", ["", "; dividend_yield=0.02"])
def test_with_no_rate_a_forward_is_quoted_or_unknown(more):
    terms = f"spot={SPOT}; valuation_date={TODAY}"
    table = udfs.SURFACE_FIT(grid(), terms + more)
    assert udfs.SURFACE_FORWARD(table, 0) == SPOT
    for found in (
        udfs.SURFACE_FORWARD(grid(), 1, terms + more),
        udfs.SURFACE_FORWARD(table, 1),
        udfs.SURFACE_QUANTILE(table, 0.5, 1),
        udfs.SURFACE_VOL(table, 4000, 1, "output=probability"),
        udfs.SURFACE_FORWARD(markets.long_table(), 1, f"{terms}; output=discount"),
        udfs.SURFACE_FORWARD(markets.long_table(), 1, f"{terms}; dividend_yield=0.02"),
    ):
        assert found.endswith("Set rate.")
    assert udfs.SURFACE_FORWARD(markets.long_table(), 1, terms) == pytest.approx(forward(1.0))


@pytest.mark.parametrize("kind", DeltaType)
@pytest.mark.parametrize(("sigma", "time"), [(0.07, 0.02), (0.12, 1.0), (0.2, 5.0)])
def test_fx_strikes_agree_with_quantlib(kind, sigma, time):
    market = Market.from_rates(1.08, 0.05, 0.03)

    def calculator(side):
        return ql.BlackDeltaCalculator(
            side,
            QL_DELTAS[kind],
            1.08,
            np.exp(-0.05 * time),
            np.exp(-0.03 * time),
            sigma * time**0.5,
        )

    for delta in (-0.25, -0.1, 0.1, 0.25):
        theirs = calculator(ql.Option.Call if delta > 0 else ql.Option.Put)
        strike = float(strike_at_delta(market, delta, sigma, time, kind))
        # QuantLib's inverse normal is good to 1e-9 only, so its own delta is solved for as well.
        assert strike == pytest.approx(theirs.strikeFromDelta(delta), rel=1e-9)
        exact = brentq(
            lambda k, c=theirs, d=delta: c.deltaFromStrike(k) - d,
            0.999 * strike,
            1.001 * strike,
            xtol=1e-14,
        )
        assert strike == pytest.approx(exact, abs=1e-12)
    for atm in AtTheMoney:
        assert atm_strike(market, sigma, time, atm, kind) == pytest.approx(
            calculator(ql.Option.Call).atmStrike(QL_ATM[atm]), abs=1e-13
        )


@pytest.mark.parametrize("kind", DeltaType)
@pytest.mark.parametrize("turn", [list, transposed])
def test_the_fx_smile_gives_back_its_quotes(kind, turn):
    terms = f"spot=1.08; rate=0.05; dividend_yield=0.03; delta_type={kind}"
    quotes = read(turn(FX), terms).quotes
    for rows, (tenor, *quoted) in zip(quotes.pillar_slices, FX[1:], strict=True):
        (fitted,) = udfs.SURFACE_VOL(turn(FX), quotes.strikes[rows].tolist(), tenor, terms)
        put10, put25, atm, call25, call10 = 100 * np.array(fitted)
        found = [
            atm,
            call25 - put25,
            (call25 + put25) / 2 - atm,
            call10 - put10,
            (call10 + put10) / 2 - atm,
        ]
        np.testing.assert_allclose(found, quoted, atol=2e-3)


def test_a_risk_reversal_needs_its_butterfly():
    with pytest.raises(PricerError, match="no 10D BF"):
        read([row[:5] for row in FX], "spot=1.08")


SMALL = [
    ["Expiry", "80%", "90%", "100%", "110%", "120%"],
    ["3M", 28.5, 23.5, 19.5, 17.25, 17.5],
    ["6M", 26.5, 22.75, 19.75, 17.5, 17.25],
    ["1Y", 25.25, 22.5, 20.25, 18.25, 17.5],
]


@pytest.mark.parametrize("turn", [list, transposed])
def test_the_expiries_may_follow_the_strikes(turn):
    quotes = read(turn([row[::-1] for row in SMALL]), TERMS).quotes
    assert quotes.vols * 100 == pytest.approx([vol for row in SMALL[1:] for vol in row[1:]])
    assert quotes.strikes[:5] / SPOT == pytest.approx([0.8, 0.9, 1, 1.1, 1.2])


@pytest.mark.parametrize("place", [2, 3, 4, 5])
@pytest.mark.parametrize("between", [["Forward", SPOT, SPOT, SPOT], ["Expiry", "3M", "6M", "1Y"]])
def test_a_column_between_the_strikes_loses_none_of_them(between, place):
    rows = [[*row[:place], cell, *row[place:]] for row, cell in zip(SMALL, between, strict=True)]
    with pytest.raises(PricerError, match="stands apart from the others"):
        read(rows, TERMS)


@pytest.mark.parametrize("write", ["({:g})", "{:g}-", "({:g}%)"])
def test_risk_reversals_may_be_negative_as_accountants_write_them(write):
    rows = [[write.format(-x) if type(x) is float and x < 0 else x for x in row] for row in FX]
    assert read(rows, TERMS).quotes.vols == pytest.approx(read(FX, TERMS).quotes.vols)
