"""Heston's model: 200 strikes, and a calibration to the 950 core CAC 40 quotes."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import QuantLib as ql

import udfs
from benchmarks import quantlib
from benchmarks.measure import Row, cac_quotes, cac_sheet, timed
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets.heston_fits import as_heston
from pricer_xl.desk.markets.sources import load_model
from quant.market.curves import Market
from quant.market.quotes import Quotes, rms_bp
from quant.models.heston import Heston
from quant.surfaces import fourier

ACCURACY = 1e-10  # of spot


def engines(model: Any) -> Iterator[tuple[str, list[Any]]]:
    """QuantLib's engines, each from its cheapest setting up."""
    analytic, rule = ql.AnalyticHestonEngine, ql.FourierIntegration
    for form in (
        "Gatheral",
        "AndersenPiterbarg",
        "AndersenPiterbargOptCV",
        "AngledContour",
        "OptimalCV",
    ):
        for name in ("gaussLaguerre", "gaussLegendre"):
            rules = [getattr(rule, name)(order) for order in range(16, 193, 8)]
            yield (
                f"`AnalyticHestonEngine`, {form}",
                [analytic(model, getattr(analytic, form), r) for r in rules],
            )
    for width in (12, 16, 20, 25):
        yield "`COSHestonEngine`", [ql.COSHestonEngine(model, width, n) for n in range(64, 800, 32)]
    yield "`ExponentialFittingHestonEngine`", [ql.ExponentialFittingHestonEngine(model)]


def strikes() -> Row:
    model = Heston(Market.from_rates(100.0, 0.02, 0.01, times=[4.0]), 0.04, 1.5, 0.05, 0.6, -0.7)
    levels, expiry = np.linspace(60.0, 150.0, 200), 365 / 365.25
    peer = ql.HestonModel(quantlib.heston_process(model))
    options = [quantlib.european(strike, expiry) for strike in levels]

    def prices(engine: Any) -> list[float]:
        return [quantlib.price(option, engine) for option in options]

    exact = np.array(prices(ql.AnalyticHestonEngine(peer, 1e-14, 1_000_000)))

    def error(found: Any) -> float:
        return np.abs(found - exact).max() / 100

    ours, found = timed(lambda: fourier.price(model, levels, expiry, tolerance=ACCURACY))
    good = (
        (name, next((e for e in ladder if error(prices(e)) < ACCURACY), None))
        for name, ladder in engines(peer)
    )
    runs = [(*timed(partial(prices, engine), budget=0.2), name) for name, engine in good if engine]
    theirs, result, name = min(runs)
    return Row(
        "Heston, 200 strikes",
        f"QuantLib {name}",
        ours,
        theirs,
        f"{error(found):.0e}",
        f"{error(result):.0e}",
    )


def by_quantlib(quotes: Quotes) -> Heston:
    model = ql.HestonModel(
        quantlib.heston_process(Heston(quotes.market, 0.02, 1.5, 0.03, 0.5, -0.6))
    )
    engine, helpers = ql.AnalyticHestonEngine(model, 64), []
    _, dividends, rates = quantlib.handles(quotes.market)
    for time, strike, vol in np.transpose([quotes.expiries, quotes.strikes, quotes.vols])[
        quotes.core
    ]:
        terms = (
            ql.Period(round(time * 365.25), ql.Days),
            ql.NullCalendar(),
            quotes.market.spot,
            strike,
        )
        quote = ql.QuoteHandle(ql.SimpleQuote(vol))
        helpers.append(
            ql.HestonModelHelper(
                *terms, quote, rates, dividends, ql.BlackCalibrationHelper.ImpliedVolError
            )
        )
        helpers[-1].setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))
    return Heston(
        quotes.market, model.v0(), model.kappa(), model.theta(), model.sigma(), model.rho()
    )


def compare() -> Iterator[Row]:
    yield strikes()
    quotes = cac_quotes()

    def error(model: Heston) -> str:
        vols = fourier.FourierSurface(model).vol(
            quotes.strikes[quotes.core], quotes.expiries[quotes.core]
        )
        return f"{rms_bp(vols - quotes.vols[quotes.core]):.1f} bp"

    sheet = cac_sheet()
    ours, table = timed(lambda: udfs.HESTON_FIT(sheet))
    fitted = as_heston(load_model(Source((Grid.of(table),)), Options()))
    theirs, model = timed(lambda: by_quantlib(quotes))
    yield Row(
        "`HESTON_FIT` of the CAC sheet, reading included",
        "QuantLib, from one start",
        ours,
        theirs,
        error(fitted),
        error(model),
    )
