"""The moved models of one run, and their tables."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from quant.models.abilities import require_can_follow
from quant.models.basket import with_assets
from quant.models.model import Model
from quant.models.moves import Move
from quant.numerics.arrays import Floats
from quant.numerics.memory import Recent
from quant.numerics.sampling.lamperti import Steps

_MOST_REFITS, _MOST_MOVED = 16, 16
_MOST_STEP_TABLES = 3  # Each may take ten megabytes.


class Scenarios:
    """What the trades of a run share, and is too large to keep with every model.

    A run makes its own unless it is given one. A caller that prices the same market again and
    again keeps one and passes it in. It holds only the latest few of each kind, and threads may
    share it.
    """

    def __init__(self) -> None:
        # They are apart so that a long ladder of cheap moves does not push out the slow fits.
        self._refits = Recent(_MOST_REFITS)
        self._moved = Recent(_MOST_MOVED)
        self._steps = Recent(_MOST_STEP_TABLES)

    def moved(self, model: Model, move: Move) -> Model:
        """Return `model` after `move`."""
        if move.refit and len(model.assets) > 1:
            # Baskets that have an asset in common share its new fit.
            alone = replace(move, asset=None)
            assets = [
                self.moved(asset, alone) if move.applies_to(place) else asset
                for place, asset in enumerate(model.assets)
            ]
            return with_assets(model, assets)
        require_can_follow(model, move)
        store = self._refits if move.refit else self._moved
        return store.get((model, move), lambda: model.moved(move))

    def each_moved(self, model: Model, moves: Iterable[Move]) -> Model:
        """Return `model` after a move of its own for each asset."""
        pairs = zip(model.assets, moves, strict=True)
        return with_assets(model, [self.moved(asset, move) for asset, move in pairs])

    def steps(self, model: Model, times: Floats, build: Callable[[], Steps]) -> Steps:
        """Return the laws of a model's steps between `times`, on which its Greeks walk again."""
        return self._steps.get((model, times.tobytes()), build)
