"""TRADE_SOLVE: the value of one term, or the dividend yield, at which a trade has a given price."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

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
from pricer_xl.desk.pricing.valuing import SCENARIOS
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.readers.trades.sheets import single_trade
from pricer_xl.trades.notation.shorthand import without_basis_points, yearly_rate
from pricer_xl.trades.scripts.rules import name_of
from pricer_xl.trades.sizing import TrialLevel
from pricer_xl.trades.terms import TERMS
from pricer_xl.trades.terms.term import Unit
from pricer_xl.trades.trade import Sizing, Trade
from pricer_xl.trades.types.scripts.script import Script
from quant import notices
from quant.models.abilities import Converted
from quant.models.dupire.spot_dividends import at_flat_vol
from quant.models.model import Model
from quant.models.moves import Move
from quant.numerics.roots import root_near
from quant.risk.valuation import Valuer

YIELD, VOL = known.DIVIDEND_YIELD.name, "vol"
_UNKNOWN = choice("unknown", "", [*(x for x in TERMS if TERMS[x].guess is not None), YIELD, VOL])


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
    typed, word = single_trade(trade, options), unknown.trimmed()
    if word.size > 1:
        raise PricerError("unknown takes one name. Pass a single cell.")
    name = _unknown_named(word.rows[0][0], typed)
    (wanted,) = Batch(Input("price", price, kinds.NUMBER)).single("The solver")
    of_spot = is_percent_text(price.trimmed().rows[0][0])
    return _solve(
        model, typed, name, lambda held: wanted * (held if of_spot else 1.0), options, history
    )


def _unknown_named(cell: Cell, trade: Trade) -> str:
    if isinstance(trade, Script) and isinstance(cell, str) and name_of(cell) in trade.names:
        return name_of(cell)
    if trade.has_rules and to_word(cell) not in (to_word(YIELD), VOL):
        refuse_error(cell)
        raise PricerError(f"unknown: no rule reads {shown(cell)}. Name one of the script's terms.")
    try:
        return _UNKNOWN.parse(cell)
    except PricerError as error:
        raise error.at("unknown") from None


def _solve(
    source: Source,
    trade: Trade,
    unknown: str,
    target: Callable[[float], float],
    options: Options,
    history: Source,
) -> float:
    """`target` gives the price wanted, from what 100% of the trade is worth."""
    resolver, settings = valuing.resolver_of(source, options, history), method.settings_of(options)
    base = resolver.market_of(trade).model
    is_yearly, is_term = yearly_rate(trade.label(unknown)) is not None, _is_term(trade, unknown)

    def with_yield(rate: float) -> Model:
        if is_raw(source):
            return load_for_pricing(
                source,
                options.without(known.DIVIDENDS).with_value(
                    known.DIVIDEND_YIELD, known.DIVIDEND_YIELD.parse(rate)
                ),
            ).model
        if isinstance(base, Converted):
            raise PricerError("Solve for a dividend yield in the asset's own currency.")
        if len(base.assets) > 1:
            raise PricerError("A basket has no single dividend yield. Pass one asset's model.")
        return base.moved(Move(refit=True, curves=base.market.with_dividend_yield(rate)))

    def gap(x: float) -> float:
        tried: dict[str, Any] = {unknown: f"{x:.17g} p.a." if is_yearly else TrialLevel(x)}
        position = resolver.position(replace(trade, **tried) if is_term else trade)
        model, product, size = position.market.model, position.product, position.size
        if not is_term:
            model = with_yield(x) if unknown == YIELD else at_flat_vol(model, x)
        engine = method.engine_name(options)
        price = Valuer.of([product], model, settings, engine, scenarios=SCENARIOS).price
        is_money = "notional" in trade.cells and trade.sizing is not Sizing.UNITS
        is_share = product.per_notional or (is_money and not trade.has_rules)
        return size * price - target(size * (1.0 if is_share else model.market.spot))

    def guarded(x: float) -> float:
        with suppress(*EXPECTED):
            return gap(x)
        return math.nan

    failure: Exception | None = None
    for start, step in _starts(trade, unknown, base):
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


def _is_term(trade: Trade, unknown: str) -> bool:
    """Say whether the unknown is the trade's. A script may have a vol or a yield of its own."""
    return unknown not in (YIELD, VOL) or (isinstance(trade, Script) and unknown in trade.names)


def _starts(trade: Trade, unknown: str, model: Model) -> list[tuple[float, float]]:
    """Return guesses with their steps, the trade's own first. A level may be points or a share."""
    if not _is_term(trade, unknown):
        if unknown == YIELD:
            return [(0.02, 0.02)]
        return [(model.deviation(1.0) if model.deviation(1.0) > 0.01 else 0.2, 0.03)]
    spot, stated = model.market.spot, trade.label(unknown)
    if trade.has_rules:  # A script reads 95% as 0.95, and nothing tells a term's usual size.
        given = number_or_none(without_basis_points(yearly_rate(stated) or stated))
        guesses = [x for x in (given, 1.0, spot, 0.02) if x is not None]
    else:
        units = (spot, 1.0) if TERMS[unknown].unit is Unit.LEVEL else (1.0,)
        guesses = [(trade.guess(unknown) or 0.0) * unit for unit in units]
        if (given := number_or_none(stated)) is not None:
            guesses[:0] = [given * unit for unit in units] if is_percent_text(stated) else [given]
    return [(x, 0.05 * abs(x) or 0.01) for x in guesses]
