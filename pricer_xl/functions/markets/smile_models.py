"""SLV_FIT and CLV_FIT."""

from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets import smile_fits
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.registry import worksheet_function
from pricer_xl.tables.layout import Table


@worksheet_function(
    surface=arguments.SURFACE,
    model="A HESTON table, for the variance. By default it is fitted to the surface.",
    options=smile_fits.SLV,
    example='=SLV_FIT(Surface_Params, Heston_Params, "mixing=0.5; until=6M; particles=16384")',
)
def slv_fit(surface: Source, model: Source = NO_SOURCE, options: Options = NO_OPTIONS) -> Table:
    """Fits stochastic local volatility (SLV) by the particle method, and returns it as a table.

    It takes a few seconds. Fit SLV on the ribbon freezes it into SLV_Params. surface_error_bp is
    how closely new paths reproduce the surface, from 10 to 90 delta.
    """
    return smile_fits.fitted_slv_table(surface, None if model.is_blank else model, options)


@worksheet_function(
    surface=arguments.SURFACE, options=smile_fits.CLV, example="=CLV_FIT(Surface_Params)"
)
def clv_fit(surface: Source, options: Options = NO_OPTIONS) -> Table:
    """Fits collocating local volatility (CLV) to every smile, and returns it as a table.

    The level is not a martingale between expiries: martingale_defect says by how much.
    """
    return smile_fits.fitted_clv_table(surface, options)
