"""TRADE_SOLVE: the value of one term, or the dividend yield, at which a trade has a given price."""

import math
from collections.abc import Callable
from contextlib import suppress

from pricer_xl.cells import kinds
from pricer_xl.cells.batch import Batch, Input, Result
from pricer_xl.cells.errors import EXPECTED, PricerError, refuse_error, shown
from pricer_xl.cells.grid import Cell, Grid, Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.cells.values import is_percent_text, number_or_none, to_word
from pricer_xl.desk import method
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.sources import is_raw, load_for_pricing
from pricer_xl.desk.pricing import valuing
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.trades.columns import label_in
from pricer_xl.readers.trades.fields import Entries
from pricer_xl.readers.trades.notation import without_basis_points, yearly_rate
from pricer_xl.readers.trades.notional import ON_UNITS, TrialLevel
from pricer_xl.readers.trades.script_rows import has_rules, label_of, name_of, words_in_rules
from pricer_xl.readers.trades.sheets import single_entries
from quant import notices
from quant.models.dupire.spot_dividends import at_flat_vol
from quant.models.model import Model
from quant.models.moves import Move
from quant.numerics.roots import root_near
from quant.risk.valuation import Valuer

YIELD, VOL = known.DIVIDEND_YIELD.name, "vol"
_LEVELS = ("strike", "lower", "upper", "barrier")
_SHARES = (
    "coupon",
    "coupon_level",
    "call_level",
    "participation",
    "protection",
    "cap",
    "floor",
    "local_cap",
    "local_floor",
    "rebate",
    "gearing",
    "call_participation",
    "payout",
)
_UNKNOWN = choice("unknown", "", [*_LEVELS, *_SHARES, YIELD, VOL])


@worksheet_function(
    model=arguments.SURFACE,
    trade="One trade, as text or a term sheet. Its own value of the unknown is the first guess.",
    unknown=(
        "A term such as strike, barrier, coupon or participation; any term of a script; vol; or "
        "dividend_yield."
    ),
    price='The present value wanted, or text such as "12.87%" of spot, or of a note\'s notional.',
    history=arguments.HISTORY,
    options=method.OPTIONS,
    example='=TRADE_SOLVE(Surface_Params, "type=call_spread; lower=100%; expiry=2Y", "upper", 300)',
)
def trade_solve(
    model: Source,
    trade: Grid,
    unknown: Grid,
    price: Grid,
    options: Options = NO_OPTIONS,
    history: Source = NO_SOURCE,
) -> Result:
    """The strike, barrier, coupon, vol or dividend yield at which a trade has a given price.

    vol is one flat volatility for every asset, on the model's forwards. dividend_yield replaces the
    forwards, and keeps the vol at each strike. If the trade gives its coupon as a yearly rate, such
    as 8% p.a., the solution is a yearly rate too.
    """
    entries, word = single_entries(trade, options), unknown.trimmed()
    if word.size > 1:
        raise PricerError("unknown takes one name. Pass a single cell.")
    name = _label_of_unknown(word.rows[0][0], entries)
    (wanted,) = Batch(Input("price", price, kinds.NUMBER)).single("The solver")
    of_spot = is_percent_text(price.trimmed().rows[0][0])
    return _solve(
        model, entries, name, lambda held: wanted * (held if of_spot else 1.0), options, history
    )


def _label_of_unknown(cell: Cell, entries: Entries) -> str:
    if isinstance(cell, str) and (name := name_of(cell)) in words_in_rules(entries):
        return label_of(name)
    if has_rules(entries) and to_word(cell) not in (to_word(YIELD), VOL):
        refuse_error(cell)
        raise PricerError(f"unknown: no rule reads {shown(cell)}. Name one of the script's terms.")
    try:
        return _UNKNOWN.parse(cell)
    except PricerError as error:
        raise error.at("unknown") from None


def _solve(
    source: Source,
    entries: Entries,
    unknown: str,
    target: Callable[[float], float],
    options: Options,
    history: Source,
) -> float:
    """`target` gives the price wanted, from what 100% of the trade is worth."""
    read, settings = valuing.trade_reader(source, options, history), method.settings_of(options)
    base = read.market_of(entries).model
    others = [entry for entry in entries if entry[0] != unknown]
    is_yearly = yearly_rate(label_in(entries, unknown)) is not None

    def with_yield(rate: float) -> Model:
        if is_raw(source):
            return load_for_pricing(
                source,
                options.without(known.DIVIDENDS).with_value(
                    known.DIVIDEND_YIELD, known.DIVIDEND_YIELD.parse(rate)
                ),
            ).model
        if base.in_own_currency is not base:
            raise PricerError("Solve for a dividend yield in the asset's own currency.")
        if len(base.assets) > 1:
            raise PricerError("A basket has no single dividend yield. Pass one asset's model.")
        return base.moved(Move(refit=True, curves=base.market.with_dividend_yield(rate)))

    def gap(x: float) -> float:
        value = f"{x:.17g} p.a." if is_yearly else TrialLevel(x)
        trade, market = read(entries if unknown in (YIELD, VOL) else [*others, (unknown, [value])])
        own = with_yield(x) if unknown == YIELD else market.model
        own = at_flat_vol(own, x) if unknown == VOL else own
        price = Valuer.of([trade.product], own, settings, method.engine_name(options)).price
        is_money = label_in(entries, "notional") and trade.kind not in (*ON_UNITS, "script")
        unit = 1.0 if trade.product.per_notional or is_money else own.market.spot
        return trade.size * price - target(trade.size * unit)

    def guarded(x: float) -> float:
        with suppress(*EXPECTED):
            return gap(x)
        return math.nan

    failure: Exception | None = None
    for start, step in _starts(entries, unknown, base):
        try:
            with notices.muted():
                scale = abs(gap(start)) + abs(target(0.0))
        except EXPECTED as error:
            failure = failure or error
            continue
        with notices.muted():
            return root_near(guarded, start, step, 1e-3 * scale + 1e-10)
    assert failure is not None
    raise failure


def _starts(entries: Entries, unknown: str, model: Model) -> list[tuple[float, float]]:
    """Guesses with their steps, the trade's own first. A level may be in points or a share."""
    spot, stated = model.market.spot, label_in(entries, unknown)
    if unknown == YIELD:
        return [(0.02, 0.02)]
    if unknown == VOL:
        return [(model.deviation(1.0) if model.deviation(1.0) > 0.01 else 0.2, 0.03)]
    if has_rules(entries):  # A script reads 95% as 0.95, and nothing tells a term's usual size.
        own = number_or_none(without_basis_points(yearly_rate(stated) or stated))
        return [(x, 0.05 * abs(x) or 0.01) for x in (own, 1.0, spot, 0.02) if x is not None]
    units = (spot, 1.0) if unknown in _LEVELS else (1.0,)
    side = (
        1.2 if unknown == "upper" or "up" in label_in(entries, "barrier_type").casefold() else 0.8
    )
    usual = {
        "strike": 1.0,
        "coupon": 0.02,
        "floor": 0.0,
        "local_floor": 0.0,
        "local_cap": 0.05,
        "rebate": 0.0,
        "cap": 1.5,
    }.get(unknown, side)
    given = number_or_none(stated)
    guesses = (
        []
        if given is None
        else [given * unit for unit in (units if is_percent_text(stated) else (1.0,))]
    )
    return [(x, 0.05 * abs(x) or 0.01) for x in (*guesses, *(usual * unit for unit in units))]
