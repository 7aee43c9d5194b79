"""The one type of market: a desk's, which may hold a single underlying."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from pricer_xl.cells.errors import PricerError
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables.common import Provenance
from quant.market.curves import Market
from quant.models.desk import Desk
from quant.models.local_vol import LocalVolModel
from quant.models.model import Model
from quant.surfaces.surface import Surface


@dataclass(frozen=True, eq=False)
class DeskMarket:
    """The models of one or more underlyings on one day, and where they came from.

    A trade is priced on a part of it, which is a market too. Asking twice for a part gives the
    same object, so that the trades on one part can share their work.
    """

    kind: str
    """That of its table, such as SURFACE or HESTON."""
    model: Model
    """Of all its underlyings together; or of the first, if trades choose among them by name."""
    provenance: Provenance = field(default_factory=Provenance)
    reading: Reading | None = None
    """The quotes that it was fitted to, unless it came from a table."""
    fit: str | None = None
    """Which kind of surface it rests on."""
    parts: tuple["DeskMarket", ...] = ()
    """The market of each underlying, if it was joined from those."""
    desk: Desk | None = None
    """The currencies and correlations, if trades choose their underlyings by name."""
    names: tuple[str, ...] = ()
    """Those by which trades choose its underlyings."""
    currency: str = ""
    """That of its figures."""
    fx_rate: float = 1.0
    """Units of the reporting currency for one of `currency`."""
    _taken: dict[object, "DeskMarket"] = field(default_factory=dict, init=False, repr=False)

    @property
    def underlyings(self) -> tuple["DeskMarket", ...]:
        """The market of each underlying alone."""
        return self.parts or (self,)

    @property
    def valuation_date(self) -> date | None:
        dates = (asset.market.valuation_date for asset in self.model.assets)
        return self.desk.valuation_date if self.desk else next(filter(None, dates), None)

    @property
    def curves(self) -> Market:
        """The spot, forwards and discount factors of the first underlying."""
        return self.model.market

    @cached_property
    def local_vol(self) -> LocalVolModel:
        return self.model.as_local_vol()

    @cached_property
    def surface(self) -> Surface:
        surface = self.model.implied_surface
        if surface is None:
            raise PricerError(
                f"A {self.kind} table has no surface. Pass a fitted one or raw quotes."
            )
        return surface

    def of_names(self, names: tuple[str, ...], currency: str, is_composite: bool) -> "DeskMarket":
        """Return the part that prices a trade which is on `names` and pays in `currency`."""
        key = names, currency, is_composite
        if key not in self._taken:
            assert self.desk is not None
            parts = tuple(self.parts[self.names.index(name)] for name in names)
            self._taken[key] = DeskMarket(
                self.kind,
                self.desk.model_of(names, currency, is_composite),
                parts=parts,
                names=names,
                currency=currency,
                fx_rate=self.desk.currencies[currency].fx_rate,
            )
        return self._taken[key]

    def of_asset(self, asset: int | None) -> "DeskMarket":
        """Return the part that holds one of the model's assets, or the whole if given None."""
        if asset is None:
            return self
        if asset not in self._taken:
            self._taken[asset] = replace(
                self,
                model=self.model.assets[asset],
                parts=self.parts[asset : asset + 1],
                names=self.names[asset : asset + 1],
            )
        return self._taken[asset]

    def with_model(self, model: Model) -> "DeskMarket":
        """Return the same market under other dynamics, or after a move."""
        return self if model is self.model else replace(self, model=model)
