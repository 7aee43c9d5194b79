"""What several test modules share."""

import csv
import subprocess
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl

from pricer_xl.cells.grid import Grid, Source
from pricer_xl.pages.sample import market as sample_market
from pricer_xl.readers.quotes.layouts import read_quotes
from quant.black.formulas import black_price
from quant.market.curves import Market
from quant.market.quotes import Quotes, rms_bp
from quant.models.dupire.local_vol_grid import GridLocalVol
from quant.products.spreads import CallSpread

ROOT = Path(__file__).resolve().parent.parent
CAC_TERMS = (7226.98, 9756.423, date(2030, 11, 12))
CAC_TRADE = CallSpread(7226.98, 9756.423, (date(2030, 11, 12) - date(2025, 2, 26)).days / 365.25)


def read_rows(*ranges):
    return read_quotes(Source(tuple(Grid.of(rows) for rows in ranges)))


def sample_quotes():
    return read_rows(sample_market.surface_rows()).quotes


def flat_model(vol=0.2, rate=0.03, dividend_yield=0.01):
    return GridLocalVol(Market.from_rates(100.0, rate, dividend_yield), [50.0], [100.0], [[vol]])


def reference_rows(data, name):
    """The rows of a reference file, with numbers where they are numbers."""

    def value(text):
        try:
            return float(text)
        except ValueError:
            return text

    with (data / "reference" / name).open(encoding="utf-8", newline="") as file:
        return [{key: value(text) for key, text in row.items()} for row in csv.DictReader(file)]


def write_book(path, change=None, **sheets):
    """A workbook by openpyxl: the synthetic market unless `sheets` are given."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    default = {"Data": sample_market.data_rows(), "Surface": sample_market.surface_rows()}
    for name, rows in (sheets or default).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change is not None:
        change(book)
    book.save(path)
    return path


def edited(path, change, copy=None):
    """Change a workbook with openpyxl, in place unless the path of a `copy` is given."""
    book = openpyxl.load_workbook(path)
    change(book)
    book.save(copy or path)
    return copy or path


def converted(path, suffix):
    """Save a workbook in another format with LibreOffice, beside the original."""
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", suffix, path.name]
    subprocess.run(command, cwd=path.parent, check=True, capture_output=True, timeout=120)
    return path.with_suffix(f".{suffix}")


def through_excel(rows):
    """A table as it comes back from cells: 15 digits, and None for empty text."""
    return [
        [float(f"{cell:.15g}") if isinstance(cell, float) else cell or None for cell in row]
        for row in rows
    ]


def field(rows, label):
    return next(row[1] for row in rows if row[0] == label)


def assert_errors_are_the_spread(values, errors):
    """Check reported standard errors against the spread of the values, with a row for each seed.

    From 400 seeds a spread is known to 3.5%, and the limit is four times that.
    """
    assert len(values) >= 400
    reported = np.sqrt(np.mean(np.square(errors), axis=0))
    np.testing.assert_allclose(reported, np.std(values, axis=0, ddof=1), rtol=0.14)


def assert_no_arbitrage(surface, times, reach=8.0, strikes=801):
    """From Black prices alone, so that none of the surface's own derivatives is trusted."""
    market, previous = surface.market, None
    for time in times:
        forward = market.forward(time)
        deviation = surface.vol(forward, time) * np.sqrt(time)
        y = np.exp(np.linspace(-reach, reach, strikes) * deviation)
        vols = surface.vol(y * forward, time)
        for sign, side in ((-1, y < y[strikes // 2 + 2]), (1, y > y[strikes // 2 - 2])):
            prices = black_price(1.0, y[side], vols[side], time, sign)
            slopes = np.diff(prices) / np.diff(y[side])
            noise = 1e-9 * np.abs(slopes) + 1e-15
            assert (sign * slopes <= noise).all(), f"vertical spread at {time}"
            assert (np.abs(slopes) <= 1 + noise).all(), f"vertical spread at {time}"
            assert (np.diff(slopes) >= -noise[1:]).all(), f"butterfly at {time}"
        if previous is not None:
            earlier = surface.vol(y * market.forward(previous), previous) ** 2 * previous
            assert (vols**2 * time >= earlier * (1 - 1e-10)).all(), f"calendar spread at {time}"
        previous = time


def dense_times(pillars, between=10):
    """Before, at, between and after the pillars."""
    knots = np.concatenate([[pillars[0] / 50], pillars, [3 * pillars[-1]]])
    return np.interp(np.arange(0, knots.size - 1 + 1e-9, 1 / between), range(knots.size), knots)


def sepp_quotes(data):
    """Expiries in whole weeks, with rates read off the curve of the true days."""
    rows = sorted(
        reference_rows(data, "sepp_dax_2002-07-05.csv"), key=lambda r: (r["days"], r["strike"])
    )
    column = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    weeks = np.unique(column["days_rounded_to_weeks"])
    rates = np.interp(weeks, column["days"], column["zero_rate"])
    market = Market.from_rates(rows[0]["spot"], rates, times=weeks / 365)
    return Quotes(market, column["days_rounded_to_weeks"] / 365, column["strike"], column["vol"])


def quotes_from(surface, expiries=(0.05, 0.25, 0.5, 1.0, 2.0, 5.0), count=15):
    """From 2.4 deviations below the forward to 1.8 above."""
    times, market = np.repeat(expiries, count), surface.market
    deviations = surface.vol(market.forward(times), times) * np.sqrt(times)
    strikes = market.forward(times) * np.exp(
        np.resize(np.linspace(-2.4, 1.8, count), times.size) * deviations
    )
    return Quotes(market, times, strikes, surface.vol(strikes, times))


def core_error(surface, quotes):
    core = quotes.core
    return rms_bp(surface.vol(quotes.strikes[core], quotes.expiries[core]) - quotes.vols[core])


def reference_quotes(data, name, case=None):
    rows = [row for row in reference_rows(data, name) if row.get("case") == case]
    columns = np.transpose(sorted((row["T"], row["strike"], row["vol"]) for row in rows))
    return Quotes(Market.from_rates(rows[0].get("spot") or rows[0]["forward"]), *columns)


def black_on(product, surface):
    """Calls and puts by Black's formula at the surface's vols, with no engine."""
    (quantities, strikes, signs), time = np.transpose(product.legs), product.expiry
    forward, discount = surface.market.terms(time)
    return (
        discount
        * quantities
        @ black_price(forward, strikes, surface.vol(strikes, time), time, signs)
    )


def records(table):
    """The rows of a result, each by its headers."""
    assert not isinstance(table, str), table
    return [dict(zip(table[0], row, strict=True)) for row in table[1:]]


def black_spread(spread, market, vols):
    """A call spread's present value by Black's formula, with a vol for each strike."""
    forward, discount = market.terms(spread.expiry)
    bought, sold = black_price(forward, [spread.lower, spread.upper], vols, spread.expiry)
    return discount * float(bought - sold)
