"""Quotes as they were understood, with all that is needed to read them again."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from pricer_xl.cells.grid import Rows, Source
from pricer_xl.cells.options import Options
from pricer_xl.readers.quotes.reading import Reading
from pricer_xl.tables import quotes as quotes_table
from pricer_xl.tables.common import dates
from quant.market.underlying import Underlying
from quant.notices import Notice

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class MarketQuotes:
    """The implied vols of one underlying on one day, with its spot and curves."""

    reading: Reading
    source: Source
    """The cells that they were read from."""
    options: Options
    """The options under which the quotes were read, and are to be fitted."""
    notices: tuple[Notice, ...] = ()

    @property
    def spot(self) -> float:
        return self.reading.quotes.market.spot

    @property
    def valuation_date(self) -> date | None:
        return self.reading.quotes.market.valuation_date

    @property
    def underlying(self) -> Underlying:
        """Its name, currency and calendar. One that is unknown is blank."""
        return self.reading.quotes.market.underlying

    def to_table(self) -> Rows:
        """Return the rows that MARKET_QUOTES shows, which worksheet functions take as quotes."""
        return quotes_table.write(self.reading).to_rows()

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each quote, with its forward and the cell that it came from."""
        import pandas as pd  # It is slow to import.

        quotes = self.reading.quotes
        columns = {
            "expiry": pd.to_datetime(dates(quotes.market, quotes.expiries)),
            "years": quotes.expiries,
            "strike": quotes.strikes,
            "vol": quotes.vols,
            "spread": 2 * quotes.half_spreads,
            "forward": quotes.market.forward(quotes.expiries),
            "discount": quotes.market.discount(quotes.expiries),
            "cell": self.reading.cells,
        }
        frame = pd.DataFrame(columns)
        frame.attrs["notices"] = self.notices
        return frame

    def __repr__(self) -> str:
        quotes = self.reading.quotes
        facts = (
            self.underlying.name,
            self.valuation_date,
            f"spot {self.spot:.10g}",
            f"{len(quotes)} quotes at {quotes.pillars.size} expiries",
        )
        return f"<MarketQuotes: {', '.join(str(fact) for fact in facts if fact)}>"
