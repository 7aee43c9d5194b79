"""Results remembered by the content of their inputs, so that nothing can go stale."""

import copy
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakSet

from pricer_xl.cells.errors import EXPECTED
from quant import notices

Result = TypeVar("Result")

_ALL: "WeakSet[ContentCache]" = WeakSet()


class ContentCache:
    """Least recently used out first, bounded in entries and in the cells that they stand for."""

    def __init__(self, most_entries: int = 256, most_cells: int = 5_000_000) -> None:
        self._most_entries, self._most_cells = most_entries, most_cells
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._cells = 0
        self._lock = threading.Lock()
        _ALL.add(self)

    def __len__(self) -> int:
        return len(self._entries)

    def get(self, key: Hashable, compute: Callable[[], Result], cells: int = 1) -> Result:
        """Call `compute`, or repeat what it returned or raised before under `key`.

        Failures are kept too: a thousand formulas on one bad range must not each read it again.
        """
        key = key, notices.accepted()
        with self._lock:
            entry = self._entries.get(key)
            if entry is not None:
                self._entries.move_to_end(key)
        if entry is None:
            try:
                entry = (compute(), cells)
            except EXPECTED as error:
                entry = (copy.copy(error), cells)  # the copy has no traceback to keep frames alive
            self._store(key, entry)
        if isinstance(entry[0], Exception):
            raise copy.copy(entry[0])
        return entry[0]

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._cells = 0

    def _store(self, key: Hashable, entry: tuple[Any, int]) -> None:
        with self._lock:
            if self._entries.setdefault(key, entry) is entry:
                self._cells += entry[1]
            while len(self._entries) > 1 and (
                len(self._entries) > self._most_entries or self._cells > self._most_cells
            ):
                self._cells -= self._entries.popitem(last=False)[1][1]


def clear_all() -> None:
    for cache in _ALL:
        cache.clear()


CACHE = ContentCache()
