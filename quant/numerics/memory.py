"""Bounded stores of results that are slow to compute. Several threads may share one."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from copy import copy
from functools import wraps
from threading import RLock
from typing import Any, Concatenate, ParamSpec, TypeVar

Owner = TypeVar("Owner")
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")

# It is held only to read or write a store. One for all leaves their owners fit to be pickled.
_LOCK = RLock()
_STORES = "_remembered"


class Recent:
    """The `most` results that were last asked for."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._results: OrderedDict[Hashable, Any] = OrderedDict()

    def get(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """Return the result for `key`, and compute it if it is not held.

        Two threads may both compute it, and then both get the result that came first.
        """
        result: Result
        with _LOCK:
            if key in self._results:
                self._results.move_to_end(key)
                result = self._results[key]
                return result
        result = compute()
        with _LOCK:
            result = self._results.setdefault(key, result)
            if len(self._results) > self._most:
                self._results.popitem(last=False)
        return result


def remembered(
    most: int,
) -> Callable[
    [Callable[Concatenate[Owner, Arguments], Result]],
    Callable[Concatenate[Owner, Arguments], Result],
]:
    """Keep a function's last results on its first argument, so that they die with that object."""

    def decorate(
        compute: Callable[Concatenate[Owner, Arguments], Result],
    ) -> Callable[Concatenate[Owner, Arguments], Result]:
        name = f"{compute.__module__}.{compute.__qualname__}"

        @wraps(compute)
        def recall(owner: Owner, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            stores: dict[str, Recent] = vars(owner).setdefault(_STORES, {})
            store = stores.get(name) or stores.setdefault(name, Recent(most))
            return store.get((*args, *kwargs.items()), lambda: compute(owner, *args, **kwargs))

        return recall

    return decorate


def fresh_copy(owner: Owner) -> Owner:
    """Return a shallow copy without the `remembered` results, so that it may be changed."""
    other = copy(owner)
    vars(other).pop(_STORES, None)
    return other
