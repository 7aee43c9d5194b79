"""Where an action finds a workbook's splits and special dividends."""

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.options import Options
from pricer_xl.readers.histories.splits import SPLITS, read_actions
from pricer_xl.workbook.interface import Workbook

ACTIONS_NAME = "Pricer_Actions"


def with_splits_in(book: Workbook, options: Options) -> Options:
    """Add the workbook's table of splits to the option `splits`, which wins on the same day."""
    if (named := book.named_range(ACTIONS_NAME)) is None:
        return options
    try:
        stated = read_actions(named, options)
    except PricerError as error:
        raise error.at(ACTIONS_NAME) from None
    return options.with_value(SPLITS, options[SPLITS].over(stated)) if stated.listed else options
