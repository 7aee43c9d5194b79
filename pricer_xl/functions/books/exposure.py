"""EXPOSURE_PROFILE and XVA_ADJUSTMENTS."""

import numpy as np

from pricer_xl.cells.batch import Result
from pricer_xl.cells.dates import as_cell
from pricer_xl.cells.grid import Rows, Source
from pricer_xl.cells.options import Options, choice
from pricer_xl.desk.exposure import exposure_inputs
from pricer_xl.functions import arguments
from pricer_xl.functions.arguments import NO_OPTIONS, NO_SOURCE
from pricer_xl.functions.registry import worksheet_function

_PROFILE = choice(
    "output", "A row for each date, or the method used for each trade.", ["all", "methods"]
)
_XVA = choice(
    "output",
    "A cost is positive, so dva and fba are negative. fva is fca plus fba, and stderr is the "
    "standard error of cva.",
    ["all", "cva", "dva", "fca", "fba", "fva", "total", "stderr"],
)
_FORWARD = '"type=forward; strike=100%; expiry=2Y"'


def _with_failures(rows: Rows, profile: exposure_inputs.Profile) -> Rows:
    failures = profile.priced.failures
    notes = [[profile.priced.total_label], *failures] if failures else []
    return rows + [[*note, *[""] * (len(rows[0]) - len(note))] for note in notes]


@worksheet_function(
    model=arguments.SURFACE,
    trades=arguments.TRADES,
    history=arguments.HISTORY,
    options=(_PROFILE, exposure_inputs.QUANTILE, *exposure_inputs.OPTIONS, *exposure_inputs.CREDIT),
    example=f'=EXPOSURE_PROFILE(Surface_Params, {_FORWARD}, "paths=4096")',
)
def exposure_profile(
    model: Source, trades: Source, options: Options = NO_OPTIONS, history: Source = NO_SOURCE
) -> Result:
    """Expected, negative and potential future exposure, after netting and collateral.

    Amounts are not discounted, except discounted_ee. stderr is the standard error of the expected
    exposure, ee. The credit options of XVA_ADJUSTMENTS are accepted, so that one range can serve
    both.
    """
    profile = exposure_inputs.load_profile(model, trades, options, history)
    if options[_PROFILE] == "methods":
        found = zip(profile.priced.lines, profile.priced.results, profile.methods, strict=True)
        return [
            ["id", "method"],
            *([line.name, method or result] for line, result, (method, _) in found),
        ]
    own, market = profile.exposure, profile.market
    growth = np.diag(1 / market.discount(own.times))
    (ee, stderr), (ene, _), (pfe, _) = (
        own.mean(part, growth) for part in (own.positive, own.negative, own.potential)
    )
    columns = np.transpose(
        [own.times, ee, ene + 0.0, pfe, own.positive.mean(axis=1), stderr]
    ).tolist()
    rows: Rows = [
        [*row, as_cell(market.date_at(row[0])) or "", profile.methods_after(row[0])]
        for row in columns
    ]
    return _with_failures(
        [["years", "ee", "ene", "pfe", "discounted_ee", "stderr", "date", "method"], *rows], profile
    )


@worksheet_function(
    model=arguments.SURFACE,
    trades=arguments.TRADES,
    history=arguments.HISTORY,
    options=(_XVA, *exposure_inputs.CREDIT, *exposure_inputs.OPTIONS, exposure_inputs.QUANTILE),
    example=(
        f'=XVA_ADJUSTMENTS(Surface_Params, {_FORWARD}, "cds_spread=0.012; funding_spread=0.005; '
        'paths=4096")'
    ),
)
def xva_adjustments(
    model: Source, trades: Source, options: Options = NO_OPTIONS, history: Source = NO_SOURCE
) -> Result:
    """Credit, debit and funding valuation adjustments (CVA, DVA, FVA). A cost is positive.

    Default is independent of the market. For one counterparty among several, give netting_set.
    """
    (profile, found), output = (
        exposure_inputs.load_adjustments(model, trades, options, history),
        options[_XVA],
    )
    if output != "all":
        profile.priced.require_complete()
        return found["cva"][1] if output == "stderr" else found[output][0]
    rows: Rows = [
        ["adjustment", "value", "stderr"],
        *([name, *pair] for name, pair in found.items()),
    ]
    return _with_failures([*rows, ["method", profile.methods_after(0.0), ""]], profile)
