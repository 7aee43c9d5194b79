"""EXPOSURE_PROFILE and XVA_ADJUSTMENTS."""

from pricer_xl.cells.grid import Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.cells.results import Entry, ResultTable
from pricer_xl.desk.exposure import adjustments, profiles
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.books.layout import failure_rows, laid_out
from pricer_xl.functions.registry import worksheet_function

_XVA = choice(
    "output",
    "A cost is positive, so dva and fba are negative. fva is fca plus fba, and stderr is the "
    "standard error of cva.",
    ["all", *adjustments.NAMES, "stderr"],
)
_FORWARD = '"type=forward; strike=100%; expiry=2Y"'


@worksheet_function(
    model=arguments.SURFACE,
    trades=arguments.TRADES,
    history=arguments.HISTORY,
    options=profiles.OPTIONS,
    example=f'=EXPOSURE_PROFILE(Surface_Params, {_FORWARD}, "paths=4096")',
)
def exposure_profile(
    model: Source, trades: Source, options: Options = NO_OPTIONS, history: Source = NO_SOURCE
) -> ResultTable:
    """Expected, negative and potential future exposure, after netting and collateral.

    Amounts are not discounted, except discounted_ee. stderr is the standard error of the expected
    exposure, ee. The credit options of XVA_ADJUSTMENTS are accepted, so that one range can serve
    both.
    """
    return laid_out(profiles.book_exposure(model, trades, history, options))


@worksheet_function(
    model=arguments.SURFACE,
    trades=arguments.TRADES,
    history=arguments.HISTORY,
    options=(_XVA, *adjustments.OPTIONS),
    example=(
        f'=XVA_ADJUSTMENTS(Surface_Params, {_FORWARD}, "cds_spread=0.012; funding_spread=0.005; '
        'paths=4096")'
    ),
)
def xva_adjustments(
    model: Source, trades: Source, options: Options = NO_OPTIONS, history: Source = NO_SOURCE
) -> ResultTable | float:
    """Credit, debit and funding valuation adjustments (CVA, DVA, FVA). A cost is positive.

    Default is independent of the market. For one counterparty among several, give netting_set.
    """
    result = adjustments.book_adjustments(model, trades, history, options)
    if options[_XVA] != "all":
        result.require_complete()
        return getattr(result, options[_XVA])
    header = ("adjustment", "value", "stderr")
    rows: list[list[Entry]] = [
        [name, getattr(result, name), result.stderrs[name]] for name in adjustments.NAMES
    ]
    rows.append(["method", result.method, None])
    return ResultTable(header, rows + failure_rows(result.failures, len(header), has_total=False))
