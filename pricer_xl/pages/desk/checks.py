"""The Checks sheet: whether the tables, closes, trades and previous market belong to the quotes.

Each check is a cell that holds empty text if all is well, and otherwise says what to do. A sheet
shows its check in a banner, and withholds its figures until the check passes. All of this is done
by formulas, so it holds from the moment that quotes are pasted.
"""

from datetime import date

from pricer_xl.cells.grid import Cell
from pricer_xl.pages.desk.canvas import INPUT, RIGHT, Page
from pricer_xl.pages.sample import market
from pricer_xl.pages.sample.book import ID_PREFIX
from pricer_xl.pages.sample.history import history_rows, yesterday
from pricer_xl.workbook.formatting import DATE, POINTS
from pricer_xl.workbook.results import (
    DATA_NAME,
    HISTORY_NAME,
    HISTORY_READY,
    OPTIONS_NAME,
    PREVIOUS_NAME,
    QUOTES_NAME,
    SAMPLE_TRADES_LEFT,
    TRADES_NAME,
)

MARKET_READY = "Market_Ready"
LIVE_OPTIONS = "Live_Options"
"""The options on Start and the dividend on Data, for formulas that read the quotes themselves."""
TRADES_READY, BOOK_READY, EXPLAIN_READY = "Trades_Ready", "Book_Ready", "Explain_Ready"
USABLE_HISTORY = f'IF({HISTORY_READY}, {HISTORY_NAME}, "")'
"""For a trade that may need no closes, and must never be given those of another market."""
LIVE_FIT_ERROR = f'FIT_TABLE({QUOTES_NAME}, {QUOTES_NAME}, {LIVE_OPTIONS} & "; output=error")'
FROZEN_FIT_ERROR = 'VLOOKUP("fit_error_bp", Fit_Report, 2, FALSE)'

_CURRENT = {"font_color": "#166534", "bg_color": "#DCFCE7"}
_DOUBTFUL = {"font_color": "#92400E", "bg_color": "#FEF3C7"}
_WAITING = {"font_color": "#FFFFFF", "bg_color": "#B91C1C"}
_CAUTION = " See the notes on Start."
_ARBITRAGE = f"ARBITRAGE_TABLE({QUOTES_NAME}, {LIVE_OPTIONS})"
_DATES, _CLOSES = (f"INDEX({HISTORY_NAME}, 0, {column})" for column in (1, 2))
_OR_CLEAR = (
    "Clear columns A and B of Prices, with their headers, and paste your closes if you have any."
)


def when(ready: str, formula: str) -> str:
    """Wrap a formula so that it gives nothing, and costs nothing, until its check passes."""
    return f'=IF({ready},{formula},"")'


def _first(*cases: tuple[str, str], otherwise: str = '""') -> str:
    """Build a formula that gives the answer of the first test that holds."""
    tests = "".join(f"IF({test}, {answer}, " for test, answer in cases)
    return f"={tests}{otherwise}{')' * len(cases)}"


def _excel_date(day: date) -> str:
    return f"DATE({day.year}, {day.month}, {day.day})"


def _is_day(day: str, spot: str, sample: market.Day) -> str:
    return f"AND({day} = {_excel_date(sample.date)}, ABS({spot} - {sample.spot}) < 0.001)"


def _in_words(day: str, spot: str) -> str:
    """TEXT is avoided, as its codes for a date change with Excel's language."""
    padded = (f'RIGHT("0" & {part}({day}), 2)' for part in ("MONTH", "DAY"))
    written = ' & "-" & '.join((f"YEAR({day})", *padded))
    return f'=IF({day} > 0, {written}, "no date") & " at " & FIXED({spot}, 2)'


