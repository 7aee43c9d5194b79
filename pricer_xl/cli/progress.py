"""What a long command is doing, and for how long it has run."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pricer_xl.cells.errors import short_text

_FIRST, _ON_A_SCREEN, _IN_A_LOG = 2.0, 0.5, 15.0  # seconds
_WIDTH = 70


class _Status:
    def __init__(self) -> None:
        self.stage, self._shown, self._lock = "Working", False, threading.Lock()

    def show(self, seconds: float) -> None:
        line = f"{short_text(self.stage, _WIDTH - 10)} ({seconds:.0f} s)"
        with self._lock, suppress(OSError, ValueError):  # The reader of a pipe may have gone.
            self._shown = sys.stderr.isatty()
            sys.stderr.write(f"\r{line:<{_WIDTH}}\r" if self._shown else f"{line}\n")
            sys.stderr.flush()

    def erase(self) -> None:
        with self._lock:
            if self._shown:
                sys.stderr.write(f"\r{'':<{_WIDTH}}\r")
                sys.stderr.flush()
            self._shown = False


_STATUS = _Status()
erase = _STATUS.erase
"""Clear the line on a screen, before anything else is printed."""


def stage(text: str) -> None:
    _STATUS.stage = text


@contextmanager
def shown() -> Iterator[None]:
    """Show progress on stderr once the block has run for two seconds.

    A screen gets one line that changes, and a log gets a new line now and then.
    """
    start, ended = time.monotonic(), threading.Event()

    def tick() -> None:
        pause = _FIRST
        while not ended.wait(pause):
            _STATUS.show(time.monotonic() - start)
            pause = _ON_A_SCREEN if sys.stderr.isatty() else _IN_A_LOG

    stage("Working")
    (ticker := threading.Thread(target=tick, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        ticker.join()
        erase()
