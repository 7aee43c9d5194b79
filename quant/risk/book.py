"""Many products under one model, grouped so that they share surfaces, grids and paths."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from typing import TypeVar

from quant.black.formulas import DAYS_PER_YEAR
from quant.engines.choice import choose
from quant.engines.engine import Engine, Settings
from quant.errors import QuantError
from quant.models.model import Model
from quant.models.moves import Sticky
from quant.models.scenarios import Scenarios
from quant.numerics.arrays import SAME_TIME
from quant.numerics.compiling.kernels import in_threads
from quant.products.product import Product
from quant.risk.valuation import Valuer

Result = TypeVar("Result")
Outcomes = dict[Product, Result | QuantError]

_MOST_TOGETHER, _SHARED_DATES, _SHARED_SPAN = 64, 400, 4.0


class Book:
    """Equal products are valued once. One that fails does so alone."""

    def __init__(
        self,
        products: Sequence[Product],
        model: Model,
        settings: Settings | None = None,
        engine: str | None = None,
        sticky: Sticky = Sticky.LOCAL_VOL,
        scenarios: Scenarios | None = None,
    ) -> None:
        self.sticky, self.scenarios = sticky, scenarios or Scenarios()
        self.model, self.settings, self.engine = model, settings or Settings(), engine
        self.products = list(dict.fromkeys(products))
        self._refused: dict[Product, QuantError] = {}
        alike: dict[tuple[type[Engine], Hashable], list[Product]] = defaultdict(list)
        for product in self.products:
            try:
                kind = choose(product, model, engine)
                alike[kind, kind.kind_of(product)].append(product)
            except QuantError as error:
                self._refused[product] = error
        self._groups = [
            (kind, group) for (kind, _), members in alike.items() for group in _split(kind, members)
        ]

    def under(self, model: Model, settings: Settings | None = None) -> "Book":
        """Return the same products under a model that has moved, as part of the same run."""
        settings = settings or self.settings
        return Book(self.products, model, settings, self.engine, scenarios=self.scenarios)

    def each(self, measure: Callable[[Valuer], Sequence[Result]]) -> Outcomes[Result]:
        """Return what `measure` gives for each product of a group, or its error."""

        def run(task: tuple[type[Engine], list[Product]]) -> Outcomes[Result]:
            kind, group = task
            try:
                valuer = Valuer(kind(group, self.model, self.settings, self.scenarios), self.sticky)
                return dict(zip(group, measure(valuer), strict=True))
            except QuantError as error:
                if len(group) == 1:
                    return {group[0]: error.with_traceback(None)}
                return {p: outcome for one in group for p, outcome in run((kind, [one])).items()}

        # Simulation spreads its own batches over the threads.
        simulated = [task for task in self._groups if task[0].simulates]
        others = [task for task in self._groups if not task[0].simulates]
        parts = [*in_threads(run, others), *map(run, simulated)]
        return {**self._refused, **{p: outcome for part in parts for p, outcome in part.items()}}

    def figures(
        self, names: Collection[str], days_per_year: float = DAYS_PER_YEAR
    ) -> Outcomes[tuple[dict[str, float], str]]:
        """Return each product's figures, as `Valuer.figures` does, with its engine's name."""
        return self.each(
            lambda valuer: [(f, valuer.engine.name) for f in valuer.figures(names, days_per_year)]
        )


def _split(kind: type[Engine], products: list[Product]) -> Iterator[list[Product]]:
    """Divide products of one engine into the groups that it values together."""

    def shares(product: Product) -> bool:
        return product.expiry > SAME_TIME and kind.shares_work(product)

    yield from ([product] for product in products if not shares(product))
    group, dates = list[Product](), set[float]()
    for product in sorted(filter(shares, products), key=lambda p: p.expiry):
        times = set(product.times.tolist())
        # Steps and bumps are sized for the longest, so the shortest must not be far from it.
        apart = group and product.expiry > _SHARED_SPAN * group[0].expiry
        most_dates = max(_SHARED_DATES, len(times), len(dates))
        crowded = len(group) >= _MOST_TOGETHER or len(dates | times) > most_dates
        if apart or (group and crowded and kind.simulates):
            yield group
            group, dates = [], set()
        group.append(product)
        dates |= times
    if group:
        yield group
