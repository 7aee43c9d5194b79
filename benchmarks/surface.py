"""From the CAC 40 quotes to the trade's PDE price, and how the fit scales with the quotes."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import QuantLib as ql

import udfs
from benchmarks import quantlib
from benchmarks.measure import CAC_TRADE, Row, cac_quotes, cac_sheet, data_file, peak_memory, timed
from pricer_xl.readers.formats.files import open_file
from pricer_xl.readers.quotes.layouts import read_quotes
from quant.engines import pde
from quant.market.quotes import BASIS_POINT, Quotes, rms_bp
from quant.models.local_vol import LocalVol
from quant.surfaces.diffusion_fit import fit_diffusion
from quant.surfaces.surface import Surface
from quant.surfaces.svi_fit import fit_svi

ON_THE_QUOTES = 1469.77


def andreasen_huge(quotes: Quotes) -> Any:
    """QuantLib's fit at its default settings."""
    chain, forwards = ql.CalibrationSet(), quotes.market.forward(quotes.expiries)
    for time, strike, vol, forward in np.transpose(
        [quotes.expiries, quotes.strikes, quotes.vols, forwards]
    ):
        chain.push_back(
            (quantlib.european(strike, time, 1 if strike > forward else -1), ql.SimpleQuote(vol))
        )
    spot, dividends, rates = quantlib.handles(quotes.market)
    fit = ql.AndreasenHugeVolatilityInterpl(chain, spot, rates, dividends)
    fit.calibrationError()
    return fit


def by_quantlib(quotes: Quotes) -> tuple[float, Any]:
    """Its PDE's price, and its fit."""
    fit = andreasen_huge(quotes.chosen(quotes.core))  # it gets the core alone, which is faster
    local = ql.LocalVolTermStructureHandle(ql.AndreasenHugeLocalVolAdapter(fit))
    process = ql.GeneralizedBlackScholesProcess(
        *quantlib.handles(quotes.market), quantlib.flat_vol(0.25), local
    )
    engine = ql.FdBlackScholesVanillaEngine(process, 200, 400, 0, ql.FdmSchemeDesc.Douglas(), True)
    bought, sold = (
        quantlib.european(k, CAC_TRADE.expiry) for k in (CAC_TRADE.lower, CAC_TRADE.upper)
    )
    return quantlib.price(bought, engine) - quantlib.price(sold, engine), fit


def ten_times(quotes: Quotes) -> Quotes:
    """Twice the expiries and five times the strikes, read off the fitted surface."""
    times = np.sort(
        np.append(quotes.pillars, quotes.pillars - 0.5 * np.diff(quotes.pillars, prepend=0.0))
    )
    row = quotes.strikes[quotes.pillar_slices[0]]
    strikes = np.interp(np.linspace(0, row.size - 1, 5 * row.size), np.arange(row.size), row)
    expiries, strikes = np.repeat(times, strikes.size), np.tile(strikes, times.size)
    return Quotes(quotes.market, expiries, strikes, fit_diffusion(quotes).vol(strikes, expiries))


def _chain() -> Iterator[Row]:
    path = data_file("market", "cboe_spx_2022-02-04.csv")

    def from_file() -> tuple[Quotes, Surface]:
        quotes = read_quotes(open_file(path)).quotes
        return quotes, fit_diffusion(quotes)

    ours, (quotes, surface) = timed(from_file)
    tenth = quotes.chosen(np.arange(len(quotes)) % 10 == 0)
    theirs, fit = timed(lambda: andreasen_huge(tenth))
    error = rms_bp(surface.vol(tenth.strikes, tenth.expiries) - tenth.vols)
    yield Row(
        f"CBOE file to surface, {len(quotes):,} quotes",
        "QuantLib Andreasen-Huge on a tenth",
        ours,
        theirs,
        f"{error:.0f} bp on that tenth",
        f"{fit.calibrationError().third() / BASIS_POINT:.0f} bp",
    )


def _svi() -> Row:
    quotes = cac_quotes()
    ours, theirs = (timed(partial(fit, quotes))[0] for fit in (fit_svi, fit_diffusion))
    return Row("SVI fit to the CAC quotes", "our default fit", ours, theirs)


def compare() -> Iterator[Row]:
    yield _svi()
    quotes = cac_quotes()

    def price(given: Quotes = quotes) -> float:
        fresh = Quotes(given.market, given.expiries, given.strikes, given.vols)
        return pde.price(CAC_TRADE, LocalVol(fit_diffusion(fresh))).price

    sheet, terms = cac_sheet(), (CAC_TRADE.lower, CAC_TRADE.upper, CAC_TRADE.expiry)
    ours, found = timed(lambda: udfs.PDE_CALLSPREAD(sheet, *terms))
    theirs, (result, fit) = timed(lambda: by_quantlib(quotes))
    bought, sold = (fit.optionPrice(terms[2], strike, ql.Option.Call) for strike in terms[:2])
    replicated = udfs.PDE_CALLSPREAD(sheet, *terms, "output=replication")
    errors = (
        f"{abs(by_pde - ON_THE_QUOTES):.1f} points; its surface {abs(own - ON_THE_QUOTES):.2f}"
        for by_pde, own in ((found, replicated), (result, bought - sold))
    )
    yield Row("CAC sheet to PDE price", "QuantLib Andreasen-Huge", ours, theirs, *errors)
    yield from _chain()
    many, task = ten_times(quotes), "Fit and PDE price on ten times the CAC quotes"
    yield Row(task, "ours on the CAC quotes", timed(lambda: price(many))[0], timed(price)[0])
    yield Row(
        "Peak memory of that fit and price",
        "ours on the CAC quotes",
        peak_memory(lambda: price(many)),
        peak_memory(price),
        in_bytes=True,
    )