class Checks:
    """Draws the sheet. Its public attributes are the addresses of its cells."""

    def __init__(self, page: Page) -> None:
        self.page, self._row = page, 4
        page.widths([2, 46, 16, *[12] * 9, 2, *[14] * 6])
        page.heading("Checks", "The other sheets show their figures only while these checks pass.")
        self._section("Limits")
        self._most_days = self.add(
            "Most days since the last close or market", 7, "0", is_input=True
        )
        self._most_move = self.add("Largest move of the spot since then", 0.2, "0%", is_input=True)
        self._check_quotes()
        self._check_tables()
        self._check_history()
        self._check_book()
        self._check_previous()
        self._section("The sizes of the results")
        self.banner(page, "L", self.explain)

    def add(
        self,
        label: str,
        content: Cell,
        code: str | None = None,
        name: str | None = None,
        *,
        is_input: bool = False,
    ) -> str:
        """Add a labelled cell, and return its address.

        A cell with no number format is text, and runs on.
        """
        self._row += 1
        look = {} if code is None else RIGHT | {"num_format": code} | (INPUT if is_input else {})
        self.page.put(f"B{self._row}", label)
        self.page.put(f"C{self._row}", content, look, name)
        return f"Checks!$C${self._row}"

    def banner(
        self, page: Page, right: str, problem: str, fine: str = "Up to date.", at: str = "B3"
    ) -> None:
        """Draw a banner with the underlying, its date and its spot, and any `problem`."""
        row = int(at[1:])
        look = _CURRENT | {"bold": True, "text_wrap": True, "valign": "vcenter", "indent": 1}
        state = f'IF({problem} = "", "{fine}" & {self._caution}, {problem})'
        page.put(f"{at}:{right}{row}", f"={self._market_label} & {state}", look)
        page.sheet.set_row(row - 1, 36)
        # Other sheets are reached by name, as older versions of Excel demand of these rules.
        name = f"{page.name}_Waiting"
        page.canvas.book.define_name(name, f'={problem}<>""')
        page.highlight(at, f"={name}", _WAITING)
        page.highlight(at, "=Market_Synthetic", _DOUBTFUL)
        page.highlight(at, f'=RIGHT({at}, {len(_CAUTION)})="{_CAUTION}"', _DOUBTFUL)

    def _section(self, title: str) -> None:
        self._row += 1 + (self._row > 4)
        self.page.bar(f"B{self._row}:L{self._row}", title)

    def _ready(self, problem: str, name: str) -> None:
        self.add(name, f'={problem} = ""', "General", name)

    def _is_far(self, day: str, level: str) -> str:
        late = f"{self._day} - {day} > {self._most_days}"
        return f"OR({late}, ABS({self._spot} - {level}) > {self._most_move} * {level})"

    def _check_quotes(self) -> None:
        self._section("The quotes")
        probe = self.add(
            "A price, to see that the add-in answers", "=BS_PRICE(0.2, 100, 100, 1, 0)", POINTS
        )
        dividend = (
            f'QUOTES_TABLE({QUOTES_NAME}, {DATA_NAME}, "", '
            f'{OPTIONS_NAME} & "; output=dividend_options")'
        )
        self.add(
            "The options, with the dividend on Data",
            f'={OPTIONS_NAME} & IF({dividend} = "", "", "; " & {dividend})',
            name=LIVE_OPTIONS,
        )
        field = f"=IFERROR(N(INDEX({_ARBITRAGE}, {{}}, 2)), 0)"
        day = self._day = self.add("Date", field.format(2), DATE)
        spot = self._spot = self.add("Spot", field.format(3), POINTS)
        samples = ", ".join(_is_day(day, spot, own) for own in (market.TODAY, yesterday()))
        self._synthetic = self.add(
            "They are the sample", f"=OR({samples})", "General", "Market_Synthetic"
        )
        # Data names the underlying, but may be left over from other quotes.
        agrees = f"AND(N(Data!$A$2) = {day}, ABS(N(Data!$B$2) - {spot}) < 0.001 * {spot})"
        underlying = self.add(
            "Underlying",
            _first(
                (self._synthetic, '"Synthetic index (not real quotes)"'),
                (agrees, 'SUBSTITUTE(Data!$B$1, " Spot", "")'),
                otherwise='"Underlying not named on Data"',
            ),
        )
        words = self.add("In words", _in_words(day, spot))
        self.quotes = self.add(
            "What to do",
            _first(
                (
                    f"NOT(ISNUMBER({probe}))",
                    '"The pricer-xl add-in does not answer. Install it, or press Repair links."',
                ),
                (
                    f"{spot} = 0",
                    '"The quotes cannot be read with the options on Start. Paste them as values '
                    'into Data and Surface, and press Check quotes."',
                ),
            ),
        )
        self._market_label = self.add(
            "Banner", f'=IF({self.quotes} = "", {underlying} & ", " & {words} & ".  ", "")'
        )

    def _frozen(self, table: str) -> tuple[str, str, str]:
        """Add cells for a table's date, its spot and both in words, and return their addresses."""
        day = self.add("Date", f"=IFERROR(N(INDEX({table}, 2, 2)), 0)", DATE)
        spot = self.add("Spot", f"=IFERROR(N(INDEX({table}, 3, 2)), 0)", POINTS)
        return day, spot, self.add("In words", _in_words(day, spot))

    def _check_tables(self) -> None:
        self._section("The frozen tables")
        *_, words = self._frozen("Surface_Params")
        current = f"=IFERROR(TABLE_CURRENT(Surface_Params, {QUOTES_NAME}, {LIVE_OPTIONS}), FALSE)"
        matches = self.add("They match the quotes", current, "General")
        stale = (
            f'"STALE: the tables were fitted to other quotes (" & {words} & "), '
            'so press Recalibrate."'
        )
        # TABLE_CURRENT looks at the sheet alone. Options change the fingerprint or the fit's error.
        tables = "Surface_Params", _ARBITRAGE
        marks = (f'VLOOKUP("fingerprint", {table}, 2, FALSE)' for table in tables)
        same_market = self.add(
            "They match the market options", f"=IFERROR({' = '.join(marks)}, FALSE)", "General"
        )
        frozen = self.add("Their fit error, bp", f"=IFERROR(N({FROZEN_FIT_ERROR}), 0)", "0.000")
        live = self.add("That of a new fit, bp", f"=IFERROR({LIVE_FIT_ERROR}, 0)", "0.000")
        same_fit = f"ABS({frozen} - {live}) < 0.001 * (1 + {live})"
        self.market = self.add(
            "What to do",
            _first(
                (f'{self.quotes} <> ""', self.quotes),
                (f"NOT({matches})", stale),
                (
                    f"NOT(AND({same_market}, {same_fit}))",
                    '"STALE: the tables were not fitted with the options on Start, '
                    'so press Recalibrate. If it names kept options, type them on Start."',
                ),
            ),
        )
        self._ready(self.market, MARKET_READY)
        warning = 'IFERROR(VLOOKUP("warning", Surface_Params, 2, FALSE), "")'
        self._caution = self.add(
            "What the banners add if they have a warning",
            when(f'AND({MARKET_READY}, {warning} <> "")', f'"{_CAUTION}"'),
        )

    def _check_history(self) -> None:
        self._section("The closes on Prices")
        empty = self.add("There are none", f"=COUNTA({HISTORY_NAME}) = 0", "General")
        # Both ends are tried, as a shorter history may have been pasted over the first.
        _, first, *_, last, _ = history_rows()
        found = (f"SUMIF({_DATES}, {_excel_date(d)}, {_CLOSES}) = {x}" for d, x in (first, last))
        sample = self.add("They hold the sample", f"=OR({', '.join(found)})", "General")
        later = f'COUNTIF({_DATES}, ">" & {self._day})'
        day = self.add(
            "Last date, up to that of the quotes",
            f"=IFERROR(LARGE({_DATES}, {later} + 1), 0)",
            DATE,
        )
        close = self.add(
            "Its close", f"=IFERROR(INDEX({_CLOSES}, MATCH({day}, {_DATES}, 0), 1) * 1, 0)", POINTS
        )
        words = self.add("In words", _in_words(day, close))
        self.history = self.add(
            "What to do",
            _first(
                (f'{self.quotes} <> ""', self.quotes),
                (empty, '""'),
                (
                    f"AND({sample}, NOT({self._synthetic}))",
                    f'"The closes are synthetic, and these quotes are not. {_OR_CLEAR}"',
                ),
                (f"{day} = 0", f'"No close is dated on or before the quotes. {_OR_CLEAR}"'),
                (
                    self._is_far(day, close),
                    f'"The last close (" & {words} & ") is too far from these quotes. '
                    'Bring Prices up to date, or widen the limits on Checks."',
                ),
            ),
        )
        self.add(
            HISTORY_READY, f'=AND({self.history} = "", NOT({empty}))', "General", HISTORY_READY
        )
        self.closes = self.add(
            "What to do for past volatility",
            _first(
                (f'{self.market} <> ""', self.market),
                (empty, '"Past volatility needs closes. Paste them into Prices."'),
                otherwise=self.history,
            ),
        )

    def _check_book(self) -> None:
        self._section("The trades on Book")
        filled = f"COUNTA({TRADES_NAME})"
        sample = self.add("Sample trades", f'=COUNTIF({TRADES_NAME}, "{ID_PREFIX}*")', "0")
        outside = self.add(
            "Cells outside the range", f"=COUNTA(Book!$B$4:$AZ$1000) - {filled}", "0"
        )
        foreign = self.add(
            "They are on real quotes",
            f"=AND({sample} > 0, NOT({self._synthetic}))",
            "General",
            SAMPLE_TRADES_LEFT,
        )
        trades = self.add(
            "What to do",
            _first(
                (f'{self.market} <> ""', self.market),
                (
                    foreign,
                    '"Book holds sample trades, which were struck on the synthetic market. '
                    'Clear those rows, and enter your own."',
                ),
                (
                    f"{filled} = COUNTA(INDEX({TRADES_NAME}, 1, 0))",
                    '"There are no trades. Enter them on Book."',
                ),
                (
                    f"{outside} > 0",
                    f'"Book has entries outside {TRADES_NAME}, which would be left out. '
                    'Move them, or enlarge that name."',
                ),
                otherwise=self.history,
            ),
        )
        self._ready(trades, TRADES_READY)
        total = f'BOOK_RISK(Surface_Params, {TRADES_NAME}, "output=price", {HISTORY_NAME})'
        value = self.add("The book's value", when(TRADES_READY, f'IFERROR({total}, "")'), POINTS)
        self.book = self.add(
            "What to do for its totals",
            _first(
                (f'{trades} <> ""', trades),
                (
                    f"NOT(ISNUMBER({value}))",
                    '"A trade cannot be priced. It is marked in the table Each trade on Risk. '
                    "Select the "
                    'first cell of that table, and press Explain error."',
                ),
            ),
        )
        self._ready(self.book, BOOK_READY)

    def _check_previous(self) -> None:
        self._section("The previous market")
        day, spot, words = self._frozen(PREVIOUS_NAME)
        self.previous = words
        samples = ", ".join(_is_day(day, spot, own) for own in (market.TODAY, yesterday()))
        sample = self.add("It is the sample", f"=OR({samples})", "General")
        cure = "Recalibrate on the quotes of the day before, and then on those of today."
        self.explain = self.add(
            "What to do",
            _first(
                (f'{self.book} <> ""', self.book),
                (
                    f"{sample} <> {self._synthetic}",
                    f'"Only one of the two markets is synthetic. {cure}"',
                ),
                (
                    f"OR({day} >= {self._day}, {self._is_far(day, spot)})",
                    f'"The previous market (" & {words} & ") does not lead up to these '
                    f'quotes. {cure}"',
                ),
            ),
        )
        self._ready(self.explain, EXPLAIN_READY)
