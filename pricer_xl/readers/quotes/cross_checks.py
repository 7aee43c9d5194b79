"""A chain's prices, strikes and dates, held against all else that its file says.

A clash is settled where the evidence shows which side is wrong, with a note. Otherwise it is an
error that names a cell.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pricer_xl.cells.dates import Expiry
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.readers import options as known
from pricer_xl.readers.quotes.chain_table import Contract
from pricer_xl.readers.quotes.doubts import CORRECTED
from pricer_xl.readers.quotes.reading import LeftOut
from pricer_xl.readers.quotes.terms import Terms
from quant.market.chains import Chain
from quant.numerics.arrays import Flags, Floats

_FEW = 0.05  # of the contracts; so many that clash are left out, and more are an error
_MULTIPLIERS = (5, 10, 20, 25, 50, 100, 250, 500, 1000, 10_000, 100_000)  # of a contract
_SIZES = (*_MULTIPLIERS, *(1 / n for n in _MULTIPLIERS))
_LOWEST_VOL = 0.05
_FAR_VOLS = 1.3  # a ratio between our vols and the file's


def held_to_symbols(contracts: list[Contract], terms: Terms) -> list[Contract]:
    """Check each contract against its symbol: mend its expiry, or leave out one that clashes.

    Excel swaps the day and the month of a date that it took for one of its own language.
    """
    kept, swapped, clashes = [], [], []
    for contract in contracts:
        symbol, day = contract.symbol, contract.expiry.day
        if not (symbol.exact and symbol.day):
            kept.append(contract)
        elif contract.side != symbol.side or abs(contract.strike / (symbol.strike or 1) - 1) > 1e-3:
            clashes.append(contract)
        elif day is None or day == symbol.day:
            kept.append(contract)
        elif (day.year, day.day, day.month) == (symbol.day.year, symbol.day.month, symbol.day.day):
            swapped.append(contract.address)
            kept.append(contract._replace(expiry=Expiry(symbol.day)))
        elif (day - symbol.day).days == 1:  # An evening in New York is the next day in UTC.
            kept.append(contract._replace(expiry=Expiry(symbol.day)))
        else:  # A symbol may name the Saturday after, or the holiday on which it would have ended.
            (kept if abs((day - symbol.day).days) <= 3 else clashes).append(contract)
    if swapped:
        terms.notes.append(
            CORRECTED(
                f"The expiry in the row of {swapped[0]} has its day and month swapped "
                f"({len(swapped)} in all). The symbols' dates are used."
            )
        )
    if len(clashes) > _FEW * len(contracts):
        first, symbol = clashes[0], clashes[0].symbol
        kind = "call" if symbol.side > 0 else "put"
        text = (
            f"The row of {first.address} clashes with its symbol, a {symbol.strike:g} {kind} of "
            f"{symbol.day} ({len(clashes)} in all). Correct one, or ignore it in columns."
        )
        terms.notes.append(known.IMPLAUSIBLE(text))
        return kept + clashes
    terms.left_out += [LeftOut(contract.address, "at odds with its symbol") for contract in clashes]
    return kept


def in_one_unit(contracts: list[Contract], terms: Terms) -> list[Contract]:
    """Convert the contracts' strikes and prices to the units of the spot.

    A call less a put falls by about 1 for each unit of strike, and is 0 at the forward.
    """
    spot = terms.stated.spot or terms.options[known.SPOT]
    slope, crossing = _parity_line(contracts)
    scale = _strike_scale(contracts, spot, crossing)
    if scale != 1:
        terms.notes.append(
            CORRECTED(f"The strikes are {scale:g} times their level, and are scaled back.")
        )
        contracts = [c._replace(strike=c.strike / scale) for c in contracts]
    slope *= scale
    if spot and _are_in_coin(contracts, slope, spot):
        terms.notes.append(
            CORRECTED("The prices are in units of the underlying, and are converted.")
        )
        # The coin is worth its discounted forward, which is the spot unless the file says more.
        worths = [c.forward if c.forward > 0 == c.rate else spot for c in contracts]
    elif math.isnan(slope) or 0.3 < slope < 1.5 or slope <= 0:
        return contracts
    elif spot and (size := next((own for own in _SIZES if 0.85 < slope / own < 1.05), None)):
        terms.notes.append(
            CORRECTED(
                f"By put-call parity the prices are {size:g} times those of one unit. "
                "They are converted."
            )
        )
        worths = [1 / size] * len(contracts)
    else:
        raise PricerError(
            f"From {contracts[0].address}, a call less a put falls by {slope:.3g} for each unit of "
            "strike, and not by 1. Set spot, or scale a column as in columns=Strike:strike/1000.",
            Code.NUM,
        )
    return [
        c._replace(bid=c.bid * worth, ask=c.ask * worth)
        for c, worth in zip(contracts, worths, strict=True)
    ]


def _are_in_coin(contracts: list[Contract], slope: float, spot: float) -> bool:
    """Tell whether the prices are in units of the underlying, as those on a coin may be.

    Parity shows it. Without pairs, a coin's symbol does, as no call is worth a whole coin.
    """
    if math.isnan(slope):
        shown = contracts[0].symbol.market == "COIN" and spot > 50
    else:
        shown = slope <= 0.3 and 0.75 < slope * spot < 1.1
    return shown and not any(c.side > 0 and c.bid > 1.01 for c in contracts)


def _strike_scale(contracts: list[Contract], spot: float | None, crossing: float) -> float:
    """Return the power of ten that the strikes are scaled by, from the symbols or else the spot."""
    some = contracts[:: len(contracts) // 200 + 1]
    ratios = [c.strike / c.symbol.strike for c in some if c.symbol.exact and c.symbol.strike]
    if not ratios and spot:
        middle = np.median([c.strike for c in some])
        ratios = [(crossing if crossing > 0 else middle) / spot]
    power = math.log10(np.median(ratios)) if ratios else 0.0
    return 10.0 ** round(power) if abs(power) > 1.5 and abs(power - round(power)) < 0.1 else 1.0


def _parity_line(contracts: list[Contract]) -> tuple[float, float]:
    """Return how fast a call less a put falls with the strike, and where it is 0; or else NaN."""
    mids = {
        (c.expiry, c.strike, c.side): c.bid + c.ask
        for c in contracts[:4000]
        if c.side > 0 and c.bid > 0
    }
    by_expiry: dict[Expiry, dict[float, float]] = defaultdict(dict)
    for c in contracts:
        if (
            c.side < 0
            and c.bid > 0
            and (call := mids.get((c.expiry, c.strike, 1), math.nan)) > 0 < c.ask
        ):
            by_expiry[c.expiry][c.strike] = 0.5 * (call - c.bid - c.ask)
    lines = []
    for pairs in (own for own in by_expiry.values() if len(own) > 2):
        (strikes, gaps), half = np.transpose(sorted(pairs.items())), len(pairs) // 2
        slope = np.median((gaps[:half] - gaps[-half:]) / (strikes[-half:] - strikes[:half]))
        lines.append((slope, np.median(strikes + gaps / slope) if slope else math.nan))
    return tuple(np.median(lines, axis=0).tolist()) if lines else (math.nan, math.nan)


def check_spot(chain: Chain, contracts: Sequence[Contract], terms: Terms) -> None:
    """Check the spot of a chain that has only calls or only puts.

    With one side alone, only the nearest options in the money can show a spot to be wrong.
    """

    def cheapest(spot: float) -> Contract | None:
        worth = chain.signs * (spot - chain.strikes) - 0.003 * spot * (1 + 20 * chain.times[0])
        inside = np.flatnonzero((chain.pillar == 0) & (worth > 0))
        cheap = inside[chain.mids[inside] < worth[inside]]
        return contracts[cheap[0]] if cheap.size > max(2, 0.5 * inside.size) else None

    stated, given = terms.stated.spot, terms.options[known.SPOT]
    if not (spot := stated or given) or (contract := cheapest(spot)) is None:
        return
    text = (
        f"At a spot of {spot:.7g}, the price at {contract.address} and those like it lie under "
        "what exercise pays."
    )
    if stated and given and cheapest(given) is None:
        terms.stated.spot = None
        terms.notes.append(CORRECTED(f"{text} The option spot is used instead."))
    else:
        terms.notes.append(known.IMPLAUSIBLE(f"{text} Set spot to the true level."))


def check_own_vols(
    contracts: Sequence[Contract], vols: Floats, core: Flags, by_parity: bool, terms: Terms
) -> None:
    """Compare the file's own vols with `vols`, which are those of its prices.

    A vendor's are often stale or junk, so where parity bears the prices out, it takes a whole smile
    that is off by one factor to put them in doubt.
    """
    theirs = np.array([contract.vol for contract in contracts])
    if not core.any() and np.median(vols) < _LOWEST_VOL:
        text = (
            f"The price at {contracts[0].address} gives a vol of {vols[0]:.1%}, at which no quote "
            "is near the money. Check the prices' unit, and scale them in columns."
        )
        terms.notes.append(known.IMPLAUSIBLE(text))
    if (chosen := np.flatnonzero(core & (theirs > 0))).size < 3:
        return
    own = theirs[chosen] / (100 if np.median(theirs[chosen]) > 3 else 1)
    low, ratio, high = np.quantile(own / vols[chosen], [0.25, 0.5, 0.75])
    if 1 / _FAR_VOLS < ratio < _FAR_VOLS:
        return
    at = int(np.abs(own / vols[chosen] - ratio).argmin())
    # Without parity the file's own forward is used, and a wrong one changes every vol.
    forward = contracts[chosen[at]].forward
    suspect = f"its forward of {forward:.7g}, " if forward > 0 and not by_parity else ""
    text = (
        f"The price at {contracts[chosen[at]].address} gives a vol of {vols[chosen[at]]:.1%}, and "
        f"the file says {own[at]:.1%}. Check {suspect}the date and units, or ignore one in columns."
    )
    sound = np.ptp(own) > 0 and high < 1.1 * low and np.median(own) > 0.02
    terms.notes.append(known.IMPLAUSIBLE(text) if sound or not by_parity else CORRECTED(text))
