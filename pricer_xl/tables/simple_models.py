"""The BS and CEV tables: local volatilities that a few parameters describe."""

from collections.abc import Callable, Mapping, Sequence

from pricer_xl.cells import kinds
from pricer_xl.cells.options import Options
from pricer_xl.cells.values import to_number
from pricer_xl.tables.common import market_fields, market_sections, read_market, version_for
from pricer_xl.tables.formats import Parametric, TableFormat
from pricer_xl.tables.layout import Table
from quant.market.cash_dividends import blended
from quant.market.curves import Market
from quant.models.black_scholes import BlackScholes
from quant.models.cev import Cev
from quant.models.dupire.spot_dividends import with_drops
from quant.models.local_vol import LocalVolModel
from quant.notices import Notice


def _format(
    kind: str,
    name: str,
    build: Callable[..., LocalVolModel],
    parameters: Mapping[str, kinds.Kind],
    *,
    can_escrow: bool = False,
) -> TableFormat:
    """Declare the table of a model that `build` makes from a market and these parameters."""

    def read(table: Table) -> LocalVolModel:
        market = read_market(table)
        values = (table.required(label, to_number) for label in parameters)
        return with_drops(build(market.undivided if market.drops else market, *values), market)

    def write(market: Market, options: Options, warnings: Sequence[Notice]) -> Table:
        if market.dividends and not market.drops and not can_escrow:
            market = blended(market, 0.0, 0.0)  # The model holds only for a smooth forward.
        values = [(label, options.given[label]) for label in parameters]
        fields = [*market_fields(market), *values, *(("warning", text) for text in warnings)]
        table = Table(kind, version_for(market), fields, market_sections(market))
        read(table)  # The model checks its parameters.
        return table

    usual = "escrowed" if can_escrow else "proportional"
    parametric = Parametric(name, parameters, write, usual_dividends=usual)
    return TableFormat(kind, (1, 2), read, parametric=parametric)


FORMATS = (
    _format("BS", "black_scholes", BlackScholes, {"vol": kinds.VOL}, can_escrow=True),
    _format("CEV", "cev", Cev, {"vol": kinds.VOL, "beta": kinds.NUMBER}),
)
