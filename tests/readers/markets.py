"""One known market, written out in each layout."""

from datetime import date, datetime, timedelta

import numpy as np

from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.sources import load_quotes
from pricer_xl.readers.formats.files import open_file
from quant.black.formulas import black_price

TODAY, SPOT, RATE, YIELD = date(2025, 3, 14), 4000.0, 0.04, 0.015
DAYS = [date(2025, 4, 17), date(2025, 6, 20), date(2025, 12, 19), date(2026, 12, 18)]
TIMES = [(day - TODAY).days / 365.25 for day in DAYS]
STRIKES = [3600.0, 3700.0, 3800.0, 3900.0, 4000.0, 4100.0, 4200.0, 4300.0]
TERMS = f"spot={SPOT}; rate={RATE}; dividend_yield={YIELD}; valuation_date={TODAY}"


def forward(time):
    return SPOT * np.exp((RATE - YIELD) * time)


def vol(strike, time):
    k = np.log(strike / SPOT)
    return 0.2 + 0.01 * time - 0.2 * k + 0.3 * k * k


def price(strike, time, sign):
    value = black_price(forward(time), strike, vol(strike, time), time, sign)
    return float(np.exp(-RATE * time) * value)


def market(strike, time, sign):
    return [price(strike, time, sign) - 0.1, price(strike, time, sign) + 0.1]


def stamp(day):
    return datetime(day.year, day.month, day.day)


def read(source, options=""):
    given = Source((Grid.of(source),)) if isinstance(source, list) else open_file(source)
    return load_quotes(given, Options.read(Grid.of(options), known.TABLES))


def assert_is_the_market(reading, count=None, tolerance=1e-9):
    quotes = reading.quotes
    assert len(quotes) == (count or len(TIMES) * len(STRIKES))
    np.testing.assert_allclose(quotes.pillars, TIMES, atol=1e-9)
    np.testing.assert_allclose(quotes.vols, vol(quotes.strikes, quotes.expiries), atol=tolerance)
    np.testing.assert_allclose(quotes.market.forward(TIMES), forward(np.array(TIMES)), tolerance)
    np.testing.assert_allclose(quotes.market.rate(TIMES), RATE, atol=10 * tolerance)


def grid(expiry=stamp, strike=float, write=float):
    body = [
        [expiry(d), *(write(vol(k, t)) for k in STRIKES)] for d, t in zip(DAYS, TIMES, strict=True)
    ]
    return [["Expiry", *map(strike, STRIKES)], *body]


def transposed(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def contracts():
    return [(day, time, k) for day, time in zip(DAYS, TIMES, strict=True) for k in STRIKES]


def long_table(header=("Expiry", "Strike", "Implied Vol", "Forward")):
    return [list(header), *([stamp(d), k, vol(k, t), forward(t)] for d, t, k in contracts())]


def ovdv():
    return [
        ["Expiry", "Exp Date", "ImpFwd", *(f"{100 * k / SPOT:.1f}%" for k in STRIKES)],
        [None, None, None, *STRIKES],
        *(
            [
                f"{(day - TODAY).days}D",
                f"{day:%d %b %Y}",
                forward(t),
                *(100 * vol(k, t) for k in STRIKES),
            ]
            for day, t in zip(DAYS, TIMES, strict=True)
        ),
    ]


def occ(root, day, side, strike):
    return f"{root}{day:%y%m%d}{side}{round(1000 * strike):08d}"


def cboe(root="SPX"):
    side = ["Last Sale", "Net", "Bid", "Ask", "Volume", "IV", "Delta", "Gamma", "Open Interest"]

    def leg(day, time, k, sign):
        return [occ(root, day, "CP"[sign < 0], k), 0, 0, *market(k, time, sign), 5, 0.3, 0.5, 0, 9]

    return [
        ["S&P 500 INDEX", f"Last: {SPOT}", "Change: 12.5"],
        ["Date: March 14, 2025 at 4:15 PM EST", "Bid: 3999", "Ask: 4001", "Size: 1*1"],
        ["Expiration Date", "Calls", *side, "Strike", "Puts", *side],
        *([f"{d:%a %b %d %Y}", *leg(d, t, k, 1), k, *leg(d, t, k, -1)] for d, t, k in contracts()),
    ]


def old_cboe(symbol, venues):
    """Expiry and strike are in the symbol alone. Each exchange repeats the quote, wider."""
    side = ["Last Sale", "Net", "Bid", "Ask", "Vol", "Open Int"]

    def leg(day, time, k, sign, venue):
        letter = chr(ord("A") + day.month - 1 + 12 * (sign < 0))
        bid, ask = market(k, time, sign)
        return [symbol(day, k, letter, venue), 0, "pc", bid, ask + 3 * bool(venue), 0, 0]

    return [
        ["SPX (S&P 500 INDEX)", SPOT, "+2.17"],
        ["Mar 14 2025 @ 16:15 ET"],
        ["Calls", *side, "Puts", *side],
        *([*leg(d, t, k, 1, v), *leg(d, t, k, -1, v)] for d, t, k in contracts() for v in venues),
    ]


def option_monitor(french=False):
    header = ["Strike", "Ticker", "Bid", "Ask", "Last", "IVM", "Volm"]
    months = {4: "avr.", 6: "juin", 12: "déc."}
    rows = [["Calls", *[None] * 6, "Puts"], 2 * header]
    if french:
        rows[1] = 2 * ["Exercice", "Ticker", "Acht", "Vente", "Dern", "VIM", "Volm"]
    for day, time in zip(DAYS, TIMES, strict=True):
        days = (day - TODAY).days
        banner = f"{day:%d-%b-%y} ({days}d); CSize 100; R 4.00; IFwd {forward(time):.2f}"
        if french:
            banner = f"{day.day} {months[day.month]} {day:%y} ({days}j); TailleC 100; T 4,00"
        rows.append([banner, *[None] * 6, banner])
        for k in STRIKES:
            calls, puts = (
                [k, f"SPX {day.month}/{day.day}/{day:%y} {side}{k:.0f}", *market(k, time, sign)]
                for side, sign in (("C", 1), ("P", -1))
            )
            rows.append([*calls, 0, 20.0, 1, *puts, 0, 20.0, 1])
    return rows


def row_per_contract(root="SPX", shift=0):
    return [
        ["contractSymbol", "expiration", "strike", "type", "bid", "ask", "date"],
        *(
            [
                occ(root, d, side[0].upper(), k),
                str(d),
                k,
                side,
                *market(k, t, sign),
                str(TODAY + timedelta(shift)),
            ]
            for d, t, k in contracts()
            for side, sign in (("call", 1), ("put", -1))
        ),
    ]
