"""The tables of BOOK_RISK that price a book again in other markets."""

from collections.abc import Callable, Sequence

from pricer_xl.cells import kinds
from pricer_xl.cells.grid import Cell, Rows, Source
from pricer_xl.cells.options import Option
from pricer_xl.cells.values import to_number
from pricer_xl.desk.books import book_lines
from pricer_xl.desk.books.book_lines import Priced
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.readers.stresses import read_stresses
from pricer_xl.readers.trades.rows import TradeRow
from quant.numerics.arrays import Floats
from quant.risk import scenarios
from quant.risk.book import Book, Outcomes
from quant.risk.scenarios import Shock

_MOVE = kinds.bounded(-0.9, 3.0, "Give decimals: -0.1 for a fall of 10%.")
_SPOTS, _VOLS = (-0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2), (-0.05, -0.02, 0.0, 0.02, 0.05)


def _moves(cell: Cell) -> tuple[float, ...]:
    parts = cell.split("|")[:100] if isinstance(cell, str) else [cell]
    return tuple(_MOVE.parse(to_number(part, decimal_comma=True)) for part in parts)


MOVES: Option[tuple[float, ...] | None] = Option(
    "moves",
    "The moves of a ladder, or the spot moves of spot_vol_grid, such as -0.1 | 0 | 0.1. Spot moves "
    "are relative, and vol moves are absolute.",
    _moves,
    None,
)
VOL_MOVES: Option[tuple[float, ...]] = Option(
    "vol_moves", "The vol moves of spot_vol_grid, such as -0.05 | 0 | 0.05.", _moves, _VOLS
)
OPTIONS = (MOVES, VOL_MOVES)


def measured(
    lines: Sequence[TradeRow],
    resolver: Resolver,
    measure: Callable[[Book, DeskMarket], Outcomes[Floats]],
) -> Priced:
    return book_lines.measured(lines, resolver, measure, book_lines.scaled).unless_all_failed()


def _under(
    lines: Sequence[TradeRow], resolver: Resolver, pairs: Sequence[tuple[float, float]]
) -> Priced:
    """Each pair moves every spot and every vol."""

    def measure(book: Book, _: DeskMarket) -> Outcomes[Floats]:
        count = len(book.model.assets)
        return scenarios.gains(book, [Shock((x,) * count, (v,) * count) for x, v in pairs])

    return measured(lines, resolver, measure)


def ladder(lines: Sequence[TradeRow], resolver: Resolver, of_spot: bool) -> Rows:
    moves = resolver.options[MOVES] or (_SPOTS if of_spot else _VOLS)
    priced = _under(lines, resolver, [(x, 0.0) if of_spot else (0.0, x) for x in moves])
    header = ["spot_move" if of_spot else "vol_move", *moves]
    return [header, *book_lines.rows_of(priced.grouped(resolver.options), len(moves))]


def spot_vol_grid(lines: Sequence[TradeRow], resolver: Resolver) -> Rows:
    spots, vols = resolver.options[MOVES] or _SPOTS, resolver.options[VOL_MOVES]
    priced = _under(lines, resolver, [(spot, vol) for vol in vols for spot in spots])
    gains = priced.total(len(vols) * len(spots)).reshape(len(vols), -1).tolist()
    rows = [[vol, *row] for vol, row in zip(vols, gains, strict=True)]
    return priced.with_failures([["vol \\ spot", *spots], *rows], has_total=False)


def stress_gains(lines: Sequence[TradeRow], resolver: Resolver, table: Source) -> Rows:
    desk = resolver.market.desk
    stresses = read_stresses(table, resolver.options, list(desk.underlyings) if desk else [])

    def measure(book: Book, market: DeskMarket) -> Outcomes[Floats]:
        names = market.names or [""] * len(book.model.assets)
        return scenarios.gains(book, [stress.on(names) for stress in stresses])

    priced = measured(lines, resolver, measure).grouped(resolver.options)
    return [["stress", *(x.name for x in stresses)], *book_lines.rows_of(priced, len(stresses))]
