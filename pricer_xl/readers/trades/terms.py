"""One trade's terms, read against a market. Each fault names its term."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple, TypeVar

from pricer_xl.cells import kinds
from pricer_xl.cells.dates import Expiry, to_date, to_expiry
from pricer_xl.cells.errors import Code, PricerError, refuse_error, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import choice
from pricer_xl.cells.values import is_percent_text, number_or_none, to_number, to_word
from pricer_xl.readers.histories.closes import Closes
from pricer_xl.readers.histories.splits import Splits
from pricer_xl.readers.quotes.symbols import symbol_in
from pricer_xl.readers.trades import exchanges, notation, separators
from pricer_xl.readers.trades.conventions import (
    TWO_WAY_NUMBER,
    Text,
    convention_of,
)
from pricer_xl.readers.trades.dating import Dating
from pricer_xl.readers.trades.doubts import NO_START
from pricer_xl.readers.trades.fields import (
    AMOUNTS,
    FIELDS,
    LABELS,
    LISTS,
    RATES,
    SHARES,
    TIMES,
    Entries,
)
from pricer_xl.readers.trades.headers import refuse_unknown
from pricer_xl.readers.trades.inception import FROM_START, counted_from, doubt_tenor, possible_dates
from pricer_xl.readers.trades.lists import items_of
from pricer_xl.readers.trades.marks import DecimalMarks
from pricer_xl.readers.trades.script_rows import OWN, dates_named
from pricer_xl.readers.trades.words import AT_THE_MONEY, SIGNS
from pricer_xl.readers.underlyings import place_among
from quant import notices
from quant.dates.calendars import Roll, calendar_of, codes_in
from quant.market.curves import Market
from quant.market.underlying import Underlying
from quant.numerics.arrays import SAME_TIME
from quant.numerics.lazy import lazy

Value = TypeVar("Value")
Parse = Callable[[Cell], Value]

_ROLL = choice("", "", Roll, {"mf": "modified_following", "unadjusted": "none"}).parse
_REPEATABLE = ("id", "book", "comment", "trade_date")  # the first of several is as good as any


def names_in(cells: Iterable[Cell]) -> tuple[str, ...]:
    """The underlyings of a trade, side by side or with bars between them."""
    texts = (cell if isinstance(cell, str) else shown(cell) for cell in cells)
    return tuple(name.strip() for text in texts for name in text.split("|") if name.strip())


@dataclass(frozen=True)
class Setting:
    """What gives terms their meaning: each asset's market, and how strikes and dates are read."""

    markets: Sequence[Market]
    days_per_year: float
    strike_unit: str | None = None
    closes: Closes | None = None
    names: tuple[str, ...] = ()
    """Of the assets, if the market names them."""
    converted: tuple[bool, ...] = ()
    """For each asset, whether its level is a composite."""
    forwards: tuple[Callable[[float], float], ...] = ()
    """Each asset's forward under the model, by time. A quanto's differs from its market's."""
    splits: Splits = field(default_factory=Splits)

    @property
    def today(self) -> date | None:
        return self.markets[0].valuation_date


class Inception(NamedTuple):
    """Of a trade that is read as on its first day."""

    is_struck: bool
    """Whether the trade names that day, so that levels such as 95% count from its closes."""
    missing: Exception | None
    """If a close of that day is not known. The markets then keep today's spots."""


