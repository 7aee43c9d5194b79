"""One market in random layouts, units, languages and locales: it comes back, or is refused."""

import csv
import json
import random
from datetime import date

import numpy as np
import pytest
from openpyxl import Workbook

from pricer_xl.cells.errors import PricerError
from tests.readers import markets
from tests.readers.markets import DAYS, SPOT, STRIKES, TERMS, TIMES, TODAY, contracts, read, vol

WORDS = ("expiry", "days", "strike", "vol", "bid", "ask", "last", "type", "call", "put", "volume")
LANGUAGES = [
    dict(zip(WORDS, titles.split("|"), strict=True))
    for titles in (
        "Expiration|DTE|Strike Price|IV|Bid|Ask|Last|Type|Call|Put|Vol",
        "maturity|days_to_expiry|K|implied_vol|best_bid|best_offer|mid|cp_flag|C|P|volume",
        "Échéance|Jours|Exercice|Volatilité implicite|Achat|Vente|Dernier|Sens|Call|Put|Vol.",
        "Fälligkeit|Tage|Basispreis|Vola|Geld|Brief|Letzter|Art|Call|Put|Umsatz",
        "到期日|剩余天数|行权价|隐含波动率|买价|卖价|最新价|期权类型|认购|认沽|成交量",
    )
]
LOCALES = [  # the delimiter, the marks of decimals and of thousands, and the form of a date
    (",", ".", "", "%Y-%m-%d"),
    (",", ".", ",", "%m/%d/%Y"),
    (";", ",", ".", "%d.%m.%Y"),
    (";", ",", "\u202f", "%d/%m/%Y"),
    (";", ".", "'", "%d.%m.%y"),
    ("\t", ".", "", "%d-%b-%y"),
    ("|", ".", "", "%Y%m%d"),
]


def vol_rows(rng, words, when):
    unit, strike = rng.choice([1, 100]), rng.choice([float, lambda k: f"{k / SPOT:.2%}"])
    if rng.random() < 0.5:
        rows = markets.grid(when, strike, lambda x: unit * x)
        rows[0][0] = words[when.title]
        return markets.transposed(rows) if rng.random() < 0.5 and when.title == "expiry" else rows
    rows = [[when(d), strike(k), unit * vol(k, t), rng.randrange(9000)] for d, t, k in contracts()]
    return shuffled(rng, [words[x] for x in (when.title, "strike", "vol", "volume")], rows)


def price_rows(rng, words, when):
    size, scale = rng.choice([(1, 1), (1, 1), (100, 1), (1 / SPOT, 1), (1, 1000)])
    fields = rng.choice([("bid", "ask"), ("last",)])

    def prices(k, time, sign):
        found = markets.market(k, time, sign) if fields[1:] else [markets.price(k, time, sign)]
        return [*(size * x for x in found), rng.randrange(9000)]

    titles = [words[x] for x in (*fields, "volume")]
    if rng.random() < 0.5:
        rows = [
            [when(d), *prices(k, t, 1), scale * k, *prices(k, t, -1)] for d, t, k in contracts()
        ]
        return [[words[when.title], *titles, words["strike"], *titles], *rows]
    rows = [
        [when(d), scale * k, words[side], *prices(k, t, sign)]
        for d, t, k in contracts()
        for side, sign in (("call", 1), ("put", -1))
    ]
    return shuffled(rng, [words[when.title], words["strike"], words["type"], *titles], rows)


def shuffled(rng, header, rows):
    order = rng.sample(range(len(header)), len(header))
    rows = rng.sample(rows, len(rows)) if rng.random() < 0.3 else rows
    return [[row[n] for n in order] for row in (header, *rows)]


def saved(rng, rows, folder):
    delimiter, point, thousands, form = rng.choice(LOCALES)

    def text(cell):
        if isinstance(cell, date):
            return cell.strftime(form)
        if isinstance(cell, float):
            cell = f"{cell:,.0f}" if cell.is_integer() else f"{cell:,.9f}"
        elif not str(cell).endswith("%"):
            return cell
        return cell.translate({ord(","): thousands, ord("."): point})

    kind = rng.choice(["xlsx", "json", "csv", "csv", "csv"])
    if kind == "json" and len(set(rows[0])) == len(rows[0]) < len(STRIKES) and len(rows) > 20:
        records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        (path := folder / "quotes.json").write_text(json.dumps(records, default=str), "utf-8")
        return path
    rows = [["Export"], []] * (rng.random() < 0.3) + rows
    if kind == "xlsx":
        book = Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path := folder / "quotes.xlsx")
        return path
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16"])
    with (path := folder / "quotes.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(map(text, row) for row in rows)
    return path


def comes_back(seed, folder):
    rng = random.Random(seed)
    counted = rng.random() < 0.25

    def when(day):
        return (day - TODAY).days if counted else day

    when.title = "days" if counted else "expiry"
    rows = rng.choice([vol_rows, price_rows])(rng, rng.choice(LANGUAGES), when)
    try:
        quotes = read(saved(rng, rows, folder), TERMS).quotes
    except PricerError as error:
        return str(error)
    assert len(quotes) == len(DAYS) * len(STRIKES), seed
    np.testing.assert_allclose(quotes.pillars, TIMES, err_msg=str(seed))
    np.testing.assert_allclose(quotes.strikes, STRIKES * len(DAYS), err_msg=str(seed))
    right = vol(quotes.strikes, quotes.expiries)
    np.testing.assert_allclose(quotes.vols, right, atol=2e-5, err_msg=str(seed))
    return None


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_the_market_comes_back_or_the_error_names_an_option(first, tmp_path):
    errors = [error for seed in range(first, first + 100) if (error := comes_back(seed, tmp_path))]
    assert len(errors) < 5
    assert all("Set " in error for error in errors)
