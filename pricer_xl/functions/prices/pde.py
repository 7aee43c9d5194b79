"""PDE_CALLSPREAD."""

from pricer_xl.cells.batch import Batch, Input, Result
from pricer_xl.cells.errors import warning_rows
from pricer_xl.cells.grid import Grid, Rows, Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.desk import options as known
from pricer_xl.desk.pricing import call_spread
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS
from pricer_xl.functions.registry import worksheet_function
from quant import notices

_OUTPUT = choice(
    "output",
    f"The result. {arguments.GREEK_UNITS} all adds the checks and warnings.",
    [*call_spread.RESULTS, "fit_error", "stderr", "warnings", "all"],
)


@worksheet_function(
    surface=arguments.SURFACE,
    lower='Strike of the call bought, in index points, or text such as "95%" of spot.',
    upper="Strike of the call sold, likewise.",
    expiry=arguments.EXPIRY,
    options=(_OUTPUT, *call_spread.OPTIONS),
    example='=PDE_CALLSPREAD(Surface_Params, "90%", "120%", "5Y", "output=all")',
)
def pde_callspread(
    surface: Source, lower: Grid, upper: Grid, expiry: Grid, options: Options = NO_OPTIONS
) -> Result:
    """Present value of a call spread in index points, or its Greeks, by the local-volatility PDE.

    The output replication is Black's formula on the same surface, which the PDE should match.
    """
    market = call_spread.trade_market(surface, options)
    batch = Batch(
        Input("lower", lower, known.strikes(market, options)),
        Input("upper", upper, known.strikes(market, options)),
        Input("expiry", expiry, known.expiries(market, options)),
    )
    output = options[_OUTPUT]
    if output == "warnings" or (output == "all" and batch.is_scalar):
        table = _full_table(
            surface, call_spread.SpreadTerms(*batch.single("output=warnings")), options
        )
        warnings = [[text] for label, text in table if label == "warning"]
        return table if output == "all" else warnings or [[""]]
    wanted = call_spread.RESULTS if output == "all" else (output,)

    def compute(*terms: float) -> list[float]:
        names = [name for name in wanted if name != "stderr"]
        results = call_spread.value(surface, call_spread.SpreadTerms(*terms), names, options)
        return [results.get(name, 0.0) for name in wanted]

    results, why = batch.each(compute, len(wanted))
    if output == "all":
        return batch.table(dict(zip(wanted, results, strict=True)), why)
    return batch.spill(results[0], why)


def _full_table(surface: Source, trade: call_spread.SpreadTerms, options: Options) -> Rows:
    with notices.collected() as warnings:
        figures = call_spread.appraise(surface, trade, options).figures()
    rows: Rows = [[label, value] for label, value in figures.items() if value is not None]
    return rows + warning_rows(warnings)
