"""Every type of trade. A new file in a folder of `types` is found without being listed."""

import importlib
import pkgutil
from collections.abc import Iterator

from pricer_xl.trades import types
from pricer_xl.trades.scripts.printed import PrintsScript
from pricer_xl.trades.trade import Trade

_FIRST_SUBJECTS = ("options", "linear", "barriers", "baskets", "variance", "notes")


def _discovered() -> Iterator[type[Trade]]:
    for found in pkgutil.walk_packages(types.__path__, f"{types.__name__}."):
        for thing in vars(importlib.import_module(found.name)).values():
            is_own = isinstance(thing, type) and thing.__module__ == found.name
            if is_own and issubclass(thing, Trade):
                yield thing


def _place_in_manual(kind: type[Trade]) -> tuple[int, int, str]:
    """Sort by subject, and then put the types that have the fewest terms first."""
    subject = kind.__module__.split(".")[-2]
    return (*_FIRST_SUBJECTS, subject).index(subject), len(kind.declared), kind.kind


TYPES = {kind.kind: kind for kind in sorted(_discovered(), key=_place_in_manual)}
"""Every type of trade, by the value of `type` in cells, such as fixed_coupon_note."""

SCRIPTS = {
    name: kind.printed_script() for name, kind in TYPES.items() if issubclass(kind, PrintsScript)
}
"""The term sheet that PRICER_HELP prints for each type that has a script."""

CLASSES = {kind.__name__: kind for kind in TYPES.values()}
"""Every type of trade, by its name in Python, such as FixedCouponNote."""