class Terms:
    def __init__(self, entries: Entries, setting: Setting) -> None:
        self.setting, self.markets = setting, setting.markets
        self.cells: dict[str, list[Cell]] = {}
        self.rules: list[tuple[str, list[Cell]]] = []
        """Of a script: the X of each row "on X", with its cells."""
        self._asked = set(LABELS)
        self._likes: dict[str, str] = {}
        self.inception: Inception | None = None
        self.starts_later = False
        """Whether history will one day give the closes from which its levels count."""
        self._marks = DecimalMarks(self.cells, setting.strike_unit)
        for label, cells in entries:
            if not cells:
                refuse_error(label)
            elif label not in FIELDS and (when := dates_named(label)):
                self.rules.append((when, cells))
            elif not isinstance(label, str) or not (label in FIELDS or label.startswith(OWN)):
                refuse_unknown(label, cells[0])
            elif label == "type":  # Product and Type may each tell a part
                self.cells[label] = [*self.cells.get(label, ()), *cells]
            else:
                name = label.removeprefix(OWN)
                if self.cells.setdefault(name, cells) != cells and name not in _REPEATABLE:
                    raise PricerError(f"The term {name} is given twice. Keep one.")
        if len(self.markets) > 1 and len(self.underlyings) == 1 and "asset" not in self:
            name = symbol_in(self.underlyings[0]).root or self.underlyings[0]
            if (place := place_among(name, [x.underlying.name for x in self.markets])) is not None:
                self.cells["asset"] = [place + 1.0]

    @property
    def market(self) -> Market:
        return self.markets[0]

    @property
    def _spots(self) -> list[float]:
        return [market.spot for market in self.markets]

    def first_levels(self, *, as_struck: bool = True, cure: str = "Give points") -> list[float]:
        """The spots; or for a live trade that has a history, the closes of its first day."""
        if self.starts_later and as_struck:
            raise PricerError("the trade starts later, at a level that is not known. Give points.")
        if self.inception and as_struck and not self.inception.is_struck:
            raise PricerError("the level on which the trade was struck is not known. Add start.")
        if self.inception and self.inception.missing:
            raise self.inception.missing
        if as_struck:
            self.doubt_age("its initial level is not today's spot", cure)
        return self._spots

    def doubt_age(self, problem: str, cure: str) -> None:
        """Refuse to read as new a trade that began before today, and is not being replayed."""
        if self.inception:
            return
        if "start" not in self:
            has_begun = self.dealt_before_today() is not None
        else:
            has_begun = (self.peek("start", self.years) or 0.0) < -SAME_TIME
        if has_begun:
            text = f"The trade began before today, so {problem}. {cure}, or pass history."
            notices.warn(NO_START(text))

    def rewind(self, markets: Sequence[Market], inception: Inception) -> None:
        self.dating = replace(self.dating, today=markets[0].valuation_date)
        self.markets, self.inception = markets, inception
        if inception.is_struck:
            self.allow("start")

    @lazy
    def dating(self) -> Dating:
        plain = Dating(self.setting.today, self.setting.days_per_year)
        if self.cells.keys().isdisjoint(("calendar", "holidays", "roll")):
            return plain
        self.allow("calendar")
        codes = codes_in(self.label("calendar"))
        refuse_error(self.label("calendar"))
        calendar = calendar_of(codes, tuple(self.many("holidays", to_date)))
        roll = Roll(self.get("roll", _ROLL) or Roll.FOLLOWING)
        if plain.today is None:
            raise PricerError(
                "A calendar needs a valuation date. Add the option valuation_date.", Code.NA
            )
        return replace(plain, calendar=calendar, roll=roll)

    def years(self, cell: Cell) -> float:
        return self.dating.years(cell)

    @property
    def underlyings(self) -> tuple[str, ...]:
        return names_in(self.cells.get("underlying", ()))

    @property
    def listings(self) -> list[Underlying]:
        """Return what the markets and the names tell of each asset's exchange."""
        names = self.setting.names or self.underlyings
        if len(names) != len(self.markets):
            names = ("",) * len(self.markets)
        pairs = zip(self.markets, names, strict=True)
        return [exchanges.underlying_of(market.underlying, name) for market, name in pairs]

    def allow(self, name: str) -> None:
        self._asked.add(name)

    @property
    def unasked(self) -> set[str]:
        return self.cells.keys() - self._asked

    def read_like(self, name: str, other: str) -> None:
        """Give a script's own term the shorthand that another term has."""
        self._likes[name] = other

    def plain_time(self, text: str) -> Cell:
        return self._plain("expiry", text, to_expiry)

    def from_start(self, cell: Cell) -> Cell:
        """Turn a tenor into a date, if the trade's start is one."""
        if "start" not in self.cells and "trade_date" not in self.cells:
            return cell
        if (start := self._start_date) and (today := self.setting.today):
            return counted_from(start, cell, today)
        if dealt := self.dealt_before_today():
            doubt_tenor(cell, dealt)
        return cell

    @lazy
    def _start_date(self) -> date | None:
        with suppress(PricerError):  # The term's own reading gives its error.
            return self.peek("start", lambda cell: to_expiry(cell).day)
        return None

    def peek(self, name: str, parse: Parse[Value]) -> Value | None:
        """As `get`, but the term must still find a use."""
        return self._parsed(name, self.cells[name][0], parse) if name in self.cells else None

    def peek_first(self, name: str, parse: Parse[Value]) -> Value | None:
        """Of a term that may be a list."""
        if name not in LISTS or name not in self.cells:
            return self.peek(name, parse)
        items = self._items(name, self.cells[name][0], parse)
        return self._parsed(name, items[0], parse) if items else None

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def get(self, name: str, parse: Parse[Value]) -> Value | None:
        self._asked.add(name)
        if name not in self.cells:
            return None
        if len(self.cells[name]) > 1:
            raise PricerError(
                f"{name} takes one value and has {len(self.cells[name])}. Clear the others."
            )
        return self._parsed(name, self.cells[name][0], parse)

    def either(self, name: str, parse: Parse[Value], default: Value) -> Value:
        value = self.get(name, parse)
        return default if value is None else value

    def require(self, name: str) -> None:
        if name not in self.cells:
            raise PricerError(f"The trade has no {name}. Add it. {FIELDS[name]}", Code.NA)

    def count(self, name: str) -> int:
        """How many values `barred` would give."""
        return sum(len(str(cell).strip(" |").split("|")) for cell in self.cells.get(name, ()))

    def need(self, name: str, parse: Parse[Value]) -> Value:
        self.require(name)
        return self.get(name, parse)  # type: ignore[return-value]

    def each(self, name: str, parse: Parse[Value]) -> list[Value]:
        """From cells that are not split."""
        self._asked.add(name)
        return [self._parsed(name, cell, parse) for cell in self.cells.get(name, ())]

    def many(self, name: str, parse: Parse[Value]) -> list[Value]:
        """From cells side by side, or from text split at bars, or else at commas or spaces."""
        self._asked.add(name)
        return [
            self._parsed(name, item, parse)
            for cell in self.cells.get(name, ())
            for item in self._items(name, cell, parse)
        ]

    def barred(self, name: str, parse: Parse[Value]) -> list[Value]:
        """As `many`, for a term that is most often one value, and may have a space or a comma."""
        self._asked.add(name)
        return [
            self._parsed(name, item, parse)
            for cell in self.cells.get(name, ())
            for item in (self._items(name, cell, parse) if "|" in str(cell) else [cell])
        ]

    def level(self, cell: Cell) -> float:
        if isinstance(cell, str) and (money := AT_THE_MONEY.get(to_word(cell))):
            return self._at_the_money(money)
        if is_percent_text(cell) or self.setting.strike_unit == "spot":
            self.first_levels()
        return kinds.strike_kind(self.market.spot, self.setting.strike_unit).parse(cell)

    def level_or_zero(self, cell: Cell) -> float:
        return 0.0 if number_or_none(cell) == 0 else self.level(cell)

    def years_to_expiry(self) -> float:
        dating = self.dating

        def parse(cell: Cell) -> float:
            when = Expiry(dating.day(dating.years(cell))) if dating.calendar else to_expiry(cell)
            return when.years(dating.today, dating.days_per_year)

        return self.need("expiry", parse)

    def dealt_before_today(self) -> date | None:
        """The trade date, if it is known to have passed. A label fails no trade by its form."""
        days, today = self.trade_dates, self.market.valuation_date
        return days[0] if days and today and days[0] < today else None

    @lazy
    def trade_dates(self) -> list[date]:
        """Return each day that trade_date may mean."""
        return possible_dates(self.cells["trade_date"][0]) if "trade_date" in self.cells else []

    def label(self, name: str) -> str:
        cell = self.cells.get(name, [""])[0]
        return cell.strip() if isinstance(cell, str) else shown(cell)

    def refuse_idle(self, kind: str) -> None:
        """A term that was never asked for would change nothing, and must not seem to."""
        for name in sorted(self.unasked):
            if [number_or_none(cell) for cell in self.cells[name]] != [0.0]:
                if name == "start" and self.setting.closes is None:
                    raise PricerError(
                        f"start does not apply to this {kind} trade, unless history is to replay "
                        "it from then. Clear it, or pass history."
                    )
                if self.rules:
                    raise PricerError(f"No rule uses the term {name}. Use it, or clear it.")
                raise PricerError(
                    f"{name} does not apply to this {kind} trade. Clear it, or change the type."
                )

    def _at_the_money(self, money: str) -> float:
        if day := self.dealt_before_today():
            raise PricerError(
                f"at the money may mean today or the trade date, {day}. Give the level that was "
                "struck."
            )
        if (self.inception or self.starts_later) and money != "spot":
            raise PricerError("the forward on which a live trade was struck is not known. Give it.")
        if money == "spot":
            return self.first_levels()[0]
        self.doubt_age("the forward on which it was struck is not known", "Give points")
        pairs = zip(self.setting.markets, self.setting.forwards, strict=False)
        forward = next((own for market, own in pairs if market is self.market), self.market.forward)
        return float(forward(self.years_to_expiry()))

    def _parsed(self, name: str, cell: Cell, parse: Parse[Value]) -> Value:
        try:
            like = self._likes.get(name, name)
            cell = self._plain(like, cell, parse) if isinstance(cell, str) else cell
            if like in FROM_START:
                cell = self.from_start(cell)
            elif like == "start" and (dealt := self.dealt_before_today()):
                doubt_tenor(cell, dealt)
            return parse(cell)
        except PricerError as error:
            raise error.at(name) from None

    def _plain(self, name: str, cell: str, parse: Parse[Value]) -> Cell:
        """Text without the desk's shorthand, and with its separators and dates settled."""
        if name in ("type", "funding_spread") or cell.isdigit():
            return cell
        if name == "call_put":
            return cell if "-" in cell else SIGNS.get(to_word(cell), cell)
        convention = convention_of(cell)
        text, power = notation.split_scale(cell.strip()) if name in AMOUNTS else (cell.strip(), 0)
        if TWO_WAY_NUMBER.fullmatch(text):
            mark = self._marks.of(
                name, text, convention, self._spots, lambda x: _accepts(lambda: parse(x))
            )
            if mark is None:
                raise separators.undecided(text, convention)
            if mark == "." and "," not in text and not power:
                return text
            return notation.scaled(separators.read_with(mark, text), power)
        if power:
            return notation.scaled(to_number(text), power)
        if name in TIMES:
            if month := notation.listed_month(text, self.market.valuation_date):
                return exchanges.expiry_of_month(*month, self.listings, self.label("calendar"))
            return notation.as_time(text, convention)
        return notation.without_basis_points(cell) if name in RATES or name in SHARES else cell

    def _items(self, name: str, cell: Cell, parse: Parse[Value]) -> list[Cell]:
        if not isinstance(cell, str):
            return [cell]
        refuse_error(cell)
        items = items_of(
            name, cell, self._spots, lambda: _accepts(lambda: self._parsed(name, cell, parse))
        )
        return [Text.under(convention_of(cell), item) for item in items]


def _accepts(read: Callable[[], object]) -> bool:
    try:
        read()
    except PricerError:
        return False
    return True
