"""The words that the terms of several types choose from."""

from pricer_xl.cells.options import choice, flag

TRUTH = flag("", "").parse
PAID_AT = choice("", "", ("hit", "expiry"), {"maturity": "expiry", "touch": "hit"}).parse
