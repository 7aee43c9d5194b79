"""The one type of market: a desk's, which may hold a single underlying."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Grid, Rows
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.arrays import at_points
from pricer_xl.desk.calls import api_call
from pricer_xl.desk.markets import points
from pricer_xl.desk.markets.naming import listed_currency, listed_underlying
from pricer_xl.desk.quotes import MarketQuotes
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables import ssvi as ssvi_table
from pricer_xl.tables import surface as surface_table
from pricer_xl.tables.common import Provenance, with_plain_dates
from pricer_xl.tables.layout import Table
from pricer_xl.trades.underlyings import underlying_named
from quant.market.curves import Market
from quant.market.underlying import Underlying
from quant.models.abilities import Converted, implied_surface_of, in_own_currency
from quant.models.black_scholes import BlackScholes
from quant.models.desk import Desk
from quant.models.local_vol import LocalVolModel, as_local_vol
from quant.models.model import Model
from quant.notices import Notice
from quant.numerics.arrays import Floats
from quant.surfaces.surface import Surface

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_UNITS: known.Group = (*known.UNITS, known.VALUATION_DATE)
_ANY_VOL = 0.2  # Cash reads no level, and a ladder must be able to lower the vol.


@dataclass(frozen=True, eq=False, repr=False)
class DeskMarket:
    """The models of one or more underlyings on one day, and where they came from.

    Each of its `underlyings` is a market too, and so is the part that prices a trade. Asking twice
    for a part gives the same object, so that the trades on one part can share their work.
    """

    kind: str
    """The kind of the market's table, such as SURFACE or HESTON."""
    model: Model
    """The joint model of the underlyings, or the first one's if trades choose them by name."""
    provenance: Provenance = field(default_factory=Provenance)
    quotes: MarketQuotes | None = None
    """The quotes that the market was fitted to, with the fit's options, if they are at hand."""
    fit: str | None = None
    """The name of the fit that made the market's surface, such as ssvi."""
    table: Table | None = None
    """The table that it was read from."""
    parts: tuple["DeskMarket", ...] = ()
    """The market of each underlying, if it was joined from those."""
    desk: Desk | None = None
    """The currencies and correlations, if trades choose their underlyings by name."""
    names: tuple[str, ...] = ()
    """The names by which trades choose the market's underlyings."""
    currency: str = ""
    """The currency of the market's figures, if it is a DESK table or a part of one."""
    fx_rate: float = 1.0
    """Units of the reporting currency for one of `currency`."""
    day: date | None = None
    """The date of the DESK table that it is or belongs to, which its models may lack."""
    notices: tuple[Notice, ...] = ()
    """What its user should know, as its table's warnings say."""
    _taken: dict[object, "DeskMarket"] = field(default_factory=dict, init=False)

    @property
    def underlyings(self) -> tuple["DeskMarket", ...]:
        """The market of each underlying alone."""
        return self.parts or (self,)

    @property
    def name(self) -> str:
        """The name of its underlying, or their names between bars. An unknown one is blank."""
        if len(self.underlyings) == 1:
            return self._listing.name
        return " | ".join(part.name or "?" for part in self.underlyings)

    @property
    def home_currency(self) -> str:
        """The currency in which its one underlying is quoted, or blank if that is unknown."""
        return self._listing.currency

    @property
    def calendar(self) -> str:
        """The exchange of its one underlying, or blank if that is unknown."""
        return self._listing.calendar

    @property
    def reporting_currency(self) -> str:
        """The currency of its figures, or blank if that is unknown, as a quanto table's is."""
        if self.currency:
            return self.currency
        plain = (asset for asset in self.model.assets if not isinstance(asset, Converted))
        currencies = {asset.market.underlying.currency for asset in plain} - {""}
        return currencies.pop() if len(currencies) == 1 else ""

    @property
    def converts_currencies(self) -> bool:
        """Whether it can price trades in several currencies, as a DESK table can."""
        return self.desk is not None

    @property
    def valuation_date(self) -> date | None:
        if self.day is not None:
            return self.day
        dates = (asset.market.valuation_date for asset in self.model.assets)
        return next(filter(None, dates), None)

    @property
    def spot(self) -> float:
        """The level of its one underlying today."""
        return self._alone.curves.spot

    @property
    def curves(self) -> Market:
        """The spot, forwards and discount factors of the first underlying."""
        return self.model.market

    @property
    def reading(self) -> Reading | None:
        """The raw quotes that it stands for, as it does unless it was read from a table."""
        return self.quotes.reading if self.quotes and self.table is None else None

    @cached_property
    def local_vol_model(self) -> LocalVolModel:
        return as_local_vol(self.model)

    @cached_property
    def surface(self) -> Surface:
        surface = implied_surface_of(self.model)
        if surface is None:
            raise PricerError(
                f"A {self.kind} table has no surface. Pass a fitted one or raw quotes."
            )
        return surface

    def vol(self, strike: object, expiry: object, **options: object) -> float | Floats:
        """Return the implied volatility, as SURFACE_VOL does, with its options as keywords.

        A strike is a level or text such as "95%". An expiry is a date, a tenor or years. Arrays
        and lists broadcast as in NumPy.
        """

        def work(given: Options) -> float | Floats:
            surface, warnings = self._alone.surface, self.provenance.warnings
            return at_points(
                partial(points.smile_values, surface, warnings, options=given),
                strike=(strike, known.strikes(surface.market, given)),
                expiry=(expiry, known.expiries(surface.market, given)),
            )

        return api_call(work, (points.VOL_OUTPUT, known.FORWARD_START, *_UNITS), options)

    def local_vol(self, level: object, expiry: object, **options: object) -> float | Floats:
        """Return the local volatility, as DUPIRE_LV does. The arguments are like those of `vol`."""

        def work(given: Options) -> float | Floats:
            model = self._alone.local_vol_model
            return at_points(
                partial(points.local_vols, model, self.provenance.warnings),
                level=(level, known.strikes(model.market, given)),
                expiry=(expiry, known.expiries(model.market, given)),
            )

        return api_call(work, _UNITS, options)

    def forward(self, expiry: object, **options: object) -> float | Floats:
        """Return the forward, as SURFACE_FORWARD does.

        With `output`, return the "discount" factor, the zero "rate" or the "dividend_yield".
        """

        def work(given: Options) -> float | Floats:
            curves, warnings = self._alone.curves, self.provenance.warnings
            return at_points(
                partial(points.curve_values, curves, warnings, options=given),
                expiry=(expiry, known.expiries(curves, given)),
            )

        return api_call(work, (points.CURVE_OUTPUT, known.DAY_COUNT, known.VALUATION_DATE), options)

    def to_table(self) -> Rows:
        """Return the rows that a cell would show, which worksheet functions take as a model."""
        return [list(row) for row in Grid(self.as_table().to_rows()).trimmed().rows]

    def as_table(self, svi_form: str = "raw") -> Table:
        """Return the table that it was read from, or else that of its fitted surface."""
        if self.table is not None:
            return with_plain_dates(self.table)
        if self.quotes is None:
            raise PricerError("This is a part of a market, and has no table. Use the whole market.")
        if self.kind == ssvi_table.KIND:
            return ssvi_table.write(self.surface, self.provenance)
        return surface_table.write(self.surface, self.provenance, self.fit or "", svi_form)

    def plot(self) -> "Figure":
        """Draw the smiles as a plotly figure, against the quotes if they are at hand.

        A market of several underlyings shows the smile of each at one year.
        """
        from pricer_xl.desk import charts  # plotly is slow to import.

        def draw(_: Options) -> "Figure":
            own = [as_local_vol(in_own_currency(part.model)) for part in self.underlyings]
            if len(own) > 1:
                return charts.smiles_by_name([part.name for part in self.underlyings], own)
            if self.quotes is None:
                return charts.smiles_by_tenor(own[0])
            return charts.smiles(own[0], self.quotes.reading.quotes)

        return api_call(draw, (), {})

    def _repr_mimebundle_(self, **keywords: Any) -> dict[str, Any]:
        return self.plot()._repr_mimebundle_(**keywords)

    def __repr__(self) -> str:
        error = self.provenance.fit_error_bp
        facts = (
            self.kind,
            self.name,
            self.valuation_date,
            f"spot {self.spot:.10g}" if len(self.underlyings) == 1 else "",
            "" if error is None else f"fit error {error:.1f} bp",
        )
        return f"<DeskMarket: {', '.join(str(fact) for fact in facts if fact)}>"

    __iter__ = None  # Else Python would count through `__getitem__`.

    def __getitem__(self, name: str) -> "DeskMarket":
        """Return the market of the underlying that has this name."""
        by_name = {part.name: part for part in self.underlyings}
        return by_name[listed_underlying(name, by_name)]

    def part_for(
        self, names: Sequence[str] = (), currency: str = "", is_composite: bool = False
    ) -> "DeskMarket":
        """Return the part that prices a trade, from its terms `underlying` and `currency`.

        A market that is no DESK table offers no choice, and prices every trade as a whole.
        """
        if self.desk is None:
            if is_composite:
                raise PricerError(
                    "composite needs a DESK_MARKET table. Pass one, or use QUANTO_MODEL."
                )
            self._require_listed(names, currency)
            return self
        if not names and len(self.names) > 1:
            raise PricerError("The trade names no underlying. Add that term.", Code.NA)
        listed = tuple(listed_underlying(name, self.names) for name in names) or self.names
        if currency:
            paying = listed_currency(currency, self.desk.currencies)
        else:
            paying = self.desk.currency_of(listed)
        return self._of_names(listed, paying, is_composite)

    def part_in(self, currency: str, *, needs_curve: bool) -> "DeskMarket":
        """Return the part that prices a trade which has a `currency` and no underlying."""
        if self.desk is None:
            self._require_listed((), currency)
            return self
        if not currency and len(self.desk.currencies) > 1:
            raise PricerError("The trade names no currency. Add that term.", Code.NA)
        name = listed_currency(currency, self.desk.currencies) if currency else self.desk.reporting
        listed = self.desk.currencies[name]
        if listed.is_disputed and needs_curve:
            raise PricerError(
                f"The underlyings in {name} have different rates, so a payment in it has no curve. "
                "Give the currency a zero rate."
            )
        if name not in self._taken:
            times, discounts = listed.curve.times, listed.curve.discounts
            curves = Market(1.0, times, 1 / discounts, discounts, self.valuation_date)
            model = BlackScholes(curves, _ANY_VOL)
            self._taken[name] = DeskMarket(
                self.kind, model, currency=name, fx_rate=listed.fx_rate, day=self.day
            )
        return self._taken[name]

    def _of_names(self, names: tuple[str, ...], currency: str, is_composite: bool) -> "DeskMarket":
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
                day=self.day,
            )
        return self._taken[key]

    def of_asset(self, asset: int | None) -> "DeskMarket":
        """Return the part that holds one of the model's assets, or the whole if given None."""
        if asset is None:
            return self
        if asset not in self._taken:
            self._taken[asset] = replace(
                self.with_model(self.model.assets[asset]),
                parts=self.parts[asset : asset + 1],
                names=self.names[asset : asset + 1],
            )
        return self._taken[asset]

    def with_model(self, model: Model) -> "DeskMarket":
        """Return the same market under other dynamics, or after a move. It has no table."""
        if model is self.model:
            return self
        return replace(self, model=model, table=None, quotes=None)

    def _require_listed(self, names: Sequence[str], currency: str) -> None:
        """Refuse another's trade on a part of a DESK table, whose model may not know its name."""
        if not self.names:
            return
        for name in names:
            listed_underlying(name, self.names)
        if currency:
            listed_currency(currency, [self.currency])

    @property
    def _alone(self) -> "DeskMarket":
        """Itself, for a question that only one underlying can answer."""
        if len(self.underlyings) > 1:
            raise PricerError(
                f"This market has {len(self.underlyings)} underlyings. Choose one by its name, as "
                "in market['SX5E'], or from market.underlyings."
            )
        return self

    @property
    def _listing(self) -> Underlying:
        """Its one underlying. The name and currency in a DESK table outrank the model's own."""
        (part,) = self._alone.underlyings
        own = in_own_currency(part.model).market.underlying
        if not part.names:
            return own
        calendar = own.calendar or underlying_named(part.names[0]).calendar
        return Underlying(part.names[0], part.currency, calendar)
