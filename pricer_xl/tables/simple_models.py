"""The BS and CEV tables."""

from collections.abc import Callable, Sequence

from pricer_xl.cells.values import to_number
from pricer_xl.tables.common import market_fields, market_sections, read_market, version_for
from pricer_xl.tables.layout import Table
from quant.market.curves import Market
from quant.models.black_scholes import BlackScholes
from quant.models.cev import Cev
from quant.models.dupire.spot_dividends import with_drops
from quant.models.local_vol import LocalVolModel
from quant.notices import Notice

BS, CEV = "BS", "CEV"
_MODELS: dict[str, tuple[Callable[..., LocalVolModel], tuple[str, ...]]] = {
    BS: (BlackScholes, ("vol",)),
    CEV: (Cev, ("vol", "beta")),
}


def write(kind: str, market: Market, *parameters: float, warnings: Sequence[Notice] = ()) -> Table:
    own = zip(_MODELS[kind][1], parameters, strict=True)
    fields = [*market_fields(market), *own, *(("warning", text) for text in warnings)]
    table = Table(kind, version_for(market), fields, market_sections(market))
    read(table)  # The model checks its parameters.
    return table


def read(table: Table) -> LocalVolModel:
    (build, names), market = _MODELS[table.kind], read_market(table)
    parameters = (table.required(name, to_number) for name in names)
    return with_drops(build(market.undivided if market.drops else market, *parameters), market)
