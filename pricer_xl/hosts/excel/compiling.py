"""Cold kernels are compiled beside the server, so that no formula keeps Excel waiting for them."""

import logging
import threading
from collections.abc import Callable

from pricer_xl.cells.errors import Code

WAITING = f"{Code.NA} pricer-xl is compiling its kernels"
"""How a formula's answer starts meanwhile. The add-in then watches for the end."""

_POLL = 0.25  # seconds


class Compilation:
    def __init__(self) -> None:
        self.stage = ""
        """What is being compiled; empty when nothing is."""
        self._finished = threading.Event()

    def start_if_cold(self) -> None:
        from quant.numerics.compiling.kernel_store import is_warm

        if not is_warm():
            self.stage = "Compiling the kernels"
            self._finished.clear()
            threading.Thread(target=self._run, name="compiling", daemon=True).start()

    def _run(self) -> None:
        try:
            from pricer_xl.actions.warm import prepare

            prepare(lambda stage: setattr(self, "stage", stage))
        except Exception:  # each formula then compiles what it needs, which is slow but right
            logging.getLogger(__name__).exception("The kernels were not compiled")
        finally:
            self.stage = ""
            self._finished.set()

    def excuse(self) -> str:
        """Return the text that a formula gets in place of its value during compilation."""
        return (
            f"{WAITING}, as it must after an upgrade or on a new processor. That takes a minute or "
            "two, and this cell is then calculated again."
        )

    def wait(self, progress: Callable[[str], None]) -> None:
        while stage := self.stage:
            progress(stage)
            self._finished.wait(_POLL)


COMPILATION = Compilation()
