import pytest

import udfs
from pricer_xl.cli.main import main
from pricer_xl.workbook.file import FileWorkbook
from tests.support import field, through_excel, write_book

SMALL = "particles=8192; until=6M"
CALL = "type=european; strike=100%; expiry=6M"
HESTON = udfs.HESTON_MODEL(100, 0.03, 0, 0.04, 2, 0.04, 0.3, -0.7)


@pytest.mark.parametrize("options", ["mixing=0.5", "factor=exp_ou; gamma=0.4; regression=bins"])
def test_an_slv_table_prices_from_its_cells(rows, options):
    table = through_excel(udfs.SLV_FIT(rows, None, f"{SMALL}; {options}"))
    assert table[0][0] == "SLV v1"
    assert field(table, "surface_error_bp") < 12
    assert udfs.TRADE_PRICE(table, CALL) == pytest.approx(udfs.TRADE_PRICE(rows, CALL), rel=5e-3)
    assert "a later until" in udfs.TRADE_PRICE(table, CALL.replace("6M", "1Y"))
    assert udfs.TABLE_CURRENT(table, rows) == udfs.TABLE_CURRENT(udfs.SURFACE_FIT(rows), rows)


def test_an_edited_leverage_counts_and_is_checked():
    table = udfs.SLV_FIT(HESTON, HESTON, SMALL)
    before, start = udfs.TRADE_PRICE(table, CALL), [row[0] for row in table].index("[leverage]")
    for row in table[start + 2 : start + 2 + int(table[start][1])]:
        row[2:] = [1.1 * cell for cell in row[2:]]
    assert 1.07 < udfs.TRADE_PRICE(table, CALL) / before < 1.11
    table[start + 5][9] = -1.0
    assert "leverage" in udfs.TRADE_PRICE(table, CALL)


def test_few_particles_and_feller_are_reported(rows):
    rows = rows[:9]
    table = udfs.SLV_FIT(rows, None, "particles=256; xi=2")
    report = udfs.FIT_REPORT(table, rows)
    warnings = " ".join(row[1] for row in report if row[0] == "warning")
    assert all(text in warnings for text in ("particles are few", "Feller", "misses its surface"))
    assert field(report, "model_vs_surface_bp") > 10


def test_clv_tables(rows):
    monotone, lagrange = (
        through_excel(udfs.CLV_FIT(rows, o)) for o in ("kernel=ou", "map=lagrange")
    )
    assert field(udfs.FIT_REPORT(monotone, rows), "model_vs_surface_bp") < 0.5
    assert field(lagrange, "surface_error_bp") > 5
    assert field(monotone, "martingale_defect") > field(udfs.CLV_FIT(rows), "martingale_defect") > 0
    assert udfs.TRADE_PRICE(monotone, CALL) == pytest.approx(udfs.TRADE_PRICE(rows, CALL), rel=5e-4)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: udfs.SLV_FIT(HESTON, udfs.BS_MODEL(100, 0, 0, 0.2)), "Pass a HESTON table"),
        (lambda: udfs.SLV_FIT(HESTON, None, "particles=10"), "256"),
        (lambda: udfs.SLV_FIT(HESTON, None, "gamma=1"), "factor=exp_ou"),
        (lambda: udfs.SLV_FIT(udfs.CLV_FIT(HESTON)), "already"),
        (lambda: udfs.CLV_FIT(HESTON, "points=5"), "map=lagrange"),
    ],
)
def test_mistakes_are_named(call, reason):
    assert reason in call()


def test_on_a_heston_market_slv_is_heston_and_local_vol_flattens_the_forward_smile():
    trade, options = "type=forward_start; start=1; expiry=1.5", "paths=32768; particles=16384"
    prices = {row[0]: row[1] for row in udfs.MODEL_COMPARE(HESTON, trade, options)[1:]}
    assert list(prices) == ["Black-Scholes", "Local vol", "Heston", "SLV", "CLV"]
    assert prices["SLV"] == pytest.approx(prices["Heston"], rel=5e-3)
    header, *smiles = udfs.MODEL_COMPARE(
        HESTON, trade, f"{options}; output=smiles; forward_start=1"
    )
    skew = {name: smiles[4][n] - smiles[11][n] for n, name in enumerate(header)}
    assert skew["Local vol"] < 0.7 * skew["Heston"]
    assert abs(skew["Black-Scholes"]) < 1e-3


def test_once_fitted_the_named_range_follows_recalibrate(tmp_path):
    path, small = str(write_book(tmp_path / "b.xlsx")), ["--set", SMALL]

    def leverage_spot():
        return field(FileWorkbook(tmp_path / "b.xlsx").named_range("SLV_Params").rows, "spot")

    assert main(["slv", path, *small]) == 0
    assert leverage_spot() == 5000
    assert main(["recalibrate", path, *small, "--set", "spot=5010"]) == 0
    assert leverage_spot() == 5010


def test_a_comparison_warns_where_clv_drifts():
    steep = udfs.HESTON_MODEL(100, 0.03, 0.01, 0.16, 0.5, 0.16, 1.0, -0.8)

    def warned(trade):
        rows = udfs.MODEL_COMPARE(steep, trade, "paths=512; particles=256")[1:]
        assert len(rows) == 5
        return [row[0] for row in rows if "[clv_drift]" in row[-1]]

    assert warned("type=forward_start; start=2; expiry=4") == ["CLV"]
    assert warned("type=european; strike=100%; expiry=4") == []
    assert warned("type=forward_start; start=1W; expiry=2W") == []
