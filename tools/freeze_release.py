"""Save what this version offers, for later ones to be held to: python -m tools.freeze_release"""

import io
import json
import sys
from datetime import date
from importlib.metadata import version

import openpyxl

import udfs
from pricer_xl.actions.recalibrate import recalibrate
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets.reports import NAMES
from pricer_xl.pages.sample import market
from pricer_xl.workbook.file import FileWorkbook
from tests.compatibility.offer import offer
from tests.support import ROOT

_TRADES = (
    "type=call_spread; lower=90%; upper=120%; expiry=9M",
    "type=american; call_put=put; strike=95%; expiry=6M",
)
_BASKET_TRADE, _OPTIONS = "type=worst_of; call_put=put; expiry=9M", "paths=8192"


def tables() -> dict[str, list[list[object]]]:
    """Every kind and form that Recalibrate does not write by default."""
    rows = market.surface_rows()
    quotes = [rows[0], rows[5], rows[8]]
    heston = udfs.HESTON_MODEL(100, 0.03, 0.01, 0.04, 1.5, 0.05, 0.5, -0.7)
    flat = udfs.BS_MODEL(
        100, [[0.5, 0.02], [2, 0.03]], 0, 0.25, [["valuation_date", date(2026, 1, 15)], [0.3, 1.5]]
    )
    cash, drops = [[0.4, 1.5]], "dividend_model=spot"
    dropping = udfs.MARKET_QUOTES(quotes, None, [[0.4, 60]], drops)
    return {
        **{
            fit: udfs.SURFACE_FIT(quotes, f"fit={fit}")
            for fit in ("svi", "sabr", "spline", "tikhonov")
        },
        "ssvi_global": udfs.SSVI_FIT(quotes, "form=global"),
        "dividends": udfs.SURFACE_FIT(udfs.MARKET_QUOTES(quotes, None, [[0.4, 60]])),
        "black_scholes": flat,
        "drops_black_scholes": udfs.BS_MODEL(100, 0.03, 0, 0.25, cash, drops),
        "drops_cev": udfs.CEV_MODEL(100, 0.03, 0, 0.25, 0.5, cash, drops),
        "drops_quotes": dropping,
        "drops_surface": udfs.SURFACE_FIT(dropping),
        "drops_ssvi": udfs.SSVI_FIT(dropping),
        "drops_grid": udfs.DUPIRE_GRID(dropping),
        "decrement": udfs.BS_MODEL(100, 0.03, 0, 0.25, None, "decrement_points=5"),
        "clock": udfs.SURFACE_FIT(quotes, "event_moves=2026-04-23:3%; closed_day_weight=0.2"),
        "composite": udfs.QUANTO_MODEL(heston, 0.02, 0.1, 0.3, "composite=true; fx_spot=1.5"),
        "cev": udfs.CEV_MODEL(100, 0.03, 0.01, 0.25, 0.5),
        "bates": udfs.JUMP_MODEL(
            heston, "jumps=bates; intensity=0.5; jump_mean=-0.1; jump_vol=0.1"
        ),
        "kou": udfs.JUMP_MODEL(
            heston, "jumps=kou; intensity=1; up_share=0.3; up_mean=0.05; down_mean=0.1"
        ),
        **{
            f"slv_{f}": udfs.SLV_FIT(quotes, None, f"factor={f}; particles=16384; until=9M")
            for f in ("heston", "exp_ou")
        },
        "clv": udfs.CLV_FIT(quotes, "kernel=ou"),
        "clv_lagrange": udfs.CLV_FIT(quotes, "map=lagrange"),
        "basket": udfs.BASKET_MODEL(0.5, flat, heston),
        "quanto": udfs.QUANTO_MODEL(heston, 0.02, 0.1, 0.3),
        "desk": udfs.DESK_MARKET(
            [["A", "USD"]], [["EUR", 1, None, 0.02], ["USD", 0.9]], None, flat
        ),
    }


def main() -> int:
    folder = ROOT / "tests" / "compatibility" / version("pricer-xl")
    if folder.exists():
        print(f"{folder} exists, and is never rewritten. Raise the version first.", file=sys.stderr)
        return 2
    folder.mkdir()
    (folder / "recalibrated.xlsx").write_bytes(market.market_workbook())
    book = FileWorkbook(folder / "recalibrated.xlsx")
    recalibrate(book, Options())
    book.save(None)
    sheets, buffer = openpyxl.Workbook(), io.BytesIO()
    sheets.remove(sheets.active)
    places = [("recalibrated.xlsx", name) for name in NAMES if "Report" not in name]
    for name, table in tables().items():
        sheet = sheets.create_sheet(name)
        for row in table:
            sheet.append([None if cell == "" else cell for cell in row])
        places.append(("tables.xlsx", f"{name}!{sheet.dimensions}"))
    sheets.save(buffer)
    (folder / "tables.xlsx").write_bytes(buffer.getvalue())
    prices = []
    for name, place in places:
        table = FileWorkbook(folder / name).cells(place).rows
        for trade in (_BASKET_TRADE,) if table[0][0].startswith("BASKET") else _TRADES:
            found = {
                o: udfs.TRADE_PRICE(table, trade, f"{_OPTIONS}; output={o}")
                for o in ("price", "stderr")
            }
            if isinstance(found["price"], str):
                raise SystemExit(f"{place}: {found['price']}")
            prices.append(
                {
                    "book": name,
                    "range": place,
                    "kind": table[0][0],
                    "trade": trade,
                    "options": _OPTIONS,
                }
                | found
            )
    lines = ",\n".join(map(json.dumps, prices))
    (folder / "prices.json").write_text(f"[\n{lines}\n]\n", encoding="utf-8", newline="\n")
    (folder / "offer.txt").write_text("\n".join(offer()) + "\n", encoding="utf-8", newline="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
