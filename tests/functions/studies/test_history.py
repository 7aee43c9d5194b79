from datetime import date

import numpy as np
import pytest

import udfs
from pricer_xl.pages.sample.history import history_rows
from tests.support import field, write_book

SPLITS = "splits=2000-06-21 | 2005-02-28 | 2014-06-09 | 2020-08-31"


@pytest.fixture
def past():
    return history_rows()


def returns_of(rows):
    return np.diff(np.log([row[1] for row in rows[1:]]))


def test_realised_vol_whatever_the_layout(past, tmp_path):
    exact, body = np.sqrt(252 * np.mean(returns_of(past) ** 2)), past[1:]
    french = [
        ["Historique", None],
        ["Séance", "Clôture"],
        *([f"{d:%d/%m/%Y}", f"{p}".replace(".", ",")] for d, p in body),
    ]
    yahoo = [["Date", "Close", "Adj Close", "Volume"], *([d, 1.0, p, 9] for d, p in body)]
    layouts = past, body[::-1], [[p] for _, p in body], [p for _, p in body], french, yahoo
    for rows in (*layouts, str(write_book(tmp_path / "h.xlsx", Notes=[["text"]], Prices=past))):
        assert udfs.HISTORY_VOL(rows) == pytest.approx(exact, rel=1e-12)
    series = udfs.HISTORY_VOL(past, "output=series; window=63")
    assert len(series) == 1 + 500 - 62
    assert series[-1][:2] == [
        past[-1][0],
        pytest.approx(np.sqrt(252 * np.mean(returns_of(past)[-63:] ** 2))),
    ]


def test_the_standard_error_is_the_spread_of_the_estimate():
    prices = np.exp(np.random.default_rng(1).normal(0, 0.01, 30_001).cumsum())
    _, vols, errors = np.transpose(
        udfs.HISTORY_VOL(prices.tolist(), "output=series; window=100")[1::100]
    )
    assert errors.mean() == pytest.approx(vols.std(), rel=0.1)


def test_the_standard_error_of_normal_returns_is_the_textbooks():
    """The fourth powers of 30,000 returns give the error to 0.7%."""
    prices = np.exp(np.random.default_rng(1).normal(0, 0.01, 30_001).cumsum()).tolist()
    vol, error = (udfs.HISTORY_VOL(prices, f"output={x}") for x in ("vol", "stderr"))
    assert error == pytest.approx(vol / np.sqrt(2 * 30_000), rel=0.025)


def test_gaps_and_weekly_prices(past):
    found = udfs.HISTORY_VOL(past[:100] + past[160:], "output=all")
    assert "gaps (1)" in field(found, "warning")
    returns = returns_of(past[:100] + past[160:])
    returns[98] /= np.sqrt(np.busday_count(past[99][0].date(), past[160][0].date()))
    assert field(found, "vol") == pytest.approx(np.sqrt(252 * np.mean(returns**2)), rel=1e-12)
    assert field(udfs.HISTORY_VOL(past[1::5], "output=all"), "periods_per_year") == 52


@pytest.mark.parametrize(
    ("change", "options", "reason"),
    [
        (lambda rows: rows[:3], "", "too short"),
        (lambda rows: rows[:50], "method=garch", "too short"),
        (lambda rows: rows, "window=900", "too short"),
        (lambda rows: [*rows, [rows[9][0], 1.0]], "", "two prices"),
        (lambda rows: [*rows, [date(2027, 1, 4), -3.0]], "", "not a positive price"),
        (lambda rows: [*rows, [date(2026, 1, 16), 1660.0]], "", "2026-01-16 (3:1)"),
    ],
)
def test_faults_are_named(past, change, options, reason):
    assert reason in udfs.HISTORY_VOL(change(past), options)


def test_apples_splits(data):
    path = str(data / "market" / "history_aapl_ohlc_semicolon.csv")
    flagged = udfs.HISTORY_VOL(path)
    assert "2014-06-09 (7:1), 2020-08-31 (4:1)" in flagged
    assert 0.2 < udfs.HISTORY_VOL(path, "window=252") < 0.3
    assert 0.35 < udfs.HISTORY_VOL(path, SPLITS) < 0.45 < udfs.HISTORY_VOL(path, "splits=none")


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(
    ("options", "p", "q"), [("method=garch", 1, 1), ("method=arch; order=3", 3, 0)]
)
def test_garch_agrees_with_the_arch_package(past, request, real, options, p, q):
    from arch import arch_model  # slow to import

    if real:
        lines = (
            (request.getfixturevalue("data") / "market" / "history_aapl_ohlc_semicolon.csv")
            .read_text("utf-8")
            .splitlines()
        )
        past = [
            past[0],
            *([line.split(";")[0], float(line.split(";")[4])] for line in lines[1000:0:-1]),
        ]
    theirs = arch_model(100 * returns_of(past), p=p, q=q).fit(disp="off", tol=1e-12)
    table = udfs.HISTORY_VOL(past, f"{options}; output=all")
    names = [*(f"alpha_{n + 1}" for n in range(p)), *["beta"] * q]
    ours = [
        100 * field(table, "mean"),
        1e4 * field(table, "omega"),
        *(field(table, n) for n in names),
    ]
    assert ours == pytest.approx(theirs.params.tolist(), abs=1e-3)
    year = 252**0.5 / 100
    filtered = [row[1] for row in udfs.HISTORY_VOL(past, f"{options}; output=series")[1:-1]]
    np.testing.assert_allclose(filtered, year * theirs.conditional_volatility[1:], rtol=1e-3)
    coming = [row[1] for row in udfs.HISTORY_VOL(past, f"{options}; output=forecast")[1:]]
    np.testing.assert_allclose(
        coming, year * theirs.forecast(horizon=21).variance.to_numpy()[-1] ** 0.5, rtol=1e-3
    )
